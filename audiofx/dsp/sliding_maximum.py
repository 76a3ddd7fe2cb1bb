"""The highest level within a moving window, in constant time on average.

A queue holds only the levels that could still become the highest: each is lower and newer than the
one before it (Lemire, "Streaming maximum-minimum filter", 2006).
"""

import math

from audiofx.common.arrays import record
from audiofx.common.quantities import check_range
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline


class SlidingMaximum(Component):
    """Holds peaks for up to `longest_frames`. It starts from silence, and never gives under 0."""

    def __init__(self, longest_frames: int) -> None:
        check_range("A sliding maximum's window", longest_frames, 1, 2**28, "frames")
        self._longest = float(longest_frames)
        self._state = record(time=0, oldest=0, newest=0)
        self._queue = record(time=0, level=0.0).repeat(1 << math.ceil(longest_frames).bit_length())

    @inline
    def push(self, level: float, frames: float = math.inf) -> float:
        """Return the highest of the last `frames` levels, this one included.

        The window may change at any time, but a peak that has left it does not come back.
        """
        own, queue, mask = self._state[0], self._queue, len(self._queue) - 1
        time, oldest, newest = own.time, own.oldest, own.newest
        own.time = time + 1
        if level > 0:
            while newest > oldest and queue[newest - 1 & mask].level <= level:
                newest -= 1
            queue[newest & mask].time, queue[newest & mask].level = time, level
            newest += 1
            own.newest = newest
        window = max(min(frames, self._longest), 1.0)
        while newest > oldest:
            if time - queue[oldest & mask].time < window:
                return float(queue[oldest & mask].level)
            oldest += 1
            own.oldest = oldest
        return 0.0
