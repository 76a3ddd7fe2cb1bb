"""Makes a command's options from declared parameters, and from groups that commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Annotated, Any, get_args

import typer

from audiofx.cli.naming import flag_of
from audiofx.presets.parameters import CheckedFields, Parameter
from audiofx.presets.setting import as_text, help_of

# The parameter behind each option, by its flag and help, since typer hands on nothing of our own.
DECLARED: dict[tuple[str, str], Parameter] = {}

# `Annotated[Given, parameters]` is a group that holds the text of those parameters that were given.
Given = dict[str, Any]

_Flat = list[inspect.Parameter]
_METAVARS = dict(integer="COUNT", number="NUMBER", text="NAME", file="FILE", preset="NAME|FILE")
_UNIT_METAVARS = {"%": "PERCENT", "F": "FARAD", "V": "VOLTS", "s": "SECONDS"}
_ALIASES = {"--centre": ["--center"]}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer one option for each member of a group, and give the command the group whole.

    A group is a `Given`, or a dataclass, which may hold further groups.
    """
    flat: _Flat = []
    call = _flatten(command, flat)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        call(values)

    flags = {each.name: flag_of(each.name) for each in flat}
    for index, each in enumerate(flat):
        if isinstance(each.annotation, Parameter):
            each = each.replace(annotation=_option(each.annotation, flags))
        flat[index] = each.replace(kind=each.KEYWORD_ONLY)
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run


def under(heading: str, parameters: Iterable[Parameter]) -> tuple[Parameter, ...]:
    """Give a heading in `--help` to those parameters that have no group."""
    return tuple(dataclasses.replace(each, group=each.group or heading) for each in parameters)


def _flatten(function: Any, flat: _Flat) -> Callable[[Given], Any]:
    """Add a function's or a dataclass's options to `flat`. Return what calls it with them."""
    is_declared = inspect.isclass(function) and issubclass(function, CheckedFields)
    own = function.parameters() if is_declared else {}
    getters: dict[str, Callable[[Given], Any]] = {}
    for name, each in inspect.signature(function).parameters.items():
        last = (None, *get_args(each.annotation))[-1]
        if name in own:
            flat.append(_placeholder(own[name]))
        elif dataclasses.is_dataclass(each.annotation):
            getters[name] = _flatten(each.annotation, flat)
        elif isinstance(last, tuple):
            flat += map(_placeholder, last)
            getters[name] = functools.partial(_given, [parameter.name for parameter in last])
        else:
            flat.append(each)
            getters[name] = itemgetter(name)
    return lambda values: function(
        **_given(own, values), **{name: get(values) for name, get in getters.items()}
    )


def _given(keys: Iterable[str], values: Given) -> Given:
    return {key: values[key] for key in keys if values[key] not in (None, False)}


def _placeholder(parameter: Parameter) -> inspect.Parameter:
    default = False if parameter.kind == "switch" else None
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(parameter.name, kind, default=default, annotation=parameter)


def _option(parameter: Parameter, flags: dict[str, str]) -> Any:
    """Return the annotation of an option that hands on its text, for the parameter to parse."""
    flag, is_switch = flag_of(parameter.name), parameter.kind == "switch"
    text = help_of(parameter, flags).rstrip(".") + "."
    if parameter.default is not None and not is_switch:
        text += f" Default: {as_text(parameter.default)}."
    unit = parameter.unit
    usual = "|".join(parameter.choices) or _UNIT_METAVARS.get(unit, unit.upper())
    DECLARED[flag, text] = parameter
    option = typer.Option(
        flag,
        *_ALIASES.get(flag, ()),
        metavar=parameter.metavar or usual or _METAVARS.get(str(parameter.kind)),
        help=text,
        rich_help_panel=parameter.group or None,
    )
    return Annotated[bool if is_switch else str | None, option]
