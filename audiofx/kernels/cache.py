"""Keeps compiled kernels on disk, so that later runs need not even import numba.

numba's own cache misses edits to helpers in other files, fails on a damaged index, and
costs most of a second to open. Here a file is named by a hash of all that went into it.
"""

import hashlib
import marshal
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import status
from audiofx.common.output import replacing
from audiofx.kernels import machine, ops
from audiofx.kernels.layout import ArgumentType

_DIGEST_BYTES = 32
_lock = threading.Lock()


@cache
def address(function: Callable[..., None], arguments: tuple[ArgumentType, ...]) -> int:
    """Return where the machine code of `function` is, compiling it if need be."""
    with _lock:
        name = f"{function.__name__}-{_fingerprint(function, arguments)}.o"
        return machine.load(_read(name) or _write(name, _compile(function, arguments)))


@cache
def _announce() -> None:
    status("Compiling for this processor. This takes a few seconds, and only the first time.")


def _compile(function: Callable[..., None], arguments: tuple[ArgumentType, ...]) -> bytes:
    _announce()
    from audiofx.kernels.compiler import compile_kernel

    return bytes(machine.target().emit_object(compile_kernel(function, arguments)))


def _ingredients(function: Callable[..., Any]) -> Iterator[bytes]:
    """The code of a function, the constants that it names, and the same for its helpers."""
    code = function.__code__
    # Version 2 does not depend on how often an object is referred to.
    yield marshal.dumps(code.replace(co_filename="", co_firstlineno=1, co_linetable=b""), 2)
    named = [function.__globals__.get(name) for name in code.co_names]
    for value in named + [cell.cell_contents for cell in function.__closure__ or ()]:
        if isinstance(value, int | float | tuple):
            yield repr(value).encode()
        elif callable(value) and value in ops.HELPERS:
            yield from _ingredients(value)
        elif hasattr(value, "py_func"):  # a plugin's own numba function
            yield from _ingredients(value.py_func)  # type: ignore[union-attr]
        elif hasattr(value, "tobytes") and not isinstance(value, type):
            yield value.tobytes()  # type: ignore[union-attr]
        elif isinstance(value, type(sys)):
            found = (vars(value).get(name) for name in code.co_names)
            yield repr([each for each in found if isinstance(each, int | float)]).encode()


@cache
def _toolchain() -> bytes:
    here = Path(__file__).parent
    names = "compiler", "arguments", "vectors", "subnormals", "machine"
    sources = b"".join((here / f"{name}.py").read_bytes() for name in names)
    return sources + machine.identity().encode()


def _fingerprint(function: Callable[..., None], arguments: tuple[ArgumentType, ...]) -> str:
    parts = [_toolchain(), repr(arguments).encode(), *_ingredients(function)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


def _folders() -> Iterator[Path]:
    """The places for the cache, best first. None is inside the installation."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "audiofx")
    else:
        yield platformdirs.user_cache_path("audiofx", appauthor=False) / "kernels"
    if sys.platform != "win32":
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"audiofx-kernels-{os.getuid()}")


def _usable() -> Iterator[Path]:
    """The folders up to the first that can be written. Code that others own is never run."""
    for folder in _folders():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if sys.platform != "win32" and folder.lstat().st_uid not in (0, os.getuid()):
                continue
        except OSError:
            continue
        yield folder
        if os.access(folder, os.W_OK):
            return


def _read(name: str) -> bytes | None:
    for folder in _usable():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
                return data[_DIGEST_BYTES:]
    return None


def _write(name: str, code: bytes) -> bytes:
    for folder in _usable():
        with suppress(AudiofxError), replacing(folder / name, force=True) as temporary:
            temporary.write_bytes(hashlib.sha256(code).digest() + code)
    return code
