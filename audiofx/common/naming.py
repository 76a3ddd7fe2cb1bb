"""How a message names a parameter: `--edges`, `edges_hz`, or a control's label.

Code below the front ends knows only a parameter's key, and writes `named(key)` into its message.
The front end that is in charge spells it at once. So a message is plain text from the start: it
can be joined to others and sent between machines, and users' text in it is never rewritten.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

# Takes a key, the value to show or None, and the name of the effect that has the key or "".
# It must be picklable, since a cluster's workers word their messages too.
Spelling = Callable[[str, object, str], str]

_T = TypeVar("_T")


def as_keyword(key: str, value: object, effect: str) -> str:
    return key if value is None else f"{key}={value!r}"


def as_preset_key(key: str, value: object, effect: str) -> str:
    if isinstance(value, bool):
        return f"{key} = {str(value).lower()}"
    return key if value is None else f"{key} = {value!r}"


_of_program: Spelling = as_keyword
_of_thread: ContextVar[Spelling | None] = ContextVar("spelling", default=None)
_effect: ContextVar[str] = ContextVar("effect", default="")


def named(key: str, value: object = None) -> str:
    """Return a parameter's name for a message, as this user gives it; with `value`, set to that."""
    return current_spelling()(key, value, _effect.get())


def all_named(*keys: str) -> str:
    """Return two or more names as a list in a sentence."""
    *others, last = map(named, keys)
    return f"{', '.join(others)} and {last}"


def current_spelling() -> Spelling:
    return _of_thread.get() or _of_program


def set_spelling(spelling: Spelling) -> None:
    """Choose the spelling of every thread that has none of its own."""
    global _of_program
    _of_program = spelling


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Choose this thread's spelling for a while."""
    yield from _holding(_of_thread, spelling)


@contextmanager
def keys_of(effect: str) -> Iterator[None]:
    """Take the keys that this thread names as an effect's settings, for a while."""
    yield from _holding(_effect, effect)


def _holding(variable: ContextVar[_T], value: _T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
