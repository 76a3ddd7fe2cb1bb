"""Turns PortAudio's error codes into messages that name the cause and a remedy."""

from audiofx.common.naming import named
from audiofx.soundcard.devices import WASAPI, Device

_HOST_ERROR, _CHANNELS, _RATE, _INVALID_DEVICE = -9999, -9998, -9997, -9996
_FORMAT, _COMBINATION, _MEMORY, _TOO_BIG, _TOO_SMALL = -9994, -9993, -9992, -9991, -9990
_UNAVAILABLE = -9985

_BUSY = "close any other program that holds it"
_CONNECTED = "check that it is connected and switched on"
_REMEDIES = {
    _FORMAT: "reach it through the sound server",
    _COMBINATION: "take an input and an output of the same sound system",
    _UNAVAILABLE: _BUSY,
}


def explained(error: Exception, devices: list[Device]) -> str:
    """Return the end of an error message: PortAudio's cause in brackets, and then the remedy."""
    text, code, host = (*error.args, None, None)[:3]
    cause = str(host[2]).strip().rstrip(".") if host and host[2] else str(text).rpartition(": ")[2]
    return f"({cause}); {_remedy(code, devices)}, or choose another from `audiofx devices`."


def _remedy(code: int | None, devices: list[Device]) -> str:
    if code == _RATE:
        return f"try {named('rate_hz', round(devices[-1].rate_hz))}, which is its own"
    if code == _CHANNELS:
        return f"try another number of {named('channels')}"
    if code in (_TOO_BIG, _TOO_SMALL):
        return (
            f"{'lower' if code == _TOO_BIG else 'raise'} {named('blocksize')} or "
            f"{named('latency_ms')}"
        )
    if code in _REMEDIES:
        return _REMEDIES[code]
    # The other codes say little. WASAPI gives the same ones for a busy, missing or forbidden
    # device.
    steps = [_CONNECTED]
    if code == _HOST_ERROR or (devices[0].system == WASAPI and code in (_INVALID_DEVICE, _MEMORY)):
        steps.append(_BUSY)
    if devices[0].kind == "input" and devices[0].system.startswith(("Windows", "MME", "Core")):
        steps.append("allow the microphone in the system's privacy settings")
    return ", ".join(steps)
