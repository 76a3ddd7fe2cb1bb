"""A kernel as a sound card's callback: machine code that times itself and never takes the GIL."""

import ctypes
import sys
from functools import cache

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels import machine
from audiofx.kernels.cache import assembled
from audiofx.kernels.kernel import Kernel

LOAD_STEPS = 1000  # of the histogram, from no time at all to a block's whole time

_C_CALLBACK = ctypes.CFUNCTYPE(
    ctypes.c_int, *[ctypes.c_void_p] * 2, *[ctypes.c_ulong, ctypes.c_void_p] * 2
)
_XRUN_FLAGS = 0xF  # PortAudio's underflow and overflow, of input and of output
_STARTING_BLOCKS = 4  # many hosts flag their first blocks
_LOAD_S, _PEAK_S = 0.5, 3.0
_COUNTS = ("blocks", "frames", "block_frames", "dropouts")
_TALLY = np.dtype(
    [(name, np.int64) for name in _COUNTS]
    + [(name, float) for name in ("rate_hz", "load", "peak_load")]
)

# The words that the adapter is given: what it reads, then what it writes.
_WORDS = ("kernel", "ins", "outs", "tallier", "clock", "flags", "began_ns", "ended_ns")
_ADAPTER = """
define internal i64 @word(ptr %words, i64 %index) alwaysinline {{
  %place = getelementptr i64, ptr %words, i64 %index
  %value = load i64, ptr %place
  ret i64 %value
}}

define internal void @stamp(ptr %words, i64 %index) {{
  %time = alloca [2 x i64]
  %address = call i64 @word(ptr %words, i64 {clock})
  %timespec_get = inttoptr i64 %address to ptr
  call i32 %timespec_get(ptr %time, i32 1)
  %seconds = load i64, ptr %time
  %field = getelementptr i64, ptr %time, i64 1
  %narrow = load i32, ptr %field
  %rest = zext i32 %narrow to i64
  %whole = mul i64 %seconds, 1000000000
  %now = add i64 %whole, %rest
  %place = getelementptr i64, ptr %words, i64 %index
  store i64 %now, ptr %place
  ret void
}}

define internal void @run(ptr %words, i64 %index, ptr %source, ptr %sink, i64 %frames) {{
  %handle = call i64 @word(ptr %words, i64 %index)
  %context = inttoptr i64 %handle to ptr
  %code = load ptr, ptr %context
  %ins = call i64 @word(ptr %words, i64 {ins})
  %outs = call i64 @word(ptr %words, i64 {outs})
  call void %code(ptr %context, ptr %source, ptr %sink, i64 %frames, i64 %ins, i64 %outs)
  ret void
}}

define i32 @{entry}(ptr %source, ptr %sink, {long} %count, ptr %times, {long} %flags, ptr %words) {{
  %frames = {widen} {long} %count to i64
  %wide = {widen} {long} %flags to i64
  %place = getelementptr i64, ptr %words, i64 {flags}
  store i64 %wide, ptr %place
  call void @stamp(ptr %words, i64 {began_ns})
  call void @run(ptr %words, i64 {kernel}, ptr %source, ptr %sink, i64 %frames)
  call void @stamp(ptr %words, i64 {ended_ns})
  call void @run(ptr %words, i64 {tallier}, ptr %source, ptr %sink, i64 %frames)
  ret i32 0
}}
"""


class Callback:
    """Gives PortAudio's float32 frames to a kernel. Pass it `address` and `user_data`.

    `tally` counts blocks, frames and dropouts. Its load is the share of a block's time that the
    kernel takes, and `loads` a histogram of that. `began_ns[0]` is when the latest call began.
    """

    def __init__(self, rate_hz: float, in_channels: int, out_channels: int) -> None:
        self.channels = in_channels, out_channels
        self._words = np.zeros(1, [(name, np.int64) for name in _WORDS])
        self.began_ns = self._words["began_ns"]
        tally, self.loads = np.zeros(1, _TALLY), np.zeros(LOAD_STEPS + 1, np.int64)
        tally["rate_hz"] = rate_hz
        self.tally = tally[0]
        self._tallier = Kernel(_tally, words=self._words, tally=tally, loads=self.loads)
        self._words["ins"], self._words["outs"] = self.channels
        self._words["tallier"], self._words["clock"] = self._tallier.handle, _clock()
        self.address, self.user_data = _adapter(), self._words.ctypes.data

    def bind(self, kernel: Kernel) -> None:
        """Choose the kernel, before the first call."""
        self._kernel = kernel
        self._words["kernel"] = kernel.handle

    def __call__(self, source: int, sink: int, frames: int, flags: int = 0) -> None:
        """Do from Python what the card does, on the samples at these addresses."""
        _C_CALLBACK(self.address)(source, sink, frames, None, flags, self.user_data)


@cache
def _adapter() -> int:
    bits = 8 * ctypes.sizeof(ctypes.c_ulong)
    text = _ADAPTER.format(
        entry=machine.ENTRY,
        long=f"i{bits}",
        widen="bitcast" if bits == 64 else "zext",
        **{name: index for index, name in enumerate(_WORDS)},
    )
    return assembled(text)


def _clock() -> int:
    """C's `timespec_get`: the one fine clock that has the same signature on every system."""
    if sys.platform == "win32":
        function = ctypes.CDLL("ucrtbase")._timespec64_get
    else:
        function = ctypes.CDLL(None).timespec_get
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _tally(source: Array, sink: Array, words: Array, tally: Array, loads: Array) -> None:
    t, call, frames = tally[0], words[0], len(source)
    seconds = max(frames, 1) / t.rate_hz
    # The bounds are for the day when someone sets the clock during a call.
    load = min(max((call.ended_ns - call.began_ns) * 1e-9 / seconds, 0.0), 100.0)
    loads[int(min(load, 1.0) * LOAD_STEPS)] += 1
    t.load += (load - t.load) * max(seconds / (seconds + _LOAD_S), 1 / (t.blocks + 1))
    t.peak_load = max(load, t.peak_load * _PEAK_S / (seconds + _PEAK_S))
    if call.flags & _XRUN_FLAGS and t.blocks >= _STARTING_BLOCKS:
        t.dropouts += 1
    t.block_frames = frames
    t.frames += frames
    t.blocks += 1
