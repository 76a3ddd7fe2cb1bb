"""Creates the virtual PipeWire output "audiofx equalizer", which desktop programs play into."""

import threading
import time

from audiofx.desktop.default_output import SINK
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.node import Node
from audiofx.soundcard.server.pulse import Pulse

_PATIENCE_S, _POLL_S = 3.0, 0.01
_PROPERTIES = {
    "factory.name": "support.null-audio-sink",
    "media.class": "Audio/Sink",
    "node.name": SINK,
    "node.description": "audiofx equalizer",
    "monitor.channel-volumes": False,
    "priority.driver": 0,
    "priority.session": 0,
    "state.restore-props": False,  # an old volume would be passed on to the output
    "device.routes": 1,  # the same, for WirePlumber 0.4
}


class Sink:
    """The virtual output. It lasts as long as the connection; `stopping` cuts any wait short."""

    def __init__(self, graph: Graph, pulse: Pulse, stopping: threading.Event) -> None:
        self._graph, self._pulse, self._stopping = graph, pulse, stopping
        self._proxy = 0

    def make(self, positions: list[str], node: Node) -> None:
        """Create or replace the sink, for a node that has not joined a graph.

        The old one goes only when the new one is ready, under the same name. Otherwise the
        programs would play straight to the real output for a moment, with no preamp.
        """
        shape = {
            "audio.position": ",".join(positions),
            "audio.channels": len(positions),
            "audio.rate": node.rate_hz,
        }
        old, self._proxy = self._proxy, self._graph.create("adapter", "Node", _PROPERTIES | shape)
        if old:
            self._await_both()
            self._graph.destroy(old)
            self._graph.sync()
        self._run_once(node)

    def _await_both(self) -> None:
        """Wait until the session manager has given ports to the new sink as well as the old."""
        graph, deadline = self._graph, time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline and not self._stopping.wait(_POLL_S):
            listed = [each for each in self._pulse.endpoints("output") if each.name == SINK]
            ready = [each for each in graph.nodes(SINK) if graph.ports(each, "in")]
            if len(listed) > 1 and len(ready) > 1:
                return

    def _run_once(self, node: Node) -> None:
        """Run the sink for a cycle: until then, PipeWire 1.4 reports no change of its volume."""
        graph, deadline = self._graph, time.monotonic() + _PATIENCE_S
        node.join(graph, {"node.name": f"{SINK}-out"})
        cycles = node.cycles
        while node.cycles == cycles and time.monotonic() < deadline:
            graph.link(zip(graph.ports(graph.node(SINK), "out"), node.ports("in"), strict=False))
            if self._stopping.wait(_POLL_S):
                break
        graph.link([])
        node.leave()
