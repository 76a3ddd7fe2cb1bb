"""Runs audiofx's audio callback as a filter node in PipeWire's graph.

The node takes a block and gives it back within one cycle of the graph. It has no buffer in which
a stall could pile up as delay, and like the callback it is machine code that never takes the GIL.
"""

import ctypes
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from audiofx.kernels.callback import Callback
from audiofx.soundcard.server.adapter import MOST_FRAMES, WORDS, adapter
from audiofx.soundcard.server.graph import Graph, GraphPort
from audiofx.soundcard.server.library import Events, library, properties
from audiofx.soundcard.server.pulse import ServerGone

_PIECE_FRAMES = 4096
_PROCESS, _RT_PROCESS, _MAP_BUFFERS, _PORT_BYTES = 7, 4, 1, 8


class Node:
    """A PipeWire filter node that runs a `Callback`. It can `join` one graph after another.

    `gains` are those of its outputs. A pause over `longest_gap_s` is a suspend, not a dropout.
    """

    def __init__(self, callback: Callback, longest_gap_s: float = 3600) -> None:
        self._callback, self.rate_hz = callback, int(callback.tally["rate_hz"])
        ins, outs = callback.channels
        self.gains, self._ports = np.ones(outs, np.float32), np.zeros(ins + outs, np.int64)
        self._source, self._sink = (np.zeros((MOST_FRAMES, n), np.float32) for n in (ins, outs))
        buffer_of = ctypes.cast(library().pw_filter_get_dsp_buffer, ctypes.c_void_p).value
        given = [buffer_of, callback.address, callback.user_data, ins, outs]
        given += [each.ctypes.data for each in (self._ports, self.gains, self._source, self._sink)]
        self._words = np.zeros(1, WORDS)
        self._words[0] = (*given, 1, 0, 0, 0, -1, 0, longest_gap_s * self.rate_hz, 0, -1)
        self._code = adapter()
        self._joined: tuple[Graph, int, Events] | None = None

    @property
    def cycles(self) -> int:
        """How often the graph has run it."""
        return int(self._words["cycles"][0])

    def rest_after(self, seconds: float) -> None:
        """Skip the callback, and output silence, after this much digital silence at the input."""
        self._words["patience"] = seconds * self.rate_hz

    def join(self, graph: Graph, values: Mapping[str, object]) -> None:
        """Add the node to a graph, with no links. The graph then runs at the callback's rate."""
        rate = {"node.rate": f"1/{self.rate_hz}", "node.force-rate": self.rate_hz}
        role = {"media.type": "Audio", "media.category": "Filter", "media.role": "DSP"}
        pw, events, (ins, outs) = library(), Events({_PROCESS: self._code}), self._callback.channels
        names = [f"input_{n + 1}" for n in range(ins)] + [f"output_{n + 1}" for n in range(outs)]
        with graph.locked():
            made = pw.pw_filter_new(graph.core, b"audiofx", properties({**role, **rate, **values}))
            if not made:
                raise ServerGone
            self._joined = graph, made, events
            pw.pw_filter_add_listener(made, events.hook, events.table, self._words.ctypes.data)
            for index, name in enumerate(names):
                port = properties({"format.dsp": "32 bit float mono audio", "port.name": name})
                self._ports[index] = pw.pw_filter_add_port(
                    made, index >= ins, _MAP_BUFFERS, _PORT_BYTES, port, None, 0
                )
            if pw.pw_filter_connect(made, _RT_PROCESS, None, 0) < 0:
                raise ServerGone
        graph.sync()

    def ports(self, direction: str) -> list[GraphPort]:
        """Return the node's "in" or "out" ports that the server has announced so far."""
        if not self._joined:
            return []
        graph, made, _ = self._joined
        return graph.ports(library().pw_filter_get_node_id(made), direction)

    def leave(self) -> None:
        if self._joined:
            graph, made, _ = self._joined
            with graph.locked():
                library().pw_filter_destroy(made)
            self._joined = None

    @contextmanager
    def held(self) -> Iterator[None]:
        """Pause the node for the `with` block: it outputs silence and does not run the callback."""
        self._words["open"] = 0
        try:
            time.sleep(0.001)
            while self._words["busy"][0]:
                time.sleep(0.001)
            yield
        finally:
            self._words["open"] = 1

    def run_silence(self, seconds: float) -> None:
        """Run the callback on silence, so that its fades finish. Call it only while `held`."""
        self._source[:_PIECE_FRAMES] = 0
        for left in range(round(seconds * self.rate_hz), 0, -_PIECE_FRAMES):
            frames = min(left, _PIECE_FRAMES)
            self._callback(self._source.ctypes.data, self._sink.ctypes.data, frames)
