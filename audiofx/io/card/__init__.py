"""Real-time processing on a sound card: devices, streams, and what runs in the audio callback."""
