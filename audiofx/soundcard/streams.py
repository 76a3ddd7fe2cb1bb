"""Opens and monitors a live run's audio streams: one, or two with drift compensation between."""

import json
import os
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import status
from audiofx.kernels.callback import Callback
from audiofx.kernels.kernel import Kernel
from audiofx.soundcard import jack, portaudio
from audiofx.soundcard.advice import explained
from audiofx.soundcard.bridge import Bridge
from audiofx.soundcard.devices import JACK, VARIABLES, WASAPI, Device
from audiofx.soundcard.server.library import environment
from audiofx.soundcard.server.pulse import Endpoint
from audiofx.soundcard.server.stream import GraphStream, WatchedStream

DEFAULT_LATENCY_S = 0.02  # sound servers drop out at the lowest latency that they offer
STALL_S = 2.0

_FIRST_BLOCK_S = 5.0  # a wireless device takes seconds to wake
_CLOSE_S = 0.3
_BELIEVABLE_S = 2.0  # JACK reports a latency of 0, or of a day


class Port(NamedTuple):
    """A device, and how many of its channels to open, counted from the first."""

    device: Device
    channels: int


@dataclass
class _Stream:
    ports: list[Port]
    callback: Callback
    opened: Any = None
    blocks: int = 0
    quiet_s: float = 0.0

    @property
    def ways(self) -> int:
        """Its latency in blocks. A desktop's programs write straight into the output block."""
        return 1 if self.ports[0].device.opener else len(self.ports)

    @property
    def name(self) -> str:
        if len({port.device.number for port in self.ports}) == 1:
            return f"The device {self.ports[0].device.name!r}"
        return "The " + " or ".join(f"{p.device.kind} {p.device.name!r}" for p in self.ports)


class Streams:
    """A live run's input stream, output stream or both. The engine runs in the callback `main`."""

    def __init__(
        self, source: Port | None, sink: Port | None, rate_hz: float, engine: Kernel
    ) -> None:
        ins, outs = (port.channels if port else 0 for port in (source, sink))
        self._quiet = ExitStack()
        self.bridge: Bridge | None = None
        self._reported_s = 0.0
        if source and sink and not source.device.shares_clock(sink.device):
            in_hz = rate_hz if source.device.takes(rate_hz, ins) else source.device.rate_hz
            listening, self.main = Callback(in_hz, ins, 0), Callback(rate_hz, 0, outs)
            self.bridge = Bridge(listening, self.main, engine)
            self._all = [_Stream([source], listening), _Stream([sink], self.main)]
        else:
            self.main = Callback(rate_hz, ins, outs)
            self.main.bind(engine)
            self._all = [_Stream([port for port in (source, sink) if port], self.main)]

    def rebind(self, ports: list[Port], rate_hz: float, engine: Kernel) -> None:
        """Replace `main` for a new engine, keeping its counters. The stream must switch to it."""
        old, new = self.main.tally, Callback(rate_hz, *(port.channels for port in ports))
        new.bind(engine)
        new.tally["blocks"], new.tally["dropouts"] = old["blocks"], old["dropouts"]
        new.tally["frames"] = old["frames"] * rate_hz / old["rate_hz"]
        self.main = self._all[0].callback = new
        self._all[0].ports = ports

    def open(self, blocksize: int | None, latency_s: float | None) -> None:
        """Open the devices. No sound flows yet."""
        self._quiet.enter_context(portaudio.without_chatter())
        for stream in self._all:
            stream.opened = self._ask(stream, partial(_open, stream, blocksize, latency_s))
            latency = stream.opened.latency
            self._reported_s += sum(latency) if isinstance(latency, tuple) else latency

    def start(self) -> None:
        for stream in self._all:
            self._ask(stream, stream.opened.start)
        if any(port.device.system == WASAPI for stream in self._all for port in stream.ports):
            status("WASAPI does not tell of its dropouts, so the count may be too low.")

    def _ask(self, stream: _Stream, work: Any) -> Any:
        try:
            return portaudio.patiently(work, stream.name)
        except portaudio.errors() as error:
            devices = [port.device for port in stream.ports]
            raise AudiofxError(
                f"{stream.name} cannot be opened {explained(error, devices)}"
            ) from None

    def check(self, passed_s: float) -> None:
        """Raise if a stream has ended, or has asked for no block for too long."""
        for stream in self._all:
            device = stream.ports[0].device
            if hasattr(stream.opened, "problem") and (told := stream.opened.problem()):
                raise AudiofxError(told)
            if device.opener:  # it may sleep, or wait for its server
                continue
            blocks = int(stream.callback.tally["blocks"])
            stream.quiet_s = stream.quiet_s + passed_s if blocks == stream.blocks else 0.0
            stream.blocks = blocks
            if stream.quiet_s and not _is_active(stream.opened):
                problem = "is gone"
            elif stream.quiet_s > (STALL_S if blocks else _FIRST_BLOCK_S):
                problem = "has stopped responding"
            else:
                continue
            raise AudiofxError(
                f"{stream.name} {problem}; check its cable and the sound server, then start again."
            )

    def close(self, drain: bool) -> None:
        """Close the devices; with `drain`, after they have played their buffered audio."""
        opened = [stream.opened for stream in self._all if stream.opened]
        self._all = [replace(stream, opened=None) for stream in self._all]
        if opened:
            portaudio.close_streams(
                opened, drain, _CLOSE_S + (1 + self.latency_s if drain else 0.0)
            )
        self._quiet.close()

    @property
    def rests(self) -> bool:
        """Whether this is a desktop's stream, which monitors its own devices and runs all day."""
        return bool(self._all[0].ports[0].device.opener)

    @property
    def flowing(self) -> bool:
        return bool(self.main.tally["blocks"] and (not self.bridge or self.bridge.state["locked"]))

    @property
    def dropouts(self) -> int:
        slips = self.bridge.state["slips"] if self.bridge else 0
        return int(slips + sum(stream.callback.tally["dropouts"] for stream in self._all))

    @property
    def latency_s(self) -> float:
        """The drivers' reported latency (at least a block each way), plus that of the bridge."""
        blocks_s = sum(
            each.ways * each.callback.tally["block_frames"] / each.callback.tally["rate_hz"]
            for each in self._all
        )
        reported_s = self._reported_s if self._reported_s < _BELIEVABLE_S else 0
        return float(
            max(reported_s, blocks_s) + (self.bridge.state["delay_s"] if self.bridge else 0)
        )


