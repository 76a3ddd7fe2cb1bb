"""Collects the helpers and constants that a kernel's source refers to, for its cache key."""

import marshal
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from audiofx.kernels import ops

# What these offer is compiled from numba's own definitions, not from their source.
_LIBRARIES = {"numpy", "numba", "math", "cmath", "operator", "random"}


def source_of(value: Any) -> FunctionType | None:
    """Return the Python function that would be compiled for a value, under any numba decorator."""
    value = getattr(value, "_dispatcher", value)  # numba.vectorize
    value = getattr(value, "py_func", value)
    if not isinstance(value, FunctionType) or (value.__module__ or "").split(".")[0] in _LIBRARIES:
        return None
    return value if value in ops.HELPERS or value.__module__ != ops.__name__ else None


def reached(function: Any) -> Iterator[Any]:
    """Yield a function, and each value that it or a helper names, in a fixed order."""
    seen: set[object] = set()

    def walk(value: Any, names: tuple[str, ...]) -> Iterator[Any]:
        inner: list[Any] = []
        if isinstance(value, ModuleType):
            yield value
            if (value, names) not in seen and value.__name__.split(".")[0] not in _LIBRARIES:
                seen.add((value, names))
                inner = [vars(value)[name] for name in names if name in vars(value)]
        elif found := source_of(value):
            yield found
            if found not in seen:
                seen.add(found)
                names = _names(found.__code__)
                inner = [found.__globals__[name] for name in names if name in found.__globals__]
                inner += [cell.cell_contents for cell in found.__closure__ or ()]
                inner += [found.__defaults__, tuple((found.__kwdefaults__ or {}).items())]
        else:
            yield value
            inner = list(value) if isinstance(value, tuple) else []
        for each in inner:
            yield from walk(each, names)

    return walk(function, ())


def ingredients(function: Any, lines: bool) -> Iterator[bytes]:
    """Yield bytes that change when the machine code would. It may have its `lines` compiled in."""
    for value in reached(function):
        if source_of(value):
            code = value.__code__
            # Version 2 does not depend on how often an object is referred to.
            yield marshal.dumps(_placeless(code), 2) + bytes([value in ops.HELPERS])
            if lines:
                yield repr((value.__module__, list(code.co_lines()))).encode()
        elif isinstance(value, np.ndarray | np.generic):
            yield repr((value.dtype, value.shape)).encode() + value.tobytes()
        elif isinstance(value, tuple):
            yield repr(getattr(value, "_fields", len(value))).encode()
        elif isinstance(value, EnumMeta):
            yield repr(value.__members__).encode()
        elif hasattr(value, "__name__"):
            yield str(value.__name__).encode()
        elif not isinstance(value, set | frozenset) and " at 0x" not in repr(value):
            yield repr(value).encode()  # those two would differ at every start


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return code.co_names + tuple(name for each in inner for name in _names(each))


def _placeless(code: CodeType) -> CodeType:
    constants = tuple(_placeless(c) if isinstance(c, CodeType) else c for c in code.co_consts)
    return code.replace(co_filename="", co_firstlineno=1, co_linetable=b"", co_consts=constants)
