"""System-wide processing: a preset on all that the computer plays, and a virtual microphone."""
