"""Turns ramps of settings into a table that a kernel can follow without Python.

A ramp is straight in its setting, but a kernel's controls are any function of that: a gain, a
coefficient. So each control is traced in segments, each either linear or exponential. The usual
controls are exactly one of the two; any other is split until it fits.
"""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Array, Floats

_TOLERANCE = 1e-5  # of a control's size, or of its whole range if that is smaller
_FLOOR = 1e-4  # of its range: the size that counts for a control which passes through zero
_SHORTEST_FRAMES = 16
_MOST_SPLITS = 2000
_THIRDS = np.array([[1 / 3], [2 / 3]])


class Segments(NamedTuple):
    """Ramps as a table of segments.

    From frame `origins[s]` on, control `lanes[i]` starts at `values[s, i]`.

    With each frame it gains `slopes[s, i]`, or its logarithm gains `growths[s, i]`. The first
    segment and the last are level, and reach to either end of time.
    """

    lanes: Array
    origins: Floats
    values: Floats
    slopes: Floats
    growths: Floats


def trace(controls_at: Callable[[float], Floats], corners: Sequence[float]) -> Segments:
    """Follow a function from a frame to the controls. It bends only at `corners`, which rise."""
    known = {frame: controls_at(frame) for frame in corners}
    spread = np.ptp(list(known.values()), axis=0)
    is_exponential: dict[float, Array] = {}
    waiting, splits = deque(pairwise(corners)), 0
    while waiting:
        start, end = waiting.popleft()
        probes = [start + (end - start) * third for third in _THIRDS[:, 0]]
        found = np.array([controls_at(frame) for frame in probes])
        spread = np.maximum(spread, np.ptp([*found, known[start], known[end]], axis=0))
        is_exponential[start], fits = _best_fit(known[start], known[end], found, spread)
        if not fits and end - start >= 3 * _SHORTEST_FRAMES and splits < _MOST_SPLITS:
            known.update(zip(probes, found, strict=True))
            waiting += pairwise([start, *probes, end])
            splits += 1
    return _table(known, is_exponential, np.flatnonzero(spread))


def _best_fit(first: Floats, last: Floats, found: Floats, spread: Floats) -> tuple[Array, bool]:
    """Say for each control whether an exponential fits better than a line, and whether all fit."""
    linear = abs(first + _THIRDS * (last - first) - found).max(axis=0)
    keeps_sign = np.sign(first) * np.sign(last) > 0
    ratio = np.divide(last, first, out=np.ones_like(first), where=keeps_sign)
    exponential = np.where(keeps_sign, abs(first * ratio**_THIRDS - found).max(axis=0), np.inf)
    size = np.clip(abs(found).min(axis=0), _FLOOR * spread, spread)
    rounding = 1e-14 * abs(found).max(axis=0)
    fits = np.minimum(linear, exponential) <= _TOLERANCE * size + rounding
    return exponential < linear, bool(fits.all())


def _table(
    known: dict[float, Floats], is_exponential: dict[float, Array], lanes: Array
) -> Segments:
    origins = sorted(known)
    values = np.array([known[frame][lanes] for frame in [origins[0], *origins]])
    slopes, growths = np.zeros((2, *values.shape))
    for s, (start, end) in enumerate(pairwise(origins), 1):
        curved = is_exponential[start][lanes]
        growths[s, curved] = np.log(values[s + 1, curved] / values[s, curved]) / (end - start)
        slopes[s, ~curved] = (values[s + 1, ~curved] - values[s, ~curved]) / (end - start)
    return Segments(lanes, np.array([origins[0], *origins]), values, slopes, growths)
