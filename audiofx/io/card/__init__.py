"""Live sound: devices, streams, and what runs inside their callbacks."""
