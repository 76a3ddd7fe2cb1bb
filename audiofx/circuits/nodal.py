"""Nodal analysis: (G + s C) v = drive, with one row for each node that no source fixes.

An op-amp supplies whatever current its output node needs. So that node's row states the
op-amp's own law in place of a sum of currents: plus - minus = s * output / (2 pi gbw).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike

from audiofx.circuits.netlist import GROUND, Netlist, Part, Stage
from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.filters.realization import Block, Realization

_SOLVED_AT_ONCE = 1 << 20  # matrix entries
_SIEMENS = 1e-4  # brings an op-amp's row to the size of the others
_ROUNDING = 1e-12
_AT_INFINITY = 1e-9  # an eigenvalue x this small is no pole


class Equations:
    """The matrices of some parts, for any values. The first nodes are the driven `inputs`."""

    def __init__(self, parts: Sequence[Part], inputs: Sequence[str], gbw_hz: float) -> None:
        names = dict.fromkeys([*inputs, *(node for part in parts for node in part.nodes)])
        self.nodes = [name for name in names if name != GROUND]
        self.values = np.array([part.value for part in parts])
        self.kinds = np.array([part.kind for part in parts])
        # ends[p] is +1 at a part's first node and -1 at its second. flows[p] is the same, but
        # only in the rows that are sums of currents.
        self.ends = np.array([self.at(p.nodes[0]) - self.at(p.nodes[1]) for p in parts])
        driven = np.array(
            [np.where(part.kind == "U", self.at(part.nodes[-1]), 0) for part in parts]
        )
        self.flows = self.ends * (1 - driven.sum(axis=0))
        self._fixed_g = np.diag(np.arange(len(self.nodes)) < len(inputs)).astype(np.float64)
        self.flows[:, : len(inputs)] = 0
        self._fixed_g += _SIEMENS * driven.T @ self.ends
        self._fixed_c = -_SIEMENS / (2 * math.pi * gbw_hz) * driven.T @ driven
        self._disturbances = np.where(self.kinds[:, None] == "U", _SIEMENS * driven, self.flows)

    def at(self, node: str) -> Floats:
        """Return the vector that picks a node's voltage."""
        picks = np.zeros(len(self.nodes))
        if node in self.nodes:
            picks[self.nodes.index(node)] = 1
        return picks

    def matrices(self, values: Floats) -> tuple[Floats, Floats]:
        """Return G and C for values of the shape (..., parts)."""
        siemens = np.divide(1, values, out=np.zeros(values.shape), where=self.kinds == "R")
        g, c = (
            (self.flows.T * each[..., None, :]) @ self.ends
            for each in (siemens, np.where(self.kinds == "C", values, 0))
        )
        return g + self._fixed_g, c + self._fixed_c

    def voltages(self, freq_hz: Floats) -> Complexes:
        """Return every node's gain from the first input: (freqs, nodes)."""
        return self._solved(*self.matrices(self.values), self.nodes[0], freq_hz)

    def influences(self, freq_hz: Floats) -> Complexes:
        """Return the volts at `out` for a disturbance at each part: (freqs, parts).

        It is an ampere through a resistor or a capacitor, or a volt at an op-amp's input.
        """
        g, c = self.matrices(self.values)
        return np.asarray(self._solved(g.T, c.T, "out", freq_hz) @ self._disturbances.T)

    def _solved(self, g: Floats, c: Floats, node: str, freq_hz: Floats) -> Complexes:
        drive = self.at(node)[:, None]
        pieces = np.array_split(freq_hz, 1 + freq_hz.size * g.size // _SOLVED_AT_ONCE)
        solved = [np.linalg.solve(g + 2j * np.pi * hz[:, None, None] * c, drive) for hz in pieces]
        return np.concatenate(solved, dtype=complex)[..., 0]


def equations_of(circuit: Netlist) -> Equations:
    """Return the equations of a whole circuit."""
    return Equations(circuit.parts, ["in"], circuit.gbw_hz)


def response(circuit: Netlist, freq_hz: ArrayLike) -> Complexes:
    """Return the complex gain from `in` to `out`."""
    freq_hz = np.asarray(freq_hz, float)
    equations = equations_of(circuit)
    return np.reshape(equations.voltages(freq_hz.ravel()) @ equations.at("out"), freq_hz.shape)


class Variations:
    """The response and stability of one circuit for many sets of values: (trials, parts).

    Solving at every frequency would be slow. About one frequency s0, the determinant of
    G + s C is a product of factors 1 + (s - s0) x, where x are the eigenvalues of a matrix with
    one row for each capacitor and real op-amp. So is the numerator. The error is relative to
    the gain at s0, so `about_hz` should lie in the passband.
    """

    def __init__(self, circuit: Netlist, values: Floats, about_hz: float) -> None:
        equations = equations_of(circuit)
        g, c = equations.matrices(values)
        rows = np.flatnonzero(c.any(axis=(0, 2)))
        self._s0 = 2j * np.pi * about_hz
        solved = np.linalg.solve(g + self._s0 * c, np.eye(g.shape[-1])[:, [0, *rows]])
        out, inner = solved[:, equations.nodes.index("out")], c[:, rows] @ solved
        self._gain = out[:, 0]
        through = inner[:, :, :1] * out[:, None, 1:] / self._gain[:, None, None]
        self._below = np.linalg.eigvals(inner[:, :, 1:])
        self._above = np.linalg.eigvals(inner[:, :, 1:] - through)

    def response(self, freq_hz: Floats) -> Complexes:
        """Return the complex gains: (trials, freqs)."""
        step = 2j * np.pi * freq_hz - self._s0
        gain = self._gain[:, None] * np.ones(len(step))
        for above, below in zip(self._above.T, self._below.T, strict=True):
            gain *= (1 + above[:, None] * step) / (1 + below[:, None] * step)
        return np.asarray(gain)

    @property
    def stable(self) -> Array:
        """For each trial, whether every pole s0 - 1 / x lies in the left half-plane."""
        at_infinity = abs(self._below * self._s0) <= _AT_INFINITY
        return np.asarray(((self._below.real > 0) | at_infinity).all(axis=1))


def poles_hz(circuit: Netlist) -> Complexes:
    """Return the poles, divided by 2 pi. A circuit is stable if their real parts are negative."""
    equations = equations_of(circuit)
    g, c = equations.matrices(equations.values)
    rows = np.flatnonzero(c.any(axis=1))
    s0 = 2 * np.pi * (_natural_hz(circuit.parts) or 1) * np.exp(0.3j)
    x = np.linalg.eigvals((c @ np.linalg.inv(g + s0 * c))[np.ix_(rows, rows)])
    return np.asarray((s0 - 1 / x[abs(x * s0) > _AT_INFINITY]) / (2 * np.pi))


def is_stable(circuit: Netlist) -> bool:
    """Return whether the circuit settles."""
    return bool((poles_hz(circuit).real < 0).all())


def realization_of(circuit: Netlist, reference_hz: float) -> Realization:
    """Return the blocks that these very parts make with ideal op-amps, in the design's polarity."""
    blocks: list[Block] = []
    feedback: list[float] = []
    forward, back = 1.0, 0.0  # the gains of the summer before a block, if there is one
    matched = True
    for stage in circuit.stages:
        numerators, denominator = polynomials(stage, reference_hz)
        if len(stage.inputs) == 2 and not stage.has_capacitors:
            forward, back = numerators[:, 0]
            continue
        if len(stage.inputs) == 2:
            ahead, behind = numerators
            back = float(ahead @ behind / (ahead @ ahead))
            matched &= np.allclose(back * ahead, behind, 1e-9, 0)
        blocks.append(Block(tuple(forward * numerators[0]), tuple(denominator)))
        feedback.append(back / forward)
        forward, back = 1.0, 0.0
    gain = -1.0 if circuit.inverts else 1.0
    if not matched:
        return _in_series(replace(circuit, gbw_hz=math.inf), blocks, gain, reference_hz)
    if len(blocks) > 1 and not (blocks[-1].order or feedback[-2]):  # an output amplifier
        gain *= blocks.pop().numerator[0]
    return Realization(tuple(blocks), tuple(feedback[: len(blocks) - 1]), gain, reference_hz)


def _in_series(circuit: Netlist, own: list[Block], sign: float, reference_hz: float) -> Realization:
    """Return the circuit's poles and zeros as blocks without feedback.

    Where real parts give a block's two inputs different zeros, no feedback coefficient tells it.
    """
    zeros = np.concatenate([np.roots(block.numerator[::-1]) for block in own])
    poles = poles_hz(circuit) / reference_hz
    pairs = zip_longest(_quadratics(zeros), _quadratics(poles), fillvalue=(1.0, 0.0, 0.0))
    blocks = tuple(Block(*pair) for pair in pairs)
    chain = Realization(blocks, (0.0,) * (len(blocks) - 1), 1, reference_hz)
    freq_hz = 1.001 * reference_hz * np.r_[abs(poles), 1]
    gains = response(circuit, freq_hz)
    top = abs(gains).argmax()
    return replace(chain, gain=sign * (gains[top] / chain.response(freq_hz[top])).real)


def _quadratics(roots: Array) -> list[tuple[float, float, float]]:
    """Return polynomials with these roots, by rising frequency; one of the first order is last."""
    is_real = abs(roots.imag) <= 1e-7 * abs(roots)
    real = sorted(roots[is_real].real, key=abs)
    pairs = [(abs(root) ** 2, -2 * root.real, 1.0) for root in roots[~is_real] if root.imag > 0]
    pairs += [(a * b, -a - b, 1.0) for a, b in zip(real[::2], real[1::2], strict=False)]
    return sorted(pairs) + [(-root, 1.0, 0.0) for root in real[len(real) // 2 * 2 :]]


def polynomials(stage: Stage, reference_hz: float) -> tuple[Floats, Floats]:
    """Return a stage's numerator from each input and its monic denominator, in rising powers.

    By Cramer's rule they are determinants, of degree two at most: three points fix each.
    """
    equations = Equations(stage.parts, stage.inputs, math.inf)
    g, c = equations.matrices(equations.values)
    own = _natural_hz(stage.parts) or reference_hz
    points = np.exp(2j * np.pi * np.arange(3) / 3 + 0.3j)  # off the axes, where poles gather
    system = g + 2 * np.pi * own * points[:, None, None] * c
    below = np.linalg.det(system / _SIEMENS)
    gains = np.linalg.inv(system)[:, equations.nodes.index(stage.output), : len(stage.inputs)]
    samples = np.c_[gains * below[:, None], below]
    rows = np.linalg.solve(np.vander(points, increasing=True), samples).T.real
    rows[abs(rows) <= _ROUNDING * abs(rows).max(axis=1, keepdims=True)] = 0
    rows *= (reference_hz / own) ** np.arange(3)
    rows /= rows[-1, np.flatnonzero(rows[-1])[-1]]
    return rows[:-1], rows[-1]


def _natural_hz(parts: Sequence[Part]) -> float:
    """Return roughly where these parts act, from their mean R and C; 0 if they have no C."""
    logs = [[math.log(part.value) for part in parts if part.kind == kind] for kind in "RC"]
    return math.exp(-np.mean(logs[0]) - np.mean(logs[1])) / (2 * math.pi) if logs[1] else 0.0
