"""Batch processing of many files: finding inputs, naming outputs, albums, workers and resuming."""
