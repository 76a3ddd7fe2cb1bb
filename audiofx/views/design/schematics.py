"""Saving a circuit's schematic: as SVG, or through matplotlib as PNG or PDF."""

import math
import os
from pathlib import Path

from audiofx.circuits.netlist import Netlist
from audiofx.circuits.schematic import schematic
from audiofx.circuits.sheet import COLOURS, DOT, RING, STROKE
from audiofx.common.errors import SettingError
from audiofx.common.output import check_output, replacing
from audiofx.views.figures import figure

_POINTS = 21.0  # to the sheet's unit
_MOST_PIXELS = 40e6
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def check_schematic(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse a schematic's file name before the slow work."""
    if Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise SettingError(f"Cannot draw to {path}: the name must end in .svg, .png or .pdf.")
    check_output(path, force)


def save_schematic(
    circuit: Netlist, title: str, path: str | os.PathLike[str], force: bool = False
) -> None:
    """Draw the circuit, in the format that the name ends in: `.svg`, `.png` or `.pdf`."""
    check_schematic(path, force)
    sheet = schematic(circuit, title)
    if Path(path).suffix.lower() == ".svg":
        with replacing(path, force) as temporary:
            temporary.write_text(sheet.svg(), encoding="ascii")
        return
    import matplotlib
    from matplotlib.collections import LineCollection

    first, last = sheet.page()
    size_in = (last - first) * _POINTS / 72
    with figure(path, force, (size_in.real, size_in.imag)) as drawing:
        drawing.set_layout_engine("none")
        dpi = min(drawing.dpi, math.sqrt(_MOST_PIXELS / (size_in.real * size_in.imag)))
        matplotlib.rcParams["savefig.dpi"] = dpi  # until the figure's style ends
        axes = drawing.add_axes((0, 0, 1, 1))
        axes.set(xlim=(first.real, last.real), ylim=(last.imag, first.imag))
        axes.set_axis_off()
        lines = [[(at.real, at.imag) for at in line] for s in sheet.symbols for line in s.lines]
        width = STROKE * _POINTS
        axes.add_collection(LineCollection(lines, color="black", lw=width, capstyle="round"))
        rings = [symbol.pins[0] for symbol in sheet.symbols if symbol.kind == "net"]
        for points, radius, fill in (list(sheet.junctions()), DOT, "black"), (rings, RING, "white"):
            xs, ys = [at.real for at in points], [at.imag for at in points]
            axes.plot(xs, ys, "o", ms=2 * radius * _POINTS, mfc=fill, mec="black", zorder=3)
        for symbol in sheet.symbols:
            for text, at, anchor, size in symbol.labels:
                colour, side = COLOURS[symbol.kind], _ALIGNMENTS[anchor]
                axes.text(at.real, at.imag, text, size=size * _POINTS, color=colour, ha=side)
