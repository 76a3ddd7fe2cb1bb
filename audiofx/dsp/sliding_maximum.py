"""The highest level within a moving window, in constant time on average.

A queue holds only the levels that could still become the highest: each is lower and newer than the
one before it (Lemire, "Streaming maximum-minimum filter", 2006).
"""

from audiofx.common.arrays import record
from audiofx.common.quantities import check_range
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline, wrapped

_LONGEST = 2**28


class SlidingMaximum(Component):
    """Holds peaks for up to `longest_frames`. It starts from silence, and never gives under 0."""

    def __init__(self, longest_frames: int) -> None:
        check_range("A sliding maximum's window", longest_frames, 1, _LONGEST, "frames")
        self._longest = int(longest_frames)
        self._state = record(time=0, oldest=0, newest=0)
        self._queue = record(time=0, level=0.0).repeat(1 << self._longest.bit_length())

    @inline
    def push(self, level: float, frames: float = _LONGEST) -> float:
        """Return the highest of the last `frames` levels, this one included.

        The window may change at any time, but a peak that has left it does not come back.
        """
        own, queue = self._state[0], self._queue
        time, oldest, newest = own.time, own.oldest, own.newest
        own.time = time + 1
        if level > 0:
            while newest > oldest and queue[wrapped(newest - 1, len(queue))].level <= level:
                newest -= 1
            entry = queue[wrapped(newest, len(queue))]
            entry.time, entry.level = time, level
            newest += 1
            own.newest = newest
        window = max(int(min(frames, self._longest)), 1)
        while newest > oldest:
            highest = queue[wrapped(oldest, len(queue))]
            if time - highest.time < window:
                return float(highest.level)
            oldest += 1
            own.oldest = oldest
        return 0.0
