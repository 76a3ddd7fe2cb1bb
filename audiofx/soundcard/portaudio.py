"""Loads PortAudio and opens its streams. All use of sounddevice's private names is here."""

import atexit
import ctypes
import os
import platform
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.kernels.callback import Callback

_T = TypeVar("_T")

_ANSWER_S = 8.0
_CHATTER = threading.Lock()
_quiet_runs: list[object] = []
_FLAGS = ("input_underflow", "input_overflow", "output_underflow", "output_overflow")
_INSTALL = {
    "debian": "sudo apt install libportaudio2",
    "fedora": "sudo dnf install portaudio",
    "arch": "sudo pacman -S portaudio",
    "suse": "sudo zypper install libportaudio2",
    "alpine": "sudo apk add portaudio",
    "darwin": "brew install portaudio",
    "win32": "python -m pip install --force-reinstall sounddevice",
}


@cache
def library() -> Any:
    """Return the module sounddevice. Importing it starts PortAudio, so that is done late."""
    try:
        with hushed():  # sounddevice silences stderr too, but never restores it if it hangs
            return patiently(lambda: import_module("sounddevice"), "The sound system")
    except OSError:
        raise AudiofxError(
            f"Live sound needs the PortAudio library, which is missing; {_remedy()}."
        ) from None
    except AudiofxError:
        raise
    except Exception as error:  # PortAudioError cannot be named, as the import failed
        raise AudiofxError(f"The sound system did not start: {error}. Check it.") from None


@contextmanager
def hushed() -> Iterator[None]:
    """Discard standard error in the `with` block: sound libraries log all that they reject."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def errors() -> tuple[type[Exception], ...]:
    """Return the class of PortAudio's errors, without loading it for that."""
    loaded = sys.modules.get("sounddevice")
    return (loaded.PortAudioError,) if loaded else ()


@contextmanager
def without_chatter() -> Iterator[None]:
    """Drop what C libraries print meanwhile, such as ALSA at each underrun, but not Python's text.

    Only glibc lets a program replace C's `stderr`.
    """
    if sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "gnu_get_libc_version"):
        yield
        return
    stream, usual, nowhere = _c_streams()
    with _CHATTER:
        _quiet_runs.append(stream)
        stream.value = nowhere
    try:
        yield
    finally:
        with _CHATTER:
            _quiet_runs.pop()
            stream.value = nowhere if _quiet_runs else usual


@cache
def _c_streams() -> tuple[Any, int | None, int | None]:
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    stream = ctypes.c_void_p.in_dll(libc, "stderr")
    return stream, stream.value, libc.fopen(os.devnull.encode(), b"we") or stream.value


def _remedy() -> str:
    systems = [sys.platform]
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        systems += [release["ID"], *release.get("ID_LIKE", "").split()]
    command = next((_INSTALL[name] for name in systems if name in _INSTALL), None)
    return f"run `{command}`" if command else "install your system's portaudio package"


def patiently(work: Callable[[], _T], who: str) -> _T:
    """Return the result of `work`, with a timeout: PortAudio hangs on a frozen sound server."""
    if sys.platform == "win32":  # its drivers belong to the thread that loaded them
        return work()
    outcome = _attempt(work, _ANSWER_S)
    if not outcome:
        raise AudiofxError(f"{who} does not answer; restart the sound server, or reconnect it.")
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]  # type: ignore[no-any-return]


def _attempt(work: Callable[[], object], timeout_s: float) -> list[Any]:
    """Return a list of the result or the error; it is empty if the time ran out."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            outcome.append(work())
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=run, name="audiofx-portaudio", daemon=True)
    thread.start()
    try:
        thread.join(timeout_s)
    finally:
        # sounddevice closes all streams when Python ends, and would hang there too.
        if not outcome and (handler := getattr(sys.modules.get("sounddevice"), "_exit_handler", 0)):
            atexit.unregister(handler)  # type: ignore[arg-type]
    return outcome


def open_stream(kind: str, callback: Callback, **settings: Any) -> Any:
    """Open an "input", "output" or "duplex" stream of float32, which keeps `callback` alive."""
    sd = library()
    settings |= dict(dtype="float32")
    try:
        address = sd._ffi.cast("PaStreamCallback*", callback.address)
        data = sd._ffi.cast("void*", callback.user_data)
        stream = sd._StreamBase(
            kind, callback=address, userdata=data, wrap_callback=None, **settings
        )
    except (AttributeError, TypeError):
        notice(
            f"sounddevice {sd.__version__} cannot take a compiled callback, so the sound passes "
            f"through Python and may drop out; a larger {named('blocksize')} helps."
        )
        raw = dict(input=sd.RawInputStream, output=sd.RawOutputStream, duplex=sd.RawStream)
        return raw[kind](callback=_in_python(callback), **settings)
    stream.audiofx_callback = callback
    return stream


def jack_client_name() -> bytes:
    """Return what this process is called on JACK, which numbers clients of the same name."""
    name = ctypes.c_char_p(b"PortAudio")
    with suppress(AttributeError, OSError):
        ctypes.CDLL(library()._libname).PaJack_GetClientName(ctypes.byref(name))
    return name.value or b""


def _in_python(callback: Callback) -> Callable[..., None]:
    def run(*arguments: Any) -> None:
        *buffers, frames, _, status = arguments
        addresses = [np.frombuffer(buffer, np.float32).ctypes.data for buffer in buffers]
        flags = sum(getattr(status, name) << bit for bit, name in enumerate(_FLAGS))
        callback(addresses[0], addresses[-1], frames, flags)

    return run


def close_streams(streams: list[Any], drain: bool, timeout_s: float) -> None:
    """Close streams on a thread that is abandoned after a timeout: a dead stream never closes."""

    def close() -> None:
        for stream in streams:
            if drain:
                stream.stop()
            stream.close()

    _attempt(close, timeout_s)
