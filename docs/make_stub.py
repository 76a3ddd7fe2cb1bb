"""Writes audiofx/fx.pyi from the effects' declarations. Run it with `make reference`."""

import inspect
import json
import textwrap
from pathlib import Path

from audiofx import fx
from audiofx.host.parameters import all_settings
from audiofx.host.registry import installed
from audiofx.views.effect_functions import effect_names

STUB = Path(__file__).parents[1] / "audiofx/fx.pyi"
HEAD = '''\
"""A function for each built-in effect. `make reference` writes this file: do not edit it."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from audiofx.host.steps import EffectLike
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step

# Text is read as the command line reads it: "1.2k", "4:1", or the ramp "-60@0 0@2".
_Fixed: TypeAlias = float | np.floating[Any] | np.integer[Any] | str
_Integer: TypeAlias = int | np.integer[Any] | str
_Number: TypeAlias = _Fixed | Ramp
_Row: TypeAlias = _Fixed | Sequence[_Fixed] | NDArray[Any]
_Path: TypeAlias = str | PathLike[str]
_Audio: TypeAlias = _Path | NDArray[Any] | tuple[NDArray[Any], float]
_Link: TypeAlias = EffectLike | Preset | Collection[str]
'''
TYPES = dict(
    number="_Number",
    integer="_Integer",
    numbers="_Row | Ramp",
    rows="_Row | Sequence[_Row]",
    switch="bool",
    choice="",
    text="str | float",
    texts="str | float | Sequence[str | float]",
    table="Mapping[str, Any] | str",
    file="_Audio",
    preset="Preset | _Path",
    branches="Iterable[_Link | Sequence[_Link]]",
)
NOT_AUDIO = ("midi", "zpk")  # the settings that name another kind of file


def annotation(setting):
    parts = [f"Literal{json.dumps(list(setting.choices))}"] if setting.choices else []
    parts.append("_Path" if setting.name in NOT_AUDIO else TYPES[setting.kind])
    if setting.default is None and not setting.required:
        parts.append("None")
    return " | ".join(filter(None, parts))


def definition(name, effect):
    function = getattr(fx, name)
    types = {key: annotation(setting) for key, setting in all_settings(effect).items()}
    types["bypass"] = "bool"
    lines = [f"def {name}(", "    *,"]
    for key, parameter in inspect.signature(function).parameters.items():
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"    {key}: {types[key]}{default},")
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return "\n".join([*lines, ") -> Step:", docstring, ""])


def stub():
    """Return the stub's text. The effects of other people's plugins are left out."""
    effects = {name: installed().effect(each) for name, each in sorted(effect_names().items())}
    definitions = [
        definition(name, effect)
        for name, effect in effects.items()
        if effect.__module__.partition(".")[0] in ("audiofx", "audiofx_effects")
    ]
    return "\n".join([HEAD, *definitions])


if __name__ == "__main__":
    STUB.write_text(stub(), "utf-8", newline="\n")
