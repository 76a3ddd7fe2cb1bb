"""From a message to its command. A command's signature is also the check on its message."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec

from audiofx.common.errors import SettingError, unknown
from audiofx.panel.desk import Desk

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMMANDS: dict[str, tuple[Callable[..., Any], type[msgspec.Struct]]] = {}


def run(desk: Desk, message: dict[str, Any]) -> Any:
    """Carry out a message, and return its result: for a slow one, a function that does the work."""
    name = str(message.pop("type", None))
    if name not in _COMMANDS:
        raise SettingError(unknown("command", name, _COMMANDS))
    function, fields = _COMMANDS[name]
    try:
        arguments = msgspec.structs.asdict(msgspec.convert(message, fields))
    except msgspec.ValidationError as error:
        raise SettingError(f"The command {name!r} is malformed ({error}); reload.") from None
    return function(desk, **arguments)


def command(function: _Function) -> _Function:
    fields: list[Any] = [
        (each.name, each.annotation, *([] if each.default is each.empty else [each.default]))
        for each in list(inspect.signature(function).parameters.values())[1:]
    ]
    name = function.__name__.strip("_")
    _COMMANDS[name] = function, msgspec.defstruct(name, fields, forbid_unknown_fields=True)
    return function
