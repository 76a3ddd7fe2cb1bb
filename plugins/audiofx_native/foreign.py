"""Calling other people's C code, and the small functions that it calls back while it runs.

Those are machine code, since a callback in Python would wait for the interpreter's lock.
"""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from audiofx.plugin import AudiofxError, c_function, stdout_diverted

Pointer = ctypes.c_void_p
WORD = 8
FLOAT_MODE_WORDS = 16  # more than any system's fenv_t

# Outside their audio call, plugins expect one thread at a time.
_main_thread = threading.RLock()


@cache
def float_mode_functions() -> tuple[int, int]:
    """Return the addresses of C's functions that save and restore the floating-point mode."""
    names = dict(win32="ucrtbase", linux="libm.so.6")
    library = ctypes.CDLL(names.get(sys.platform))
    kind = "mode" if hasattr(library, "fegetmode") else "env"  # the first is much faster
    return address_of(library[f"feget{kind}"]), address_of(library[f"feset{kind}"])


@contextmanager
def calling_plugins() -> Iterator[None]:
    """Keep what they print out of standard output, and undo changes to the floating-point mode."""
    save, restore = (function(each, None, Pointer) for each in float_mode_functions())
    with _main_thread, stdout_diverted():
        save(mode := (Pointer * FLOAT_MODE_WORDS)())
        try:
            yield
        finally:
            restore(mode)


@cache
def load_library(path: str) -> ctypes.CDLL:
    """It is never unloaded, since threads that it has started may still be in its code."""
    try:
        return ctypes.CDLL(path)
    except OSError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise AudiofxError(f"it cannot be loaded ({cause})") from None


def address_of(c_object: Any) -> int:
    return ctypes.cast(c_object, Pointer).value or 0


def function(address: int, result: Any, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *arguments)(address)


def word_at(address: int, index: int = 0) -> int:
    return Pointer.from_address(address + WORD * index).value or 0


def text_of(data: bytes | None) -> str:
    """Old plugins are written in Latin-1."""
    data = (data or b"").partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()


# C may pass these more arguments than they take, which is harmless on every 64-bit system.


def returning(value: int) -> int:
    return c_function(f"define i64 @callback() {{ ret i64 {value} }}")


def returning_word(index: int) -> int:
    """Return the address of `f(self)`, which gives `self[index]`."""
    return c_function(f"""
        define i64 @callback(ptr %self) {{
          %place = getelementptr i64, ptr %self, i64 {index}
          %word = load i64, ptr %place
          ret i64 %word
        }}""")


def returning_item(first: int) -> int:
    """Return the address of `f(self, i)`, which gives `self[first + i]`."""
    return c_function(f"""
        define i64 @callback(ptr %self, i32 %i) {{
          %items = getelementptr i64, ptr %self, i64 {first}
          %place = getelementptr i64, ptr %items, i32 %i
          %word = load i64, ptr %place
          ret i64 %word
        }}""")
