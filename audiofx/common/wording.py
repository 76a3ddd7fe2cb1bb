"""Counts and lists, as messages and tables word them."""

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    """Return `band` for a count of one, and `bands` for any other."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Write `1 filter` or `3 filters`."""
    return f"{count} {plural(count, noun)}"


def first_few(names: Iterable[str], most: int) -> str:
    """Write `a, b, c`, or `a, b and 4 more` if there are over `most` names."""
    given = list(names)
    shown = ", ".join(given[:most])
    return f"{shown} and {len(given) - most:,} more" if len(given) > most else shown
