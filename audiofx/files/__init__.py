"""Reading and writing audio files: codecs, metadata, sample formats and resampling."""
