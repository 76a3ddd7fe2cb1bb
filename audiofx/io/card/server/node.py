"""A sound card's callback as a node of PipeWire's graph.

The node takes a block and gives it back within one cycle of the graph. It has no buffer in which
a stall could pile up as delay, and like the callback it is machine code that never takes the GIL.
"""

import ctypes
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from audiofx.io.card.server.graph import Graph, GraphPort
from audiofx.io.card.server.library import Events, library, properties
from audiofx.io.card.server.pulse import ServerGone
from audiofx.kernels import machine
from audiofx.kernels.cache import assembled
from audiofx.kernels.callback import Callback

_MOST_FRAMES = 1 << 16  # eight times the server's own limit
_PIECE_FRAMES = 4096
_PROCESS, _RT_PROCESS, _MAP_BUFFERS, _PORT_BYTES = 7, 4, 1, 8
_GIVEN = ("buffer_of", "callback", "user_data", "ins", "outs", "ports", "gains", "source", "sink")
_KEPT = ("open", "busy", "zero", "cycles", "clock", "next", "longest_gap")
_WORDS = np.dtype([(name, np.int64) for name in _GIVEN + _KEPT])
# `times` is a `spa_io_clock`, with its id, position and duration at bytes 4, 88 and 96.
_ADAPTER = """
define internal i64 @word(ptr %words, i64 %index) alwaysinline {{
  %place = getelementptr i64, ptr %words, i64 %index
  %value = load atomic i64, ptr %place seq_cst, align 8
  ret i64 %value
}}

define internal ptr @address(ptr %words, i64 %index) alwaysinline {{
  %value = call i64 @word(ptr %words, i64 %index)
  %address = inttoptr i64 %value to ptr
  ret ptr %address
}}

define internal i64 @swap(ptr %words, i64 %index, i64 %new) alwaysinline {{
  %old = call i64 @word(ptr %words, i64 %index)
  %place = getelementptr i64, ptr %words, i64 %index
  store atomic i64 %new, ptr %place seq_cst, align 8
  ret i64 %old
}}

define internal void @copy(ptr %from, i64 %step, ptr %to, i64 %stride, i64 %frames, float %gain) {{
start:
  br label %test
test:
  %t = phi i64 [0, %start], [%u, %body]
  %more = icmp ult i64 %t, %frames
  br i1 %more, label %body, label %end
body:
  %i = mul i64 %t, %step
  %source = getelementptr float, ptr %from, i64 %i
  %x = load float, ptr %source
  %y = fmul float %x, %gain
  %j = mul i64 %t, %stride
  %sink = getelementptr float, ptr %to, i64 %j
  store float %y, ptr %sink
  %u = add i64 %t, 1
  br label %test
end:
  ret void
}}

; Between the ports and interleaved frames. A port with no link has no buffer.
define internal void @move(ptr %words, i64 %first, i64 %count, ptr %mixed, i64 %frames,
                           i1 %giving, i1 %open) {{
start:
  %ports = call ptr @address(ptr %words, i64 {ports})
  %gains = call ptr @address(ptr %words, i64 {gains})
  %buffer_of = call ptr @address(ptr %words, i64 {buffer_of})
  %zero = getelementptr i64, ptr %words, i64 {zero}
  %narrow = trunc i64 %frames to i32
  br label %test
test:
  %c = phi i64 [0, %start], [%d, %take], [%d, %give]
  %more = icmp ult i64 %c, %count
  br i1 %more, label %body, label %end
body:
  %d = add i64 %c, 1
  %index = add i64 %first, %c
  %port = call ptr @address(ptr %ports, i64 %index)
  %buffer = call ptr %buffer_of(ptr %port, i32 %narrow)
  %linked = icmp ne ptr %buffer, null
  %column = getelementptr float, ptr %mixed, i64 %c
  br i1 %giving, label %give, label %take
take:
  %heard = select i1 %linked, ptr %buffer, ptr %zero
  %step = zext i1 %linked to i64
  %taken = select i1 %open, i64 %frames, i64 0
  call void @copy(ptr %heard, i64 %step, ptr %column, i64 %count, i64 %taken, float 1.0)
  br label %test
give:
  %made = select i1 %open, ptr %column, ptr %zero
  %stride = select i1 %open, i64 %count, i64 0
  %given = select i1 %linked, i64 %frames, i64 0
  %place = getelementptr float, ptr %gains, i64 %c
  %gain = load float, ptr %place
  call void @copy(ptr %made, i64 %stride, ptr %buffer, i64 1, i64 %given, float %gain)
  br label %test
end:
  ret void
}}

; 1 if the graph's clock has gone on without this node.
define internal i64 @missed(ptr %words, ptr %times, i64 %frames) {{
  %both = load i64, ptr %times
  %id = lshr i64 %both, 32
  %field = getelementptr i8, ptr %times, i64 88
  %position = load i64, ptr %field
  %end = add i64 %position, %frames
  %old_id = call i64 @swap(ptr %words, i64 {clock}, i64 %id)
  %due = call i64 @swap(ptr %words, i64 {next}, i64 %end)
  %longest = call i64 @word(ptr %words, i64 {longest_gap})
  %gap = sub i64 %position, %due
  %same = icmp eq i64 %id, %old_id
  %late = icmp sge i64 %gap, %frames
  %brief = icmp slt i64 %gap, %longest
  %skipped = and i1 %same, %late
  %counts = and i1 %skipped, %brief
  %flag = zext i1 %counts to i64
  ret i64 %flag
}}

define void @{entry}(ptr %words, ptr %times) {{
start:
  call i64 @swap(ptr %words, i64 {busy}, i64 1)
  %gate = call i64 @word(ptr %words, i64 {open})
  %open = icmp ne i64 %gate, 0
  %field = getelementptr i8, ptr %times, i64 96
  %duration = load i64, ptr %field
  %fits = icmp ult i64 %duration, {most}
  %frames = select i1 %fits, i64 %duration, i64 {most}
  %flags = call i64 @missed(ptr %words, ptr %times, i64 %frames)
  %ins = call i64 @word(ptr %words, i64 {ins})
  %outs = call i64 @word(ptr %words, i64 {outs})
  %source = call ptr @address(ptr %words, i64 {source})
  %sink = call ptr @address(ptr %words, i64 {sink})
  call void @move(ptr %words, i64 0, i64 %ins, ptr %source, i64 %frames, i1 0, i1 %open)
  br i1 %open, label %run, label %end
run:
  %callback = call ptr @address(ptr %words, i64 {callback})
  %data = call ptr @address(ptr %words, i64 {user_data})
  call i32 %callback(ptr %source, ptr %sink, i64 %frames, ptr null, i64 %flags, ptr %data)
  br label %end
end:
  call void @move(ptr %words, i64 %ins, i64 %outs, ptr %sink, i64 %frames, i1 1, i1 %open)
  %cycles = call i64 @word(ptr %words, i64 {cycles})
  %counted = add i64 %cycles, 1
  call i64 @swap(ptr %words, i64 {cycles}, i64 %counted)
  call i64 @swap(ptr %words, i64 {busy}, i64 0)
  ret void
}}
"""


