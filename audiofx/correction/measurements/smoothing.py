"""Fractional-octave smoothing of frequency responses, and logarithmic frequency grids."""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power, power_to_db

_DEPTH_DB = 120  # the dynamic range that a running sum of powers can resolve


def log_grid(low_hz: float, high_hz: float, per_octave: int = 48) -> Floats:
    """Return frequencies from one end to the other, about `per_octave` to each octave."""
    count = max(round(per_octave * np.log2(high_hz / low_hz)), 1)
    return np.geomspace(low_hz, high_hz, count + 1)


def smoothed_db(
    freq_hz: ArrayLike, level_db: ArrayLike, at_hz: ArrayLike, octaves: ArrayLike
) -> Floats:
    """Smooth by fractional octaves: the mean power in a band `octaves` wide around each `at_hz`.

    The rows may be spaced in any way: each counts by the octaves that it covers. A band stops at
    the outer rows, and one that holds fewer than two rows gives the straight line between them.
    """
    hertz, levels = np.asarray(freq_hz, float), np.asarray(level_db, float)
    x, levels = np.log2(hertz[hertz > 0]), levels[hertz > 0]
    at = np.log2(np.clip(at_hz, *np.exp2(x[[0, -1]])))
    low, high = (np.clip(at + side * np.asarray(octaves) / 2, x[0], x[-1]) for side in (-1, 1))
    top_db = levels.max()
    power = db_to_power(np.maximum(levels - top_db, -_DEPTH_DB))
    energy = np.r_[0, np.cumsum(np.diff(x) * (power[1:] + power[:-1]) / 2)]

    def up_to(edge: Floats) -> Floats:
        row = np.clip(np.searchsorted(x, edge) - 1, 0, None)
        return np.asarray(
            energy[row] + (edge - x[row]) * (power[row] + np.interp(edge, x, power)) / 2
        )

    mean = (up_to(high) - up_to(low)) / np.maximum(high - low, 1e-12)
    mean_db = top_db + power_to_db(np.maximum(mean, db_to_power(-_DEPTH_DB)))
    is_sparse = np.searchsorted(x, high, "right") - np.searchsorted(x, low) < 2
    return np.asarray(np.where(is_sparse, np.interp(at, x, levels), mean_db))


def blurred(octave: Floats, values: Floats, octaves: ArrayLike) -> Floats:
    """Smooth values at even steps of `octave` with a Gaussian, `octaves` wide at half height.

    Each point is a local linear regression, so a slope is preserved right up to the ends.
    """
    offset = octave[None, :] - octave[:, None]
    width = np.maximum(np.broadcast_to(octaves, octave.shape), 1e-3)[:, None]
    weights = np.exp2(-((2 * offset / width) ** 2))
    s1, s2 = ((weights * offset**n).sum(axis=1, keepdims=True) for n in (1, 2))
    weights *= s2 + 1e-12 - s1 * offset
    return np.asarray(weights @ values / weights.sum(axis=1))
