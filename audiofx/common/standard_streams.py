"""Makes standard output and error behave alike on every system."""

import errno
import io
import os
import sys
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


def prepare_streams() -> None:
    """Call this once, before a program prints anything."""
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
