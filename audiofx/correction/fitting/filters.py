"""Fits a given number of peak and shelf filters to a gain curve, within a device's limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range, check_sample_rate
from audiofx.correction.devices import FilterLimits, on_steps
from audiofx.correction.fitting.search import (
    GAIN_DB,
    HIGH_SHELF,
    LOW_SHELF,
    PEAK,
    FilterSearch,
    FitProblem,
)
from audiofx.correction.settings import check_count
from audiofx.filters.parametric import WITH_GAIN, Biquad, response_db

__all__ = ["FilterLimits", "Fit", "fit_filters"]

_SHELF_Q = (0.4, 0.7)  # a steeper shelf overshoots, and devices disagree on how
_MIDDLE_HZ = 1000  # where either would do, a shelf is a low one below this and a high one above
_HIGHEST = 0.49  # of the sample rate
_ROUNDINGS = 3  # how many candidate roundings are kept
_SIGNS = np.array([1, 1, -1])  # the sign of each kind's gain in the search's rows


@dataclass(frozen=True)
class Fit:
    """A fit's result: filters by rising frequency, their preamp, and the remaining RMS error."""

    filters: tuple[Biquad, ...]
    preamp_db: float
    error_db: float


def fit_filters(
    freq_hz: ArrayLike,
    gain_db: ArrayLike,
    count: int,
    *,
    rate_hz: float = 48_000,
    limits: FilterLimits = FilterLimits(),  # noqa: B008 (it is frozen)
    weights: ArrayLike | None = None,
) -> Fit:
    """Return at most `count` filters that, with a free preamp, come nearest to the curve.

    The error counts at these points only, so space them closely and evenly in log frequency.
    `weights` multiply the squared errors. Points at or above Nyquist do not count.
    """
    count = check_count(count)
    rate_hz = check_sample_rate(rate_hz)
    points = _points(freq_hz, gain_db, weights, rate_hz)
    scale = _Scale(limits, rate_hz)
    # Three points across the narrowest filter are enough to search by.
    density = float(np.clip(2 * limits.q_range[1], 12, 60))
    rough, fine = (scale.problem(*_binned(*points, each)) for each in (density, 3 * density))
    sets = FilterSearch(rough, scale.kinds).best(count)
    filters = scale.filters(_stepped(fine, scale, sets)) if sets.size else ()
    at_hz, goal_db, shares = points
    errors_db = goal_db - response_db(filters, at_hz, rate_hz)
    preamp_db = float(shares @ errors_db)
    return Fit(filters, preamp_db, float(np.sqrt(shares @ (errors_db - preamp_db) ** 2)))


def _points(
    freq_hz: ArrayLike, gain_db: ArrayLike, weights: ArrayLike | None, rate_hz: float
) -> tuple[Floats, Floats, Floats]:
    """Validate the curve, and return its usable points with weights that sum to 1."""
    try:
        shares = np.ones(np.shape(freq_hz)) if weights is None else weights
        table = np.array([freq_hz, gain_db, shares], float)
    except (TypeError, ValueError):
        table = np.zeros(())
    if table.ndim != 2 or not np.isfinite(table).all() or (table[[0, 2]] < 0).any():
        raise SettingError(
            "A curve's frequencies, gains and weights must be lists of finite numbers, all of one "
            "length, and only the gains may be negative."
        )
    at_hz, goal_db, shares = table[:, (table[0] > 0) & (table[0] < rate_hz / 2) & (table[2] > 0)]
    if not len(at_hz):
        raise SettingError(f"The curve has no point to fit between 0 and {rate_hz / 2:g} Hz.")
    check_range("The curve's largest gain", abs(goal_db).max(), 0, 1000, "dB")
    return at_hz, goal_db, shares / shares.sum()


def _binned(
    freq_hz: Floats, gain_db: Floats, weights: Floats, per_octave: float
) -> tuple[Floats, Floats, Floats]:
    """Merge close points into their weighted mean, which a smooth response cannot tell apart."""
    octaves = np.log2(freq_hz)
    _, bins = np.unique(np.floor(octaves * per_octave), return_inverse=True)
    totals = np.bincount(bins, weights)
    octaves, gain_db = (np.bincount(bins, weights * each) / totals for each in (octaves, gain_db))
    return 2**octaves, gain_db, np.asarray(totals, float)


