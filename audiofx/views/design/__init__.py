"""The report, plot and schematic of `audiofx design`."""
