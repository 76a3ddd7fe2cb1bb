"""Turns the raw error that a wrong kind of argument causes into a sentence that names it.

The annotations are consulted only after a call has failed. So nothing that works is refused, and
a failure with fitting arguments, which is a fault of audiofx, stays as it is.
"""

import inspect
import io
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from types import NoneType, UnionType
from typing import IO, Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from audiofx.common.errors import AudiofxError, SettingError, brief

_Given = ParamSpec("_Given")
_Result = TypeVar("_Result")

_RAW = (TypeError, ValueError, AttributeError, LookupError, ArithmeticError, OSError)
_KINDS: dict[Any, tuple[Any, str]] = {
    float: (numbers.Real, "a number"),
    int: (numbers.Integral, "a whole number"),
    bool: (numbers.Integral | np.bool_, "True or False"),
    str: (str, "text"),
    os.PathLike: (os.PathLike, "a path"),
    Callable: (Callable, "a function"),
    NoneType: (NoneType, "None"),
}


def explaining(function: Callable[_Given, _Result]) -> Callable[_Given, _Result]:
    """Decorate a public function or constructor."""

    @wraps(function)
    def call(*given: _Given.args, **named: _Given.kwargs) -> _Result:
        # An open audio file would pass for a list of names, since it yields lines.
        if any(
            isinstance(each, io.BufferedIOBase | io.RawIOBase) for each in (*given, *named.values())
        ):
            _refuse_misfits(function, given, named)
        try:
            return function(*given, **named)
        except _RAW as error:
            if not isinstance(error, AudiofxError):
                _refuse_misfits(function, given, named)
            raise

    return call


def explaining_fields(cls: type[_Result]) -> type[_Result]:
    """Decorate a public dataclass, whose constructor is made for it."""
    cls.__init__ = explaining(cls.__init__)  # type: ignore[method-assign]
    return cls


def _refuse_misfits(function: Callable[..., Any], given: Any, named: Any) -> None:
    signature = inspect.signature(function)
    try:
        arguments = signature.bind(*given, **named).arguments
    except TypeError:  # Python's own message names what is missing
        return
    for name, value in arguments.items():
        hint = signature.parameters[name].annotation
        if signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            continue
        if hint is inspect.Parameter.empty or _fits(value, hint):
            continue
        if isinstance(value, io.IOBase):
            raise SettingError(f"{name} is an open file; it must be {_wanted(hint)}.")
        raise SettingError(f"{name} is {brief(value)}; it must be {_wanted(hint)}.")


def _fits(value: Any, hint: Any) -> bool:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if _is_array(hint):
        others = (part for part in parts if part is NoneType or get_origin(part) is Iterator)
        is_other = any(isinstance(value, get_origin(part) or part) for part in others)
        return is_other or _holds_numbers(value)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if isinstance(kind, str):  # a class that is imported only for type checking
        return any(
            each.__name__.lower() in kind.lower().split()
            for each in (type(value), *type(value).__mro__)
        ) or (value is None and "None" in kind)
    if kind in _KINDS:
        return isinstance(value, _KINDS[kind][0])
    if kind is IO:
        return hasattr(value, "read") or hasattr(value, "write")
    if kind is Any or not isinstance(kind, type):
        return True
    if getattr(kind, "_is_protocol", False):
        return all(hasattr(value, name) for name in vars(kind) if not name.startswith("_"))
    if not parts or issubclass(kind, Mapping) or not issubclass(kind, Iterable):
        return isinstance(value, kind)
    if isinstance(value, str | bytes | io.IOBase) or not isinstance(value, Iterable):
        return False
    items = np.atleast_1d(value) if isinstance(value, np.ndarray) else value
    if kind is tuple and ... not in parts:
        items = list(items)
        return len(items) == len(parts) and all(map(_fits, items, parts))
    return all(_fits(item, parts[0]) for item in items)


def _is_array(hint: Any) -> bool:
    return "_SupportsArray" in str(hint) or get_origin(hint) is np.ndarray


def _holds_numbers(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "fiub"
    except (TypeError, ValueError):
        return False


def _wanted(hint: Any) -> str:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if _is_array(hint):
        return "a rectangular array of numbers"
    if kind in (Union, UnionType):
        return " or ".join(dict.fromkeys(_wanted(part) for part in parts if part is not NoneType))
    if kind in _KINDS:
        return _KINDS[kind][1]
    if kind is IO:
        return "a binary file object"
    if parts and isinstance(kind, type) and issubclass(kind, Mapping):
        return "a dict"
    if kind is tuple and ... not in parts:
        return f"{len(parts)} values, each {_wanted(parts[0])}"
    if parts and parts[0] is not Any:
        return f"a list, with each item {_wanted(parts[0])}"
    return f"a {getattr(kind, '__name__', kind)}"
