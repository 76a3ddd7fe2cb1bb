"""Makes standard output and error behave alike on every system."""

import errno
import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class Outlet(io.FileIO):
    """A file to write to. Like POSIX, it raises BrokenPipeError once a pipe's reader has left."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


class _Diversion:
    """Points descriptor 1 at standard error while it has users. `real` is then the true output."""

    def __init__(self) -> None:
        self.real, self.may_last = 1, False
        self._users, self._lock = 0, threading.RLock()

    def begin(self, lasting: bool) -> None:
        with self._lock:
            self._users += 1
            if self.real == 1 and sys.__stdout__ and sys.__stderr__ and not os.isatty(1):
                sys.stdout.flush()
                self.real = os.dup(1)
                os.dup2(2, 1)
            if lasting and self.may_last and self.real != 1 and sys.stdout is not sys.stderr:
                self.may_last = False
                self._users += 1
                old: Any = sys.stdout
                buffer = io.BufferedWriter(Outlet(self.real, "w", closefd=False))
                eager = old.line_buffering or old.write_through
                sys.stdout = io.TextIOWrapper(buffer, old.encoding, old.errors, None, eager)

    def end(self) -> None:
        import ctypes

        with self._lock:
            self._users -= 1
            if not self._users and self.real != 1:
                ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
                os.dup2(self.real, 1)
                os.close(self.real)
                self.real = 1


_diversion = _Diversion()


@contextmanager
def stdout_diverted(lasting: bool = True) -> Iterator[int]:
    """Send what C code prints to standard error. Yields the descriptor of the real output.

    In the `audiofx` program a `lasting` diversion is never undone, since a library's threads may
    print at any time, and `sys.stdout` moves to the real output. Other programs get theirs back.
    """
    _diversion.begin(lasting)
    try:
        yield _diversion.real
    finally:
        _diversion.end()


def prepare_streams() -> None:
    """Call this once, before a program prints anything."""
    _diversion.may_last = True
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if sys.platform == "win32" and not stream.isatty():
            # Python would take the legacy code page, which lacks most of the world's names.
            encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
            buffer = io.BufferedWriter(Outlet(stream.fileno(), "w", closefd=False))
            eager = stream.line_buffering or stream.write_through
            stream = io.TextIOWrapper(buffer, encoding, line_buffering=eager)
            setattr(sys, name, stream)
        stream.reconfigure(errors="backslashreplace")


def as_utf8(stream: TextIO) -> TextIO:
    """Return a stream for CSV, which is UTF-8 whatever the locale. Our JSON is all ASCII."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    return stream
