"""`PresetFile`, which a format's reader is given: content, size limits and error reporting."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from audiofx.common.errors import InputError, SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.text import decode, plain, read_bytes
from audiofx.presets.assets import cached_asset
from audiofx.presets.model import MAX_FILTERS
from audiofx.presets.store import same_name
from audiofx.presets.tone import MAX_POINTS

MAX_BYTES = 4_000_000
MAX_INCLUDE_DEPTH = 16
LIMITS = {  # for a file together with all that it includes
    "bytes": MAX_BYTES,
    "lines": 100_000,
    "commands": 5_000,
    "includes": 200,
    "presets": 1_000,
    "effects": 1_000,
    "filters": MAX_FILTERS,
    "points": MAX_POINTS,
}
SHELF_RULES = ("auto", "corner", "centre")

_MAX_NOTICES = 50
_AUDIO = re.compile(rb"(?:RIF[FX]|RF64)....WAVE|FORM....AIF[FC]|fLaC\0|fLaC\x80|riff\x2e\x91", re.S)
_named: ContextVar[list[Path] | None] = ContextVar("named", default=None)
_GROUPED = re.compile(
    r"\d{1,3}(?:([ '\u2019])\d{3}(?:[.,]\d*)?|([.,])\d{3}(?!\2)[.,]\d+)", re.ASCII
)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class PresetFile:
    """A file to be read as presets, with the user's options for reading it.

    `name` is for messages. `path` is None for an upload, which may not use other files.
    `shelves` says what the frequency of an LS or HS line means: "corner", "centre" or "auto".
    `all_effects` asks for the effects that a format otherwise leaves out, such as a limiter.
    """

    name: str
    data: bytes
    path: Path | None = None
    skip_unsupported: bool = False
    shelves: str = "auto"
    pick: str | int | None = None
    all_effects: bool = False
    _parents: tuple[Path, ...] = ()
    _totals: Counter[str] = field(default_factory=Counter)
    _attached: set[Path] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.shelves not in SHELF_RULES:
            raise SettingError(unknown("shelf rule", self.shelves, SHELF_RULES))
        self.count("bytes", len(self.data))

    @property
    def is_audio(self) -> bool:
        """Whether it is WAV, AIFF or FLAC. If it has a path, `data` may be only its start."""
        return bool(_AUDIO.match(self.data))

    @cached_property
    def text(self) -> str:
        """The content in any usual encoding, with plain spaces, minus signs and line ends."""
        return "" if self.is_audio else plain(decode(self.data))

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, each with its number."""
        self.count("lines", self.text.count("\n"))
        return [(n, line) for n, line in enumerate(self.text.split("\n"), 1) if line.strip()]

    def rules_out(self, number: int, name: str) -> bool:
        """Say whether the user picked another of the file's presets, so this one can be skipped."""
        picked = same_name(str(self.pick))
        return self.pick is not None and picked not in (str(number), same_name(name))

    def count(self, kind: str, more: int = 1) -> None:
        """Count "filters", "points" or "presets" before making them, and refuse too many."""
        self._totals[kind] += more
        if self._totals[kind] > LIMITS[kind]:
            raise self.error(f"The preset is past the limit of {LIMITS[kind]:,} {kind}.")

    def number(self, text: str) -> float:
        """Return `2.5`, `2,5`, `1 000` or `1,000.5`; a lone point or comma is a decimal mark."""
        tidy = text.strip()
        if grouped := _GROUPED.fullmatch(tidy):
            tidy = tidy.replace(grouped[1] or grouped[2], "")
        tidy = tidy.replace(",", ".")
        if not (_NUMBER.fullmatch(tidy) and math.isfinite(float(tidy))):
            raise InputError(f"{text.strip()[:30]!r} is not a number; correct it.")
        self._totals["numbers"] += 1
        return float(tidy)

    def understood(self) -> None:
        """Note a setting that was read but changes no sound, such as a filter that is off.

        A file that gives only empty presets is otherwise refused.
        """
        self._totals["understood"] += 1

    @property
    def is_understood(self) -> bool:
        """Whether the reader called `understood`, or read a number and gave no notice."""
        totals = self._totals
        return bool(totals["understood"] or (totals["numbers"] and not totals["notices"]))

    @contextmanager
    def at(self, where: int | str | None = None) -> Iterator[None]:
        """Put the file's name, and a line's number or other place, before errors in the block."""
        try:
            yield
        except (InputError, SettingError) as error:
            if isinstance(error, _PlacedError):
                raise
            raise self.error(str(error), where) from None

    def error(self, message: str, where: int | str | None = None) -> InputError:
        """Return an error to raise."""
        return _PlacedError(self._placed(message, where))

    def notice(self, message: str, where: int | str | None = None) -> None:
        """Tell the user what was ignored, assumed or approximated."""
        self._totals["notices"] += 1
        if self._totals["notices"] <= _MAX_NOTICES:
            notice(self._placed(message, where))
        elif self._totals["notices"] == _MAX_NOTICES + 1:
            notice(self._placed("More notices follow from here on, and are not shown.", where))

    def unsupported(self, what: str, where: int | str | None = None) -> None:
        """Refuse what would change the sound, unless the user asked to skip such things.

        `what` is a sentence without its full stop, such as "audiofx cannot follow Delay".
        """
        if not self.skip_unsupported:
            remedy = (
                f"correct or remove it, or add {named('skip_unsupported', True)} to go on without "
                "it"
            )
            raise self.error(f"{what}; {remedy}.", where)
        self.notice(f"{what}. It is skipped, so the sound may differ.", where)

    def find(self, name: str | Path) -> Path | None:
        """Return the absolute path of a file that this one names, or None. An upload finds none."""
        if name in self._attached:
            return Path(name)
        if self.path is None:
            return None
        folders = self.path.parent, Path(os.path.realpath(self.path)).parent  # it may be a link
        spellings = str(name), os.path.expanduser(str(name).replace("\0", "\1"))
        paths = (_as_on_windows(folder, each) for folder in folders for each in spellings)
        path = next(filter(os.path.isfile, paths), None)
        return path and _noted(path)

    def missing(self, name: str) -> str:
        """Say why `find` found nothing, in a sentence without its full stop."""
        if self.path is None:
            return f"An uploaded preset cannot use another file, such as {name[:200]!r}"
        return f"There is no file {name[:200]!r}"

    def attach(self, name: str, data: bytes) -> Path:
        """Store data from this file as an asset, and return its path. It works for uploads too."""
        self._attached.add(path := cached_asset(name, data))
        return path

    def include(self, name: str) -> "PresetFile | None":
        """Open a file that this one names, or return None if it is absent or out of reach."""
        self.count("includes")
        path = self.path and _as_on_windows(self.path.parent, name)
        return self._within(path) if path and os.path.isfile(path) else None

    def _within(self, path: Path) -> "PresetFile":
        """Open an included file, which counts towards this file's limits."""
        parents = (*self._parents, *([Path(os.path.realpath(self.path))] if self.path else []))
        if Path(os.path.realpath(path)) in parents:
            raise InputError(f"Including {path} makes a cycle; remove this line.")
        if len(parents) > MAX_INCLUDE_DEPTH:
            raise InputError(
                f"Includes are past the depth limit of {MAX_INCLUDE_DEPTH}; join some files."
            )
        data = content_of(path)
        return replace(self, name=str(path), data=data, path=path, _parents=parents)

    def _placed(self, message: str, where: int | str | None) -> str:
        place = f", line {where}" if isinstance(where, int) else f", {where}" if where else ""
        return f"{self.name}{place}: {message}"


class _PlacedError(InputError):
    """An error that already names its file."""


def content_of(path: Path) -> bytes:
    """Read a preset file within the size limit. Of an audio file, read only the header."""
    _noted(path)
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            if _AUDIO.match(start := file.read(16)):
                return start
    return read_bytes(path, MAX_BYTES)


@contextmanager
def noting_files() -> Iterator[list[Path]]:
    """Gather the files that this thread's presets are read from or name."""
    found: list[Path] = []
    token = _named.set(found)
    try:
        yield found
    finally:
        _named.reset(token)


def _noted(path: Path) -> Path:
    # Folding `..` as text would go astray behind a link.
    path = Path(os.path.realpath(path) if ".." in path.parts else os.path.abspath(path))
    if (found := _named.get()) is not None:
        found.append(path)
    return path


def _as_on_windows(folder: Path, name: str) -> Path:
    """Follow a path that may have backslashes and letters in the wrong case."""
    path = folder
    for part in Path(name[:1000].replace("\\", "/")).parts:
        if not os.path.exists(path / part) and os.path.isdir(path) and os.access(path, os.R_OK):
            part = next((n for n in sorted(os.listdir(path)) if n.lower() == part.lower()), part)
        path /= part
    return path
