"""The drawing surface of a schematic, as SVG. An op-amp's inputs lie 1 apart, and y is down."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from audiofx.circuits.netlist import GROUND, Part
from audiofx.common.quantities import format_quantity

Point = complex  # x + j y
Line = tuple[Point, ...]
Anchor = Literal["start", "middle", "end"]

TEXT = 0.42  # the size of the type
STROKE, DOT, RING = 0.05, 0.1, 0.13
OPAMP_OUT = 2 + 0.5j  # from the upper input
PIXELS = 30  # to the unit
COLOURS = {"part": "#000000", "net": "#0b6fb8", "title": "#000000"}
_MARGIN = 0.8
_LETTER = 0.66  # of the type's size: generous, since the viewer chooses the font


class Label(NamedTuple):
    """A text on a schematic. `at` is on the baseline."""

    text: str
    at: Point
    anchor: Anchor
    size: float = TEXT

    def corners(self) -> tuple[Point, Point]:
        width = text_width(self.text, self.size)
        left = self.at - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return left - 0.8j * self.size, left + width + 0.2j * self.size


@dataclass(frozen=True)
class Symbol:
    """The first lines of a part start at its pins, in the order of its nodes."""

    kind: Literal["wire", "part", "ground", "net", "title"]
    pins: tuple[Point, ...] = ()
    lines: tuple[Line, ...] = ()
    labels: tuple[Label, ...] = ()

    def moved(self, by: Point) -> "Symbol":
        return replace(
            self,
            pins=tuple(pin + by for pin in self.pins),
            lines=tuple(tuple(point + by for point in line) for line in self.lines),
            labels=tuple(label._replace(at=label.at + by) for label in self.labels),
        )


def text_width(text: str, size: float = TEXT) -> float:
    """Return the most that a text is likely to take."""
    return size * sum(1 if char in "MWmw%" else _LETTER for char in text)


def part_texts(part: Part) -> tuple[str, str]:
    """Return a resistor's or capacitor's name and value."""
    value = format_quantity(part.value, "\u03a9" if part.kind == "R" else "F", 5)
    return part.name, value.replace("u", "\u00b5")


@dataclass
class Sheet:
    """A schematic being drawn. Wires join only at their ends and corners."""

    symbols: list[Symbol] = field(default_factory=list)

    def wire(self, *points: Point) -> None:
        """Draw a wire through the points."""
        self.symbols += [
            Symbol("wire", ends, (ends,)) for ends in pairwise(points) if len({*ends}) > 1
        ]

    def passive(self, part: Part, node: str, start: Point, end: Point) -> None:
        """Draw a resistor or capacitor that has `node` at `start`. Labels go above, or left."""
        start, end = (start, end) if part.nodes[0] == node else (end, start)
        middle, along = (start + end) / 2, (end - start) / abs(end - start)
        if part.kind == "R":
            half = 0.6
            zigzag = [-0.5 + 0.1j * (-1) ** i * 2 + 0.2 * i for i in range(6)]
            shapes = [[-half, *zigzag, half]]
        else:
            half = 0.11
            shapes = [[x - 0.33j, x + 0.33j] for x in (-half, half)]
        leads = (start, middle - half * along), (end, middle + half * along)
        body = (tuple(middle + along * point for point in shape) for shape in shapes)
        first, anchor = (-0.45 - 0.1j, "end") if along.imag else (-0.98j, "middle")
        labels = (
            Label(text, middle + first + 0.48j * row, anchor)  # type: ignore[arg-type]
            for row, text in enumerate(part_texts(part))
        )
        self.symbols.append(Symbol("part", (start, end), (*leads, *body), tuple(labels)))

    def opamp(self, part: Part, plus_on_top: bool) -> None:
        """Draw an op-amp with its upper input at the origin."""
        plus, minus = (0j, 1j) if plus_on_top else (1j, 0j)
        lines = (
            (plus, plus + 0.1),
            (minus, minus + 0.1),
            (OPAMP_OUT, OPAMP_OUT - 0.1),
            (0.1 - 0.5j, OPAMP_OUT - 0.1, 0.1 + 1.5j, 0.1 - 0.5j, OPAMP_OUT - 0.1),
            *((pin + 0.24, pin + 0.52) for pin in (plus, minus)),
            (plus + 0.38 - 0.14j, plus + 0.38 + 0.14j),
        )
        name = Label(part.name, 1.05 + 1.5j, "start")
        self.symbols.append(Symbol("part", (plus, minus, OPAMP_OUT), lines, (name,)))

    def end(self, node: str, at: Point, side: Literal["left", "right", "below"]) -> None:
        """Finish a wire at ground, or at the name of its node."""
        if node == GROUND:
            bars = ((at + (0.3 + 0.14 * i) * 1j, 0.33 - 0.12 * i) for i in range(3))
            lines = (at, at + 0.3j), *((bar - half, bar + half) for bar, half in bars)
            self.symbols.append(Symbol("ground", (at,), lines))
            return
        label = {
            "left": Label(node, at - 0.28 + 0.13j, "end"),
            "right": Label(node, at + 0.28 + 0.13j, "start"),
            "below": Label(node, at + 0.62j, "middle"),
        }[side]
        self.symbols.append(Symbol("net", (at,), (), (label,)))

    def title(self, text: str, at: Point, size: float) -> None:
        """Write a line from `at` to the right."""
        plain = "".join(char if char.isprintable() else "?" for char in text[:200])
        self.symbols.append(Symbol("title", labels=(Label(plain, at, "start", size),)))

    def add(self, other: "Sheet", at: Point) -> None:
        """Copy another sheet, with its origin at `at`."""
        self.symbols += [symbol.moved(at) for symbol in other.symbols]

    def corners(self, margin: float = 0) -> tuple[Point, Point]:
        """Return the upper left and the lower right of all that is drawn."""
        points = [point for each in self.symbols for line in each.lines for point in line]
        points += [at for each in self.symbols for label in each.labels for at in label.corners()]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        pad = margin * (1 + 1j)
        return complex(min(xs), min(ys)) - pad, complex(max(xs), max(ys)) + pad

    def page(self) -> tuple[Point, Point]:
        """Return the corners of the paper."""
        return self.corners(_MARGIN)

    def junctions(self) -> Iterator[Point]:
        """Yield the points where three or more connections meet."""
        pins = (pin for each in self.symbols for pin in each.pins)
        counts = Counter(complex(round(pin.real, 4), round(pin.imag, 4)) for pin in pins)
        return (point for point, count in counts.items() if count > 2)

    def svg(self) -> str:
        """Return the drawing. Its text stays text, which can be searched."""
        first, last = self.page()
        size = last - first

        def numbers(point: Point, x: str, y: str) -> dict[str, str]:
            return {x: f"{PIXELS * point.real:.1f}", y: f"{PIXELS * point.imag:.1f}"}

        area = numbers(size, "width", "height")
        root = ElementTree.Element("svg", area, xmlns="http://www.w3.org/2000/svg")
        root.set("viewBox", " ".join(["0 0", *area.values()]))
        root.set("font-family", "DejaVu Sans, Helvetica, Arial, sans-serif")
        root.set("stroke-linecap", "round")
        root.set("stroke-linejoin", "round")
        root.set("stroke-width", f"{PIXELS * STROKE:g}")
        add = ElementTree.SubElement
        # Many viewers ignore a background set by style, and would show black lines on black.
        add(root, "rect", area, fill="white")
        for each in sorted(self.symbols, key=lambda each: each.kind == "net"):  # rings on top
            symbol, group = each.moved(-first), add(root, "g", {"class": each.kind})
            for line in symbol.lines:
                points = " ".join(",".join(numbers(at, "x", "y").values()) for at in line)
                add(group, "polyline", points=points, fill="none", stroke="black")
            if symbol.kind == "net":
                centre = numbers(symbol.pins[0], "cx", "cy")
                add(group, "circle", centre, r=f"{PIXELS * RING:g}", fill="white", stroke="black")
            for label in symbol.labels:
                style = {"text-anchor": label.anchor, "font-size": f"{PIXELS * label.size:g}"}
                style |= numbers(label.at, "x", "y")
                add(group, "text", style, fill=COLOURS[symbol.kind]).text = label.text
        for point in self.junctions():
            add(root, "circle", numbers(point - first, "cx", "cy"), r=f"{PIXELS * DOT:g}")
        ElementTree.indent(root, "")
        return bytes(ElementTree.tostring(root, "us-ascii")).decode() + "\n"
