"""Room, loudspeaker and headphone correction: from measured responses to equalizer settings."""
