"""What users see: reports as tables, CSV and JSON, plots, and displays in the terminal."""
