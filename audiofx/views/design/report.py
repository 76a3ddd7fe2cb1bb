"""The report of `audiofx design`: a summary with tables, JSON, or the parts list as CSV."""

import math
import os
from dataclasses import asdict, dataclass
from typing import Any

from audiofx.circuits.netlist import count
from audiofx.common.naming import named
from audiofx.common.quantities import format_quantity
from audiofx.common.text import printable
from audiofx.common.wording import counted
from audiofx.views.design import tables
from audiofx.views.design.plot import plot_design
from audiofx.views.reports import Report
from audiofx.views.reports.tables import ReportTable
from audiofx.views.reports.values import write_json
from audiofx.workbench.building import BIQUAD
from audiofx.workbench.design import Design
from audiofx.workbench.mask import Bands
from audiofx.workbench.study import MaskLevels, Study


@dataclass(frozen=True)
class DesignReport(Report):
    """`with_parts` adds the circuit's parts to the text and the JSON."""

    study: Study
    with_parts: bool

    def table(self) -> ReportTable:
        self.study.design.recovers  # noqa: B018 - a parts list has no line for it, so a notice tells
        return tables.parts_table(self.study.design.circuit)

    def print_text(self) -> None:
        _print_summary(self.study)
        _print_blocks(self.study.design)
        if self.with_parts:
            _print_parts(self.study)
        if self.study.compare:
            _print_comparison(self.study)
        if self.study.yields:
            _print_yields(self.study)

    def print_json(self) -> None:
        write_json(_fields(self.study, self.with_parts))

    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        plot_design(self.study, path, force)


def _print_summary(study: Study) -> None:
    design, mask, levels = study.design, study.mask, study.levels()
    print(printable(f"{design}, in {counted(len(design.realization.blocks), 'block')}"))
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
    if study.has_circuit:
        lines |= _circuit_summary(study)
    for label, text in lines.items():
        print(printable(f"  {label:<12} {text}"))


def _circuit_summary(study: Study) -> dict[str, str]:
    """Return the lines on op-amps, headroom, noise and recovery from clipping, by their labels."""
    design, figures = study.design, study.dynamics(study.design)
    low, high = (format_quantity(each, "Hz", 3) for each in figures.noise_band_hz)
    lines = {
        "Circuit": counted(count(design.circuit, "U"), "op-amp"),
        "Headroom": f"largest input {tables.volts(figures.largest_input_v)} peak on "
        f"+-{figures.supply_v:g} V, where outputs reach {figures.swing_v:g} V",
        "Noise": f"{tables.volts(figures.noise_v)} RMS at the output, {low} to {high}; "
        f"dynamic range {figures.dynamic_range_db:.1f} dB",
        "Overload": "recovers after clipping",
    }
    if not design.recovers:
        lines["Overload"] = f"may not recover after clipping; {design._overload_remedy}"
    if other := study.with_fewer_opamps:
        option = named("circuit", other.style)
        lines["Circuit"] += f"; {option} builds it with {count(other.circuit, 'U')}"
        lines["Circuit"] += "" if study.compare else f" (see {named('compare')})"
    return lines


def _bands(bands: Bands) -> str:
    def one(low: float, high: float) -> str:
        if high == math.inf:
            return f"from {low:.5g} Hz up" if low < 1e5 else f"from {low:.0f} Hz up"
        return f"{low:.5g} to {high:.5g} Hz" if high < 1e5 else f"{low:.0f} to {high:.0f} Hz"

    return " and ".join(one(*band) for band in bands)


def _print_blocks(design: Design) -> None:
    realization = design.realization
    print()
    tables.blocks_table(design).print()
    print(
        "A block is (n0 + n1 s + n2 s^2) / (d0 + d1 s + d2 s^2), with s = j at "
        f"{realization.reference_hz:g} Hz.\nIt takes the block before it, plus Feedback times "
        f"the next. The output gain is {realization.gain:.6g}."
    )
    print()
    tables.tunings_table(design).print()
    print("A block's gain is that at 0 Hz; at f0 for a bandpass, and at infinity for a highpass.")