class _Scale:
    """Converts between the search's parameter rows and a device's hertz, Q and decibels."""

    def __init__(self, limits: FilterLimits, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.steps = np.array([limits.freq_step_hz, limits.q_step, limits.gain_step_db])
        low_hz, high_hz = limits.range_hz
        check_range("The filters' lowest frequency", low_hz, 1, _HIGHEST * rate_hz, "Hz")
        hertz = on_steps("frequency", (low_hz, min(high_hz, _HIGHEST * rate_hz)), self.steps[0])
        peak_q = on_steps("Q", limits.q_range, limits.q_step)
        shelf_q = np.clip((np.array(_SHELF_Q) / limits.q_step).round() * limits.q_step, *peak_q)
        cut_db, boost_db = on_steps("gain", limits.gain_range_db, limits.gain_step_db)
        self.symmetric = cut_db == -boost_db
        self.kinds: tuple[int, ...] = (PEAK,)
        if not limits.peaks_only and shelf_q[0] <= 1:
            self.kinds += (LOW_SHELF,) if self.symmetric else (LOW_SHELF, HIGH_SHELF)
        each_kind = [
            (hertz, peak_q, (cut_db, boost_db)),
            (hertz, shelf_q, (cut_db, boost_db)),
            (hertz, shelf_q, (-boost_db, -cut_db)),
        ]
        self.bounds = np.array(each_kind).transpose(2, 0, 1)

    def problem(self, freq_hz: Floats, gain_db: Floats, weights: Floats) -> FitProblem:
        tangents = np.tan(np.pi * np.minimum(freq_hz / self.rate_hz, 0.4999))
        return FitProblem(tangents, gain_db, weights, self.rows(self.bounds))

    def rows(self, values: Floats) -> Floats:
        hertz, q, gain_db = np.moveaxis(values, -1, 0)
        place = np.log(np.tan(np.pi * hertz / self.rate_hz))
        return np.stack([place, np.log(q), gain_db / GAIN_DB], -1)

    def values(self, rows: Floats) -> Floats:
        hertz = np.arctan(np.exp(rows[..., 0])) * self.rate_hz / np.pi
        return np.stack([hertz, np.exp(rows[..., 1]), rows[..., 2] * GAIN_DB], -1)

    def neighbours(self, sets: Floats) -> Floats:
        """Return each parameter rounded down and up to its step, as (2, set, filter, 3)."""
        below = np.floor(self.values(sets) / self.steps)
        low, high = self.bounds[:, sets[..., 3].astype(int)]
        return self.rows((np.array([below, below + 1]) * self.steps).clip(low, high))

    def filters(self, rows: Floats) -> tuple[Biquad, ...]:
        values = ((self.values(rows) / self.steps).round() * self.steps).round(9)
        found = []
        for (hertz, q, gain_db), kind in zip(values, rows[:, 3].astype(int), strict=True):
            turned = kind == LOW_SHELF and self.symmetric and hertz >= _MIDDLE_HZ
            kind = HIGH_SHELF if turned else kind
            if gain_db:
                found.append(Biquad(WITH_GAIN[kind], hertz, _SIGNS[kind] * gain_db, q))
        return tuple(sorted(found, key=lambda each: each.freq_hz))


def _stepped(problem: FitProblem, scale: _Scale, sets: Floats) -> Floats:
    """Round the parameters to the device's steps one at a time, refitting the others each time.

    Those whose rounding costs most go first, while there are most others left to compensate.
    """
    sets, cost = problem.refine(sets, 50, 1)
    below, above = scale.neighbours(sets)
    harm = (above - below).ravel() ** 2 * problem.evaluate(sets)[2][0].diagonal()
    fixed = np.zeros(len(harm), bool)
    for index in np.argsort(-harm):
        row, column = divmod(index, 3)
        rivals = np.concatenate([sets, sets])
        rivals[:, row, column] = scale.neighbours(sets)[:, :, row, column].ravel()
        fixed[index] = True
        steps = 3 if harm[index] > 0.02 * cost[0] else int(harm[index] > 0.001 * cost[0])
        sets, cost = problem.refine(rivals, steps, _ROUNDINGS, fixed)
    return np.asarray(sets[0])
