"""Finds where an impulse response's noise floor was faded out, gated or padded.

In decibels, a sum of decays and steady noise only ever grows flatter. So a level that has stalled
and then falls faster again was edited there, and what follows says nothing about the noise floor.
"""

import math
from collections.abc import Iterator

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_to_db

_BLOCK_S, _RIPPLES_A_BLOCK = 0.02, 6
_DEEPEST = 1e-14  # of the peak
# A stall: in the time that the decay so far took for 15 dB, the level falls by less than 9.
_EXPECTED_DB, _STALLED_DB = 15, 9
_LEAST_FALL_DB = 8
_SHORTEST_STALL_S = 0.1
# After a strong direct sound, reverberation may hold its level for a while.
_DIRECT_S, _BUILD_UP_S = 0.04, 1.0
_EDITED_DB, _STEADY_DB = 3, 1  # the bend that shows an edit, and how far a floor may stray
_GENTLE_START_DB = 12  # above its bend, a fade has begun at most so much higher


def unedited_frames(power: Floats, rate_hz: float, ripple_frames: int) -> int:
    """Return how many of a band's squared samples come before an edited end; all, if none does.

    ripple_frames: the sample rate over the bandwidth.
    """
    size = max(round(_BLOCK_S * rate_hz), _RIPPLES_A_BLOCK * ripple_frames)
    blocks = power[: len(power) // size * size].reshape(-1, size).mean(axis=1)
    if not blocks.any():
        return len(power)
    chance_db = 4.34 * math.sqrt(ripple_frames / size)  # the standard deviation of a block's level
    top = int(blocks.argmax())
    levels_db = power_to_db(np.maximum(_falling(blocks[top:]) / blocks[top], _DEEPEST))
    blocks_db = power_to_db(np.maximum(blocks[top:] / blocks[top], _DEEPEST))
    end = 0
    for start in _middles_of_stalls(levels_db, size / rate_hz, _STALLED_DB - chance_db):
        if start < end:
            continue
        end = start + _before_bend(levels_db[start:], _EDITED_DB + 3 * chance_db)
        if end == len(levels_db):
            break
        # An echo holds the curve up too, but there the blocks dip far below it and then leap.
        if abs(blocks_db - levels_db)[start:end].mean() < chance_db + _STEADY_DB:
            return (top + end) * size
    return len(power)


def _before_bend(levels_db: Floats, edited_db: float) -> int:
    """Return how many levels come before they bend down, less the gentle start of a fade."""
    end = len(levels_db)
    while (bend_db := _above_hull(levels_db[:end])).max() > edited_db:
        end = int(bend_db.argmax()) + 1
    if end == len(levels_db):
        return end
    # The floor is the flattest stretch that is not far above the bend.
    span, kept_db = max(end // 4, 1), levels_db[:end]
    falls_db = kept_db[:-span] - kept_db[span:]
    falls_db[kept_db[span:] > kept_db[-1] + _GENTLE_START_DB] = math.inf
    floor_end = int(falls_db.argmin()) + span
    return int(np.count_nonzero(kept_db >= kept_db[floor_end] - _STEADY_DB))


def _falling(blocks: Floats) -> Floats:
    """Return the nearest curve that never rises: each rise is pooled with what comes before it."""
    means: list[float] = []
    counts: list[int] = []
    for mean in blocks.tolist():
        count = 1
        while means and means[-1] < mean:
            earlier = counts.pop()
            mean = (mean * count + means.pop() * earlier) / (count + earlier)
            count += earlier
        means.append(mean)
        counts.append(count)
    return np.repeat(means, counts)


def _middles_of_stalls(levels_db: Floats, block_s: float, stalled_db: float) -> Iterator[int]:
    after_direct_db = levels_db[min(math.ceil(_DIRECT_S / block_s), len(levels_db) - 1)]
    for first in np.flatnonzero(levels_db <= -_LEAST_FALL_DB).tolist():
        has_decayed = levels_db[first] < after_direct_db - _LEAST_FALL_DB / 2
        least_s = _SHORTEST_STALL_S if has_decayed else _BUILD_UP_S
        length = math.ceil(max(first * _EXPECTED_DB / -levels_db[first], least_s / block_s))
        last = first + length
        if last < len(levels_db) and levels_db[first] - levels_db[last] < stalled_db:
            yield first + length // 2


def _above_hull(levels_db: Floats) -> Floats:
    """Return each level's height above the highest curve under them all that only flattens."""
    corners = [0]
    while (corner := corners[-1]) < len(levels_db) - 1:
        falls_db = levels_db[corner + 1 :] - levels_db[corner]
        slopes = falls_db / np.arange(1, len(falls_db) + 1)
        corners.append(len(levels_db) - 1 - int(slopes[::-1].argmin()))
    hull_db = np.interp(np.arange(len(levels_db)), corners, levels_db[corners])
    return np.asarray(levels_db - hull_db)
