"""A pipeline's position in the stream, which keeps its ramps and its sidechain file in time.

A chain's `Switch` keeps a `Clock`. Each effect has a `Timer`, which reads that clock once, when the
effect first runs, and counts frames from then on. So an effect that is inserted live is on time.
"""

from functools import cached_property

import numpy as np

from audiofx.common.arrays import Array, record
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline


class Timer(Component):
    """Counts the frames of the stream that have reached one pipeline."""

    def __init__(self) -> None:
        self.state = record(frame=0, is_running=0, clock=0, offset=0)
        self.reading = np.zeros((1, 1))
        self._follows: tuple[Clock, ...] = ()

    def place(self, clock: "Clock | None", offset: int) -> None:
        """Start at the clock's frame, or at 0 without one, plus `offset`."""
        self._follows = (clock,) if clock else ()
        self.state["clock"], self.state["offset"] = clock.reader.handle if clock else 0, offset

    def reset(self) -> None:
        self.state["is_running"] = 0

    def next_frame(self) -> int:
        """Return the frame that comes next. Before it runs, the kernel may start a little later."""
        state = self.state[0]
        if state["is_running"]:
            return int(state["frame"])
        return int(state["offset"]) + sum(clock.timer.next_frame() for clock in self._follows)

    @inline
    def advance(self, frames: int) -> int:
        """Count `frames` more, and return the number of the first."""
        state = self.state[0]
        if not state.is_running:
            state.frame = state.offset
            if state.clock:
                call(state.clock, self.reading, self.reading)
                state.frame += int(self.reading[0, 0])
            state.is_running = 1
        state.frame += frames
        return int(state.frame - frames)


class Clock:
    """The stream position that the effects of a chain share.

    Its owner's kernel sets `now` to the first frame of each piece that its stages get.
    """

    def __init__(self) -> None:
        self.timer, self.now = Timer(), np.zeros(1, np.int64)

    @cached_property
    def reader(self) -> Kernel:
        return Kernel(_read, now=self.now)


def _read(source: Array, sink: Array, now: Array) -> None:
    sink[0, 0] = now[0]
