"""Chooses the bands for a free curve: third-octaves, halved wherever they are too coarse."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.equalizer.fitting import (
    TOP,
    Fitter,
    analog_edges,
    fitting_points,
    fixed_poles,
    one_thread,
)
from audiofx.filters.curves import Curve, decibels, minimum_phase
from audiofx.filters.grids import GRIDS
from audiofx.filters.transfer import prewarp, unwarp

MAX_BANDS = 127
DEPTH_DB = 100  # a curve is followed this far below its peak
SLOPE_DB_PER_OCTAVE = 1500  # and down slopes this steep

_CLIFF_DB = 24  # the ringing of a lower step stays close to it
_SHALLOW_DB = 50
_PHASE_ROUNDS, _RIDGE = 12, 1e-11
_GOAL_DB = 0.1
_MAX_ROUNDS = 4
_MAX_EXTRA_POINTS = 2000
_LOWEST_HZ, _HIGHEST_HZ = 20, 20_000


def eased(curve: Curve, points_hz: Floats) -> Curve:
    """Return the curve with its deepest parts and the foot of each cliff raised.

    A fit to what no poles can follow would spoil the passband too.
    """
    points_hz = np.union1d(points_hz[points_hz > 0], [1000])
    levels_db, run_db = curve(points_hz), SLOPE_DB_PER_OCTAVE * np.log2(points_hz)
    floor_db = levels_db.max() - DEPTH_DB
    if np.ptp(levels_db) <= _CLIFF_DB:
        return curve
    # The highest of the slopes that fall from the points below a frequency, and from those above.
    below = np.r_[-np.inf, np.maximum.accumulate(levels_db + run_db)]
    above = np.r_[np.maximum.accumulate((levels_db - run_db)[::-1])[::-1], -np.inf]

    def followed(freq_hz: Floats) -> Floats:
        index = np.searchsorted(points_hz, freq_hz)
        at_db = SLOPE_DB_PER_OCTAVE * np.log2(np.maximum(freq_hz, 1e-9))
        slopes_db = np.maximum(below[index] - at_db, above[index] + at_db)
        return np.asarray(np.maximum(curve(freq_hz), np.maximum(slopes_db, floor_db)))

    return followed


def fitted_taps(
    basis: Complexes, freq_hz: Floats, weights: Floats, curve: Curve, rate_hz: float
) -> Floats:
    """Return the taps for a curve, as `Fitter` does, but at any depth.

    Its normal equations square the curve's range, and lose the passband of a deep one.
    """
    levels_db = curve(freq_hz)
    if np.ptp(levels_db) < _SHALLOW_DB:
        return Fitter(basis, freq_hz, weights, rate_hz).taps(curve)
    rows = basis * (weights / db_to_gain(levels_db))[:, None]
    scale = 1 / np.maximum(np.linalg.norm(rows, axis=0), 1e-100)
    rows *= scale
    phase, taps = minimum_phase(curve, freq_hz, rate_hz), np.zeros(len(scale))
    with one_thread():
        stacked = np.r_[rows.real, rows.imag, _RIDGE * np.eye(len(scale))]
        inverse = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
        reached = np.zeros(len(freq_hz), complex)
        for _ in range(_PHASE_ROUNDS):  # each also corrects the rounding of the one before
            missing = weights * np.exp(1j * phase) - reached
            taps += inverse @ ((missing.conj() @ rows).real @ inverse)
            reached = rows @ taps
            phase = np.angle(reached)
    return np.asarray(taps * scale)


def checked_range(rate_hz: float) -> tuple[float, float]:
    """Return the frequencies between which a curve's error counts in full."""
    return _LOWEST_HZ, min(_HIGHEST_HZ, TOP * rate_hz)


def samples_for(
    edges: Floats, curves: Sequence[Curve], points_hz: Floats, rate_hz: float
) -> tuple[Floats, Floats]:
    """Return frequencies and weights for the fit: a grid, and the points that it would miss."""
    grid = fitting_points(edges, rate_hz)
    points = points_hz[(points_hz > grid[0]) & (points_hz < grid[-1])]
    missed = np.max([abs(f(points) - np.interp(points, grid, f(grid))) for f in curves], axis=0)
    worst = np.argsort(-missed, kind="stable")[:_MAX_EXTRA_POINTS]
    freq_hz = np.union1d(grid, points[worst[missed[worst] > _GOAL_DB / 10]])
    low_hz, high_hz = checked_range(rate_hz)
    return freq_hz, np.where((freq_hz > low_hz / 1.1) & (freq_hz < high_hz * 1.02), 1, 0.1)


def refine(curves: Sequence[Curve], points_hz: Floats, rate_hz: float) -> Floats:
    """Return analog band edges whose `fixed_poles` can follow all these curves."""
    third = GRIDS["third"]
    count = np.searchsorted(third.centres_hz, TOP * rate_hz)
    edges = analog_edges(third.edges_hz[: count + 1], rate_hz)
    low_hz, high_hz = checked_range(rate_hz)
    for _ in range(_MAX_ROUNDS):
        freq_hz, weights = samples_for(edges, curves, points_hz, rate_hz)
        basis = _modes(edges, freq_hz, rate_hz)
        errors = [
            abs(decibels(basis @ fitted_taps(basis, freq_hz, weights, f, rate_hz)) - f(freq_hz))
            for f in curves
        ]
        error = np.where((freq_hz >= low_hz) & (freq_hz <= high_hz), np.max(errors, axis=0), 0)
        bands = np.searchsorted(unwarp(edges[1:-1], rate_hz), freq_hz)
        worst = np.zeros(len(edges) - 1)
        np.maximum.at(worst, bands, error)
        coarse = np.argsort(-worst, kind="stable")[: MAX_BANDS - len(worst)]
        coarse = coarse[worst[coarse] > max(_GOAL_DB, worst.max() / 8)]
        edges = np.union1d(edges, np.sqrt(edges[coarse] * edges[coarse + 1]))
        if not len(coarse) or len(edges) > 0.7 * MAX_BANDS:
            break
    return edges


def _modes(edges: Floats, freq_hz: Floats, rate_hz: float) -> Complexes:
    """Partial fractions: they span what the states of any topology with these poles do."""
    poles = np.array([f.reference_hz * p for f in fixed_poles(edges) for p in f.poles[::2]])
    s = 1j * prewarp(freq_hz, rate_hz)[:, None]
    upper, lower = 1 / (s - poles), 1 / (s - poles.conj())
    return np.concatenate([np.ones_like(s), upper + lower, 1j * (upper - lower)], axis=1)
