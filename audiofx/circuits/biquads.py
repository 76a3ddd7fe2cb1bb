"""Any realization as three-op-amp biquads, with a summing amplifier for each feedback path.

The biquad is the feedforward one that Szentirmai built his example from: a damped integrator,
a summer and an integrator in a loop, all fed from the input. With the input u,

    (s + d1) a = -(k c + (n2 d1 - n1) u)     y = -(a + n2 u)     s c = -(d0 y + n0 u) / k

gives y / u = -(n0 + n1 s + n2 s^2) / (d0 + d1 s + s^2). Each term is one resistor. A negative
term is taken from an inverted copy of its node, which costs an op-amp, so that blocks of any
signs can be built.
"""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import GROUND, Part, Stage
from audiofx.circuits.series import standard_values
from audiofx.common.errors import UnrealizableError
from audiofx.filters.realization import Block, Realization

Terms = list[tuple[str, float]]

_CAPACITORS_FARAD = 10e-12, 10e-6  # from above stray capacitance to the largest film types
_LOWEST_SHARE = 0.25  # of the impedance level: no resistor should load an op-amp more
_CANCELLED = 1e-9  # a difference this small, relative to its terms, is rounding error


def biquad_chain(realization: Realization, impedance_ohm: float) -> Circuit:
    """Return the circuit. Each block has the polarity that takes it the fewest op-amps."""
    last = len(realization.blocks)
    gains = [1.0] * (last - 1) + [realization.gain]
    outputs = [f"y{number}" for number in range(1, last)] + ["out"]
    sources = ["in", *outputs]
    stages, signs = [], [1.0]  # node sources[i] carries signs[i] times the design's signal
    for i, (block, gain) in enumerate(zip(realization.blocks, gains, strict=True)):
        summed = i + 1 < last and realization.feedback[i] != 0
        source = f"x{i + 1}" if summed else sources[i]
        choices = {
            sign: _Builder(i + 1, impedance_ohm).block(
                block, sign * gain, realization.reference_hz, source, outputs[i]
            )
            for sign in (-1.0, 1.0)
        }
        sign = min(choices, key=lambda sign: len(choices[sign].parts))
        stages.append(choices[sign])
        signs.append(signs[-1] * sign * (-1 if summed else 1))

    for i in reversed(range(last - 1)):
        if weight := realization.feedback[i] / gains[i + 1] * signs[i] * signs[i + 2]:
            builder = _Builder(i + 1, impedance_ohm, first_number=51)
            stages.insert(i, builder.summer(sources[i], outputs[i + 1], weight, f"x{i + 1}"))
    return Circuit(tuple(stages), inverts=signs[-1] < 0)


class _Builder:
    """Gathers the parts of one stage. Those of block 2 are numbered from 201."""

    def __init__(self, number: int, impedance_ohm: float, first_number: int = 1) -> None:
        self._number, self._impedance_ohm = number, impedance_ohm
        self._first = 100 * number + first_number
        self._parts: list[Part] = []
        self._counts: Counter[str] = Counter()
        self._inverses: dict[str, str] = {}

    def block(self, block: Block, gain: float, reference_hz: float, u: str, y: str) -> Stage:
        """Make y = gain * block * u."""
        while not (block.numerator[0] or block.denominator[0]):  # s cancels
            block = Block((*block.numerator[1:], 0), (*block.denominator[1:], 0))
        order = block.order
        if not block.denominator[order]:
            raise UnrealizableError(
                f"Block {self._number} has more zeros than poles, which no biquad can give; "
                "use the cascade topology for a circuit."
            )
        scale = (2 * math.pi * reference_hz) ** np.arange(order, order - 3, -1.0)
        scale /= block.denominator[order]
        (n0, n1, n2), (d0, d1, _) = -gain * scale * block.numerator, scale * block.denominator
        a, c = f"a{self._number}", f"c{self._number}"
        if order == 0:
            self._add(y, [(u, n0)])
        elif order == 1 and not n1:
            self._integrate(y, [(u, n0), (y, d0)])
        elif order == 1:
            self._integrate(a, [(u, _difference(n1 * d0, n0)), (a, d0)])
            self._add(y, [(a, 1), (u, n1)])
        else:
            k = math.sqrt(abs(d0)) or abs(d1) or 2 * math.pi * reference_hz
            self._integrate(a, [(a, d1), (c, k), (u, _difference(n2 * d1, n1))])
            self._add(y, [(a, 1), (u, n2)])
            self._integrate(c, [(y, d0 / k), (u, n0 / k)])
        return Stage(f"Block {self._number}", (u,), y, tuple(self._parts))

    def summer(self, forward: str, back: str, weight: float, output: str) -> Stage:
        """Make output = -(forward + weight * back), with one op-amp whatever the sign."""
        if weight > 0:
            self._add(output, [(forward, 1), (back, weight)])
        else:
            # A difference amplifier: a divider, then the gain 1 + share from the plus input.
            ohms, plus, minus = self._impedance_ohm, f"{output}p", f"{output}m"
            share = -weight if weight < -1.5 else 1.0
            self._place("R", (forward, minus), ohms)
            self._place("R", (output, minus), ohms)
            if share > 1:
                self._place("R", (minus, GROUND), ohms / (share - 1))
            self._place("R", (back, plus), ohms * (1 + share + weight) / -weight)
            self._place("R", (plus, GROUND), ohms)
            self._place("U", (plus, minus, output))
        return Stage(f"Sum {self._number}", (forward, back), output, tuple(self._parts))

    def _add(self, output: str, terms: Terms) -> None:
        """output = -sum(weight * node)."""
        terms = [*terms, (output, 1)]
        ohms = standard_values(self._level(weight for _, weight in terms), "E6")[0]
        self._amplifier(output, terms, ohms)

    def _integrate(self, output: str, terms: Terms) -> None:
        """s * output = -sum(weight * node), with s in radians a second."""
        wanted = 1 / self._level(weight for _, weight in terms)
        farads = standard_values(float(np.clip(wanted, *_CAPACITORS_FARAD)), "E6")[0]
        self._amplifier(output, terms, 1 / farads)
        self._place("C", (output, f"{output}m"), farads)

    def _level(self, weights: Iterable[float]) -> float:
        """Return the x for which the resistors x / weight lie around the impedance level."""
        sizes = [abs(weight) for weight in weights if weight]
        middle = math.sqrt(min(sizes) * max(sizes))
        return self._impedance_ohm * max(middle, _LOWEST_SHARE * max(sizes))

    def _amplifier(self, output: str, terms: Terms, level: float) -> None:
        for node, weight in terms:
            if weight:
                source = node if weight > 0 else self._inverse(node)
                self._place("R", (source, f"{output}m"), level / abs(weight))
        self._place("U", (GROUND, f"{output}m", output))

    def _inverse(self, node: str) -> str:
        if node not in self._inverses:
            self._inverses[node] = f"{node}i{self._number}"
            self._add(self._inverses[node], [(node, 1)])
        return self._inverses[node]

    def _place(self, kind: str, nodes: tuple[str, ...], value: float = 0.0) -> None:
        self._parts.append(Part(f"{kind}{self._first + self._counts[kind]}", nodes, float(value)))
        self._counts[kind] += 1


def _difference(a: float, b: float) -> float:
    return a - b if abs(a - b) > _CANCELLED * abs(a) else 0.0
