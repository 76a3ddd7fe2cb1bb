"""A complex FFT on SIMD vectors, in small steps that a kernel can spread over time.

The transform evaluates a polynomial at all roots of x^size = r. Each butterfly splits x^2n - w^2
into x^n - w and x^n + w (Bernstein, "Multidigit multiplication for mathematicians", 2001). The last
three splits would lie within a vector, so squares of 8 by 8 are transposed before them. The values
come out in an order of their own, which a product of two spectra does not mind.
"""

from collections.abc import Iterable

import numpy as np

from audiofx.common.arrays import Array, Complexes
from audiofx.common.errors import SettingError
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, inline, interleave

LANES = 8
UNIT = LANES * LANES  # complex numbers
_UNIT_ROOTS = 14  # 1, 2 and 4 for three splits, before and after transposing
_WITHIN_UNITS = -1
# `roots` is a place in the table, in vectors. Butterflies span 2 ** `shift` complex vectors.
_STEP = np.dtype([("roots", "i8"), ("shift", "i8")])


class SteppedFft(Component):
    """Transforms of each of `sizes`, powers of two from 64. `twist` is the angle of r, in turns.

    They work in place on vectors of 8 lanes: the real parts of 8 numbers, then their imaginary
    parts, and so on. A transform is each of its `steps` in turn, on each unit of 64 numbers.
    """

    def __init__(self, sizes: Iterable[int], twist: float = 0.0) -> None:
        self._steps_of: dict[int, range] = {}
        self._bins_of: dict[int, Array] = {}
        steps: list[tuple[int, int]] = []
        tables = [np.zeros((0, LANES))]
        for size in sizes:
            if size < UNIT or size & size - 1:
                raise SettingError(f"An FFT's size must be a power of two from 64, not {size}.")
            splits, self._bins_of[size] = _splits(size, twist)
            within = np.hstack([roots.reshape(size // UNIT, -1) for _, roots in splits[-6:]])
            first = len(steps)
            for shift, roots in *splits[:-6], (_WITHIN_UNITS, within):
                steps.append((sum(map(len, tables)), shift))
                tables.append(self.vectors(roots))
            self._steps_of[size] = range(first, len(steps))
        table = aligned_zeros((sum(map(len, tables)), LANES))
        np.concatenate(tables, out=table)
        self._steps = np.array(steps, _STEP)
        self._roots: Vectors = Lanes(table)
        self._steps.flags.writeable = table.flags.writeable = False

    def steps(self, size: int) -> range:
        """Return the numbers of a transform's steps. The last is about six times as much work."""
        return self._steps_of[size]

    def bins(self, size: int) -> Array:
        """Return for each place the k at whose exp(2 pi i (k + twist) / size) it is the value."""
        return self._bins_of[size]

    @staticmethod
    def vectors(values: Complexes) -> Array:
        """Return complex numbers laid out as the transform has them: (vectors, 8)."""
        rows = values.reshape(-1, LANES)
        return np.stack([rows.real, rows.imag], axis=1).reshape(-1, LANES)

    @inline
    def forward(self, step: int, x: Vectors, start: int, stop: int) -> None:
        """Do one step on the units of `x` from `start` to `stop`."""
        own = self._steps[step]
        _step(x, self._roots[own.roots :], own.shift, start, stop, True)

    @inline
    def inverse(self, step: int, x: Vectors, start: int, stop: int) -> None:
        """Undo one step. All of them, last first, give the input times its size."""
        own = self._steps[step]
        _step(x, self._roots[own.roots :], own.shift, start, stop, False)


def _splits(size: int, twist: float) -> tuple[list[tuple[int, Complexes]], Array]:
    """Return each split's shift and roots, and the bin of each place in the result."""
    splits: list[tuple[int, Complexes]] = []
    turns: Array = np.full((1, LANES), float(twist))
    for shifts in range(size.bit_length() - 5, -1, -1), (2, 1, 0):
        if splits:  # the transposition
            turns = turns[:, 0].reshape(-1, LANES)
        for shift in shifts:
            splits.append((shift, np.exp(1j * np.pi * turns)))
            turns = np.stack([turns / 2, turns / 2 + 0.5], axis=1).reshape(-1, LANES)
    return splits, np.rint(turns.ravel() * size - twist).astype(np.int64)


@inline
def _step(x: Vectors, roots: Vectors, shift: int, start: int, stop: int, splits: bool) -> None:
    if shift == _WITHIN_UNITS:
        for unit in range(start, stop):
            _within_unit(x[2 * LANES * unit :], roots[2 * _UNIT_ROOTS * unit :], splits)
    else:
        for unit in range(start, stop):
            _across_units(x, roots, shift, unit, splits)


@inline
def _across_units(x: Vectors, roots: Vectors, shift: int, unit: int, splits: bool) -> None:
    """A unit's worth of the butterflies that span a unit or more."""
    first = LANES // 2 * unit
    block = first >> shift
    at = 2 * (first + (block << shift))
    low, high = x[at:], x[at + (2 << shift) :]
    w_re, w_im = roots[2 * block], roots[2 * block + 1]
    for v in range(0, LANES, 2):
        _butterfly(low, v, high, v, w_re, w_im, splits)


@inline
def _within_unit(x: Vectors, roots: Vectors, splits: bool) -> None:
    """The last six splits, or their reverse."""
    for half in range(2):
        w = roots[_UNIT_ROOTS * (half if splits else 1 - half) :]
        _butterflies(x, w, 4 if splits else 1, splits)
        _butterflies(x, w, 2, splits)
        _butterflies(x, w, 1 if splits else 4, splits)
        if not half:
            _transpose(x)
            _transpose(x[1:])


@inline
def _butterflies(x: Vectors, roots: Vectors, span: int, splits: bool) -> None:
    blocks = LANES // 2 // span
    for block in range(blocks):
        w = 2 * (blocks - 1 + block)
        for i in range(span):
            a = 2 * (2 * span * block + i)
            _butterfly(x, a, x, a + 2 * span, roots[w], roots[w + 1], splits)


@inline
def _butterfly(
    x: Vectors, a: int, y: Vectors, b: int, w_re: Vectors, w_im: Vectors, splits: bool
) -> None:
    """(a, b) becomes (a + wb, a - wb); or the reverse, but twice as large."""
    a_re, a_im, b_re, b_im = x[a], x[a + 1], y[b], y[b + 1]
    if splits:
        re, im = w_re * b_re - w_im * b_im, w_re * b_im + w_im * b_re
        x[a], x[a + 1], y[b], y[b + 1] = a_re + re, a_im + im, a_re - re, a_im - im
    else:
        re, im = a_re - b_re, a_im - b_im
        x[a], x[a + 1] = a_re + b_re, a_im + b_im
        y[b], y[b + 1] = w_re * re + w_im * im, w_re * im - w_im * re


@inline
def _transpose(x: Vectors) -> None:
    """Transpose the square in every other vector, by three perfect shuffles of its rows."""
    a, b, c, d, e, f, g, h = x[0], x[2], x[4], x[6], x[8], x[10], x[12], x[14]
    for _ in range(3):
        (a, b), (c, d), (e, f), (g, h) = (
            interleave(a, e),
            interleave(b, f),
            interleave(c, g),
            interleave(d, h),
        )
    x[0], x[2], x[4], x[6], x[8], x[10], x[12], x[14] = a, b, c, d, e, f, g, h
