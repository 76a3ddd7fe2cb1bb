"""Draws a netlist as a schematic, stage by stage. Wire ends with the same name are connected."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from audiofx.circuits.cells import Cell, Planner, span
from audiofx.circuits.netlist import Netlist, Stage
from audiofx.circuits.sheet import TEXT, Sheet
from audiofx.common.quantities import format_quantity

_WIDTH = 48.0  # a row wraps before it grows wider
_GAP = 1.4


def schematic(circuit: Netlist, title: str) -> Sheet:
    """Return the drawing, whose parts and nodes have the names that they have in SPICE."""
    uses = Counter(node for part in circuit.parts for node in part.nodes)
    driven = {"in", *(part.nodes[2] for part in circuit.parts if part.kind == "U")}
    page = _flow(_stage(each, driven, uses) for each in circuit.stages)
    notes = ["Ends with the same name are connected.", "Supplies are not drawn."]
    if circuit.gbw_hz < math.inf:
        notes.append(f"Op-amps of {format_quantity(circuit.gbw_hz, 'Hz')} gain-bandwidth.")
    if circuit.inverts:
        notes.append("The circuit inverts.")
    page.title(title, -2j, 1.5 * TEXT)
    page.title(" ".join(notes), -1.2j, 0.9 * TEXT)
    return page


def _stage(stage: Stage, driven: Collection[str], uses: Counter[str]) -> Sheet:
    planner = Planner(stage.parts, driven, uses)
    cells: list[Cell] = []
    for opamp in (part for part in stage.parts if part.kind == "U"):
        feeder = cells[-1].output[0] if cells else next(iter(stage.inputs), None)
        cells.append(planner.cell(opamp, feeder))
    pieces = list(_wired(cells))
    for part in planner.left:
        piece, length = Sheet(), span(part)
        piece.passive(part, part.nodes[0], 0, length)
        piece.end(part.nodes[0], 0, "left")
        piece.end(part.nodes[1], length, "right")
        pieces.append(piece)
    sheet = _flow(pieces)
    sheet.title(stage.title, -0.5j, 1.2 * TEXT)
    return sheet


def _wired(cells: list[Cell]) -> Iterator[Sheet]:
    """Yield runs of op-amps in which each drives the next by a wire."""
    run, last = Sheet(), None  # `last` is the run's output: its node and place
    for cell in cells:
        first, end = cell.sheet.corners()
        origin = 0j
        if last:
            node, at = last
            if cell.sources and cell.sources[0][0] == node and cell.sources[0][1].imag == 0:
                named = Sheet()
                named.end(node, 0, "below")
                half = named.corners()[1].real
                for other, place in cell.sources[1:]:
                    named.end(other, place + half, "left")
                origin = at + 2 * half + 0.4 - min(first.real, named.corners()[0].real - half)
            if origin and (origin + end - run.corners()[0]).real < _WIDTH:
                tap = at + half
                run.wire(at, tap, origin + cell.sources.pop(0)[1])
                run.wire(tap, tap + 0.6j)
                run.end(node, tap + 0.6j, "below")
            else:
                run.end(node, at, "right")
                yield run
                run, origin = Sheet(), 0j
        for node, at in cell.sources:
            cell.sheet.end(node, at, "left")
        run.add(cell.sheet, origin)
        last = cell.output[0], cell.output[1] + origin
    if last:
        run.end(*last, "right")
        yield run


def _flow(pieces: Iterable[Sheet]) -> Sheet:
    """Set pieces in rows from the origin, as words are set on a page."""
    sheet, at, bottom = Sheet(), 0j, 0.0
    for piece in pieces:
        first, last = piece.corners()
        if at.real and (at + last - first).real > _WIDTH:
            at = (bottom + _GAP) * 1j
        sheet.add(piece, at - first)
        bottom = max(bottom, (at + last - first).imag)
        at += (last - first).real + _GAP
    return sheet
