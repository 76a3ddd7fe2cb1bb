"""The reports and plots of `eq`, `measure`, `correct` and `presets fit`."""