def _print_parts(study: Study) -> None:
    design, circuit = study.design, study.design.circuit
    print()
    tables.parts_table(circuit).print()
    resistors = f"{design.series} resistors" if design.series else "Resistors"
    inverts = " The circuit inverts." if circuit.inverts else ""
    opamps, resistor_count, capacitors = (count(circuit, kind) for kind in "URC")
    print(f"Op-amps: {opamps}. {resistors}: {resistor_count}. Capacitors: {capacitors}.{inverts}")
    if design.series or circuit.gbw_hz < math.inf:
        levels = study.levels(of_parts=True)
        stops = (
            f", {levels.attenuation_db:.1f} dB of attenuation" if study.mask.stopbands_hz else ""
        )
        print(
            f"These parts give {levels.ripple_db:.2f} dB of ripple{stops} and a peak of "
            f"{levels.peak_db:+z.2f} dB.\nThey stray from the design by up to {levels.stray}."
        )


def _print_comparison(study: Study) -> None:
    table = tables.comparison_table(study)
    print()
    table.print([f">{_label(each)}" for each in table.rows])
    for reason in study.refusals.values():
        print(printable(reason))


def _label(design: Design) -> str:
    is_single_opamp = design.style != BIQUAD and not any(design.realization.feedback)
    return f"{design.topology}, {design.style}" if is_single_opamp else design.topology


def _print_yields(study: Study) -> None:
    results, mask = study.yields[study.design.topology], study.mask
    print()
    if not study.compare:
        tables.yields_table(results).print()
    stops = (
        f" and at least {mask.min_attenuation_db:g} dB of attenuation" if mask.stopbands_hz else ""
    )
    print(
        f"Of {results[0].trials} circuits, the yield counts those that are stable, with at most\n"
        f"{mask.max_ripple_db:g} dB of ripple{stops}."
    )


def _fields(study: Study, with_parts: bool) -> dict[str, Any]:
    design, function, realization = study.design, study.design.function, study.design.realization
    tunings = tables.tunings_table(design).records()
    fields = {
        "topology": design.topology,
        "reference_hz": realization.reference_hz,
        "gain": realization.gain,
        "blocks": [asdict(b) | t for b, t in zip(realization.blocks, tunings, strict=True)],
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
        fields["dynamics"] = _dynamics_fields(study, design)
    if with_parts:
        fields["circuit"] = _circuit_fields(study)
    if study.compare:
        refusals = [{"topology": name, "refusal": why} for name, why in study.refusals.items()]
        fields["comparison"] = [
            _comparison_fields(study, each) for each in study.designs
        ] + refusals
        fields["other_circuits"] = [_comparison_fields(study, each) for each in study.variants]
    return fields


def _comparison_fields(study: Study, design: Design) -> dict[str, Any]:
    return {
        "topology": design.topology,
        "style": design.style,
        **_counts(design),
        **_merit_fields(study, design),
        "dynamics": _dynamics_fields(study, design),
    }


def _levels_fields(levels: MaskLevels) -> dict[str, float]:
    return {name: value for name, value in levels._asdict().items() if name != "stray"}


def _merit_fields(study: Study, design: Design) -> dict[str, Any]:
    median_db, worst_db = study.spread_db(design)
    gain_db = study.gain_db(design)
    r_db = dict(zip(("least", "median", "greatest"), gain_db, strict=True)) if gain_db else None
    return {
        "sensitivity": {"median_db": median_db, "worst_db": worst_db, "r_db": r_db},
        "yields": tables.yields_table(study.yields_of(design)).records(),
    }


def _dynamics_fields(study: Study, design: Design) -> dict[str, Any]:
    return {**study.dynamics(design)._asdict(), "recovers": design.recovers}


def _counts(design: Design) -> dict[str, int]:
    return {column.key: column.of(design) for column in tables.PART_COUNTS}


def _circuit_fields(study: Study) -> dict[str, Any]:
    circuit, levels = study.design.circuit, study.levels(of_parts=True)
    return {
        **_counts(study.design),
        "style": study.design.style,
        "series": study.design.series,
        "gbw_hz": circuit.gbw_hz,
        "inverts": circuit.inverts,
        "response": _levels_fields(levels),
        "stray": levels.stray._asdict(),
        "parts": tables.parts_table(circuit).records(),
    }
