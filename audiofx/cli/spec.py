"""The options that state a filter, shared by `design`, `filter` and `live filter`."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from audiofx.cli.options import TopologyName, option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency, parse_quantity

if TYPE_CHECKING:
    from audiofx.workbench.design import Design
    from audiofx.workbench.pipeline import Filter

PARTS = "Real parts"


_filter = partial(option, heading="The filter")


@dataclass(frozen=True)
class SpecOptions:
    """An option group for `with_groups`."""

    type: Annotated[
        str | None, _filter("--type", "TYPE", "lowpass, highpass, bandpass, or bandstop (notch).")
    ] = None
    family: Annotated[
        str | None,
        _filter(
            "--family",
            "NAME",
            "butterworth (default), chebyshev1 (chebyshev), chebyshev2, elliptic, bessel, "
            "bessel-3db or linkwitz-riley.",
        ),
    ] = None
    order: Annotated[
        int | None,
        _filter("--order", "DEGREE", "The number of poles, up to 32; even for a band filter."),
    ] = None
    edges: Annotated[
        str | None,
        _filter(
            "--edges",
            "HZ[,HZ]",
            "The -3 dB points (butterworth, bessel-3db), the -6 dB points (linkwitz-riley), the "
            "ends of the ripple (chebyshev1, elliptic), the start of the stopband (chebyshev2), "
            "or the phase's midpoint (bessel).",
        ),
    ] = None
    centre: Annotated[
        str | None,
        typer.Option(
            "--centre",
            "--center",
            metavar="HZ",
            help="With --q, in place of --edges: the middle of a notch or bandpass.",
            rich_help_panel="The filter",
        ),
    ] = None
    q: Annotated[
        str | None, _filter("--q", "Q", "The centre over the distance between the edges.")
    ] = None
    notches: Annotated[
        str | None,
        _filter("--notches", "HZ,...", "Notches beside a passband of equal --ripple."),
    ] = None
    ripple: Annotated[
        str | None, _filter("--ripple", "DB", "Passband ripple, for chebyshev1 and elliptic.")
    ] = None
    attenuation: Annotated[
        str | None, _filter("--attenuation", "DB", "Stopband loss, for chebyshev2 and elliptic.")
    ] = None
    passband: Annotated[
        str | None,
        _filter(
            "--passband",
            "HZ[,HZ]",
            "With --stopband, --ripple and --attenuation, and no --order: find the least order.",
        ),
    ] = None
    stopband: Annotated[
        str | None, _filter("--stopband", "HZ[,HZ]", "The stopband's edges: see --passband.")
    ] = None
    zpk: Annotated[
        Path | None,
        _filter("--zpk", "FILE", "Or give zeros, poles, gain and reference_hz as JSON."),
    ] = None
    gain: Annotated[
        str | None, _filter("--gain", "GAIN", "In the passband: a ratio such as 2, or 6dB.")
    ] = None
    topology: TopologyName = None
    options: Annotated[
        list[str] | None,
        option(
            "--option",
            "NAME=VALUE",
            "An expert's choice for the topology; repeatable. `--option help` lists them.",
            "Options",
            Repeats(slots=lambda values: [(_option_name(each), each) for each in values]),
        ),
    ] = None
    circuit: Annotated[
        str | None,
        option(
            "--circuit",
            "KIND",
            "biquad (default); or sallen-key or mfb, a cascade with one op-amp a stage.",
            PARTS,
        ),
    ] = None
    capacitor: Annotated[
        str | None,
        option("--capacitor", "FARAD", "Build every stage on this capacitor, as in 10n.", PARTS),
    ] = None
    series: Annotated[
        str | None,
        option("--series", "E24", "Use resistors of the series E12, E24, E48 or E96.", PARTS),
    ] = None
    tolerance: Annotated[
        str | None,
        option("--tolerance", "PERCENT", "Let every part be off by up to this much.", PARTS),
    ] = None
    seed: Annotated[int, option("--seed", "N", "Chooses the parts' random errors.", PARTS)] = 0

    def design(self, **circuit: float) -> "Design":
        """Return the design. `circuit` holds further arguments of `audiofx.design`."""
        from audiofx.workbench.design import design

        arguments: dict[str, Any] = self._arguments() | circuit
        return design(**arguments)

    def _arguments(self) -> dict[str, Any]:
        return dict(
            type=self.type,
            family=self.family,
            order=self.order,
            edges_hz=_frequencies(self.edges),
            ripple_db=None if self.ripple is None else parse_decibels(self.ripple),
            attenuation_db=None if self.attenuation is None else parse_decibels(self.attenuation),
            passband_hz=_frequencies(self.passband),
            stopband_hz=_frequencies(self.stopband),
            notches_hz=_frequencies(self.notches, _notch),
            centre_hz=None if self.centre is None else parse_frequency(self.centre),
            q=None if self.q is None else parse_quantity(self.q),
            zpk=self.zpk,
            topology=self.topology,
            options=self._pairs(),
            series=self.series,
            circuit=self.circuit,
            gain_db=None if self.gain is None else _gain_db(self.gain),
            c_farad=None if self.capacitor is None else parse_quantity(self.capacitor, "F"),
        )

    def make_filter(self) -> "Callable[[float, int], Filter]":
        """Check the options, and return a picklable function from a rate and channels."""
        from audiofx.workbench.pipeline import Filter

        percent = self._one_tolerance()
        return partial(Filter, self.design(), tolerance_percent=percent, seed=self.seed)

    def effect(self) -> dict[str, Any]:
        """Return the filter as an effect of a chain."""
        draw = dict(tolerance_percent=self._one_tolerance() or None, seed=self.seed or None)
        return dict(effect="filter", **self._arguments(), **draw)

    def _one_tolerance(self) -> float:
        from audiofx.workbench.tolerance import check_draw

        percent, *more = self.tolerances_percent() or [0.0]
        if more:
            raise SettingError(f"--tolerance is {self.tolerance!r}; to filter audio, give one.")
        check_draw(percent, self.seed)
        return percent

    def tolerances_percent(self) -> list[float]:
        """Return the list in `1,0.5,0.25`. No tolerance is 0, so `0,5` is a half."""
        if self.tolerance is None:
            return []
        text = re.sub(r"(?<![\d.])0,(?=\d)", "0.", self.tolerance)
        return [parse_quantity(word, "%") for word in _words(text)]

    def _pairs(self) -> dict[str, str]:
        if "help" in (self.options or ()):
            _list_options(self.topology)
            raise typer.Exit
        pairs = {}
        for text in self.options or ():
            _, equals, value = text.partition("=")
            if not equals:
                raise SettingError(f"--option {text} is not NAME=VALUE; see `--option help`.")
            pairs[_option_name(text)] = value.strip()
        return pairs


def _gain_db(text: str) -> float:
    """Read `2` or `6dB`, as `audiofx mfb` does."""
    if text.strip().lower().endswith("db"):
        return parse_decibels(text)
    with suppress(SettingError, ValueError):
        return 20 * math.log10(parse_quantity(text))
    raise SettingError(f"--gain is {text!r}; give a ratio above 0, or decibels as in -6dB.")


def _option_name(text: str) -> str:
    return text.partition("=")[0].strip().replace("-", "_")


def _list_options(name: str | None) -> None:
    from audiofx.host.registry import installed
    from audiofx.views.terminal import print_table
    from audiofx.workbench.design import DEFAULT_TOPOLOGY

    topology = installed().topology(name or DEFAULT_TOPOLOGY)
    print_table(
        [f"Option of {topology.name}", "Meaning"], topology.options.items() or [["none", ""]]
    )


def _words(text: str) -> list[str]:
    """Split a list. With semicolons between its numbers, they may have decimal commas."""
    return text.split(";" if ";" in text else ",")


def _notch(text: str) -> float:
    return 0.0 if text.strip() == "0" else parse_frequency(text)


def _frequencies(
    text: str | None, parse: Callable[[str], float] = parse_frequency
) -> list[float] | None:
    if text is not None and re.search(r",0\d", text) and ";" not in text:
        raise SettingError(f"In {text!r} a comma parts two edges; write 1000 or 1k, not 1,000.")
    return None if text is None else [parse(word) for word in _words(text)]
