"""Reading, processing and writing audio files."""
