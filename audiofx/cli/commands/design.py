"""`audiofx design`."""

import os
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.groups import Given, with_groups
from audiofx.cli.options import Force, Plot
from audiofx.cli.spec import OPAMP_OPTIONS, SpecOptions
from audiofx.common.errors import SettingError
from audiofx.common.output import check_output, replacing
from audiofx.common.quantities import parse_quantity
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.workbench.parameters import PARTS

if TYPE_CHECKING:
    from audiofx.workbench.design import Design
    from audiofx.workbench.study import Study

_COMPARED_PERCENT = (1.0, 0.5, 0.25)


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


@dataclass(frozen=True, kw_only=True)
class _CircuitOptions(CheckedFields, group=PARTS):
    parts: bool = declared("List the circuit's parts")
    opamp: Annotated[Given, OPAMP_OPTIONS]
    supply_v: float | None = declared(
        "Each rail, for the headroom (default 15)", parse=partial(parse_quantity, unit="V")
    )
    noise_nv: float | None = declared("The op-amps' noise in nV per root hertz (default 8)")


@dataclass(frozen=True)
class _YieldOptions(CheckedFields, group="Yield"):
    compare: bool = declared(
        "Put all topologies side by side: parts, sensitivity, and yield at 1, 0.5 and 0.25 % or "
        "at each `tolerance_percent` of a list"
    )
    max_ripple_db: float | None = declared("The most that passes (default: exact + 0.5)")
    min_attenuation_db: float | None = declared("The least that passes (default: exact - 3)")
    trials: int | None = declared("How many circuits to try. Default: 2000", metavar="N")

    def study(self, chosen: "Design", spec: SpecOptions, **opamp: float) -> "Study":
        from audiofx.workbench.design import DEFAULT_TRIALS
        from audiofx.workbench.study import Study

        limits = self.max_ripple_db, self.min_attenuation_db
        tolerances = spec.tolerances_percent() or (_COMPARED_PERCENT if self.compare else ())
        if self.given() and not tolerances:
            what = "--trials" if limits == (None, None) else "A mask"
            raise SettingError(f"{what} is for the yield: add --tolerance PERCENT or --compare.")
        study = Study(chosen, chosen.mask(*limits), self.compare, **opamp)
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
    from audiofx.views.design.plot import plot_design
    from audiofx.views.design.report import DesignReport
    from audiofx.views.design.schematics import check_schematic, save_schematic
    from audiofx.views.figures import check_plot
    from audiofx.views.reports import ReportOutput

    piped = str(spice) == "-"
    if plot:
        check_plot(plot, force)
    if spice and not piped:
        check_output(spice, force)
    if schematic and str(schematic) != "-":
        check_schematic(schematic, force)
    elif schematic and piped:
        raise SettingError("--spice and --schematic are both -; give one of them a file.")
    zpk = spec.given.get("zpk")
    _check_apart({"--zpk": zpk, "--plot": plot, "--spice": spice, "--schematic": schematic})
    chosen = spec.design(**circuit.opamp)
    study = yields.study(chosen, spec, **circuit.given("supply_v", "noise_nv"))
    if spice and not piped:
        with replacing(spice, force) as temporary:
            temporary.write_text(chosen.spice(), encoding="ascii")
    if plot:
        plot_design(study, plot, force)
    if schematic and str(schematic) != "-":
        save_schematic(chosen.circuit, str(chosen), schematic, force)
    parts = bool(circuit.parts or circuit.opamp or spec.given.keys() & {"series", "c_farad"})
    if piped:
        print(chosen.spice(), end="")
    elif str(schematic) == "-":
        print(chosen.schematic(), end="")
    else:
        DesignReport(study, parts).show(ReportOutput(format))
