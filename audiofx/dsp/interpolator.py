"""Slow signals, such as a sweep, that are computed now and then and joined by straight lines."""

import numpy as np

from audiofx.common.arrays import record
from audiofx.common.quantities import check_range
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline


class Interpolator(Component):
    """When it `is_due`, every `frames`, `aim` each channel. Then read, and `advance`."""

    def __init__(self, frames: int, channels: int = 1) -> None:
        check_range("An interpolator's step", frames, 1, 2**20, "frames")
        self._frames = int(frames)
        self._goals, self._slopes = np.zeros((2, channels))
        self._state = record(left=self._frames, started=0)

    @inline
    def is_due(self) -> bool:
        """Say whether this frame needs new values."""
        return self.frames_left() == self._frames

    @inline
    def frames_left(self) -> int:
        """Return the frames until the next are due."""
        return int(self._state[0].left)

    @inline
    def aim(self, c: int, value: float) -> None:
        """Reach `value` when the next is due. The first value holds from the start."""
        if self._state[0].started:
            self._slopes[c] = (value - self._goals[c]) / self._frames
        self._goals[c] = value

    @inline
    def value(self, c: int, ahead: int = 0) -> float:
        """Return channel `c` at this frame, or so many frames later."""
        return float(self._goals[c] - (self._state[0].left - ahead) * self._slopes[c])

    @inline
    def advance(self, frames: int = 1) -> None:
        """Move on, by no more than `frames_left`."""
        own = self._state[0]
        own.left, own.started = own.left - frames if frames < own.left else self._frames, 1
