"""The Python API for files and arrays: functions such as `apply_file`, each a whole job."""
