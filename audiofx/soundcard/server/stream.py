"""Audio streams on PipeWire or PulseAudio devices, which report a lost or replaced device."""

import time
from collections.abc import Sequence
from typing import Any

from audiofx.common.naming import named
from audiofx.kernels.callback import Callback
from audiofx.soundcard.portaudio import patiently
from audiofx.soundcard.server.graph import Graph, GraphPort, Link
from audiofx.soundcard.server.node import Node
from audiofx.soundcard.server.pulse import Endpoint, Pulse, ServerGone

_PORTS_S, _LOOK_S = 5.0, 0.5


class GraphStream:
    """An audio stream as a PipeWire node. It makes its own links, so no session manager moves it.

    It has the members of PortAudio's streams that audiofx uses, and `problem`.
    """

    latency = 0.0

    def __init__(self, ends: Sequence[Endpoint], callback: Callback, frames: int) -> None:
        self._ends = {each.kind: each for each in ends}
        self._node, self._channels = Node(callback), callback.channels
        self._theirs: dict[Endpoint, list[GraphPort]] = {}
        self._graph, self.active = Graph(), True
        try:
            latency = {"node.latency": f"{frames}/{self._node.rate_hz}"}
            self._node.join(self._graph, {"node.name": "audiofx-live", **latency})
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        deadline = time.monotonic() + _PORTS_S
        while len(links := self._links()) < sum(self._channels) and time.monotonic() < deadline:
            time.sleep(0.01)
        self._graph.link(links)

    def _links(self) -> list[Link]:
        links: list[Link] = []
        for end in self._ends.values():
            own, other = ("in", "out") if end.kind == "input" else ("out", "in")
            theirs = self._graph.ports(self._graph.node(end.monitors or end.name), other)
            self._theirs[end] = theirs
            pairs = zip(self._node.ports(own), theirs, strict=False)
            links += [(a, b) if own == "out" else (b, a) for a, b in pairs]
        return links

    def problem(self) -> str | None:
        if not self._graph.alive:
            return str(ServerGone())
        for end, ports in self._theirs.items():
            if not (ports and all(map(self._graph.has, ports))):
                return _gone(end)
        if (forced_hz := self._graph.forced_rate_hz) not in (0, self._node.rate_hz):
            return f"The sound server has changed its rate to {forced_hz} Hz; start again."
        return None

    def stop(self) -> None:
        """Let the block that is under way be played."""
        cycles, deadline = self._node.cycles, time.monotonic() + 0.2
        while self._node.cycles < cycles + 2 and time.monotonic() < deadline:
            time.sleep(0.005)

    def close(self) -> None:
        self.active = False
        self._node.leave()
        self._graph.close()


class WatchedStream:
    """A PortAudio stream through ALSA to a sound server, monitored in case the server moves it."""

    def __init__(self, stream: Any, end: Endpoint) -> None:
        self._stream, self._end = stream, end
        self._pulse, self._looked_s = Pulse(), time.monotonic()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def problem(self) -> str | None:
        if time.monotonic() - self._looked_s < _LOOK_S:
            return None
        self._looked_s = time.monotonic()
        return patiently(self._look, "The sound server")

    def _look(self) -> str | None:
        end = self._end
        labels = {each.index: each.label for each in self._pulse.endpoints(end.kind)}
        if end.index not in labels:
            return _gone(end)
        used = self._pulse.in_use(end.kind) & labels.keys()
        if not used or end.index in used:
            return None
        return (
            f"The sound server has replaced the {end.kind} {end.label!r} by "
            f"{labels[min(used)]!r}; to use that, name it with {named(end.kind)}."
        )

    def close(self) -> None:
        self._stream.close()
        self._pulse.close()


def _gone(end: Endpoint) -> str:
    return f"The {end.kind} {end.label!r} is gone; connect it, then start again."
