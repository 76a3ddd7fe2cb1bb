"""A small library for the tests that replace originals."""

import os
import shutil
from pathlib import Path

from media import wav

NAMES = ["a/1.wav", "a/2.wav", "a/3.wav", "b/1.wav", "b/2.wav"]
CALL = "eq", "lib", "-o", "lib", "--preset", "loudness", "--preamp", "6"


def contents(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def make_library():
    """Write `lib`, and its copy `was`. Stored records hold these files' sizes and dates."""
    for number, name in enumerate(NAMES):
        wav(Path("lib", name), 3000 + number, level=0.2 / (number + 1))
        os.utime(f"lib/{name}", (1e9, 1e9))
    shutil.copytree("lib", "was")


def once(cli, *more):
    """Return the library after `CALL`, by way of another folder."""
    assert cli("eq", "was", "-o", "once", *CALL[4:], *more).status == 0
    return contents("once")
