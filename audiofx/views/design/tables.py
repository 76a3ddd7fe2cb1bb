"""The tables of a design: its blocks, their tuning, its parts, yields and other topologies."""

import math
from functools import cache, partial
from itertools import starmap
from typing import Any

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import UNITS, count
from audiofx.common.quantities import format_quantity
from audiofx.views.reports.tables import Column, ReportTable
from audiofx.workbench.design import Design
from audiofx.workbench.study import Study
from audiofx.workbench.tolerance import Yield

volts = partial(format_quantity, unit="V", digits=3)
_hertz = partial(format_quantity, unit="Hz", digits=5)
_BLOCK = Column("block", ">Block", only="text")
_COEFFICIENTS = ("n0", "n1", "n2", "d0", "d1", "d2")

PART_COUNTS = [
    Column("opamps", "Op-amps", value=lambda design: count(design.circuit, "U")),
    Column("resistors", "Resistors", value=lambda design: count(design.circuit, "R")),
    Column("capacitors", "Capacitors", value=lambda design: count(design.circuit, "C")),
]


def blocks_table(design: Design) -> ReportTable:
    columns = [_BLOCK, *(Column(name, f">{name}", "{:z.6g}") for name in _COEFFICIENTS)]
    columns += [Column("feedback", ">Feedback", "{:.6g}", missing="")]
    blocks = zip(design.realization.blocks, [*design.realization.feedback, None], strict=True)
    rows = [
        dict(zip(_COEFFICIENTS, block.numerator + block.denominator, strict=True))
        | {"block": number, "feedback": feedback}
        for number, (block, feedback) in enumerate(blocks, 1)
    ]
    return ReportTable(columns, rows, exact=True)


def _ratio(value: float) -> str:
    return "infinite" if math.isinf(value) else f"{value:.4g}"


def tunings_table(design: Design) -> ReportTable:
    columns = [
        _BLOCK,
        Column("shape", "Shape"),
        Column("f0_hz", ">f0", _hertz),
        Column("q", ">Q", _ratio),
        Column("gain", ">Gain", _ratio),
        Column("notch_hz", ">Notch", _hertz, optional=True),
    ]
    rows = [dict(each._asdict(), block=number) for number, each in enumerate(design.tunings, 1)]
    return ReportTable(columns, rows, exact=True)


def parts_table(circuit: Circuit) -> ReportTable:
    opamp = "op-amp"
    if circuit.gbw_hz < math.inf:
        opamp += f", {format_quantity(circuit.gbw_hz, 'Hz')}"

    def label(row: dict[str, Any]) -> str:
        return opamp if row["kind"] == "U" else format_quantity(row["value"], row["unit"], 5)

    def pins(row: dict[str, Any]) -> str:
        if row["kind"] == "U":
            return "plus {}, minus {}, out {}".format(*row["nodes"])
        return " ".join(row["nodes"])

    columns = [
        Column("stage", "Stage"),
        Column("name", "Part"),
        Column("value", value=lambda row: row["value"] or None),
        Column("unit"),
        Column("nodes", csv=" ".join),
        Column("label", ">Value", value=label, only="text"),
        Column("pins", "Nodes", value=pins, only="text"),
    ]
    rows = [
        dict(vars(part), kind=part.kind, stage=stage.title, unit=UNITS.get(part.kind))
        for stage in circuit.stages
        for part in sorted(stage.parts, key=lambda part: "RCU".index(part.kind))
    ]
    return ReportTable(columns, rows, exact=True)


def yields_table(yields: list[Yield]) -> ReportTable:
    def estimate(each: Yield) -> str:
        return f"{each.percent:.1f} +- {each.standard_error_percent:.1f} %"

    columns = [
        Column("tolerance_percent", ">Tolerance", "{:g} %"),
        Column("trials"),
        Column("percent"),
        Column("estimate", ">Yield", value=estimate, only="text"),
        Column("passband_percent", ">Passband met", "{:.1f} %"),
        Column("stopband_percent", ">Stopband met", "{:.1f} %"),
        Column("stable_percent", ">Stable", "{:.1f} %"),
    ]
    return ReportTable(columns, yields, exact=True)


def comparison_table(study: Study) -> ReportTable:
    """Return a row for each topology, and for each other circuit that builds the chosen one."""
    dynamics, spread_db = cache(study.dynamics), cache(study.spread_db)

    def at_tolerance(index: int, first: Yield) -> Column:
        heading = f"Yield at {first.tolerance_percent:g} %"
        return Column(heading, heading, "{:.1f} %", lambda d: study.yields_of(d)[index].percent)

    columns = [
        Column("blocks", "Blocks", value=lambda d: len(d.realization.blocks)),
        *PART_COUNTS,
        Column("largest_input_v", "Largest input", volts, lambda d: dynamics(d).largest_input_v),
        Column("noise_v", "Output noise", volts, lambda d: dynamics(d).noise_v),
        Column("range_db", "Dynamic range", "{:.1f} dB", lambda d: dynamics(d).dynamic_range_db),
        Column("recovers", "Recovers", lambda recovers: "yes" if recovers else "no"),
        Column("median_db", "Sensitivity, median", "{:.3f} dB", lambda d: spread_db(d)[0]),
        Column("worst_db", "Sensitivity, worst", "{:.3f} dB", lambda d: spread_db(d)[1]),
        Column("r_db", "Gain R, median", "{:z.1f} dB", lambda d: (r := study.gain_db(d)) and r[1]),
        *starmap(at_tolerance, enumerate(study.yields_of(study.design))),
    ]
    return ReportTable(columns, study.designs + study.variants, exact=True)
