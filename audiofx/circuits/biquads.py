"""Builds a realization from three-op-amp biquads, scaled so that the op-amps peak about alike.

The biquad is the feedforward one that Szentirmai built his example from: a damped integrator,
a summer and an integrator in a loop, all fed from the input. With the input u,

    (s + d1) a = -(k c + (n2 d1 - n1) u)     y = -(a + n2 u)     s c = -(d0 y + n0 u) / k

gives y / u = -(n0 + n1 s + n2 s^2) / (d0 + d1 s + s^2). Each term is one resistor. A negative
term is taken from an inverted copy of its node, which costs an op-amp, so that blocks of any
signs can be built. A block adds its own feedback, by a second resistor for each term in u,
where the polarities allow it; elsewhere a summing amplifier goes before it.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.dynamics import peak_gains
from audiofx.circuits.netlist import GROUND, Part, Stage
from audiofx.circuits.series import CAPACITORS_FARAD, standard_values
from audiofx.common.errors import UnrealizableError
from audiofx.filters.realization import Block, Realization

Terms = list[tuple[str, float]]
Scales = Mapping[str, float]  # by node: its voltage over the signal that it stands for

_LOWEST_SHARE = 0.25  # of the impedance level: no resistor should load an op-amp more
_WIDE = 2000  # unless the resistors spread further than this
_CANCELLED = 1e-9  # a difference this small, relative to its terms, is rounding error
_LEVEL_ENOUGH = 0.9, 1.06  # peaks this near the output's keep their round values
_MOST_RAISED = 4.0  # more would spread the resistors, and cost bandwidth, for little less noise


def biquad_chain(realization: Realization, impedance_ohm: float) -> Circuit:
    """Return the circuit. The blocks have the polarities that take the fewest op-amps."""
    return _chain(realization, impedance_ohm, _scales(realization))


@lru_cache(maxsize=8)  # rounding asks for one circuit at many impedances
def _scales(realization: Realization) -> Scales:
    peaks = peak_gains(_chain(realization, 10e3, {}))
    ratios = {node: peak / peaks["out"] for node, peak in peaks.items()}
    return {
        node: min(1 / ratio, _MOST_RAISED)
        for node, ratio in ratios.items()
        if ratio and not _LEVEL_ENOUGH[0] < ratio < _LEVEL_ENOUGH[1]
    }


def _chain(realization: Realization, impedance_ohm: float, scales: Scales) -> Circuit:
    last = len(realization.blocks)
    gains = [1.0] * (last - 1) + [realization.gain]
    nodes = ["in", *(f"y{number}" for number in range(1, last)), "out"]

    def ways(i: int, sign: float, next_sign: float) -> Iterable[list[Stage]]:
        """Block i with this polarity. Its feedback's depends on that of the next block too."""

        def block(gain: float, inputs: Terms, swapped: bool) -> Stage:
            builder = _Builder(i + 1, impedance_ohm, scales)
            own = realization.blocks[i]
            return builder.block(own, gain, realization.reference_hz, inputs, nodes[i + 1], swapped)

        inputs = [(nodes[i], 1.0)]
        if i + 1 < last and realization.feedback[i]:
            inputs += [(nodes[i + 2], realization.feedback[i] / gains[i + 1] * sign * next_sign)]
        for swapped in False, True:
            alone = block(sign * gains[i], inputs, swapped)
            if len(inputs) == 1 or alone.has_capacitors:
                yield [alone]
            if len(inputs) == 2:
                summer = _Builder(i + 1, impedance_ohm, scales, 51).summer(inputs, f"x{i + 1}")
                yield [summer, block(-sign * gains[i], [(summer.output, 1.0)], swapped)]

    def cost(way: tuple[list[Stage], float]) -> tuple[int, int]:
        parts = [part for stage in way[0] for part in stage.parts]
        # Not the parts of a difference amplifier, whose number depends on the scales.
        sums = sum(p.nodes[0] != GROUND for p in parts if p.kind == "U")
        own = sum(len(stage.parts) for stage in way[0] if stage.title.startswith("Block"))
        return sum(part.kind == "U" for part in parts), own + 3 * sums

    # From the output back: the best rest of the chain, and its polarity, for each first polarity.
    best: dict[float, tuple[list[Stage], float]] = {1.0: ([], 1.0)}
    for i in reversed(range(last)):
        found: dict[float, list[tuple[list[Stage], float]]] = {-1.0: [], 1.0: []}
        for sign, (next_sign, (rest, polarity)) in product(found, best.items()):
            found[sign] += [(way + rest, sign * polarity) for way in ways(i, sign, next_sign)]
        best = {sign: min(each, key=cost) for sign, each in found.items()}
    stages, polarity = min(best.values(), key=cost)
    return Circuit(tuple(stages), inverts=polarity < 0)


