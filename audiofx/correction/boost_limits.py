"""Limits a correction's boosts: finds the system's roll-offs and the room's cancellation nulls.

No equalizer can mend either: a boost there only adds distortion and heat. All arrays are at even
steps of log frequency.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiofx.common.arrays import Floats
from audiofx.correction.measurements.smoothing import blurred

FADE_OCTAVES = 1 / 3

_PASSBAND_DB = 15  # the passband's level is the median of the points within this of the maximum
_GONE_DB, _ROLLED_DB, _CORNER_DB = 9, 6, 3  # below that level
_NULL_DB = 4.5  # a shallower dip is ripple, which smoothing deals with
_NULL_WIDTHS = ((6, 12), (1 / 3, 1 / 2))  # the widest null at half its depth, by that depth
# A null's skirts reach this many of its widths to either side, up to this many octaves.
_SKIRTS, _SKIRT_OCTAVES = 2.5, 0.5
_STEEPEST_DB = 15  # per octave; a steeper boost rings


def roll_offs(freq_hz: Floats, level_db: Floats) -> tuple[float | None, float | None]:
    """Return the low and the high -3 dB frequency of a response smoothed to third octaves.

    None means no roll-off at that end. Dips inside the passband and rumble outside it are ignored.
    """
    octave = np.log2(freq_hz)
    # Smoothed, so that no single room mode sets it.
    highest_db = min(blurred(octave, level_db, 1.5).max(), level_db.max())
    typical_db = float(np.median(level_db[level_db > highest_db - _PASSBAND_DB]))
    # The passband is the stretch with the greatest summed level over the threshold, so it spans a
    # dip only if enough level follows.
    total = np.r_[0, np.cumsum(np.clip(level_db - typical_db + _GONE_DB, -_GONE_DB, _GONE_DB))]
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    start = int(np.argmin(total[:stop]))
    inside, levels = octave[start:stop], level_db[start:stop]
    low = _corner(inside, levels, typical_db, start > 0)
    high = _corner(-inside[::-1], levels[::-1], typical_db, stop < len(octave))
    return None if low is None else 2**low, None if high is None else 2**-high


def _corner(octave: Floats, level_db: Floats, typical_db: float, is_gone: bool) -> float | None:
    """Find the -3 dB point from one end, relative to the level nearby: a tilt is no roll-off."""
    depth = octave - octave[0]
    nearby = level_db[(depth >= min(0.5, depth[-1] / 4)) & (depth <= 2.5)]
    nearby_db = min(typical_db, float(np.median(nearby)))
    if not is_gone and level_db[0] > min(typical_db - _ROLLED_DB, nearby_db - _CORNER_DB):
        return None
    pair = np.maximum(np.argmax(level_db >= nearby_db - _CORNER_DB) + np.array([-1, 0]), 0)
    return float(np.interp(nearby_db - _CORNER_DB, level_db[pair], octave[pair]))


def ramp(freq_hz: Floats, zero_hz: float, octaves: float) -> Floats:
    """Return a fade from 0 at `zero_hz` to 1 at `octaves` above it, or below if negative."""
    return np.asarray(np.sin(np.clip(np.log2(freq_hz / zero_hz) / octaves, 0, 1) * np.pi / 2) ** 2)


def within(freq_hz: Floats, low_hz: float | None, high_hz: float | None, octaves: float) -> Floats:
    """Return 1 between the edges and 0 beyond, fading inside them (outside, if `octaves` < 0)."""
    share = np.ones(len(freq_hz))
    for edge_hz, side in (low_hz, 1), (high_hz, -1):
        if edge_hz is not None:
            share *= ramp(freq_hz, edge_hz * 2 ** (side * min(octaves, 0)), side * abs(octaves))
    return share


def without_nulls(freq_hz: Floats, lack_db: Floats) -> tuple[Floats, list[float]]:
    """Return the needed boost `lack_db` with the narrow nulls bridged, and their frequencies.

    A bridge never goes below 0 dB: a null is not filled, but neither is it cut.
    """
    step = np.log2(freq_hz[1] / freq_hz[0])
    short_db = np.maximum(lack_db, 0)
    depth_db = short_db - _opened(short_db, round(0.5 / step))
    broad_db = _opened(short_db, round(1 / step))
    middle = depth_db[1:-1]
    tops = 1 + np.flatnonzero(
        (middle >= _NULL_DB) & (middle > depth_db[:-2]) & (middle >= depth_db[2:])
    )
    bridged, found = lack_db.copy(), []
    for top in tops:
        sides = short_db[top::-1], short_db[top:]
        half_db = short_db[top] - depth_db[top] / 2
        width = sum(int(np.argmax(np.r_[side, -1] < half_db)) for side in sides) - 1
        if width * step > np.interp(depth_db[top], *_NULL_WIDTHS):
            continue
        reach = round(min(_SKIRTS * width, _SKIRT_OCTAVES / step)) + 1
        first, last = top - np.argmin(sides[0][:reach]), top + np.argmin(sides[1][:reach])
        span = slice(first, last + 1)
        # The skirts belong to the null, so its centre gets only the boost that the surrounding
        # octaves need.
        core = np.clip([top - width / 2, top + width / 2], first, last)
        heights_db = [short_db[first], broad_db[top], broad_db[top], short_db[last]]
        line = np.interp(np.arange(first, last + 1), np.r_[first, core, last], heights_db)
        bridged[span] = np.minimum(bridged[span], line)
        if short_db[top] == short_db[span].max():
            found.append(float(freq_hz[top]))
    return bridged, found


def gentle(freq_hz: Floats, boost_db: Floats) -> Floats:
    """Lower a boost until no slope exceeds `_STEEPEST_DB` an octave, and round its corners."""
    octave = np.log2(freq_hz)
    cones_db = boost_db + _STEEPEST_DB * abs(octave[:, None] - octave)
    return blurred(octave, cones_db.min(axis=1), 1 / 8).clip(0, None)


def _opened(values: Floats, reach: int) -> Floats:
    """Remove every peak narrower than twice `reach` points (a morphological opening)."""
    for extreme in np.min, np.max:
        values = extreme(sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1), axis=1)
    return values
