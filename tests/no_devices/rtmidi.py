"""rtmidi on a computer that has no MIDI system. See `isolation`."""


def get_compiled_api():
    return []
