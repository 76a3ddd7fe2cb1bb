"""Linux's sound servers: the devices of PipeWire and PulseAudio, and a node in PipeWire's graph."""
