"""The options that state a filter, shared by `design`, `filter` and `live filter`."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from audiofx.cli.groups import Given, under
from audiofx.cli.options import option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_quantity
from audiofx.presets.parameters import fixed_value
from audiofx.workbench.parameters import FILTER, STRUCTURE

if TYPE_CHECKING:
    from audiofx.workbench.design import Design
    from audiofx.workbench.pipeline import Filter

# Here the gain may be a ratio, and the tolerance a list.
_OPTIONS = FILTER | {
    "gain_db": replace(
        FILTER["gain_db"], help="In the passband: a ratio such as 2, or 6dB", metavar="GAIN"
    ),
    "tolerance_percent": replace(FILTER["tolerance_percent"], default=None),
}
del _OPTIONS["options"]
OPAMP_OPTIONS = _OPTIONS.pop("impedance_ohm"), _OPTIONS.pop("gbw_hz")  # only `design` has these


@dataclass(frozen=True)
class SpecOptions:
    """An option group for `with_groups`."""

    given: Annotated[Given, under("The filter", _OPTIONS.values())]
    options: Annotated[
        list[str] | None,
        option(
            "--option",
            "NAME=VALUE",
            "An expert's choice for the topology; repeatable. `--option help` lists them.",
            STRUCTURE,
            Repeats(slots=lambda values: [(_option_name(each), each) for each in values]),
        ),
    ] = None

    def design(self, **opamp: Any) -> "Design":
        """Return the design. `opamp` holds further arguments of `audiofx.design`."""
        from audiofx.workbench.design import design

        return design(**self._arguments(), **opamp)

    def make_filter(self) -> "Callable[[float, int], Filter]":
        """Check the options, and return a picklable function from a rate and channels."""
        from audiofx.workbench.pipeline import Filter

        percent, seed = self._one_tolerance(), self.seed
        return partial(Filter, self.design(), tolerance_percent=percent, seed=seed)

    def effect(self) -> dict[str, Any]:
        """Return the filter as an effect of a chain."""
        errors = dict(tolerance_percent=self._one_tolerance() or None, seed=self.seed or None)
        return dict(effect="filter", **self._arguments(), **errors)

    @property
    def seed(self) -> int:
        return int(FILTER["seed"].check(self.given.get("seed", 0)))

    def tolerances_percent(self) -> list[float]:
        """Return the list in `1,0.5,0.25`. No tolerance is 0, so `0,5` is a half."""
        if "tolerance_percent" not in self.given:
            return []
        text = re.sub(r"(?<![\d.])0,(?=\d)", "0.", self.given["tolerance_percent"])
        words = text.split(";" if ";" in text else ",")
        return [fixed_value(FILTER["tolerance_percent"], word) for word in words]

    def _one_tolerance(self) -> float:
        percent, *more = self.tolerances_percent() or [0.0]
        if more:
            raise SettingError(
                f"--tolerance has {len(more) + 1} values; to filter audio, give one."
            )
        return percent

    def _arguments(self) -> dict[str, Any]:
        arguments = {k: v for k, v in self.given.items() if k not in ("tolerance_percent", "seed")}
        if "gain_db" in arguments:
            arguments["gain_db"] = _gain_db(arguments["gain_db"])
        return arguments | dict(options=self._topology_options())

    def _topology_options(self) -> dict[str, str]:
        if "help" in (self.options or ()):
            _list_options(self.given.get("topology"))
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