class _Builder:
    """Gathers the parts of one stage. Those of block 2 are numbered from 201."""

    def __init__(self, number: int, impedance_ohm: float, scales: Scales, first: int = 1) -> None:
        self._number, self._impedance_ohm, self._scales = number, impedance_ohm, scales
        self._first = 100 * number + first
        self._parts: list[Part] = []
        self._counts: Counter[str] = Counter()
        self._inverses: dict[str, str] = {}

    def block(
        self, block: Block, gain: float, reference_hz: float, inputs: Terms, y: str, swapped: bool
    ) -> Stage:
        """Make y = gain * block * (the sum of the inputs).

        Without n2 the summer only inverts a, so a can be the output: `swapped` takes it there.
        """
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
        a, b, c = f"a{self._number}", y, f"c{self._number}"
        if swapped and order == 2 and not n2:
            a, b, n0, n1 = y, f"b{self._number}", -n0, -n1

        def u(factor: float) -> Terms:
            return [(node, factor * weight) for node, weight in inputs]

        if order == 0:
            self._add(y, u(n0))
        elif order == 1 and not n1:
            self._integrate(y, [*u(n0), (y, d0)])
        elif order == 1:
            self._integrate(a, [*u(_difference(n1 * d0, n0)), (a, d0)])
            self._add(y, [(a, 1), *u(n1)])
        else:
            k = math.sqrt(abs(d0)) or abs(d1) or 2 * math.pi * reference_hz
            self._integrate(a, [(a, d1), (c, k), *u(_difference(n2 * d1, n1))])
            self._add(b, [(a, 1), *u(n2)])
            self._integrate(c, [(b, d0 / k), *u(n0 / k)])
        sources = tuple(node for node, _ in inputs)
        return Stage(f"Block {self._number}", sources, y, tuple(self._parts))

    def summer(self, inputs: Terms, output: str) -> Stage:
        """Make output = -(forward + weight * back), with one op-amp whatever the sign."""
        (forward, _), (back, weight) = inputs
        if weight > 0:
            self._add(output, inputs)
        else:
            # A difference amplifier: a divider, then the gain 1 + ahead + more from the plus input.
            ahead, behind = (abs(self._scaled(output, *term)) for term in inputs)
            ohms, plus, minus = self._level([ahead, 1]), f"{output}p", f"{output}m"
            more = behind if behind > 0.75 * (1 + ahead) else 0.0
            self._place("R", (forward, minus), ohms / ahead)
            self._place("R", (output, minus), ohms)
            if more:
                self._place("R", (minus, GROUND), ohms / more)
            ratio = (1 + ahead + more) / behind - 1
            self._place("R", (back, plus), self._level([ratio, 1]))
            self._place("R", (plus, GROUND), self._level([ratio, 1]) / ratio)
            self._place("U", (plus, minus, output))
        return Stage(f"Sum {self._number}", (forward, back), output, tuple(self._parts))

    def _add(self, output: str, terms: Terms) -> None:
        """output = -sum(weight * node)."""
        terms = self._wired(output, [*terms, (output, 1)])
        ohms = standard_values(self._level(weight for _, weight in terms), "E6")[0]
        self._amplifier(output, terms, ohms)

    def _integrate(self, output: str, terms: Terms) -> None:
        """s * output = -sum(weight * node), with s in radians a second."""
        terms = self._wired(output, terms)
        wanted = 1 / self._level(weight for _, weight in terms)
        farads = standard_values(min(max(wanted, CAPACITORS_FARAD[0]), CAPACITORS_FARAD[1]), "E6")
        self._amplifier(output, terms, 1 / farads[0])
        self._place("C", (output, f"{output}m"), farads[0])

    def _wired(self, output: str, terms: Terms) -> Terms:
        """Return the terms as positive weights between the scaled voltages."""
        sources = [(node if w > 0 else self._inverse(node), abs(w)) for node, w in terms if w]
        return [(node, self._scaled(output, node, weight)) for node, weight in sources]

    def _scaled(self, output: str, node: str, weight: float) -> float:
        return weight * self._scales.get(output, 1) / self._scales.get(node, 1)

    def _level(self, weights: Iterable[float]) -> float:
        """Return the x for which the resistors x / weight lie around the impedance level."""
        sizes = list(weights)
        middle = math.sqrt(min(sizes) * max(sizes))
        share = max(_LOWEST_SHARE * min(1, _WIDE * min(sizes) / max(sizes)), _LOWEST_SHARE / 2)
        return self._impedance_ohm * max(middle, share * max(sizes))

    def _amplifier(self, output: str, terms: Terms, level: float) -> None:
        for node, weight in terms:
            self._place("R", (node, f"{output}m"), level / weight)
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
