"""Turns the page's messages into calls. A command's signature validates its message."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec

from audiofx.common.errors import SettingError, unknown

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMMANDS: dict[str, tuple[Callable[..., Any], type[msgspec.Struct]]] = {}


def command(name: str) -> Callable[[_Function], _Function]:
    """Let the page call a method of a part of the session, or a function that takes the session."""

    def register(function: _Function) -> _Function:
        fields: list[Any] = [
            (each.name, each.annotation, *([] if each.default is each.empty else [each.default]))
            for each in list(inspect.signature(function).parameters.values())[1:]
        ]
        _COMMANDS[name] = function, msgspec.defstruct(name, fields, forbid_unknown_fields=True)
        return function

    return register


def dispatch(message: dict[str, Any], session: object, parts: Sequence[object]) -> Any:
    """Carry out a message, and return its result: for a slow one, a function that does the work."""
    name = str(message.pop("type", None))
    if name not in _COMMANDS:
        raise SettingError(unknown("command", name, _COMMANDS))
    function, fields = _COMMANDS[name]
    try:
        arguments = msgspec.structs.asdict(msgspec.convert(message, fields))
    except msgspec.ValidationError as error:
        raise SettingError(f"The command {name!r} is malformed ({error}); reload.") from None
    owners = (part for part in parts if getattr(type(part), function.__name__, None) is function)
    return function(next(owners, session), **arguments)
