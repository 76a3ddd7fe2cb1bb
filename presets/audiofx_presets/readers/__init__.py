"""Readers of other programs' presets. Each format's module has `recognizes` and `read`."""
