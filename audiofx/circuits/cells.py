"""Lays out one op-amp stage of a schematic as handbooks draw it, from the netlist alone.

From each input a ladder runs to the left: a row of inner nodes with a part between each two.
Parts from the upper ladder to the output arch over the op-amp, sources enter at the far end, and
all else hangs down to ground or to a node's name. So no wires cross, whatever the circuit.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from audiofx.circuits.netlist import GROUND, Part
from audiofx.circuits.sheet import OPAMP_OUT, Point, Sheet, part_texts, text_width

_ROW = 2.0  # between parts that lie one above another
_HANG = 2.4  # the length of a part that hangs down
_DROP_X, _FIRST_X = -0.6, -1.4  # where the lower and the upper ladder start


@dataclass
class _Rung:
    """An inner node, and the parts that are drawn at it."""

    node: str
    loops: list[Part] = field(default_factory=list)
    hanging: list[Part] = field(default_factory=list)
    leftward: list[Part] = field(default_factory=list)  # to the next rung, or from the sources
    named: bool = False  # a part elsewhere refers to it


@dataclass
class Cell:
    """An op-amp's drawing, which still lacks the names at `sources` and at `output`."""

    sheet: Sheet
    sources: list[tuple[str, Point]]
    output: tuple[str, Point]


def far_end(part: Part, node: str) -> str:
    """Return the node at the other end of a resistor or capacitor."""
    return part.nodes[part.nodes[0] == node]


def span(*parts: Part) -> float:
    """Return a length that leaves room for the labels of any of these parts."""
    return max([1.9] + [text_width(text) for part in parts for text in part_texts(part)]) + 0.8


class Planner:
    """Hands out a stage's resistors and capacitors; those that no op-amp took stay in `left`.

    `driven` are the nodes that have a voltage of their own, and `uses` counts each node's pins.
    """

    def __init__(
        self, parts: Collection[Part], driven: Collection[str], uses: Counter[str]
    ) -> None:
        self.left = [part for part in parts if part.kind != "U"]
        self._driven, self._uses = driven, uses
        self._inputs = {node for part in parts if part.kind == "U" for node in part.nodes[:2]}
        self._drawn = {GROUND, *driven}

    def cell(self, opamp: Part, feeder: str | None) -> Cell:
        """Lay out an op-amp. A part from the node `feeder` comes in on the line of the input."""
        plus, minus, output = opamp.nodes
        sides = [(node, self._ladder(node, output, feeder)) for node in (minus, plus)]
        weights = [
            sum(bool(rung.leftward) for rung in rungs) if rungs else node not in (GROUND, output)
            for node, rungs in sides
        ]
        plus_on_top = weights[1] > weights[0] or (minus == output and plus != GROUND)
        return _Drawer(opamp, plus_on_top).cell(*(sides[::-1] if plus_on_top else sides))

    def _ladder(self, node: str, output: str, feeder: str | None) -> list[_Rung]:
        rungs: list[_Rung] = []
        while node not in self._drawn:
            self._drawn.add(node)
            here = [part for part in self.left if node in part.nodes]
            self.left = [part for part in self.left if node not in part.nodes]
            rung = _Rung(node, named=self._uses[node] > len(here) + 1)
            onward = [p for p in here if far_end(p, node) not in self._drawn | self._inputs][:1]
            for part in here:
                other = far_end(part, node)
                if other == output:
                    rung.loops.append(part)
                elif part in onward or (not onward and other in self._driven):
                    rung.leftward.append(part)
                else:
                    rung.hanging.append(part)
            rung.leftward.sort(key=lambda part: far_end(part, rung.node) != feeder)
            rungs.append(rung)
            node = far_end(onward[0], node) if onward else GROUND
        return rungs


