"""The static curves of a compressor and of a downward expander, with a soft knee.

They follow Giannoulis, Massberg and Reiss, "Digital dynamic range compressor design" (JAES 60,
2012). For a level that is `past` decibels beyond the threshold, the gain reduction is a slope times
0 before the knee, (past + knee/2)^2 / (2 knee) within it, and `past` after it. A compressor acts
above the threshold with the slope 1 - 1/ratio, and an expander below it with ratio - 1.
"""

import math

from audiofx.common.arrays import record
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

_DB_PER_NEPER = 20 / math.log(10)
_SILENCE = 1e-15  # -300 dB, which keeps an expander's reduction finite


class GainComputer(Component):
    """Turns a level, as an amplitude, into a gain reduction in positive decibels.

    Until it is tuned, that is 0. It takes a logarithm only of a new level that it must act on.
    """

    def __init__(self, channels: int = 1) -> None:
        asked = dict(threshold_db=0.0, ratio=1.0, knee_db=0.0)
        self._curves = record(**asked, slope=0.0, start=1.0, end=1.0).repeat(channels)
        self._last = record(level=1.0, level_db=0.0).repeat(channels)

    @inline
    def tune(self, threshold_db: float, ratio: float, knee_db: float = 0.0) -> None:
        """Set the curve of all channels. The knee is centred on the threshold."""
        self.tune_channel(0, threshold_db, ratio, knee_db)
        for c in range(1, len(self._curves)):
            self._curves[c] = self._curves[0]

    @inline
    def tune_channel(self, c: int, threshold_db: float, ratio: float, knee_db: float = 0.0) -> None:
        """Set that of one channel. Values that it has already cost only their comparison."""
        own = self._curves[c]
        if own.ratio != ratio:
            own.ratio, own.slope = ratio, 1 - 1 / ratio
        if own.threshold_db != threshold_db or own.knee_db != knee_db:
            own.threshold_db, own.knee_db = threshold_db, knee_db
            own.start = math.exp((threshold_db - knee_db / 2) / _DB_PER_NEPER)
            own.end = math.exp((threshold_db + knee_db / 2) / _DB_PER_NEPER)

    @inline
    def knee_start(self, c: int) -> float:
        """Return the amplitude up to which `compress` gives 0."""
        return float(self._curves[c].start)

    @inline
    def compress(self, c: int, level: float) -> float:
        """Return a compressor's gain reduction."""
        own = self._curves[c]
        if not level > own.start:
            return 0.0
        return float(own.slope * _bend(self._decibels(c, level) - own.threshold_db, own.knee_db))

    @inline
    def expand(self, c: int, level: float, range_db: float = math.inf) -> float:
        """Return a downward expander's gain reduction, which stops at `range_db`."""
        own = self._curves[c]
        if level >= own.end:
            return 0.0
        past_db = own.threshold_db - self._decibels(c, max(level, _SILENCE))
        return float(min((own.ratio - 1) * _bend(past_db, own.knee_db), range_db))

    @inline
    def _decibels(self, c: int, level: float) -> float:
        last = self._last[c]
        if level != last.level:
            last.level, last.level_db = level, _DB_PER_NEPER * math.log(level)
        return float(last.level_db)


@inline
def _bend(past_db: float, knee_db: float) -> float:
    into_knee = max(past_db + knee_db / 2, 0.0)
    if into_knee < knee_db:
        return into_knee * into_knee / (2 * knee_db)
    return into_knee - knee_db / 2
