"""Conversions between decibels and ratios, for numbers and arrays. Kernels cannot call them."""

import math
from typing import Any, TypeVar, cast

import numpy as np

from audiofx.common.arrays import Array

_Values = TypeVar("_Values", float, Array)


def db_to_gain(level_db: _Values) -> _Values:
    """Return the ratio of amplitudes: 6 dB is about 2."""
    return 10 ** (level_db / 20)


def db_to_power(level_db: _Values) -> _Values:
    """Return the ratio of powers: 3 dB is about 2."""
    return 10 ** (level_db / 10)


def gain_to_db(gain: _Values) -> _Values:
    """Return the level of a ratio of amplitudes. Silence is -inf."""
    return cast(_Values, 20 * _log10(gain))


def power_to_db(power: _Values) -> _Values:
    """Return the level of a ratio of powers. Silence is -inf."""
    return cast(_Values, 10 * _log10(power))


def power_mean_db(levels_db: Array, axis: int = -1) -> Array:
    """Return the level of the mean power along an axis: by default the last, the channels."""
    return np.asarray(power_to_db(db_to_power(levels_db).mean(axis)))


def _log10(ratio: Any) -> Any:
    if isinstance(ratio, int | float) and ratio >= 0:
        return math.log10(ratio) if ratio else -math.inf
    with np.errstate(divide="ignore"):
        return np.log10(ratio)
