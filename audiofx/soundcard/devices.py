"""Lists this computer's sound devices, and chooses one by number or by part of its name."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.soundcard.portaudio import hushed, library, patiently
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.pulse import Endpoint, Pulse, ServerGone
from audiofx.soundcard.server.pulse import Kind as Kind

_RATES_HZ = (8000, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000)
# A sound server claims 32 channels or more whatever the hardware has, so default to few.
_MOST_BY_DEFAULT = 8
WASAPI, PIPEWIRE, PULSEAUDIO, JACK = "Windows WASAPI", "PipeWire", "PulseAudio", "JACK"
_PREFERRED = (WASAPI, PIPEWIRE, PULSEAUDIO)  # where several systems list one device
_DOORS = ("pulse", "pipewire", "default")  # ALSA's devices that lead to a sound server
_DOOR_CHANNELS = 32
_DOOR_POSITIONS = ("FL", "FR", "RL", "RR", "FC", "LFE", "SL", "SR")  # ALSA's order
VARIABLES = dict(input="PULSE_SOURCE", output="PULSE_SINK")
_OLDER_ON_WINDOWS = ("MME", "Windows DirectSound")


@dataclass(frozen=True)
class Device:
    """A sound device's input or output. `system` is a sound server, or PortAudio's host API.

    A server's device has an `endpoint`. If it is `in_graph`, it is reached through PipeWire's own
    library at `rate_hz`; otherwise through `door`, the ALSA device of PortAudio's that leads to it.
    opener: makes the stream from a callback and a block size, in place of either.
    """

    number: int
    name: str
    system: str
    kind: Kind
    channels: int
    rate_hz: float
    latency_s: float  # the least that it recommends
    default: bool
    endpoint: Endpoint | None = None
    in_graph: bool = False
    door: "Device | None" = None
    opener: Callable[[Any, int], Any] | None = None

    def __str__(self) -> str:
        return f"{self.number} {self.name!r} ({self.system})"

    @property
    def usual_channels(self) -> int:
        return self.channels if self.channels <= _MOST_BY_DEFAULT else 2

    def shares_clock(self, other: "Device") -> bool:
        """Whether two devices share a clock: the same device, or both in JACK or in PipeWire."""
        if self.endpoint or other.endpoint:
            return self.in_graph and other.in_graph
        return self.number == other.number or self.system == other.system == JACK

    def at(self, rate_hz: float) -> "Device":
        """Return the device as opened at this rate: through `door` if the server must resample."""
        return replace(self, in_graph=False) if rate_hz != self.rate_hz and self.door else self

    @property
    def is_alias(self) -> bool:
        """Whether this is one of ALSA's names for a server's default device."""
        return bool(self.endpoint and self.name in _DOORS and self.name != self.endpoint.label)

    def places(self, numbers: Sequence[int]) -> list[int]:
        """Return the positions of these device channels in an open stream, all counted from 1.

        Through `door`, the server reorders the channels by loudspeaker into ALSA's order.
        """
        positions = self.endpoint.positions if self.endpoint and not self.in_graph else ()
        if len(positions) > 1 and set(positions) <= set(_DOOR_POSITIONS):
            return [_DOOR_POSITIONS.index(positions[number - 1]) + 1 for number in numbers]
        return list(numbers)

    def opening(self, channels: int) -> int:
        """Return how many channels to open in order to reach the first `channels` unmixed.

        Asked for fewer than a device has, Windows and the sound servers mix them down; others do
        not.
        """
        if self.system == WASAPI:
            return self.channels
        if self.door and not self.in_graph:
            last = max(self.places(range(1, self.channels + 1)))
            if last in (3, 5, 7):  # ALSA names loudspeakers in pairs
                last += 1
            return max(channels, min(last, _DOOR_CHANNELS))
        return max(channels, min(self.channels, 2) if self.system in _OLDER_ON_WINDOWS else 0)

    def extra_settings(self) -> Any:
        """Return WASAPI's auto-convert setting, without which it takes only its mixer's format."""
        return library().WasapiSettings(auto_convert=True) if self.system == WASAPI else None

    def takes(self, rate_hz: float, channels: int) -> bool:
        """Return whether the device can be opened with this rate and number of channels."""
        if self.endpoint:
            return bool(self.door) or rate_hz == self.rate_hz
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
    try:
        of_server = served(kind)
    except ServerGone:
        return _of_portaudio(kind)
    plain, count = [], 0
    try:
        plain, count = _of_portaudio(kind), len(library().query_devices())
    except AudiofxError:
        if not any(each.in_graph for each in of_server):  # those need no PortAudio
            raise
    doors = [each for each in plain if each.name in _DOORS and each.channels >= _DOOR_CHANNELS]
    door = min(doors, key=lambda each: _DOORS.index(each.name), default=None)
    of_server = [
        replace(e, number=count + e.number, door=door) for e in of_server if e.in_graph or door
    ]
    default = next((each for each in of_server if each.default), None)
    if not default:
        return plain + of_server
    aliases = [replace(default, number=e.number, name=e.name, default=False) for e in doors]
    return (
        [replace(each, default=False) for each in plain if each not in doors] + aliases + of_server
    )


def served(kind: Kind) -> list[Device]:
    """Return the sound server's devices, numbered from 0: its outputs, and then its inputs."""
    return patiently(lambda: _served(kind), "The sound server")


