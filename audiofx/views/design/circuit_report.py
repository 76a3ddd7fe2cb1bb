"""A circuit's headroom, noise and recovery, as lines of the report, rows and JSON fields."""

from typing import Any

from audiofx.circuits.netlist import count
from audiofx.common.naming import named
from audiofx.common.quantities import format_quantity
from audiofx.common.wording import counted
from audiofx.workbench.design import Design
from audiofx.workbench.study import Study


def summary_lines(study: Study) -> dict[str, str]:
    """Return the summary's lines by label; none if the topology has no circuit for this."""
    design = study.design
    if not study.has_circuit:
        return {}
    figures, opamps = study.dynamics(design), count(design.circuit, "U")
    low, high = (format_quantity(each, "Hz", 3) for each in figures.noise_band_hz)
    lines = {
        "Circuit": counted(opamps, "op-amp"),
        "Headroom": f"largest input {_volts(figures.largest_input_v)} peak on "
        f"+-{figures.supply_v:g} V, where outputs reach {figures.swing_v:g} V",
        "Noise": f"{_volts(figures.noise_v)} RMS at the output, {low} to {high}; "
        f"dynamic range {figures.dynamic_range_db:.1f} dB",
        "Overload": "recovers after clipping",
    }
    if not design.recovers:
        lines["Overload"] = f"may not recover after clipping; {design._overload_remedy}"
    if leaner := study.leaner:
        lines["Circuit"] += (
            f"; {named('circuit', leaner.style)} builds it with {count(leaner.circuit, 'U')}"
            + ("" if study.compare else f" (see {named('compare')})")
        )
    return lines


def comparison_rows(study: Study, designs: list[Design]) -> list[list[object]]:
    """Return a row for each figure, with a cell for each design."""
    figures = [study.dynamics(each) for each in designs]
    return [
        ["Largest input", *(_volts(each.largest_input_v) for each in figures)],
        ["Output noise", *(_volts(each.noise_v) for each in figures)],
        ["Dynamic range", *(f"{each.dynamic_range_db:.1f} dB" for each in figures)],
        ["Recovers", *("yes" if each.recovers else "no" for each in designs)],
    ]


def dynamics_fields(study: Study, design: Design) -> dict[str, Any]:
    """Return the same figures for JSON."""
    return {**study.dynamics(design)._asdict(), "recovers": design.recovers}


def _volts(value: float) -> str:
    return format_quantity(value, "V", 3)
