"""The reports and plots of `audiofx analyze`."""
