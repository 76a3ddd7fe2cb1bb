"""Errors that users see. Each message is a sentence: the value, the cause, the remedy."""

import difflib
import reprlib
from collections.abc import Iterable

_LONGEST_MESSAGE, _KEPT_OF_AN_END = 4000, 200
_LONGEST_VALUE = 80


class AudiofxError(Exception):
    """Something could not be done. The command line ends with status 1."""

    def __str__(self) -> str:
        """Only a huge value makes a message so long. The cause and remedy are at its ends."""
        message = super().__str__()
        if len(message) <= _LONGEST_MESSAGE:
            return message
        return f"{message[:_KEPT_OF_AN_END]} ... {message[-_KEPT_OF_AN_END:]}"


class InputError(AudiofxError, ValueError):
    """Audio or a file holds something that cannot be used."""


class SettingError(AudiofxError, ValueError):
    """An argument or option is wrong. The command line ends with status 2."""


class UnrealizableError(SettingError):
    """A topology cannot build the transfer function that it was given."""


def brief(value: object) -> str:
    """Return a value as a message shows it: on one line, and cut short."""
    text = repr(value) if isinstance(value, str) else " ".join(reprlib.repr(value).split())
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that there is no `kind` of this name, and offer the nearest one or all of them."""
    names = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(
        str(name)[:_LONGEST_VALUE].casefold(), names, n=1, cutoff=0.5
    )
    if nearest:
        return f"There is no {kind} {brief(name)}; did you mean {names[nearest[0]]!r}?"
    return f"There is no {kind} {brief(name)}; choose from {', '.join(names.values()) or 'none'}."
