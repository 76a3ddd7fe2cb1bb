"""Schematics are read back from their SVG: by wires and names, as a person would trace them."""

from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.image import imread
from matplotlib.textpath import text_to_path

import audiofx
from audiofx.plugin import Circuit, Part, Stage, parse_quantity
from audiofx_mfb import bank, calculator

FONT = FontProperties(family="DejaVu Sans", size=100)
BARS = text_to_path.get_text_width_height_descent("||", FONT, False)[0] / 100


@cache
def letter_width(letter):
    return text_to_path.get_text_width_height_descent(f"|{letter}|", FONT, False)[0] / 100 - BARS


def groups(svg):
    """Yield each symbol's kind, polylines, rings and text elements."""
    for group in ElementTree.fromstring(svg).findall("{*}g"):
        lines = [
            [tuple(map(float, point.split(","))) for point in line.get("points").split()]
            for line in group.findall("{*}polyline")
        ]
        rings = [(float(c.get("cx")), float(c.get("cy"))) for c in group.findall("{*}circle")]
        yield group.get("class"), lines, rings, group.findall("{*}text")


def assert_shows(svg, circuit):
    """The parts, their values and their connections are those of the SPICE netlist."""
    joined, pins, values = {}, {}, {}

    def root(place):
        return root(joined[place]) if place in joined else place

    def join(a, b):
        if root(a) != root(b):
            joined[root(a)] = root(b)

    for kind, lines, rings, texts in groups(svg):
        words = [each.text for each in texts]
        if kind == "wire":
            join(*lines[0])
        elif kind == "ground":
            join(lines[0][0], "0")
        elif kind == "net":
            join(rings[0], words[0])
        elif kind == "part":
            assert words[0] not in pins
            pins[words[0]] = [line[0] for line in lines[: 2 if words[1:] else 3]]
            values[words[0]] = words[1:]
    assert sorted(pins) == sorted(part.name for part in circuit.parts)
    nets = defaultdict(set)
    for part in circuit.parts:
        for node, pin in zip(part.nodes, pins[part.name], strict=True):
            nets[node].add(root(pin))
        for text in values[part.name]:
            shown = parse_quantity(text, "ohm" if part.kind == "R" else "F")
            assert shown == pytest.approx(part.value, rel=1e-4, abs=0)
    assert all(len(each) == 1 for each in nets.values()), "a node is cut in two"
    assert len(set.union(*nets.values())) == len(nets), "two nodes are shorted"
    assert all(nets[name] == {root(name)} for name in nets if name in ("0", "in", "out"))


def assert_tidy(svg):
    """No label touches another or a line, and lines of two symbols meet only at their ends."""
    labels, strokes = [], []
    for number, (_, lines, _, texts) in enumerate(groups(svg)):
        for text in texts:
            size, x, y = (float(text.get(name)) for name in ("font-size", "x", "y"))
            width = size * sum(map(letter_width, text.text))
            x -= width * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
            labels.append((x, y - 0.76 * size, x + width, y + 0.2 * size))
        for a, b in (ends for line in lines for ends in pairwise(line)):
            steps = np.linspace(a, b, 5 if a[0] != b[0] and a[1] != b[1] else 2)
            strokes += [(*np.minimum(*two), *np.maximum(*two), number) for two in pairwise(steps)]
    labels, strokes = np.array(labels), np.array(strokes)

    def overlap(a, b, slack=0.0):
        return ((a[:, None, :2] + slack < b[:, 2:4]) & (b[:, :2] + slack < a[:, None, 2:4])).all(-1)

    assert overlap(labels, labels).sum() == len(labels)
    assert not overlap(labels, strokes).any()
    assert not (overlap(strokes, strokes, 0.5) & (strokes[:, None, 4] != strokes[:, 4])).any()
    page = [float(ElementTree.fromstring(svg).get(name)) for name in ("width", "height")]
    assert (labels > 0).all()
    assert (labels[:, 2:] < page).all()


