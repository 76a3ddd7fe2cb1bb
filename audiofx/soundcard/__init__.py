"""Sound devices and their streams, on PortAudio, JACK and PipeWire."""
