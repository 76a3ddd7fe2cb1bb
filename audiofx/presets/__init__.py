"""The preset model, audiofx's TOML format, the user's preset folder, table reading and exports."""
