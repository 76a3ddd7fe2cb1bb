"""A PulseAudio client, which PipeWire also serves: lists devices, sets volumes, awaits changes."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self, TypeAlias

from audiofx.common.errors import AudiofxError

Kind: TypeAlias = Literal["input", "output"]

SURROUND = {  # in the order of WAV files
    "front-left": "FL",
    "front-right": "FR",
    "front-center": "FC",
    "lfe": "LFE",
    "rear-left": "RL",
    "rear-right": "RR",
    "side-left": "SL",
    "side-right": "SR",
}


class ServerGone(AudiofxError):
    def __init__(self) -> None:
        super().__init__("The sound server has ended; start it, then start again.")


@dataclass(frozen=True)
class Endpoint:
    """An input or output of the sound server. `name` survives replugging; `index` does not.

    socket: the one in use, where a card has several, such as a laptop's speakers and headphones.
    monitors: the name of the output whose sound this input gives.
    is_filter: it is no device, but passes its sound on to whichever is the default.
    positions: the loudspeaker of each channel, such as FL.
    """

    kind: Kind
    name: str
    label: str
    index: int = 0
    socket: str = ""
    socket_label: str = ""
    channels: int = 2
    rate_hz: int = 48_000
    default: bool = False
    priority: int = 0
    volume: tuple[float, ...] = ()
    muted: bool = False
    monitors: str | None = None
    is_filter: bool = False
    positions: tuple[str, ...] = ()


@cache
def _library() -> Any:
    if sys.platform != "linux":
        return None
    try:
        import pulsectl
    except OSError:  # no libpulse, and so no server
        return None

    def keep_rate(info: Any, struct: Any) -> None:  # `sample_spec` points to memory that is freed
        info.rate_hz = struct.sample_spec.rate

    pulsectl.PulseSinkInfo._init_from_struct = keep_rate
    pulsectl.PulseSourceInfo._init_from_struct = keep_rate
    return pulsectl


class Pulse:
    """A PulseAudio connection, for one thread at a time. Raises `ServerGone` without a server."""

    def __init__(self) -> None:
        if not _library():
            raise ServerGone
        self._pulse = _library().Pulse("audiofx", connect=False)
        self._news = False
        try:
            self._ask(self._pulse.connect, False)
            self.is_pipewire = "PipeWire" in self._ask(self._pulse.server_info).server_name
        except ServerGone:
            self.close()
            raise

    def _ask(self, question: Callable[..., Any], *arguments: Any) -> Any:
        from pulsectl._pulsectl import pa

        try:
            return question(*arguments)
        except (_library().PulseError, _library().PulseDisconnected, pa.CallError):
            if self._pulse.connected:
                return None  # the device has just left
            raise ServerGone from None

    def endpoints(self, kind: Kind) -> list[Endpoint]:
        info = self._ask(self._pulse.server_info)
        if info is None:
            raise ServerGone
        if kind == "output":
            default, found = info.default_sink_name, self._ask(self._pulse.sink_list)
        else:
            default, found = info.default_source_name, self._ask(self._pulse.source_list)
        return [_endpoint(kind, each, default) for each in found or ()]

    def in_use(self, kind: Kind) -> set[int]:
        """Return the indices of the devices that this process has streams on."""
        lister = self._pulse.sink_input_list if kind == "output" else self._pulse.source_output_list
        return {
            each.sink if kind == "output" else each.source
            for each in self._ask(lister) or ()
            if each.proplist.get("application.process.id") == str(os.getpid())
        }

    def set_volume(self, output: Endpoint, volume: tuple[float, ...]) -> None:
        levels = _library().PulseVolumeInfo(list(volume))
        self._ask(self._pulse.sink_volume_set, output.index, levels)

    def set_muted(self, output: Endpoint, muted: bool) -> None:
        self._ask(self._pulse.sink_mute, output.index, muted)

    def subscribe(self) -> None:
        """From now on, `wait` ends when an output changes."""

        def heard(event: Any) -> None:
            self._news = True
            raise _library().PulseLoopStop

        self._pulse.event_callback_set(heard)
        self._ask(self._pulse.event_mask_set, "sink", "card", "server")

    def wake(self) -> None:
        """End a `wait`, from any thread."""
        self._news = True
        self._pulse.event_listen_stop()

    def wait(self, timeout_s: float) -> bool:
        """Return whether anything has changed since the last call."""
        if not self._news:
            self._ask(self._pulse.event_listen, timeout_s)
        if not self._pulse.connected:
            raise ServerGone
        news, self._news = self._news, False
        return news

    def close(self) -> None:
        self._pulse.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _endpoint(kind: Kind, info: Any, default: str | None) -> Endpoint:
    socket, priority = info.port_active, info.proplist.get("priority.session", "")
    return Endpoint(
        kind,
        info.name,
        info.description or info.name,
        info.index,
        socket.name if socket else "",
        socket.description if socket else "",
        info.channel_count,
        info.rate_hz,
        info.name == default,
        int(priority) if priority.isdecimal() else 0,
        tuple(info.volume.values),
        bool(info.mute),
        getattr(info, "monitor_of_sink_name", None),
        "node.link-group" in info.proplist,
        tuple(SURROUND.get(each, each) for each in info.channel_list),
    )
