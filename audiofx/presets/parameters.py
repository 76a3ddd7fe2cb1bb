"""audiofx's own parameters. One declaration gives the keyword's check, the option and its help."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache, partial
from pathlib import Path
from types import MappingProxyType, UnionType
from typing import Any, Self, get_args

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import parse_range
from audiofx.presets.ramps import Ramp
from audiofx.presets.setting import Setting

_UNITS = dict(
    db="dB", farad="F", hz="Hz", lufs="LUFS", ms="ms", nv="nV", octaves="octaves", ohm="ohm",
    percent="%", s="s", v="V",
)  # fmt: skip
_KINDS = {
    bool: "switch", int: "integer", float: "number", Path: "file",
    tuple[float, ...]: "numbers", tuple[float, float]: "numbers",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Parameter(Setting):
    """A setting that is also an option. Its `help` names other parameters as `key`.

    metavar: what the option's help shows for its value. By default, its choices or its unit.
    parse: reads typed text that has a form of its own. The kind then checks the result, unless
    it is `text`.
    """

    metavar: str = ""
    parse: Callable[[str], Any] | None = None

    def check(self, value: Any) -> Any:
        if self.parse and isinstance(value, str):
            try:
                value = self.parse(value)
            except SettingError as error:
                raise SettingError(f"In {named(self.name)}, {error}") from None
        return value if self.parse and self.kind == "text" else super().check(value)


TOPOLOGY = Parameter("topology", None, "leapfrog, cascade, mfb, or a plugin's", kind="text")


def fixed_value(setting: Setting, value: Any) -> Any:
    """Check a value that has no place in a chain, and so cannot follow a ramp."""
    if getattr(value, "ndim", None) == 0:  # one of numpy's numbers
        value = value.item()
    if isinstance(checked := setting.check(value), Ramp):
        raise SettingError(f"{named(setting.name)} cannot follow a ramp; give it a fixed value.")
    return checked


def declared(help: str, low: float = -math.inf, high: float = math.inf, **more: Any) -> Any:
    """Declare a field of a `CheckedFields` class, with the further arguments of a `Parameter`.

    Unless they are given, the kind follows from the field's type and the unit from its name.
    The default is None, or False for a switch.
    """
    default = more.pop("default", None)
    return field(default=default, metadata=dict(help=help, low=low, high=high, **more))


@dataclass(frozen=True)
class CheckedFields:
    """A dataclass whose `declared` fields take typed text too, and are checked as it is made.

    `class Limits(Declared, group="Limits")` gives the fields of that class a group.
    """

    def __init_subclass__(cls, group: str = "") -> None:
        for name, each in vars(cls).items():
            if isinstance(each, Field) and each.metadata:
                each.metadata = MappingProxyType({"group": group, **each.metadata})
                if cls.__annotations__[name] is bool and each.default is None:
                    each.default = False

    def __post_init__(self) -> None:
        for key, parameter in self.parameters().items():
            if (value := getattr(self, key)) is not None and parameter.kind != "switch":
                object.__setattr__(self, key, fixed_value(parameter, value))

    @classmethod
    @cache
    def parameters(cls) -> dict[str, Parameter]:
        return {each.name: _parameter(each) for each in fields(cls) if each.metadata}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Make one from those of `values` that are its fields."""
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    def given(self, *keys: str) -> dict[str, Any]:
        """Return the values of `keys`, or of all parameters, that differ from their defaults."""
        values = {key: getattr(self, key) for key in keys or self.parameters()}
        return {k: v for k, v in values.items() if v != self.parameters()[k].default}


def _parameter(each: Any) -> Parameter:
    main_type = get_args(each.type)[0] if isinstance(each.type, UnionType) else each.type
    kind = _KINDS.get(main_type, "text")
    if kind == "text" and "choices" in each.metadata:
        kind = "choice"
    unit: Any = _UNITS.get(each.name.rpartition("_")[2], "")
    implied: dict[str, Any] = dict(kind=kind, unit=unit)
    if main_type == tuple[float, float]:
        implied |= dict(metavar="LOW,HIGH", parse=partial(parse_range, unit=unit))
    return Parameter(each.name, each.default, **implied | dict(each.metadata))