class _Drawer:
    def __init__(self, opamp: Part, plus_on_top: bool) -> None:
        self._sheet, self._output = Sheet(), opamp.nodes[2]
        self._sheet.opamp(opamp, plus_on_top)
        self._right = max(2.7, 1.4 + text_width(opamp.name))
        self._sources: list[tuple[str, Point]] = []
        self._returns = [OPAMP_OUT.imag]  # the heights at which wires meet the output's

    def cell(self, upper: tuple[str, list[_Rung]], lower: tuple[str, list[_Rung]]) -> Cell:
        loops = [part for _, rungs in (upper, lower) for rung in rungs for part in rung.loops]
        self._right = max(self._right, span(*loops) + _DROP_X)
        self._lower(*lower, self._upper(*upper))
        joint = complex(self._right, OPAMP_OUT.imag)
        self._sheet.wire(*(complex(self._right, y) for y in sorted(self._returns)))
        self._sheet.wire(OPAMP_OUT, joint, joint + 0.7)
        return Cell(self._sheet, self._sources, (self._output, joint + 0.7))

    def _upper(self, node: str, rungs: list[_Rung]) -> float:
        """Return how far down it reaches."""
        at = complex(_FIRST_X, 0)
        self._sheet.wire(0, at)
        if node == self._output:
            self._sheet.wire(at, at - 1.2j, self._return(-1.2))
        elif not rungs:
            self._sources.append((node, at))
            return 1.0 if node == GROUND else 0.0
        height, depth = 0.0, 0.0
        for rung in rungs:
            riser = [at]
            for part in rung.loops:
                height -= _ROW
                riser.append(complex(at.real, height))
                self._sheet.passive(part, rung.node, riser[-1], self._return(height))
            self._sheet.wire(*riser)
            at, reach = self._rung(rung, at, rung is rungs[-1])
            depth = max(depth, reach)
        return depth

    def _lower(self, node: str, rungs: list[_Rung], depth: float) -> None:
        corner = complex(_DROP_X, 1)
        self._sheet.wire(1j, corner)
        if node == self._output:
            self._sheet.wire(corner, corner + 1.2j, self._return(2.2))
            return
        if node == GROUND:
            self._sheet.wire(corner, corner + 0.4j)
            self._sheet.end(node, corner + 0.4j, "below")
            return
        # It starts below the upper ladder, and below the op-amp's name.
        y = max(depth + (_ROW if any(rung.leftward for rung in rungs) else 0.5), 2.0)
        drop = [corner]
        for i, part in enumerate(rungs[0].loops if rungs else ()):
            drop.append(complex(_DROP_X, 3.3 + i * _ROW))
            self._sheet.passive(part, node, drop[-1], self._return(drop[-1].imag))
        at = complex(_DROP_X, max(y, drop[-1].imag))
        self._sheet.wire(*drop, at)
        if not rungs:
            self._sheet.wire(at, at + 0.4j, at - 0.6 + 0.4j)
            self._sheet.end(node, at - 0.6 + 0.4j, "left")
        for rung in rungs:
            rung.hanging += rung.loops if rung is not rungs[0] else []
            at, _ = self._rung(rung, at, rung is rungs[-1])

    def _return(self, y: float) -> Point:
        self._returns.append(y)
        return complex(self._right, y)

    def _rung(self, rung: _Rung, at: Point, last: bool) -> tuple[Point, float]:
        """Draw leftward from `at`. Return where the next rung starts, and the lowest y."""
        sheet, depth, step = self._sheet, 0.0, 0.0
        for part in rung.hanging:
            other = far_end(part, rung.node)
            half = text_width(other) / 2
            step += max(half - 0.4, 0)
            sheet.wire(at, at - step)
            at -= step
            sheet.passive(part, rung.node, at, at + _HANG * 1j)
            sheet.end(other, at + _HANG * 1j, "below")
            depth, step = _HANG + 0.8, max(span(part) + 0.3, half + 1)
        if rung.named:
            step = step + text_width(rung.node) / 2 + 0.6
            sheet.wire(at, at - step, at - step + 0.7j)
            at -= step
            sheet.end(rung.node, at + 0.7j, "below")
            depth, step = max(depth, 1.5), text_width(rung.node) / 2 + 0.6
        if len(rung.leftward) > 1:
            sheet.wire(at, at - step)
            at, step = at - step, 0
        length = max(span(*rung.leftward), step)
        rows = [at + 1j * _ROW * i for i in range(len(rung.leftward))]
        sheet.wire(*rows)
        for part, start in zip(rung.leftward, rows, strict=True):
            sheet.passive(part, rung.node, start, start - length)
            if last:
                self._sources.append((far_end(part, rung.node), start - length))
        return at - length, max(depth, (len(rows) - 1) * _ROW + 0.4)
