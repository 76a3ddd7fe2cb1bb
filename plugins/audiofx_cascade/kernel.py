"""The cascade's kernel."""

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import Precision, Sections, Vectors, inline, total

_DAMPING, _STIFFNESS, _DIRECT, _FROM_SLOPE, _FROM_LEVEL, _GENERAL, _HANDED, _KEEP = range(8)
_LEAST_DAMPING = {"float64": 1e-7, "float32": 3e-4}  # below it, 1 - damping loses too much of it


def arrange(s: Sections, precision: Precision) -> NDArray[np.float64]:
    """Return the kernel's coefficients: (filters, blocks, 8), of which `_HANDED` is scratch."""
    general = ~s.is_bandpass | (s.damping < _LEAST_DAMPING[precision])
    parts = [s.damping, -s.stiffness, s.direct, s.from_slope, s.from_level, general]
    return np.stack([*parts, 0 * s.direct, 1 - s.damping], axis=-1)


@inline
def _advance(coefficients: Vectors, state: Vectors, i: int, u: Vectors, general: bool) -> Vectors:
    """Run block `i` for one sample. A bandpass leaves its gain to the next, where it is free."""
    c, level, slope = coefficients[i], state[i, 0], state[i, 1]
    state[i, 0] = level + slope
    if general:
        state[i, 1] = slope + (u + c[_STIFFNESS] * level - c[_DAMPING] * slope)
        return c[_FROM_SLOPE] * slope + c[_FROM_LEVEL] * level + c[_DIRECT] * u
    if i:
        drive = coefficients[i - 1, _DIRECT] * u + c[_STIFFNESS] * level
    else:
        drive = u + c[_STIFFNESS] * level
    state[i, 1] = drive + c[_KEEP] * slope
    return state[i, 1] + slope


@inline
def _weigh(
    source: Vectors,
    sink: Vectors,
    coefficients: Vectors,
    state: Vectors,
    taps: Vectors,
    general: bool,
) -> None:
    for t in range(len(source)):
        u = source[t]
        mixed = 0.0
        for i in range(len(state)):
            mixed = mixed + taps[i, 0] * state[i, 0] + taps[i, 1] * state[i, 1]
            u = _advance(coefficients, state, i, u, general)
        sink[t] += mixed


@inline
def _stagger(
    source: Vectors, sink: Vectors, coefficients: Vectors, state: Vectors, general: bool
) -> None:
    """Keep each block a sample behind the one before, so that none waits for another.

    All catch up at the end of the call, so nothing is delayed.
    """
    last = len(state) - 1
    for step in range(len(source) + last):
        for back in range(len(state)):
            i = max(last - back, 0)  # the bound spares a test for a negative index
            t = step - i
            if 0 <= t < len(source):
                u = coefficients[i, _HANDED] if i else source[t]
                u = _advance(coefficients, state, i, u, general)
                if back:
                    coefficients[i + 1, _HANDED] = u
                else:
                    sink[t] = u if general else coefficients[i, _DIRECT] * u


def run_series(
    source: Vectors, sink: Vectors, coefficients: Vectors, state: Vectors, taps: Vectors
) -> None:
    """Pass each sample through the blocks of `Sections` in turn.

    Where every block in every lane is a bandpass, three multiplications do for five.
    """
    general = 0.0
    for i in range(len(state)):
        general += total(coefficients[i, _GENERAL])
    if taps is None:
        if general:
            _stagger(source, sink, coefficients, state, True)
        else:
            _stagger(source, sink, coefficients, state, False)
    elif general:
        _weigh(source, sink, coefficients, state, taps, True)
    else:
        _weigh(source, sink, coefficients, state, taps, False)
