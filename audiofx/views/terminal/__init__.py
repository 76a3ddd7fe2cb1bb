"""The terminal: messages and tables here, and live displays in the modules beside this one.

Users' text is shown as text, never as markup.
"""

import sys
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING

from audiofx.common.text import printable

if TYPE_CHECKING:
    from rich.console import Console

_UNLIMITED_WIDTH = 10_000


@cache
def console(stderr: bool = False) -> "Console":
    """Return the console for results or, with `stderr`, for progress and notices."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(message: object) -> None:
    """Print one line of progress, notice or error, above any progress bar."""
    print(printable(message), file=sys.stderr, flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a result. A heading that starts with `>` aligns its column to the right."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        right = heading.startswith(">")
        title = printable(heading.removeprefix(">"))
        table.add_column(title, justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    out = console()
    width = out.width
    try:
        out.width = width if out.is_terminal else _UNLIMITED_WIDTH  # a pipe gets whole lines
        out.print(table)
    finally:
        out.width = width
