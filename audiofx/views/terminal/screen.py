"""A whole-terminal display that rewrites only the lines that changed."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from audiofx.views.terminal.keyboard import in_foreground

BOLD, DIM, INVERSE, RED, GREEN, YELLOW, CYAN = "1", "2", "7", "31", "32", "33", "36"

_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"  # the other screen, no cursor, no wrapping
_LEAVE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
_COLOURS = re.compile(r"\x1b\[3\dm")
_ASCII = str.maketrans("▁▂▃▄▅▆▇█▀━│┃·←→↑↓⠉⠒⠤⣀", '___=####"=||.<>^v~--_')
_REPAINT_FRAMES = 50  # sound libraries write to the terminal too


def styled(text: str, style: str) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if style else text


def can_draw() -> bool:
    """Whether standard output is a capable terminal, with this process in its foreground."""
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and in_foreground()


class Screen:
    def __init__(self) -> None:
        self._shown: list[str] = []
        self._size, self._frames = (0, 0), 0
        self._unicode = sys.stdout.encoding.lower().startswith("utf")

    def size(self) -> tuple[int, int]:
        """Return the columns and rows of this moment."""
        columns, rows = os.get_terminal_size(sys.stdout.fileno())
        size = columns or 80, rows or 24
        self._frames += 1
        if size != self._size or not self._frames % _REPAINT_FRAMES:
            self._size, self._shown = size, []
        return size

    def draw(self, lines: list[str]) -> None:
        """Show these lines, whose text is already safe to print."""
        rows = self._size[1]
        lines = (lines + [""] * rows)[:rows]
        text = "".join(
            f"\x1b[{row + 1}H{line}\x1b[K"
            for row, line in enumerate(lines)
            if self._shown[row : row + 1] != [line]
        )
        self._shown = lines
        text = _COLOURS.sub("", text) if os.environ.get("NO_COLOR") else text
        print(text if self._unicode else text.translate(_ASCII), end="", flush=True)


@contextmanager
def whole_screen() -> Iterator[Screen]:
    """Draw on the terminal's other screen, and give the first one back afterwards."""
    if sys.platform == "win32":
        os.system("")  # has the console obey escape codes
    try:
        print(_ENTER, end="", flush=True)
        yield Screen()
    finally:
        with suppress(OSError):
            print(_LEAVE, end="", flush=True)
