"""Runs kernels with a check on every index, for tests. `instrumented.py` compiles them."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import llvmlite.binding as llvm

REPORT = "audiofx_out_of_bounds"  # the symbol that a kernel calls before it gives up
_PLUMBING = ("audiofx.kernels.", "audiofx.host.")  # the same under all plugins, and slow to compile

_faults: ContextVar[list[str] | None] = ContextVar("faults", default=None)


def _note(message: bytes, value: int, limit: int) -> None:
    if (faults := _faults.get()) == []:
        faults.append(message.decode().format(value=value, limit=limit))


_report = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int64, ctypes.c_int64)(_note)


@contextmanager
def checking() -> Iterator[list[str]]:
    """Check the kernels that this thread makes meanwhile. The list gets their first fault."""
    llvm.add_symbol(REPORT, ctypes.cast(_report, ctypes.c_void_p).value)
    faults: list[str] = []
    token = _faults.set(faults)
    try:
        yield faults
    finally:
        _faults.reset(token)


def is_checked(function: Callable[..., None]) -> bool:
    """Say whether a kernel that is made now of this function gets the checks."""
    return _faults.get() is not None and not (function.__module__ or "").startswith(_PLUMBING)
