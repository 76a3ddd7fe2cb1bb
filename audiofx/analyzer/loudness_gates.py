"""The gates of ITU-R BS.1770-4 and EBU Tech 3342, on a histogram of a programme's windows."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power, power_to_db

SILENCE_LUFS = -70.0
_OFFSET_DB = -0.691  # takes the weighting's gain at 997 Hz off again
_INTEGRATED_GATE_LU, _RANGE_GATE_LU, _RANGE_SHARES = -10, -20, (0.10, 0.95)


def lufs(power: ArrayLike) -> Floats:
    """Return the loudness of a weighted mean square. Silence is minus infinity."""
    return np.asarray(_OFFSET_DB + power_to_db(np.asarray(power)))


class Windows(NamedTuple):
    """A histogram of the mean squares of a programme's measuring windows."""

    powers: Floats
    counts: Floats

    @classmethod
    def of_all(cls, parts: Iterable["Windows"]) -> "Windows":
        """Return the windows of several recordings, as of one programme."""
        return cls(*np.hstack([np.empty((2, 0)), *map(np.array, parts)]))

    def integrated_lufs(self, gain_db: float = 0) -> float:
        """Return the loudness after this gain, which may lift windows over the absolute gate."""
        louder = Windows(self.powers * db_to_power(gain_db), self.counts)
        return louder._gated(_INTEGRATED_GATE_LU)._mean_lufs()

    def range_lu(self) -> float:
        """Return the loudness range, if these are short-term windows in rising order."""
        powers, counts = self._gated(_RANGE_GATE_LU)
        if not len(powers):
            return math.nan
        ranks = np.floor(counts.sum() * np.array(_RANGE_SHARES) + 0.5)  # the nearest, as in FFmpeg
        low, high = lufs(powers[np.searchsorted(np.cumsum(counts), ranks)])
        return float(high - low)

    def _gated(self, relative_lu: float) -> "Windows":
        heard = self._above(SILENCE_LUFS)
        return heard._above(heard._mean_lufs() + relative_lu)

    def _above(self, gate_lufs: float) -> "Windows":
        kept = lufs(self.powers) > gate_lufs
        return Windows(self.powers[kept], self.counts[kept])

    def _mean_lufs(self) -> float:
        return float(lufs((self.powers * self.counts).sum() / max(self.counts.sum(), 1)))
