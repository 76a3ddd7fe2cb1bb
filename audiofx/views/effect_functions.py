"""Makes the functions of `audiofx.fx` from the effects' declarations."""

import keyword
import textwrap
from collections.abc import Callable
from functools import cache
from inspect import Parameter, Signature
from typing import Any

from audiofx.common.errors import unknown
from audiofx.host.effect import Effect
from audiofx.host.parameters import all_settings, checked_step
from audiofx.host.registry import installed
from audiofx.presets.steps import Step
from audiofx.views.effect_tables import setting_tables

_DOCSTRING_WIDTH = 92


def effect_names() -> dict[str, str]:
    """Return the name of each installed effect, by the name of its function."""
    return {name.replace("-", "_"): name for name in installed().effects}


@cache
def function_named(name: str) -> Callable[..., Step]:
    """Return the function that checks an effect's settings and makes a step of them."""
    if name.startswith("_"):  # Python and notebooks probe for such names: load no plugin for it
        raise AttributeError(f"module 'audiofx.fx' has no attribute {name!r}")
    names = effect_names()
    if name not in names:
        raise AttributeError(unknown("effect", name, names))
    effect = installed().effect(names[name])

    def function(**settings: Any) -> Step:
        if "effect" in settings:
            raise TypeError(f"{name}() got an unexpected keyword argument 'effect'")
        return checked_step(effect, Step({"effect": effect.name, **settings}))

    function.__name__ = function.__qualname__ = name
    function.__module__, function.__doc__ = "audiofx.fx", _docstring(effect)
    vars(function)["__signature__"] = _signature(effect)
    return function


def _signature(effect: Effect) -> Signature:
    defaults = {
        name: Parameter.empty if setting.required else setting.default
        for name, setting in all_settings(effect).items()
        if not keyword.iskeyword(name)  # a plugin's `in` can be given only as **{"in": 1}
    }
    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=default)
        for name, default in (defaults | {"bypass": False}).items()
    ]
    return Signature(parameters, return_annotation=Step)


def _docstring(effect: Effect) -> str:
    lines = [f"{effect.summary}.", ""]
    for rows in setting_tables(effect).values():
        for name, default, takes, text in rows:
            if default:
                takes += "; required" if default == "needed" else f"; default {default}"
            line = f"{name}: {text} ({takes})."
            lines += textwrap.wrap(line, _DOCSTRING_WIDTH, subsequent_indent="    ")
    return "\n".join([*lines, "bypass: Keep it in the chain, and pass the sound by."])
