"""Single key presses from a terminal."""

import codecs
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

# Waits up to so many seconds, and returns characters and names such as "up" and "enter".
KeyReader: TypeAlias = Callable[[float], list[str]]

_KEY = re.compile(r"\x1b(?:\[[0-9;]*|O)[A-Za-z~]|\xe0[HPKMIQ]|\x00.|.", re.DOTALL)
_ARROWS = ("up", "down", "right", "left")
_NAMES = {
    **{"\x1b[" + code: name for code, name in zip("ABCD", _ARROWS, strict=True)},
    **{"\x1bO" + code: name for code, name in zip("ABCD", _ARROWS, strict=True)},
    **{"\x1b[5~": "page-up", "\x1b[6~": "page-down", "\x1b": "escape"},
    **{"\r": "enter", "\n": "enter", "\x7f": "backspace", "\b": "backspace"},
}
if sys.platform == "win32":
    _NAMES |= zip(("\xe0" + c for c in "HPMKIQ"), (*_ARROWS, "page-up", "page-down"), strict=True)


def split_keys(text: str) -> list[str]:
    """Return the keys in what a terminal sent. Those without a name here are left out."""
    keys: list[str] = []
    for code in _KEY.findall(text):
        keys += [_NAMES[code]] if code in _NAMES else list(code) * code.isprintable()
    return keys


def no_keys(timeout_s: float) -> list[str]:
    time.sleep(timeout_s)
    return []


if sys.platform == "win32":
    import msvcrt

    def in_foreground() -> bool:
        return True

    @contextmanager
    def reading_keys() -> Iterator[KeyReader]:
        def read(timeout_s: float) -> list[str]:
            time.sleep(timeout_s)
            return split_keys("".join(iter(lambda: msvcrt.kbhit() and msvcrt.getwch(), False)))

        yield read

else:
    import select
    import termios

    def in_foreground() -> bool:
        """A background job that touched the terminal would be stopped, and its sound too."""
        with suppress(OSError):
            return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp()
        return True

    @contextmanager
    def reading_keys() -> Iterator[KeyReader]:
        """Take keys as they are pressed, unechoed, and restore the terminal afterwards."""
        if not os.isatty(0):
            yield no_keys
            return
        decoder = codecs.getincrementaldecoder("utf-8")("ignore")

        def read(timeout_s: float) -> list[str]:
            if not select.select([0], [], [], timeout_s)[0]:
                return []
            return split_keys(decoder.decode(os.read(0, 4096))) or no_keys(timeout_s)

        saved, mode = termios.tcgetattr(0), termios.tcgetattr(0)
        mode[0] &= ~termios.IXON
        mode[3] &= ~(termios.ECHO | termios.ICANON)
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        for key in termios.VSUSP, termios.VQUIT:  # a slip of the finger must not cut the sound
            mode[6][key] = os.fpathconf(0, "PC_VDISABLE")
        try:
            termios.tcsetattr(0, termios.TCSANOW, mode)
            yield read
        finally:
            with suppress(termios.error):  # the terminal may have closed
                termios.tcsetattr(0, termios.TCSAFLUSH, saved)
