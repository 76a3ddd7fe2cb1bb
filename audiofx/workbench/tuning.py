"""Blocks as a handbook lists them: by shape, f0, Q and gain."""

import math
from typing import NamedTuple

from audiofx.filters.realization import Block, Realization

_SHAPES: dict[tuple[int, tuple[int, ...]], str] = {
    (1, (0,)): "lowpass",
    (1, (1,)): "highpass",
    (2, (0,)): "lowpass",
    (2, (1,)): "bandpass",
    (2, (2,)): "highpass",
}  # by the order, and the powers of s in the numerator


class BlockTuning(NamedTuple):
    """One block by itself. A figure that it does not have is None, and an undamped Q is infinite.

    `gain` is that at f0 for a bandpass, at infinity for a highpass, and otherwise at 0 Hz.
    """

    shape: str
    f0_hz: float | None
    q: float | None
    gain: float
    notch_hz: float | None


def tunings(realization: Realization) -> tuple[BlockTuning, ...]:
    """Return the tuning of each block."""
    return tuple(_tuning(block, realization.reference_hz) for block in realization.blocks)


def _tuning(block: Block, reference_hz: float) -> BlockTuning:
    n, d = block.numerator, block.denominator
    while not (n[0] or d[0]):  # s cancels
        n, d = (*n[1:], 0), (*d[1:], 0)
    order, powers = Block(n, d).order, tuple(i for i in range(3) if n[i])
    shape = _SHAPES.get((order, powers), "other" if order else "gain")
    f0_hz = q = notch_hz = None
    if order and d[0] * d[order] > 0:
        w = (d[0] / d[order]) ** (1 / order)
        f0_hz = w * reference_hz
        if order == 2:
            q = w * d[2] / d[1] if d[1] else math.inf
    elif order == 1 and not d[0]:
        shape, f0_hz = "integrator" if powers == (0,) else "other", 0.0
    if powers == (0, 2) and n[0] * n[2] > 0:
        shape, notch_hz = "notch", math.sqrt(n[0] / n[2]) * reference_hz
    power = powers[0]
    return BlockTuning(shape, f0_hz, q, n[power] / d[power] if d[power] else math.inf, notch_hz)