def _served(kind: Kind) -> list[Device]:
    with Pulse() as pulse:
        outputs = pulse.endpoints("output")
        first, found = (0, outputs) if kind == "output" else (len(outputs), pulse.endpoints(kind))
    system, graph_hz = PIPEWIRE if pulse.is_pipewire else PULSEAUDIO, 0
    if pulse.is_pipewire:
        with suppress(ServerGone), Graph() as graph:
            graph_hz = graph.rate_hz
    asked = [each for each in found if each.name == os.environ.get(VARIABLES[kind])]
    return [
        Device(
            number,
            each.label,
            system,
            kind,
            each.channels,
            graph_hz or each.rate_hz,
            0.0,
            each in asked if asked else each.default,
            each,
            in_graph=bool(graph_hz),
        )
        for number, each in enumerate(found, first)
    ]


def _of_portaudio(kind: Kind) -> list[Device]:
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


def find(wanted: int | str | Device | None, kind: Kind) -> Device:
    """Return the device that `wanted` names, among all devices of this kind."""
    return wanted if isinstance(wanted, Device) else choose(wanted, kind, devices(kind))


def choose(wanted: int | str | None, kind: Kind, offered: list[Device]) -> Device:
    """Return the default device, that of a number, or the only one with these words in its name."""
    if not offered:
        other = (
            f" To process a file as it plays, name it with {named('play')}."
            if kind == "input"
            else ""
        )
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
        proper = [each for each in offered if not each.is_alias]
        found = found or [e for e in proper if e.endpoint and e.endpoint.name.casefold() == text]
        words = ".*".join(map(re.escape, text.split()))
        found = found or [each for each in proper if re.search(words, _words_of(each))]
    best = [each for each in found if each.system in _PREFERRED] or found
    # For "usb", prefer the headset's microphone to the monitor of its output.
    best = [each for each in best if not (each.endpoint and each.endpoint.monitors)] or best
    if len(best) == 1:
        return best[0]
    if found:
        problem = f"{len(found)} {kind}s match {wanted!r}"
    else:
        problem = f"There is no {f'default {kind}' if wanted is None else f'{kind} {wanted!r}'}"
    choices = ", ".join(str(each) for each in found or offered if not each.is_alias)
    raise SettingError(f"{problem}; give {named(kind)} the number or name of one of: {choices}.")


def _words_of(device: Device) -> str:
    socket = device.endpoint.socket_label if device.endpoint else ""
    return f"{device.name} {socket} {device.system}".casefold()


def refuse_loop(source: Device, sink: Device) -> None:
    """Refuse an input that hears the output within the sound server."""
    heard, played = source.endpoint, sink.endpoint
    if not (heard and played) or source.opener:
        return
    loops = heard.monitors == played.name
    if not loops and source.in_graph:
        with Graph() as graph:
            loops = graph.leads(graph.node(played.name), graph.node(heard.monitors or heard.name))
    if loops:
        raise SettingError(
            f"The input {heard.label!r} is what the output {played.label!r} plays, so the sound "
            f"would go round and howl; choose another {named('input')} or {named('output')}, or "
            f"give {named('desktop')} to process all that this computer plays."
        )