def _open(stream: _Stream, blocksize: int | None, latency_s: float | None) -> Any:
    devices, rate_hz = [port.device for port in stream.ports], stream.callback.tally["rate_hz"]
    first, least_s = devices[0], 0 if blocksize else DEFAULT_LATENCY_S
    if first.in_graph:
        frames = blocksize or round((latency_s or 0) * rate_hz)
        if first.opener:
            return first.opener(stream.callback, frames)
        ends = [device.endpoint for device in devices if device.endpoint]
        return GraphStream(ends, stream.callback, frames or round(least_s * rate_hz))
    doors = [device.door or device for device in devices]
    settings: dict[str, Any] = dict(
        device=[door.number for door in doors],
        channels=[port.channels for port in stream.ports],
        latency=[latency_s or max(door.latency_s, least_s) for door in doors],
        extra_settings=[door.extra_settings() for door in doors],
    )
    kind = "duplex" if len(devices) == 2 else first.kind
    settings = {name: each if kind == "duplex" else each[0] for name, each in settings.items()}
    settings |= dict(samplerate=float(rate_hz), blocksize=blocksize or 0)
    open_stream = partial(portaudio.open_stream, kind, stream.callback, **settings)
    if not (end := first.endpoint):
        return jack.watched(open_stream) if first.system == JACK else open_stream()
    with environment(**_aimed_at(end)):
        return WatchedStream(open_stream(), end)


def _aimed_at(end: Endpoint) -> dict[str, str]:
    """Return the environment variables that point ALSA's `pulse` and `pipewire` at this device.

    `pipewire` must be told to record from an output, or it takes the default input. It must also be
    given the process id, by which `WatchedStream` finds the stream.
    """
    stream_properties = {
        "stream.capture.sink": bool(end.monitors),
        "application.process.id": os.getpid(),
    }
    return {
        VARIABLES[end.kind]: end.name,
        "PIPEWIRE_NODE": end.monitors or end.name,
        "PIPEWIRE_ALSA": json.dumps(stream_properties),
    }


def _is_active(stream: Any) -> bool:
    try:
        return bool(stream.active)
    except portaudio.errors():
        return False


def check_rate(ports: list[Port], rate_hz: float) -> None:
    """Refuse a rate that a device will not take, naming those that all of them do."""
    for device, channels in ports:
        # A device that takes no rate at all is busy or gone, which opening it will tell.
        if not device.takes(rate_hz, channels) and device.rates_hz(channels):
            usable = set.intersection(*(port.device.rates_hz(port.channels) for port in ports))
            choices = ", ".join(f"{rate:g}" for rate in sorted(usable))
            remedy = f"use {named('rate_hz')} {choices}" if usable else "choose other devices"
            raise SettingError(
                f"The {device.kind} {device.name!r} does not run at {rate_hz:g} Hz; "
                f"{' or '.join(remedy.rsplit(', ', 1))}."
            )
