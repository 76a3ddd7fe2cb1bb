"""A peak hold for many channels or bands, at a fixed and small cost for each level.

Time is cut into windows, and the result is the highest level of this window and the one before.
So a peak is held for one to two windows, where a `SlidingMaximum` holds it for an exact time.
"""

from audiofx.common.arrays import record
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline


class PeakHold(Component):
    """Holds the peaks of each channel. It starts from silence, and never gives under 0."""

    def __init__(self, channels: int = 1) -> None:
        self._states = record(count=0, current=0.0, previous=0.0).repeat(channels)

    @inline
    def push(self, c: int, level: float, frames: float) -> float:
        """Return the highest of the last `frames` levels of channel `c`, or up to twice as many."""
        own = self._states[c]
        if own.count >= frames:
            own.count, own.previous, own.current = 0, own.current, 0.0
        own.count += 1
        own.current = max(own.current, level)
        return float(max(own.current, own.previous))
