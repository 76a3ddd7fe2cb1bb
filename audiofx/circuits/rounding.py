"""Rounds a circuit's parts to standard values, chosen so that their errors cancel.

Rounding each resistor by itself moves a pole by up to a step of the series, which is more than
a sharp filter can bear. But a pole depends on products and ratios of parts, so among a stage's
neighbouring resistors and other capacitors some combination nearly always lands close.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import with_values
from audiofx.circuits.nodal import Variations
from audiofx.circuits.series import standard_values
from audiofx.common.arrays import Array, Complexes, Floats

_LEVELS = 1.14 ** np.array([0, -1, 1, -2, 2, -3, 3, -4, 4])  # each brings other capacitors
_MAX_NEIGHBOURS, _MAX_COMBINATIONS = 5, 20_000  # of one stage at one level
_SHORTLIST = 500
_SWEEPS = 4
_STEP = 1e-6
# Beside the passband's level, phase and the stopband's level count this much. Below the floor,
# relative to the peak, an error counts by its size and not in proportion.
_PHASE_WEIGHT, _STOPBAND_WEIGHT, _FLOOR = 0.3, 0.1, 1e-3


class _Options(NamedTuple):
    """Ways to build the parts in `span`: their values, and the logarithms of their errors."""

    span: slice
    values: Floats
    shifts: Floats


def rounded(build: Callable[[float], Circuit], series: str, freq_hz: Floats) -> Circuit:
    """Return the circuit with resistors of a series that has the least error at `freq_hz`.

    `build(factor)` returns the exact circuit, with standard capacitors, at `factor` times the
    wanted impedance.
    """
    circuit, *others = (build(float(level)) for level in _LEVELS)
    wiring = [(part.name, part.nodes) for part in circuit.parts]
    alike = [each for each in others if [(p.name, p.nodes) for p in each.parts] == wiring]
    exact = np.array([[part.value for part in each.parts] for each in [circuit, *alike]])

    wanted = circuit.response(freq_hz)
    about_hz = float(freq_hz[abs(wanted).argmax()])
    nudged = Variations(circuit, exact[0] * (1 + _STEP * np.eye(len(wiring))), about_hz)
    slopes = _errors(nudged.response(freq_hz), wanted) / _STEP
    cost = slopes @ slopes.T  # the squared error is about x' cost x, for shifts x

    resistors = np.array([part.kind == "R" for part in circuit.parts])
    ends = np.cumsum([len(stage.parts) for stage in circuit.stages])
    stages = [
        _shortlist(slice(end - len(stage.parts), end), exact, resistors, series, cost)
        for stage, end in zip(circuit.stages, ends, strict=True)
    ]
    # The search sees only the first derivative, so the true responses have the last word.
    trials = _descend(stages, cost)
    results = Variations(circuit, trials, about_hz)
    errors = np.linalg.norm(_errors(results.response(freq_hz), wanted), axis=1)
    return with_values(circuit, trials[np.lexsort((errors, ~results.stable))[0]])


def _errors(actual: Complexes, wanted: Complexes) -> Floats:
    """Return the weighted errors of level, then of phase."""
    error = (actual - wanted) * np.exp(-1j * np.angle(wanted)) * weights(wanted)
    return np.concatenate([error.real, _PHASE_WEIGHT * error.imag], axis=-1)


def weights(wanted: Complexes) -> Floats:
    """Return how much an error of the gain counts at each frequency."""
    size = abs(wanted) / abs(wanted).max()
    return np.asarray((size + _STOPBAND_WEIGHT) / (size + _FLOOR) / abs(wanted).max())


def _shortlist(span: slice, exact: Floats, resistors: Array, series: str, cost: Floats) -> _Options:
    """Return the combinations for one stage that have the least error by themselves."""
    free = np.flatnonzero(resistors[span])
    neighbours = min(_MAX_NEIGHBOURS, int(_MAX_COMBINATIONS ** (1 / max(len(free), 1))))
    picks = np.array(list(product(range(neighbours), repeat=len(free))), int)
    values, shifts = [], []
    for level in dict.fromkeys(map(tuple, exact[:, span])):
        ohms = np.array(level)[free]
        nearest = np.array([standard_values(each, series, neighbours) for each in ohms])
        values.append(np.tile(level, (len(picks), 1)))
        values[-1][:, free] = nearest[np.arange(len(free)), picks]
        shifts.append(np.zeros_like(values[-1]))
        shifts[-1][:, free] = np.log(values[-1][:, free] / ohms)
    x = np.concatenate(shifts)
    best = ((x @ cost[span, span]) * x).sum(axis=1).argsort(kind="stable")[:_SHORTLIST]
    return _Options(span, np.concatenate(values)[best], x[best])


def _descend(stages: list[_Options], cost: Floats) -> Floats:
    """Let one stage at a time make up for the others. Return the values after each step."""
    values = np.concatenate([each.values[0] for each in stages])
    x = np.concatenate([each.shifts[0] for each in stages])
    steps = [values.copy()]
    for span, options, shifts in stages * _SWEEPS:
        x[span] = 0
        best = ((shifts @ cost[span, span] + 2 * cost[span] @ x) * shifts).sum(axis=1).argmin()
        values[span], x[span] = options[best], shifts[best]
        steps.append(values.copy())
    return np.unique(steps, axis=0)
