"""audiofx's own parameters. One declaration gives the keyword's check, the option and its help."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self, get_args

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import without_unit
from audiofx.presets.ramps import Ramp
from audiofx.presets.setting import Setting

_UNITS = {"_db": "dB", "_hz": "Hz", "_lufs": "LUFS", "_ms": "ms", "_s": "s", "_octaves": "octaves"}
_KINDS = {bool: "switch", int: "integer", float: "number", str: "text"}


@dataclass(frozen=True, kw_only=True)
class Parameter(Setting):
    """A setting that is also an option. Its `help` names other parameters as `key`.

    metavar: what the option's help shows for its value. By default, its choices or its unit.
    read: checks a value that no kind describes, typed or in Python's own form.
    """

    metavar: str = ""
    read: Callable[[Any], Any] | None = None

    def check(self, value: Any) -> Any:
        if self.read is None:
            return super().check(value)
        try:
            return self.read(value)
        except SettingError as error:
            raise SettingError(f"{named(self.name)}: {error}") from None


def fixed_value(setting: Setting, value: Any) -> Any:
    """Check a value that has no place in a chain, and so cannot follow a ramp."""
    if getattr(value, "ndim", None) == 0:  # one of numpy's numbers
        value = value.item()
    if isinstance(checked := setting.check(value), Ramp):
        raise SettingError(f"{named(setting.name)} cannot follow a ramp; give it a fixed value.")
    return checked


def declared(help: str, low: float = -math.inf, high: float = math.inf, **more: Any) -> Any:
    """Declare a field of a `Declared` class, with the further arguments of a `Parameter`.

    Unless they are given, the kind follows from the field's type and the unit from its name.
    """
    default = more.pop("default", None)
    return field(default=default, metadata=dict(help=help, low=low, high=high, **more))


@dataclass(frozen=True)
class Declared:
    """A dataclass whose `declared` fields take typed text too, and are checked as it is made.

    `class Limits(Declared, group="Limits")` gives the fields of that class a group.
    """

    def __init_subclass__(cls, group: str = "") -> None:
        for each in vars(cls).values():
            if metadata := getattr(each, "metadata", None):
                each.metadata = {"group": group, **metadata}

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

    def given(self) -> dict[str, Any]:
        """Return the declared values that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in self.parameters().values())
        return {each.name: value for each, value in values if value != each.default}


def _parameter(each: Any) -> Parameter:
    kind = _KINDS.get((*get_args(each.type), each.type)[0], "text")
    if kind == "text" and "choices" in each.metadata:
        kind = "choice"
    unit = _UNITS.get(each.name.removeprefix(without_unit(each.name)), "")
    return Parameter(each.name, each.default, **{"kind": kind, "unit": unit, **each.metadata})
