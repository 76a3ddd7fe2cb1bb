"""Notes the presets and references that a job has read, so that it does not write over them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_read: ContextVar[set[str] | None] = ContextVar("files_read", default=None)


@contextmanager
def noting_reads() -> Iterator[None]:
    """Enclose one job, as a block or as a decorator."""
    token = _read.set(set())
    try:
        yield
    finally:
        _read.reset(token)


def note_read(path: str | os.PathLike[str]) -> None:
    if (read := _read.get()) is not None:
        read.add(os.path.abspath(path))


def files_read() -> set[str]:
    """Return what the job has read so far."""
    return set(_read.get() or ())
