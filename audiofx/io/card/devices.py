"""The sound devices of this computer, and choosing one by number or by part of its name."""

import re
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.io.card.portaudio import hushed, library

Kind: TypeAlias = Literal["input", "output"]

_RATES_HZ = (8000, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000)
# A sound server claims 32 channels or more, whatever is behind it; few of those are meant.
_MOST_BY_DEFAULT = 8
WASAPI = "Windows WASAPI"
_OLDER_ON_WINDOWS = ("MME", "Windows DirectSound")


@dataclass(frozen=True)
class Device:
    """One direction of a device. `system` is PortAudio's host API, such as ALSA."""

    number: int
    name: str
    system: str
    kind: Kind
    channels: int
    rate_hz: float
    latency_s: float  # the least that it recommends
    default: bool

    def __str__(self) -> str:
        return f"{self.number} {self.name!r} ({self.system})"

    @property
    def usual_channels(self) -> int:
        return self.channels if self.channels <= _MOST_BY_DEFAULT else 2

    def shares_clock(self, other: "Device") -> bool:
        """All of JACK runs on one clock. Elsewhere only a single device is known to."""
        return self.number == other.number or self.system == other.system == "JACK"

    def opening(self, channels: int) -> int:
        """Return how many channels to open, to reach the first so many.

        Asked for fewer than a device has, Windows mixes them, where other systems pick.
        """
        if self.system == WASAPI:
            return self.channels
        return max(channels, min(self.channels, 2) * (self.system in _OLDER_ON_WINDOWS))

    def extra_settings(self) -> Any:
        """Without these, WASAPI takes only the rate and channels of Windows' own mixer."""
        return library().WasapiSettings(auto_convert=True) if self.system == WASAPI else None

    def takes(self, rate_hz: float, channels: int) -> bool:
        """Ask whether the device would open so."""
        sd = library()
        check = sd.check_input_settings if self.kind == "input" else sd.check_output_settings
        try:
            with hushed():
                check(self.number, channels, "float32", self.extra_settings(), samplerate=rate_hz)
        except sd.PortAudioError:
            return False
        return True

    def rates_hz(self, channels: int) -> set[float]:
        """Return the usual rates that the device takes."""
        return {rate for rate in {*_RATES_HZ, self.rate_hz} if self.takes(rate, channels)}


def devices(kind: Kind) -> list[Device]:
    """Return every device that has an input, or an output."""
    sd = library()
    systems = [each["name"].removesuffix(" Audio Connection Kit") for each in sd.query_hostapis()]
    return [
        Device(
            number,
            each["name"],
            systems[each["hostapi"]],
            kind,
            each[f"max_{kind}_channels"],
            each["default_samplerate"],
            each[f"default_low_{kind}_latency"],
            number == sd.default.device[kind],
        )
        for number, each in enumerate(sd.query_devices())
        if each[f"max_{kind}_channels"] > 0
    ]


def choose(wanted: int | str | None, kind: Kind, offered: list[Device]) -> Device:
    """Return the default device, that of a number, or the only one with these words in its name."""
    if not offered:
        other = " To process a file as it plays, add --play FILE." if kind == "input" else ""
        raise AudiofxError(
            f"No sound {kind} was found; connect a device, or start the sound server.{other}"
        )
    text = " ".join(str(wanted).casefold().split())
    if wanted is None:
        found = [each for each in offered if each.default]
    elif text.isdecimal():
        found = [each for each in offered if str(each.number) == text]
    else:
        found = [each for each in offered if " ".join(each.name.casefold().split()) == text]
        words = ".*".join(map(re.escape, text.split()))
        found = found or [
            each for each in offered if re.search(words, f"{each.name} {each.system}".casefold())
        ]
    # Windows lists each device once for each of its sound systems.
    newest = [each for each in found if each.system == WASAPI]
    if len(newest or found) == 1:
        return (newest or found)[0]
    if found:
        problem = f"{len(found)} {kind}s match {wanted!r}"
    else:
        problem = f"There is no {f'default {kind}' if wanted is None else f'{kind} {wanted!r}'}"
    choices = ", ".join(map(str, found or offered))
    raise SettingError(f"{problem}; give --{kind} the number or name of one of: {choices}.")
