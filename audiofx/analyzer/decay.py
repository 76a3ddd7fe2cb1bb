"""Schroeder's backward integral of one band, with the noise floor allowed for.

Lundeby's iteration finds where the decay meets the noise. Up to there the noise's mean is taken
off, and from there on the decay is continued at its late slope.
"""

import math
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db

_ROUNDS = 5
_LAST_SHARE = 0.1  # of the response, from which the noise is taken at least
_FIRST_BLOCK_S, _BLOCK_DB = 0.02, 2
_LATE_DB = (7, 30)  # above the noise: the part whose slope is continued
_LEAST_FALL_DB = 10
_DEEPEST = 1e-14  # of the peak: below this lies only the filter's rounding


class Decay(NamedTuple):
    """The energy that is left at each frame, until the decay meets the noise or the file ends.

    noise: a mean square.
    """

    left: Floats
    noise: float

    @property
    def curve_db(self) -> Floats:
        return np.asarray(power_to_db(self.left / self.left[0]))

    @property
    def range_db(self) -> float:
        """How far the curve falls on what was recorded."""
        return power_to_db(float(self.left[0] / self.left[-1]))

    def frames_for_60_db(self, top_db: float, bottom_db: float) -> float:
        """By the least-squares line through this part of the curve, or NaN if it is one step."""
        curve_db = self.curve_db
        frames = np.flatnonzero((curve_db <= top_db) & (curve_db >= bottom_db))
        slope = _line(frames, curve_db[frames])[0] if len(frames) > 1 else 0
        return -60 / slope if slope < 0 else math.nan


def find_decay(power: Floats, rate_hz: float, least_block: int) -> Decay | None:
    """Return None if the squared samples do not fall by 10 dB. A block smooths their ripple."""
    if not (peak := float(power.max(initial=0))):
        return None
    last = int((1 - _LAST_SHARE) * len(power))
    floor = noise = max(float(power[last:].mean()), _DEEPEST * peak)
    size = max(round(min(_FIRST_BLOCK_S * rate_hz, len(power) / 20)), least_block)
    while not (line := _fit(power, size, floor, 0, math.inf)):
        if (size := size // 2) < least_block:
            return None
    for _ in range(_ROUNDS):
        slope, start_db = line
        first = int(np.clip((power_to_db(floor) - 10 - start_db) / slope, 0, last))
        floor = max(float(power[first:].mean()), _DEEPEST * peak)
        # In a response that was cut short, what seems to be noise is the decay itself.
        own = (_tail(line, first) - _tail(line, len(power))) / (len(power) - first)
        noise = max(floor - own, 0)
        size = max(round(_BLOCK_DB / -slope), least_block)
        line = _fit(power, size, floor, noise, _LATE_DB[1]) or line
    end = int(np.clip((power_to_db(floor) - line[1]) / line[0], 1, len(power)))
    tail = _tail(line, end)
    left = np.cumsum(np.append(power[:end] - noise, tail)[::-1])[::-1]
    return Decay(np.maximum(left, tail), noise) if left[0] > tail > 0 else None


def _fit(
    power: Floats, size: int, floor: float, noise: float, top_db: float
) -> tuple[float, float] | None:
    """Return the slope and start, in dB, of the blocks from `top_db` over the floor down to it."""
    blocks = power[: len(power) // size * size].reshape(-1, size).mean(axis=1)
    if len(blocks) < 3 or blocks.max() < floor * db_to_power(_LEAST_FALL_DB):
        return None
    over_db, first = power_to_db(blocks / floor + 1e-30), int(blocks.argmax())
    # One low block may be a dip, so the decay ends where the next two are low as well.
    is_low = np.append(over_db < _LATE_DB[0], [True] * 3)
    end = first + int((is_low[:-2] & is_low[1:-1] & is_low[2:])[first:].argmax())
    first += int((over_db[first:] <= top_db).argmax())
    places = np.arange(max(min(first, end - 3), int(blocks.argmax())), end)
    if len(places) < 2:
        return None
    levels_db = power_to_db(np.maximum(blocks[places] - noise, floor))
    line = _line((places + 0.5) * size, levels_db)
    return line if line[0] < 0 else None


def _tail(line: tuple[float, float], frame: int) -> float:
    """The energy of a decay along this line, from a frame on."""
    slope, start_db = line
    return float(db_to_power(min(start_db + slope * frame, 3000)) / (1 - db_to_power(slope)))


def _line(x: Array, y: Floats) -> tuple[float, float]:
    centred = x - x.mean()
    slope = float((centred * y).sum() / (centred**2).sum())
    return slope, float(y.mean() - slope * x.mean())
