"""The terminal side of the `audiofx live` commands: displays, keys and reloading of presets."""
