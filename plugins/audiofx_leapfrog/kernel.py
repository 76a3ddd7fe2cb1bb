"""The leapfrog's kernel, which solves the structure's delay-free loops at every sample.

Block i gives y[i] = direct[i] * (y[i-1] + feedback[i] * y[i+1]) + free[i], where `free`
depends only on its state. That system is tridiagonal. Eliminating it from the last block
leaves y[i] = forward[i] * y[i-1] + rest[i], with only `rest` changing from sample to sample.
"""

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import Sections, Vectors

_DAMPING, _STIFFNESS, _FROM_SLOPE, _FROM_LEVEL, _BACKWARD, _FORWARD, _FEEDBACK, _REST = range(8)


def eliminate(s: Sections) -> NDArray[np.float64]:
    """Return the kernel's coefficients: (filters, blocks, 8), the last being scratch."""
    pivot = np.ones_like(s.direct)
    for i in reversed(range(pivot.shape[1] - 1)):
        loop = s.direct[:, i] * s.feedback[:, i] * s.direct[:, i + 1] * pivot[:, i + 1]
        pivot[:, i] = 1 / (1 - loop)
    forward = s.direct * pivot
    free = [s.from_slope * pivot, s.from_level * pivot]
    parts = [s.damping, s.stiffness, *free, forward * s.feedback, forward, s.feedback, 0 * pivot]
    return np.stack(parts, axis=-1)


def run_leapfrog(
    source: Vectors, sink: Vectors, coefficients: Vectors, state: Vectors, taps: Vectors
) -> None:
    """Sweep back for `rest`, then forward for the outputs.

    The sweeps are one long chain of dependent steps, which sets the speed. So each block
    advances on the way back, and on the way forward only its input is left to add.
    """
    last = len(state) - 1
    for t in range(len(source)):
        rest = mixed = 0.0
        for back in range(len(state)):
            i = max(last - back, 0)  # the bound spares a test for a negative index
            c, level, slope = coefficients[i], state[i, 0], state[i, 1]
            if taps is not None:
                mixed = mixed + taps[i, 0] * level + taps[i, 1] * slope
            free = c[_FROM_LEVEL] * level + c[_FROM_SLOPE] * slope
            if not i:  # the input joins early, so the first block's `rest` is its output
                free = free + c[_FORWARD] * source[t]
            rest = c[_REST] = free + c[_BACKWARD] * rest if back else free
            state[i, 0] = level + slope
            state[i, 1] = slope - c[_STIFFNESS] * level - c[_DAMPING] * slope
        before, y = source[t], rest
        for i in range(last):
            after = coefficients[i + 1, _FORWARD] * y + coefficients[i + 1, _REST]
            state[i, 1] = state[i, 1] + before + coefficients[i, _FEEDBACK] * after
            before, y = y, after
        state[last, 1] += before
        if taps is None:
            sink[t] = y
        else:
            sink[t] += mixed
