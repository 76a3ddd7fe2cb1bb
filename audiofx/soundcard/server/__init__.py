"""Clients of Linux's sound servers: PipeWire's and PulseAudio's devices, and a PipeWire node."""
