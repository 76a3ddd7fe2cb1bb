"""SPICE netlists."""

import math
from dataclasses import replace

import numpy as np

from audiofx.circuits.netlist import Netlist, Part
from audiofx.circuits.nodal import poles_hz
from audiofx.common.quantities import format_quantity

_OPEN_LOOP_GAIN = 1e10
_TITLE_LENGTH = 200
_SUFFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg", 9: "G"}


def netlist(circuit: Netlist, title: str) -> str:
    """Return the circuit, a source of 1 V at `in`, and a sweep that prints the gain at `out`."""
    # A title may hold a file's name: it must stay one line of comment.
    plain = "".join(char if " " <= char <= "~" else "?" for char in title[:_TITLE_LENGTH])
    lines = [f"* {plain}", *(["* The circuit inverts."] if circuit.inverts else [])]
    lines += ["", "Vin in 0 DC 0 AC 1"]
    outputs = [stage.output for stage in circuit.stages if stage.output.startswith("out_")]
    if any(stage.output == "out" for stage in circuit.stages):  # only a bank has none
        outputs = []
    for stage in circuit.stages:
        lines += ["", f"* {stage.title}", *map(_element, stage.parts)]
    lines += [
        "",
        *_opamp(circuit.gbw_hz),
        "",
        _sweep(circuit),
        *(f".print ac vdb({node}) vp({node})" for node in outputs or ["out"]),
        ".end",
    ]
    return "\n".join(lines) + "\n"


def _sweep(circuit: Netlist) -> str:
    """Whole decades, at least one beyond the poles, in steps that resolve the sharpest of them."""
    poles = poles_hz(replace(circuit, gbw_hz=math.inf))
    decades = np.log10(abs(poles)).round(6)
    low_hz, high_hz = 10 ** np.floor(decades.min() - 1), 10 ** np.ceil(decades.max() + 1)
    sharpest_q = 0.5 / max((abs(poles.real) / abs(poles)).min(), 1e-3)
    points = 200 * math.ceil(sharpest_q / 25)
    return f".ac dec {points} {_number(low_hz)} {_number(high_hz)}"


def _element(part: Part) -> str:
    nodes = " ".join(part.nodes)
    if part.kind == "U":
        return f"X{part.name} {nodes} opamp"
    return f"{part.name} {nodes} {_number(part.value)}"


def _opamp(gbw_hz: float) -> list[str]:
    gain = f"{_OPEN_LOOP_GAIN:g}"
    if gbw_hz == math.inf:
        kind, body = "An ideal op-amp", [f"E1 output 0 plus minus {gain}"]
    else:
        kind = f"An op-amp with one pole and a gain-bandwidth of {format_quantity(gbw_hz, 'Hz')}"
        body = [
            "G1 0 pole plus minus 1",
            f"R1 pole 0 {gain}",
            f"C1 pole 0 {_number(1 / (2 * math.pi * gbw_hz))}",
            "E1 output 0 pole 0 1",
        ]
    return [f"* {kind}", ".subckt opamp plus minus output", *body, ".ends"]


def _number(value: float) -> str:
    """Ten digits, because a deep notch needs them. To SPICE, M would be milli."""
    power = int(np.clip(3 * math.floor(math.log10(value) / 3 + 1e-11), -12, 9))
    return f"{value / 10.0**power:.10g}{_SUFFIXES[power]}"
