"""Reading tables of frequencies from text: for presets, measurements and calibration files."""
