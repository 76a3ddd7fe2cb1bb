"""The noise floor under a voice, as the lowest level of the last few seconds.

Speech pauses often and noise does not, so the minimum needs no decision on which is which (Martin,
"Noise power spectral density estimation based on optimal smoothing and minimum statistics", 2001).
The window is kept as the minima of a few parts, and the oldest part is dropped whole.
"""

import math

import numpy as np

from audiofx.common.arrays import Array, record
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

_PARTS = 8


class NoiseFloor(Component):
    """For each of `channels` levels, the lowest of about the last `count`.

    lowest: (channels,). It is infinite until the first `push`.
    """

    def __init__(self, count: int, channels: int = 1) -> None:
        self.lowest = np.full(channels, math.inf)
        self._parts = np.full((_PARTS, channels), math.inf)
        self._part_length = max(round(count / _PARTS), 1)
        self._state = record(part=0, filled=0)

    @inline
    def push(self, levels: Array) -> None:
        """Take the next level of each channel. They should be smoothed, and not digital silence."""
        own, lowest = self._state[0], self.lowest
        if own.filled == self._part_length:
            own.part, own.filled = (own.part + 1) % _PARTS, 0
            self._parts[own.part, :] = math.inf
            lowest[:] = math.inf
            for part in range(_PARTS):
                for c in range(len(lowest)):
                    lowest[c] = min(lowest[c], self._parts[part, c])
        own.filled += 1
        newest = self._parts[own.part]
        for c in range(len(lowest)):
            newest[c], lowest[c] = min(newest[c], levels[c]), min(lowest[c], levels[c])
