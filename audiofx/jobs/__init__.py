"""The Python API for files: functions such as `apply_file`, each a whole job in one call."""
