"""The howl detector: finds sounds whose levels behave like feedback.

That is only a suspicion, since a swell rises just as a howl does.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_gain, power_to_db
from audiofx.live.feedback.probe import HOP_S

_QUIET, _LOUD = db_to_gain(-45), 0.1  # peaks of the output
_CEILING = 0.85  # a limiter in the chain is usually set to -1 dB
_PART = 8  # hops over which a level is taken: a period at 25 Hz
_ATTACK = 10  # hops in which the attack of a trumpet or a voice rises by 24 dB
# A rise is sought over six spans of each of these lengths in hops, and must exceed these sizes.
_SPANS = np.array([10, 16, 28, 50, 100, 280])
_RISES_DB = np.array([12, 9, 7, 6, 6, 6])
_EDGES = np.outer(_SPANS, np.arange(-6, 1)) - 1


class Symptom(Enum):
    FULL_SCALE = auto()  # stays at full scale
    BUILT_UP = auto()  # rose as a loop does, until something clipped
    BUILT_UP_FAST = auto()  # likewise, but too fast for a room
    RISING = auto()
    SUSTAINED = auto()  # has stayed loud, and was not switched on like a test tone


class Suspicion(NamedTuple):
    symptom: Symptom
    rate_db_s: float = 0.0


def level_db(hops: Array, parts: int = 1) -> float:
    """Return the input's level in the loudest of its latest parts, of 40 ms each."""
    return float(_db(hops["power"][-parts * _PART :].reshape(parts, -1).mean(axis=1).max()))


def is_quiet(hops: Array) -> bool:
    """Whether the output is far too quiet to be suspect."""
    return bool(hops["out_peak"][-_PART:].max() < _QUIET / 4)


def detect_howl(hops: Array, limiting: bool) -> Suspicion | None:
    """Return the symptom of feedback that the latest sound shows, if any."""
    latest = hops[-3 * _PART :].reshape(3, _PART)
    peaks, power = latest["out_peak"].max(axis=1).tolist(), latest["power"].sum(axis=1).tolist()
    if peaks[-1] < _QUIET or power[-1] < max(power) / 4:
        return None
    if min(peaks) > (0.6 if limiting else _CEILING):
        return Suspicion(Symptom.FULL_SCALE)
    is_steady = peaks[-1] > _LOUD and min(power) > max(power) / 2
    if is_steady and latest["peak"].max(axis=1).min() > _CEILING:
        return Suspicion(Symptom.FULL_SCALE)
    if is_steady and (growth := detect_build_up(hops)):
        return Suspicion(growth)
    if rate_db_s := _rise_rate(hops["power"]):
        return Suspicion(Symptom.RISING, rate_db_s)
    return Suspicion(Symptom.SUSTAINED) if is_steady and _is_sustained(hops["power"]) else None


def detect_build_up(hops: Array) -> Symptom | None:
    """Detect an exponential onset. A loop gains equal decibels on each pass, unlike a fade-in."""
    highest = np.maximum.accumulate(hops["peak"][-160:])
    low, middle, top = highest.searchsorted(highest[-1] * np.array([0.04, 0.16, 0.63])).tolist()
    if 0 < low < middle < top and 0.5 <= (middle - low) / (top - middle) <= 2:
        return Symptom.BUILT_UP if top - low > _ATTACK else Symptom.BUILT_UP_FAST
    return None


def _db(power: Floats) -> Floats:
    return power_to_db(power + 1e-20)


def _rise_rate(power: Floats) -> float:
    """Return the slope in dB/s of a steady rise that lasts until now, or 0."""
    sums = power.cumsum()[_EDGES]
    levels = _db(sums[:, 1:] - sums[:, :-1])
    steps, rises = levels[:, 1:] - levels[:, :-1], levels[:, -1] - levels[:, 0]
    straight = (steps.min(axis=1) > rises / 20) & (steps.max(axis=1) < rises / 2.5)
    return float((rises / (5 * _SPANS * HOP_S) * (straight & (rises > _RISES_DB))).max())


def _is_sustained(power: Floats) -> bool:
    """Whether the level came up to where it is 2 to 6 s ago, and took more than 10 ms for that."""
    parts = power[-1200:].reshape(-1, 20).mean(axis=1)
    other = np.flatnonzero((parts < parts[-1] / 2) | (parts > parts[-1] * 2))
    if not len(other) or other[-1] >= len(parts) - 20:
        return False
    last = int(other[-1]) * 20 - 1200
    onset = np.maximum.accumulate(power[last - 20 : last + 40]) / parts[-1]
    return bool(0.01 < onset[0] < 0.5 or np.ptp(onset.searchsorted([0.01, 0.4])) > 2)
