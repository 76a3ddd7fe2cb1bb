"""Keeps compiled kernels on disk, so that later runs need not even import numba.

numba's own cache misses edits to helpers in other files, fails on a damaged index, and
costs most of a second to open. Here a file is named by a hash of all that went into it.
"""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import platformdirs

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import status
from audiofx.common.output import replacing
from audiofx.kernels import machine
from audiofx.kernels.ingredients import ingredients
from audiofx.kernels.layout import ArgumentType, methods_in

_DIGEST_BYTES = 32
_lock = threading.Lock()
_engines: list[object] = []  # an engine owns the memory of its code


@cache
def address(
    function: Callable[..., None], arguments: tuple[ArgumentType, ...], checked: bool = False
) -> int:
    """Return where the machine code of `function` is, compiling it if need be."""
    with _lock:
        name = f"{function.__name__}-{_fingerprint(function, arguments, checked)}.o"
        return _load(_read(name) or _write(name, _compile(function, arguments, checked)))


@cache
def assembled(text: str) -> int:
    """Return where the machine code of LLVM's assembly is. Making it takes tens of megabytes."""
    with _lock:
        digest = hashlib.sha256(_toolchain(False) + text.encode()).hexdigest()[:24]
        name = f"assembly-{digest}.o"
        return _load(_read(name) or _write(name, _assemble(text)))


def c_function(text: str) -> int:
    """Return the address of the function `@callback` in LLVM's assembly, for C code to call."""
    return assembled(text.replace("@callback(", f"@{machine.ENTRY}("))


def _load(object_code: bytes) -> int:
    """Link compiled code into this process, and return the address of its entry."""
    empty = llvm.parse_assembly("")
    engine = llvm.create_mcjit_compiler(empty, machine.target())
    engine.remove_module(empty)  # or the code generator would be paged in, to compile nothing
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(machine.ENTRY))


def _assemble(text: str) -> bytes:
    target, module = machine.target(), llvm.parse_assembly(text)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    return bytes(target.emit_object(module))


@cache
def _announce() -> None:
    status("Compiling for this processor. Each kind of job does so once, in a few seconds.")


def _compile(
    function: Callable[..., None], arguments: Sequence[ArgumentType], checked: bool
) -> bytes:
    _announce()
    from audiofx.kernels.compiler import compile_kernel

    module = compile_kernel(function, arguments, checked)
    return bytes(machine.target(1 if checked else 3).emit_object(module))


@cache
def _toolchain(checked: bool) -> bytes:
    here = Path(__file__).parent
    names = [
        "compiler",
        "drafts",
        "arguments",
        "foreign",
        "structs",
        "vectors",
        "subnormals",
        "machine",
        *(["instrumented"] if checked else []),
    ]
    sources = b"".join((here / f"{name}.py").read_bytes() for name in names)
    return sources + machine.identity().encode()


def _fingerprint(
    function: Callable[..., None], arguments: Sequence[ArgumentType], checked: bool
) -> str:
    parts = [_toolchain(checked), repr(arguments).encode(), *ingredients(function, lines=checked)]
    for name, method in dict.fromkeys(methods_in(arguments)):
        parts += [name.encode(), *ingredients(method, lines=checked)]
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
