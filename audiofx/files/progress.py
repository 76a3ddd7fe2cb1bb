"""Progress reporting and cancellation for the thread that reads a file."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class Stopped(BaseException):
    """Raised to end a worker's task, as Ctrl-C does in the main thread."""


@dataclass
class Progress:
    """One file's progress: the fraction read (None if its length is unknown), and a stop flag."""

    name: str
    fraction: float | None = 0.0
    stop: threading.Event = field(default_factory=threading.Event)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def watching(progress: Progress) -> Iterator[None]:
    """Send this thread's reports to `progress`."""
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)


def report(name: str | None, fraction: float | None) -> None:
    """Note the fraction read of the watched file (or `name` None). Other files are ignored."""
    if progress := _current.get():
        if progress.stop.is_set():
            raise Stopped
        if name in (None, progress.name):
            progress.fraction = fraction