DESIGNS = [
    dict(type="bandpass", order=8, edges_hz=(800, 1250), notches_hz=(250, 2000), ripple_db=0.5),
    dict(type="highpass", family="elliptic", order=5, edges_hz=1e3, ripple_db=1, attenuation_db=50),
    *(
        dict(type=kind, order=order, edges_hz=edges_hz, circuit=circuit, gain_db=gain_db)
        for kind, order, edges_hz in (
            ("lowpass", 3, 1e3),
            ("highpass", 3, 1e3),
            ("bandpass", 4, (800, 1250)),
        )
        for circuit in ("sallen-key", "mfb")
        for gain_db in (-6, 0, 12)
    ),
    dict(type="notch", centre_hz=50, q=5, order=4),
    dict(type="bandpass", centre_hz=1e3, q=0.3, topology="mfb"),
    dict(zpk=dict(zeros=[[1, 0]], poles=[[-1, 0]], gain=-1, reference_hz=1e3), topology="cascade"),
]


@pytest.mark.parametrize("given", DESIGNS)
@pytest.mark.sampled(6)
def test_a_design_is_drawn_as_its_netlist(given):
    design = audiofx.design(**given)
    assert_shows(design.schematic(), design.circuit)
    assert_tidy(design.schematic())


def test_chains_and_banks_are_drawn_as_their_netlists():
    chain = calculator.design(1000, 4, stages=3, stagger="flat", source_ohm=600)
    for circuit in chain.circuit(), chain.circuit(offset=True), bank.design(10, stages=2).circuit():
        assert_shows(circuit.schematic(), circuit)
        assert_tidy(circuit.schematic())


@pytest.mark.parametrize("seed", range(48))
@pytest.mark.sampled(24)
def test_a_circuit_of_any_shape_is_drawn(seed):
    rng = np.random.default_rng(seed)
    tag = "_a_long_name" * (seed % 3 == 0)
    inner = [f"n{i}{tag}" for i in range(rng.integers(2, 7))]
    outputs = [f"y{i}{tag}" for i in range(rng.integers(0, 3))] + ["out"]
    pairs = list(combinations([*inner, *outputs, "in", "0"], 2))

    def pair():
        return tuple(map(str, rng.permutation(pairs[rng.integers(len(pairs))])))

    parts = [Part(f"U{i}{tag}", (*pair(), node)) for i, node in enumerate(outputs)]
    for i, kind in enumerate(rng.choice(["R", "C"], rng.integers(1, 16))):
        value = 10 ** rng.uniform(*((2, 7) if kind == "R" else (-11, -5)))
        parts.append(Part(f"{kind}{i}{tag}", pair(), value))
    circuit = Circuit((Stage("<A> & \x00\u00e9", ("in",), "out", tuple(parts)),))
    assert_shows(circuit.schematic(), circuit)
    assert_tidy(circuit.schematic())


def test_the_command_draws_in_each_format(cli, tmp_path):
    lowpass = ["design", "--type", "lowpass", "--order", 3, "--edges", "1k", "--series", "E24"]
    for name in "f.svg", "f.png", "f.pdf":
        assert cli(*lowpass, "--schematic", name).status == 0
    design = audiofx.design(type="lowpass", order=3, edges_hz=1000, series="E24")
    assert_shows((tmp_path / "f.svg").read_text(), design.circuit)
    assert cli(*lowpass, "--schematic", "-").out == design.schematic()
    assert 0.005 < (imread(tmp_path / "f.png")[..., 0] < 0.5).mean() < 0.1
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")
    assert "already exists" in cli(*lowpass, "--schematic", "f.svg").err
    assert "end in .svg" in cli(*lowpass, "--schematic", "f.txt", "--spice", "f.cir").err
    assert "are both" in cli(*lowpass, "--schematic", "g.svg", "--plot", "g.svg").err
    assert not (tmp_path / "f.cir").exists()
