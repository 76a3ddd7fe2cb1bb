"""A compressor's detector for each of several bands: a peak hold, the curve, and a follower.

The gain reduction is smoothed in decibels, after the curve, as Giannoulis, Massberg and Reiss
advise ("Digital dynamic range compressor design", JAES 60, 2012).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array
from audiofx.common.errors import SettingError
from audiofx.dsp.follower import EnvelopeFollower
from audiofx.dsp.gain_computer import GainComputer
from audiofx.dsp.peak_hold import PeakHold
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

_HELD = 0.05  # of the release time, on average, so that the gain does not sag between crests
_FORGOTTEN = 21  # time constants, after which 1e-9 is left
_AT_REST_DB = 1e-6
_NO_RANGE_DB = 1000.0
_DOUBLINGS_PER_DB = math.log2(10) / 20
_THRESHOLD, _SLOPE, _KNEE, _ATTACK, _RELEASE, _RANGE, _HOLD = range(7)


class BandDynamics(Component):
    """Turns each band's level into its gain reduction. It gets `rate_hz` levels a second."""

    def __init__(self, rate_hz: float, bands: int) -> None:
        self.bands, self._rate_hz = bands, float(rate_hz)
        self._peaks, self._curve = PeakHold(bands), GainComputer(bands)
        self._follower = EnvelopeFollower(rate_hz, bands)
        self._ranges_db, self._hold_frames = np.zeros((2, bands))

    def controls(
        self,
        threshold_db: ArrayLike,
        ratio: ArrayLike,
        knee_db: ArrayLike,
        attack_ms: ArrayLike,
        release_ms: ArrayLike,
        range_db: ArrayLike = _NO_RANGE_DB,
        least_hold_ms: float = 0.0,
    ) -> Array:
        """Return the control that `tune` takes. Each is one value, or one for each band."""
        release = self.spread("release_ms", release_ms)
        hold_ms = np.maximum(_HELD / 1.5 * release, least_hold_ms)  # held for 1 to 2 of these
        return np.array(
            [
                self.spread("threshold_db", threshold_db),
                1 / self.spread("ratio", ratio),  # the reduction is linear in this
                self.spread("knee_db", knee_db),
                self.spread("attack_ms", attack_ms),
                (1 - _HELD) * release,
                self.spread("range_db", range_db),
                hold_ms * self._rate_hz / 1000,
            ]
        )

    def spread(self, key: str, values: ArrayLike) -> Array:
        """Return a setting's value for each band, or refuse a wrong number of them."""
        if (count := np.size(values)) not in (1, self.bands):
            raise SettingError(
                f"{key} has {count} values for {self.bands} bands; give 1 or {self.bands}."
            )
        return np.full(self.bands, values, float)

    @staticmethod
    def memory_s(attack_ms: ArrayLike, release_ms: ArrayLike) -> float:
        """Return how long a past level matters."""
        return float(_FORGOTTEN * (np.max(attack_ms) + np.max(release_ms)) / 1000)

    def meters(self) -> dict[str, Any]:
        """Return what `read_meters` takes: the gain reduction of each band."""
        return {"gain_reduction_db": [self._follower.envelope(b) for b in range(self.bands)]}

    @inline
    def tune(self, controls: Array) -> None:
        """Follow what `controls` returned."""
        for b in range(self.bands):
            ratio = 1 / controls[_SLOPE, b]
            self._curve.tune_channel(b, controls[_THRESHOLD, b], ratio, controls[_KNEE, b])
            self._follower.tune_channel(b, controls[_ATTACK, b], controls[_RELEASE, b])
            self._ranges_db[b], self._hold_frames[b] = controls[_RANGE, b], controls[_HOLD, b]

    @inline
    def knee_start(self, b: int) -> float:
        """Return the amplitude up to which a band is left alone."""
        return self._curve.knee_start(b)

    @inline
    def reduction_db(self, b: int, level: float) -> float:
        """Take a band's next amplitude, and return its gain reduction, which ends at exactly 0."""
        held = self._peaks.push(b, level, self._hold_frames[b])
        wanted_db = min(self._curve.compress(b, held), self._ranges_db[b])
        smoothed_db = self._follower.process_peak(b, wanted_db)
        return smoothed_db if smoothed_db > _AT_REST_DB else 0.0

    @inline
    def gain(self, b: int, level: float) -> float:
        """As `reduction_db`, but return the factor."""
        return float(2.0 ** (-_DOUBLINGS_PER_DB * self.reduction_db(b, level)))
