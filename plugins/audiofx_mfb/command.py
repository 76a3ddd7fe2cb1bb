"""The options of `audiofx mfb`. Plugins are loaded on every run, so the work is imported late."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

_RESPONSE, _PARTS, _MORE, _OUTPUT = "The response", "Parts", "Several stages", "Output"


def _option(metavar: str | None, help: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


def mfb(
    freq: Annotated[str | None, _option("HZ", "The centre frequency.", _RESPONSE)] = None,
    q: Annotated[str | None, _option("Q", "Centre over -3 dB width.", _RESPONSE, "--q")] = None,
    gain: Annotated[
        str | None,
        _option("G", "At the centre, as in 2 or 6dB: 1 by default, 2 Q^2 at most.", _RESPONSE),
    ] = None,
    bands: Annotated[
        str | None,
        _option("COUNT", "Or a whole bank: 10 (octave), 20 (half), 30 or 31 (third).", _RESPONSE),
    ] = None,
    capacitor: Annotated[
        str | None, _option("100n", "Both capacitors. Default: one to suit the frequency.", _PARTS)
    ] = None,
    series: Annotated[
        str | None, _option("E24", "Use the best resistors of E12, E24, E48 or E96.", _PARTS)
    ] = None,
    r1: Annotated[
        str | None, _option("OHM", "The input resistor: work back from given parts.", _PARTS)
    ] = None,
    r2: Annotated[str | None, _option("OHM", "The resistor to ground, if any.", _PARTS)] = None,
    r3: Annotated[str | None, _option("OHM", "The feedback resistor.", _PARTS)] = None,
    source: Annotated[str | None, _option("OHM", "The source's resistance.", _PARTS)] = None,
    gbw: Annotated[
        str | None, _option("HZ", "Correct the parts for this gain-bandwidth: 3MHz.", _PARTS)
    ] = None,
    supply: Annotated[
        str | None, _option("VOLTS", "Each rail, for the headroom (default 15).", _PARTS)
    ] = None,
    noise: Annotated[
        str | None, _option("NV", "The op-amp's noise in nV per root hertz (default 8).", _PARTS)
    ] = None,
    offset: Annotated[
        bool, _option(None, "Draw and export the offset resistor too.", _PARTS, "--offset-resistor")
    ] = False,
    stages: Annotated[int, _option("N", "Stages in series, up to 8.", _MORE)] = 1,
    stagger: Annotated[
        str | None,
        _option(
            "PERCENT|flat",
            "Tune each stage this much above the last. `flat` gives the flattest passband, and "
            "`--q` is then that of the whole.",
            _MORE,
        ),
    ] = None,
    format: Annotated[
        Literal["table", "json", "csv"],
        _option("table|json|csv", "How to print the result.", _OUTPUT),
    ] = "table",
    spice: Annotated[Path | None, _option("FILE", "Write a SPICE netlist.", _OUTPUT)] = None,
    schematic: Annotated[
        Path | None, _option("FILE", "Draw the circuit: SVG, PNG or PDF.", _OUTPUT)
    ] = None,
    plot: Annotated[
        Path | None,
        _option("FILE", "Plot the response and a tone burst, or a bank's bands.", _OUTPUT),
    ] = None,
    force: Annotated[
        bool, _option(None, "Overwrite files that already exist.", _OUTPUT, "--force")
    ] = False,
) -> None:
    """Work out a single op-amp multiple-feedback bandpass, or the response of given parts.

    Values may be typed as 4k7, 100n or 0.1uF.

    Example: audiofx mfb --freq 1k --q 4 --series E24 --schematic bandpass.svg
    """
    typed = dict(locals())  # the parameters, which are the fields of a Request
    from audiofx_mfb.request import Request

    Request(**typed).run()
