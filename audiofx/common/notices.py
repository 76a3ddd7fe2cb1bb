"""Things a user should know that do not stop the work.

In a Python program a notice is an `AudiofxWarning`. The command line prints it instead.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Listener = Callable[[str], None]

_PACKAGE = str(Path(__file__).parents[1])
_collector: ContextVar[Listener | None] = ContextVar("notices", default=None)
_listener: Listener | None = None


class AudiofxWarning(UserWarning):
    """The work was done, but not quite as asked."""


class Loss(str):
    """A notice that the output lacks a part of the input. It forbids replacing the original."""


def loss(message: str) -> None:
    """Tell the user, in a full sentence, of a part of the input that the output will lack."""
    notice(Loss(message))


def notice(message: str) -> None:
    """Tell the user, in a full sentence."""
    listener = _collector.get() or _listener
    if listener:
        listener(message)
        return
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AudiofxWarning, stacklevel=level)


def status(message: str) -> None:
    """Say what is going on. Only the command line shows it: it is no cause for a warning."""
    if _listener and _collector.get() is not _ignore:
        _listener(message)


def _ignore(message: str) -> None:
    pass


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this thread's notices and status lines, while it repeats work that gave them once."""
    token = _collector.set(_ignore)
    try:
        yield
    finally:
        _collector.reset(token)


def listen(listener: Listener | None) -> None:
    """Send the notices and status lines of every thread to `listener`."""
    global _listener
    _listener = listener


@contextmanager
def collect_notices() -> Iterator[list[str]]:
    """Gather this thread's notices in a list, each once, instead of showing them."""
    found: list[str] = []
    token = _collector.set(lambda message: None if message in found else found.append(message))
    try:
        yield found
    finally:
        _collector.reset(token)
