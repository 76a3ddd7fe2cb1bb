"""The limits that IEC 61260 sets for each class of band filter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.bands import OCTAVE
from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_to_db

# Where an octave band's limits bend, in octaves from its middle. The edge is in both lists.
_PASSBAND = (0, 1 / 8, 1 / 4, 3 / 8, 1 / 2)
_STOPBAND = (1 / 2, 1, 2, 3, 4)
_ON_THE_EDGE = 1e-9


@dataclass(frozen=True)
class ClassLimits:
    """Attenuations in dB at the bends, and how far bandwidth and summation may stray."""

    number: int
    edition: int
    passband_least_db: float
    passband_most_db: tuple[float, ...]
    stopband_least_db: tuple[float, ...]
    bandwidth_db: float
    summation_db: tuple[float, float]  # the sum of the outputs less the input

    def mask(self, ratio: ArrayLike, fraction: int) -> tuple[Floats, Floats]:
        """Return the least and most attenuation at these multiples of the mid-band frequency."""
        away = abs(np.log(np.asarray(ratio, float)))
        inner, outer = (np.log(_ratios(each, fraction)) for each in (_PASSBAND, _STOPBAND))
        least = np.interp(away, outer, self.stopband_least_db)
        most = np.interp(away, inner, self.passband_most_db)
        return (
            np.where(away < outer[0] - _ON_THE_EDGE, self.passband_least_db, least),
            np.where(away > outer[0] + _ON_THE_EDGE, np.inf, most),
        )

    def bandwidth_deviation_db(self, ratio: Floats, power: Floats, fraction: int) -> float:
        """Return how much more noise a band with these power gains passes than an ideal one."""
        edges = OCTAVE ** (np.array([-0.5, 0.5]) / fraction)
        # The older edition weighs white noise, and the newer one pink.
        x, ideal = (ratio, edges) if self.edition < 2014 else (np.log(ratio), np.log(edges))
        return float(power_to_db(np.trapezoid(power, x) / (ideal[1] - ideal[0])))


# The 2014 edition has no class 0.
CLASSES = (
    ClassLimits(0, 1995, -0.15, (0.15, 0.2, 0.4, 1.1, 4.5), (2.3, 18, 42.5, 62, 75), 0.15, (-1, 1)),
    ClassLimits(
        1, 2014, -0.4, (0.4, 0.5, 0.7, 1.4, 5.3), (1.2, 16.6, 40.5, 60, 70), 0.4, (-1.8, 0.8)
    ),
    ClassLimits(
        2, 2014, -0.6, (0.6, 0.7, 0.9, 1.7, 5.8), (0.8, 15.6, 39.5, 54, 60), 0.6, (-3.8, 1.8)
    ),
)


def bends(fraction: int) -> Floats:
    """Return the multiples of the mid-band frequency at which the limits bend, rising."""
    above = _ratios(_PASSBAND + _STOPBAND[1:], fraction)
    return np.concatenate([1 / above[:0:-1], above])


def _ratios(octaves: tuple[float, ...], fraction: int) -> Floats:
    scale = (OCTAVE ** (0.5 / fraction) - 1) / (OCTAVE**0.5 - 1)
    return np.asarray(1 + scale * (OCTAVE ** np.array(octaves) - 1))
