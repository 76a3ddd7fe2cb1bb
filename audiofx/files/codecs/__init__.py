"""Decoders and encoders: our own for WAV, libsndfile's, and FFmpeg's through PyAV."""