def _adapter() -> int:
    places = {name: index for index, name in enumerate(_GIVEN + _KEPT)}
    text = _ADAPTER.format(entry=machine.ENTRY, most=_MOST_FRAMES, **places)
    return assembled(text)


class Node:
    """It can `join` one graph after another. `gains` are those of its outputs.

    longest_gap_s: a longer pause is a sleep, and no dropout.
    """

    def __init__(self, callback: Callback, longest_gap_s: float = 3600) -> None:
        self._callback, self.rate_hz = callback, int(callback.tally["rate_hz"])
        ins, outs = callback.channels
        self.gains, self._ports = np.ones(outs, np.float32), np.zeros(ins + outs, np.int64)
        self._source, self._sink = (np.zeros((_MOST_FRAMES, n), np.float32) for n in (ins, outs))
        buffer_of = ctypes.cast(library().pw_filter_get_dsp_buffer, ctypes.c_void_p).value
        given = [buffer_of, callback.address, callback.user_data, ins, outs]
        given += [each.ctypes.data for each in (self._ports, self.gains, self._source, self._sink)]
        self._words = np.zeros(1, _WORDS)
        self._words[0] = (*given, 1, 0, 0, 0, -1, 0, longest_gap_s * self.rate_hz)
        self._code = _adapter()
        self._joined: tuple[Graph, int, Events] | None = None

    @property
    def cycles(self) -> int:
        """How often the graph has run it."""
        return int(self._words["cycles"][0])

    def join(self, graph: Graph, values: Mapping[str, object]) -> None:
        """Enter a graph, with no links. Meanwhile that runs at the callback's rate."""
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
        """Return those that the server has announced so far, "in" or "out"."""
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
        """Meanwhile the node gives silence, and the graph leaves the callback alone."""
        self._words["open"] = 0
        try:
            time.sleep(0.001)
            while self._words["busy"][0]:
                time.sleep(0.001)
            yield
        finally:
            self._words["open"] = 1

    def run_silence(self, seconds: float) -> None:
        """Let time pass for the callback, as its fades need. Only while `held`."""
        self._source[:_PIECE_FRAMES] = 0
        for left in range(round(seconds * self.rate_hz), 0, -_PIECE_FRAMES):
            frames = min(left, _PIECE_FRAMES)
            self._callback(self._source.ctypes.data, self._sink.ctypes.data, frames)
