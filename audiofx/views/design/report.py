"""A design as tables, JSON or a CSV parts list."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import UNITS, Part, count
from audiofx.common.quantities import format_quantity
from audiofx.common.standard_streams import as_utf8
from audiofx.common.text import printable
from audiofx.common.wording import counted
from audiofx.views.design.circuit_report import comparison_rows, dynamics_fields, summary_lines
from audiofx.views.design.tuning_table import print_tunings
from audiofx.views.terminal import csv_text, print_table
from audiofx.workbench.building import BIQUAD
from audiofx.workbench.design import Design
from audiofx.workbench.mask import Bands
from audiofx.workbench.study import Levels, Study
from audiofx.workbench.tolerance import Yield

_KINDS = {"U": "opamps", "R": "resistors", "C": "capacitors"}


def print_report(study: Study, parts: bool) -> None:
    """Print the blocks, then the parts, the comparison and the yields if there are any."""
    _print_summary(study)
    print()
    _print_blocks(study.design)
    print()
    print_tunings(study.design.tunings)
    if parts:
        print()
        _print_parts(study)
    if study.compare:
        print()
        _print_comparison(study)
    if study.yields:
        print()
        _print_yields(study)


def _print_summary(study: Study) -> None:
    design, mask, levels = study.design, study.mask, study.levels()
    blocks = len(design.realization.blocks)
    print(printable(f"{design}, in {counted(blocks, 'block')}"))
    peak = f"peak {levels.peak_db:+z.2f} dB"
    lines = {"Passband": f"{_bands(mask.passbands_hz)}: ripple {levels.ripple_db:.2f} dB, {peak}"}
    if mask.stopbands_hz:
        lines["Stopband"] = f"{_bands(mask.stopbands_hz)}: {levels.attenuation_db:.1f} dB down"
    median_db, worst_db = study.spread_db(design)
    lines["Sensitivity"] = f"{median_db:.3f} dB median, {worst_db:.3f} dB worst in the passband, "
    lines["Sensitivity"] += "for 1 % errors"
    if study.baseline and (gain_db := study.gain_db(design)):
        low, middle, high = gain_db
        rival = study.baseline.topology
        lines["Gain R"] = f"{middle:z.1f} dB over the {rival} (from {low:z.1f} to {high:z.1f} dB)"
    if choices := design.realization.choices.items():
        lines["Choices"] = " ".join(
            f"{name}={value if isinstance(value, str) else format(value, '.6g')}"
            for name, value in choices
        )
    for label, text in (lines | summary_lines(study)).items():
        print(printable(f"  {label:<12} {text}"))


def _bands(bands: Bands) -> str:
    def one(low: float, high: float) -> str:
        if high == math.inf:
            return f"from {low:.5g} Hz up" if low < 1e5 else f"from {low:.0f} Hz up"
        return f"{low:.5g} to {high:.5g} Hz" if high < 1e5 else f"{low:.0f} to {high:.0f} Hz"

    return " and ".join(one(*band) for band in bands)


def _print_blocks(design: Design) -> None:
    realization = design.realization
    backs = [f"{value:.6g}" for value in realization.feedback] + [""]
    print_table(
        [">Block", ">n0", ">n1", ">n2", ">d0", ">d1", ">d2", ">Feedback"],
        [
            [number, *(f"{value:z.6g}" for value in block.numerator + block.denominator), back]
            for number, (block, back) in enumerate(zip(realization.blocks, backs, strict=True), 1)
        ],
    )
    print(
        "A block is (n0 + n1 s + n2 s^2) / (d0 + d1 s + d2 s^2), with s = j at "
        f"{realization.reference_hz:g} Hz.\nIt takes the block before it, plus Feedback times "
        f"the next. The output gain is {realization.gain:.6g}."
    )


def _stage_parts(circuit: Circuit) -> Iterator[tuple[str, Part]]:
    for stage in circuit.stages:
        for part in sorted(stage.parts, key=lambda part: "RCU".index(part.kind)):
            yield stage.title, part


def _print_parts(study: Study) -> None:
    design, circuit = study.design, study.design.circuit
    ideal = circuit.gbw_hz == math.inf
    opamp = "op-amp" if ideal else f"op-amp, {format_quantity(circuit.gbw_hz, 'Hz')}"
    rows = [
        [title, part.name, opamp, "plus {}, minus {}, out {}".format(*part.nodes)]
        if part.kind == "U"
        else [
            title,
            part.name,
            format_quantity(part.value, UNITS[part.kind], 5),
            " ".join(part.nodes),
        ]
        for title, part in _stage_parts(circuit)
    ]
    print_table(["Stage", "Part", ">Value", "Nodes"], rows)
    resistors = f"{design.series} resistors" if design.series else "resistors"
    print(
        f"Op-amps: {count(circuit, 'U')}. {resistors[0].upper()}{resistors[1:]}: "
        f"{count(circuit, 'R')}. Capacitors: {count(circuit, 'C')}."
        + (" The circuit inverts." if circuit.inverts else "")
    )
    if design.series or not ideal:
        levels = study.levels(of_parts=True)
        stops = (
            f", {levels.attenuation_db:.1f} dB of attenuation" if study.mask.stopbands_hz else ""
        )
        print(
            f"These parts give {levels.ripple_db:.2f} dB of ripple{stops} and a peak of "
            f"{levels.peak_db:+z.2f} dB.\nThey stray from the design by up to {levels.stray}."
        )


def _print_comparison(study: Study) -> None:
    designs = study.designs + study.variants
    spreads, gains = (
        [figure(each) for each in designs] for figure in (study.spread_db, study.gain_db)
    )
    rows: list[list[object]] = [
        ["Blocks", *(len(each.realization.blocks) for each in designs)],
        ["Op-amps", *(count(each.circuit, "U") for each in designs)],
        ["Resistors", *(count(each.circuit, "R") for each in designs)],
        ["Capacitors", *(count(each.circuit, "C") for each in designs)],
        *comparison_rows(study, designs),
        ["Sensitivity, median", *(f"{each[0]:.3f} dB" for each in spreads if each)],
        ["Sensitivity, worst", *(f"{each[1]:.3f} dB" for each in spreads if each)],
        ["Gain R, median", *(f"{each[1]:z.1f} dB" if each else "-" for each in gains)],
    ]
    for results in zip(*map(study.yields_of, designs), strict=True):
        label = f"Yield at {results[0].tolerance_percent:g} %"
        rows.append([label, *(f"{each.percent:.1f} %" for each in results)])
    print_table(["", *(f">{_column(each)}" for each in designs)], rows)
    for reason in study.refusals.values():
        print(printable(reason))


def _column(design: Design) -> str:
    lean = design.style != BIQUAD and not any(design.realization.feedback)
    return f"{design.topology}, {design.style}" if lean else design.topology


def _print_yields(study: Study) -> None:
    results, mask = study.yields[study.design.topology], study.mask
    if not study.compare:
        print_table(
            [">Tolerance", ">Yield", ">Passband met", ">Stopband met", ">Stable"],
            [
                [
                    f"{each.tolerance_percent:g} %",
                    f"{each.percent:.1f} +- {each.standard_error_percent:.1f} %",
                ]
                + [
                    f"{x:.1f} %"
                    for x in (each.passband_percent, each.stopband_percent, each.stable_percent)
                ]
                for each in results
            ],
        )
    stops = (
        f" and at least {mask.min_attenuation_db:g} dB of attenuation" if mask.stopbands_hz else ""
    )
    print(
        f"Of {results[0].trials} circuits, the yield counts those that are stable, with at most\n"
        f"{mask.max_ripple_db:g} dB of ripple{stops}."
    )


def print_json(study: Study, parts: bool) -> None:
    """Print everything in the report as one object. Infinity is null."""
    design, function, realization = study.design, study.design.function, study.design.realization
    fields = {
        "topology": design.topology,
        "reference_hz": realization.reference_hz,
        "gain": realization.gain,
        "blocks": [
            asdict(block) | tuning._asdict()
            for block, tuning in zip(realization.blocks, design.tunings, strict=True)
        ],
        "feedback": realization.feedback,
        "pole_count": len(function.poles),
        "block_count": len(realization.blocks),
        "choices": dict(realization.choices),
        "zpk": {
            "zeros": [(zero.real, zero.imag) for zero in function.zeros],
            "poles": [(pole.real, pole.imag) for pole in function.poles],
            "gain": function.gain,
            "reference_hz": function.reference_hz,
        },
        "mask": asdict(study.mask),
        "response": _levels_fields(study.levels()),
        **_merit_fields(study, design),
    }
    if study.has_circuit:
        fields["dynamics"] = dynamics_fields(study, design)
    if parts:
        fields["circuit"] = _circuit_fields(study)
    if study.compare:
        refusals = [{"topology": name, "refusal": why} for name, why in study.refusals.items()]
        fields["comparison"] = [_rival_fields(study, each) for each in study.designs] + refusals
        fields["other_circuits"] = [_rival_fields(study, each) for each in study.variants]
    print(json.dumps(_finite(fields), indent=2))


def _rival_fields(study: Study, design: Design) -> dict[str, Any]:
    return {
        "topology": design.topology,
        "style": design.style,
        **_counts(design.circuit),
        **_merit_fields(study, design),
        "dynamics": dynamics_fields(study, design),
    }


def _levels_fields(levels: Levels) -> dict[str, float]:
    return {name: value for name, value in levels._asdict().items() if name != "stray"}


def _merit_fields(study: Study, design: Design) -> dict[str, Any]:
    median_db, worst_db = study.spread_db(design)
    gain_db = study.gain_db(design)
    r_db = dict(zip(("least", "median", "greatest"), gain_db, strict=True)) if gain_db else None
    return {
        "sensitivity": {"median_db": median_db, "worst_db": worst_db, "r_db": r_db},
        "yields": [_yield_fields(each) for each in study.yields_of(design)],
    }


def _yield_fields(result: Yield) -> dict[str, float]:
    return {name: value for name, value in vars(result).items() if isinstance(value, int | float)}


def _counts(circuit: Circuit) -> dict[str, int]:
    return {name: count(circuit, kind) for kind, name in _KINDS.items()}


def _circuit_fields(study: Study) -> dict[str, Any]:
    circuit, levels = study.design.circuit, study.levels(of_parts=True)
    return {
        **_counts(circuit),
        "style": study.design.style,
        "series": study.design.series,
        "gbw_hz": circuit.gbw_hz,
        "inverts": circuit.inverts,
        "response": _levels_fields(levels),
        "stray": levels.stray._asdict(),
        "parts": [_part_fields(title, part) for title, part in _stage_parts(circuit)],
    }


def _part_fields(title: str, part: Part) -> dict[str, Any]:
    value, unit = part.value or None, UNITS.get(part.kind)
    return dict(stage=title, name=part.name, value=value, unit=unit, nodes=part.nodes)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_parts_csv(circuit: Circuit) -> None:
    """Print one row for each part."""
    writer = csv.writer(as_utf8(sys.stdout), lineterminator="\n")
    writer.writerow(["stage", "name", "value", "unit", "nodes"])
    for title, part in _stage_parts(circuit):
        value = f"{part.value:.7g}" if part.value else ""
        writer.writerow(
            [csv_text(title), part.name, value, UNITS.get(part.kind), " ".join(part.nodes)]
        )
