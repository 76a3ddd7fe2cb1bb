"""sounddevice on a computer that has no sound card. See `isolation`."""


class PortAudioError(Exception):
    pass


def query_hostapis():
    return []


def query_devices():
    return []
