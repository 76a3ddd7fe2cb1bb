"""`audiofx design`."""

import os
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.groups import with_groups
from audiofx.cli.options import Force, Plot, option
from audiofx.cli.spec import PARTS, SpecOptions
from audiofx.common.errors import SettingError
from audiofx.common.output import check_output, replacing
from audiofx.common.quantities import parse_decibels, parse_quantity

if TYPE_CHECKING:
    from audiofx.workbench.design import Design
    from audiofx.workbench.study import Study

_YIELD = "Yield"
_COMPARED_PERCENT = (1.0, 0.5, 0.25)


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


@dataclass(frozen=True)
class _CircuitOptions:
    parts: Annotated[
        bool, typer.Option("--parts", help="List the circuit's parts.", rich_help_panel=PARTS)
    ] = False
    impedance: Annotated[
        str | None, option("--impedance", "OHM", "The level of the resistors (default 10k).", PARTS)
    ] = None
    gbw: Annotated[
        str | None,
        option("--gbw", "HZ", "Correct the parts for op-amps of this gain-bandwidth: 3MHz.", PARTS),
    ] = None
    supply: Annotated[
        str | None, option("--supply", "VOLTS", "Each rail, for the headroom (default 15).", PARTS)
    ] = None
    noise: Annotated[
        str | None,
        option("--noise", "NV", "The op-amps' noise in nV per root hertz (default 8).", PARTS),
    ] = None

    def opamp(self) -> dict[str, float]:
        given = {} if self.supply is None else {"supply_v": parse_quantity(self.supply, "V")}
        if self.noise is not None:
            given["noise_nv"] = parse_quantity(self.noise, "nV")
        return given

    def arguments(self) -> dict[str, float]:
        given = {} if self.gbw is None else {"gbw_hz": parse_quantity(self.gbw, "Hz")}
        if self.impedance is not None:
            given["impedance_ohm"] = parse_quantity(self.impedance, "ohm")
        return given


@dataclass(frozen=True)
class _YieldOptions:
    compare: Annotated[
        bool,
        typer.Option(
            "--compare",
            help="Put all topologies side by side: parts, sensitivity, and yield at 1, 0.5 and "
            "0.25 % or at each `--tolerance` of a list.",
            rich_help_panel=_YIELD,
        ),
    ] = False
    max_ripple: Annotated[
        str | None,
        option("--max-ripple", "DB", "The most that passes (default: exact + 0.5).", _YIELD),
    ] = None
    min_attenuation: Annotated[
        str | None,
        option("--min-attenuation", "DB", "The least that passes (default: exact - 3).", _YIELD),
    ] = None
    trials: Annotated[
        int | None, option("--trials", "N", "How many circuits to try. Default: 2000.", _YIELD)
    ] = None

    def study(self, chosen: "Design", spec: SpecOptions, **opamp: float) -> "Study":
        from audiofx.workbench.design import DEFAULT_TRIALS
        from audiofx.workbench.study import Study

        limits = (self.max_ripple, self.min_attenuation)
        tolerances = spec.tolerances_percent() or (_COMPARED_PERCENT if self.compare else ())
        if (any(limits) or self.trials is not None) and not tolerances:
            what = "A mask" if any(limits) else "--trials"
            raise SettingError(f"{what} is for the yield: add --tolerance PERCENT or --compare.")
        mask = chosen.mask(*(None if text is None else parse_decibels(text) for text in limits))
        study = Study(chosen, mask, self.compare, **opamp)
        if tolerances:
            trials = DEFAULT_TRIALS if self.trials is None else self.trials
            study.estimate_yields(tolerances, trials, spec.seed)
        return study


def _check_apart(paths: dict[str, str | Path | None]) -> None:
    """Not even --force may write one of these files over another."""
    seen: dict[str, str] = {}
    for name, path in paths.items():
        if path and str(path) != "-":
            first = seen.setdefault(os.path.realpath(path), name)
            if first != name:
                raise SettingError(f"{first} and {name} are both {path}; give each its own file.")


def register(app: typer.Typer) -> None:
    app.command()(with_groups(design))


def design(
    spec: SpecOptions,
    circuit: _CircuitOptions,
    yields: _YieldOptions,
    format: Annotated[
        Format, typer.Option(metavar="table|json|csv", help="csv is the parts list.")
    ] = Format.table,
    plot: Plot = None,
    spice: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the circuit as a SPICE netlist.")
    ] = None,
    schematic: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the circuit: SVG, PNG or PDF.")
    ] = None,
    force: Force = False,
) -> None:
    """Design an active filter: its blocks, sensitivity, parts, yield and SPICE netlist.

    The topology is leapfrog unless you choose another. With `--tolerance`, many circuits are
    built from random parts and tested against a mask, whose edges `--passband` and `--stopband`
    can set.

    Example: audiofx design --type bandpass --family elliptic --order 6 --edges 800,1250
    --ripple 0.5 --attenuation 50 --compare --plot filter.png
    """
    from audiofx.views.design import report as design_report
    from audiofx.views.design.plot import plot_design
    from audiofx.views.design.schematics import check_schematic, save_schematic
    from audiofx.views.figures import check_plot

    piped = str(spice) == "-"
    if plot:
        check_plot(plot, force)
    if spice and not piped:
        check_output(spice, force)
    if schematic and str(schematic) != "-":
        check_schematic(schematic, force)
    elif schematic and piped:
        raise SettingError("--spice and --schematic are both -; give one of them a file.")
    _check_apart({"--zpk": spec.zpk, "--plot": plot, "--spice": spice, "--schematic": schematic})
    chosen = spec.design(**circuit.arguments())
    study = yields.study(chosen, spec, **circuit.opamp())
    if spice and not piped:
        with replacing(spice, force) as temporary:
            temporary.write_text(chosen.spice(), encoding="ascii")
    if plot:
        plot_design(study, plot, force)
    if schematic and str(schematic) != "-":
        save_schematic(chosen.circuit, str(chosen), schematic, force)
    parts = bool(circuit.parts or circuit.arguments() or spec.series or spec.capacitor)
    if piped:
        print(chosen.spice(), end="")
    elif str(schematic) == "-":
        print(chosen.schematic(), end="")
    elif format is Format.csv:
        chosen.recovers  # noqa: B018 - a parts list has no line for it, so a notice must tell
        design_report.print_parts_csv(chosen.circuit)
    elif format is Format.json:
        design_report.print_json(study, parts)
    else:
        design_report.print_report(study, parts)
