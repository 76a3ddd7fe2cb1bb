"""Expands files, patterns and folders into a batch's inputs, and lists what was skipped and why."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.files.formats import BY_EXTENSION, extension_of, is_stream

# The extensions taken from a folder or a pattern. A file that is named directly may have any.
AUDIO_EXTENSIONS = frozenset(BY_EXTENSION) | {
    *("3ga", "8svx", "aac", "ac3", "adts", "amr", "ape", "awb", "dff", "dsf", "dts", "eac3", "ec3"),
    *("m4r", "mka", "mlp", "mp1", "mp2", "mpa", "mpc", "oma", "qcp", "ra", "shn", "sph", "spx"),
    *("m2a", "mpga", "tak", "thd", "tta", "voc", "weba", "wma", "wv"),
    *("3g2", "3gp", "asf", "avi", "flv", "m2ts", "m4v", "mkv", "mov", "mp4", "mpeg", "mpg", "mts"),
    *("mxf", "ogv", "ogx", "rm", "vob", "webm", "wmv"),
}
# Wastebaskets, snapshots, indexes and thumbnails: copies of the music, or no music at all.
_SYSTEM_FOLDER = re.compile(
    r"\.(trash(es|-\d+)?|spotlight-v100|fseventsd|temporaryitems|documentrevisions-v100|apple"
    r"(double|db|desktop)|git|svn|hg|stversions|stfolder|snapshots?|zfs|thumbnails|@__thumb|sync"
    r"|dropbox\.cache|recycle)|\$recycle\.bin|recycler|system volume information|lost\+found"
    r"|__macosx|@eadir|@recycle|@recently-snapshot|#recycle|#snapshot",
    re.IGNORECASE,
)
NOT_AUDIO = "not audio by name"
_NAMED = 6


class Input(NamedTuple):
    path: str
    relative: str  # its place in a mirrored tree


@dataclass
class FoundInputs:
    """A batch's `inputs`, and in `passed` every other file found, with why it is skipped."""

    inputs: list[Input] = field(default_factory=list)
    passed: dict[Input, str] = field(default_factory=dict)

    def pass_over(self, reason: str, chosen: Callable[[Input], bool]) -> None:
        self.passed.update(dict.fromkeys(filter(chosen, self.inputs), reason))
        self.inputs = [each for each in self.inputs if each not in self.passed]

    def account(self) -> str:
        """Return a sentence that counts the skipped files by reason, or "" if there are none."""
        by_reason: dict[str, list[str]] = {}
        for each, reason in self.passed.items():
            by_reason.setdefault(reason, []).append(each.path)
        parts = [f"{len(paths)} {why} ({_some(paths, why)})" for why, paths in by_reason.items()]
        return f"Passed over {len(self.passed)}: {'; '.join(parts)}." if parts else ""


def _some(paths: list[str], reason: str) -> str:
    if reason == NOT_AUDIO:
        endings = Counter(
            f".{extension_of(path)}".rstrip(".") or "with no ending" for path in paths
        )
        return ", ".join(f"{count} {ending}" for ending, count in endings.most_common())
    return ", ".join(paths[:_NAMED]) + (", ..." if len(paths) > _NAMED else "")


def is_pattern(argument: str) -> bool:
    """Whether this is a glob pattern. An existing file is not, even `take [1].wav`."""
    return not os.path.lexists(argument) and any(mark in argument for mark in "*?[")


def find_inputs(arguments: Sequence[str], output_folder: str | None = None) -> FoundInputs:
    """Expand folders and patterns, in order, each name once.

    Files in the output folder are left out, unless the inputs were all given from there.
    """
    search = _InputSearch()
    for argument in arguments:
        search.expand(argument, keep_name=len(arguments) > 1)
    found = FoundInputs(
        [each for each, reason in search.met.values() if not reason],
        {each: reason for each, reason in search.met.values() if reason},
    )
    if output_folder:
        inside = _inside(os.path.realpath(output_folder))
        if not all(inside(base_of(each) if is_pattern(each) else each) for each in arguments):
            found.inputs += found.passed
            found.pass_over("in the output folder", lambda each: inside(each.path))
            for argument in filter(inside, filter(os.path.exists, arguments)):
                notice(f"{argument} is left out, since the outputs go there.")
    if not found.inputs:
        none = f"Found no audio files in {', '.join(arguments)}; check the path."
        raise InputError(f"{none} {found.account()}".rstrip())
    return found


def _inside(folder: str) -> Callable[[str], bool]:
    real = cache(os.path.realpath)

    def inside(path: str) -> bool:
        place = real(path if os.path.isdir(path) else os.path.dirname(path))
        return Path(place).is_relative_to(folder)

    return inside


def base_of(pattern: str) -> str:
    """Return the existing folder in which a pattern starts. Its name may hold brackets."""
    return str(next((each for each in Path(pattern).parents if os.path.isdir(each)), "."))


class _InputSearch:
    """Walks folders and patterns. `met` has each file found, with the reason to skip it, if any."""

    def __init__(self) -> None:
        self.met: dict[str, tuple[Input, str | None]] = {}
        self._links: set[str] = set()

    def expand(self, argument: str, keep_name: bool) -> None:
        self._links.clear()
        if os.path.isdir(argument):
            self._walk(argument, os.path.basename(os.path.abspath(argument)) if keep_name else "")
        # Among other inputs, a pattern with no match is kept, to fail later as a missing file.
        elif not is_pattern(argument) or (not self._match(argument) and keep_name):
            self._add(argument, os.path.basename(argument))

    def _add(self, path: str, relative: str, reason: str | None = None) -> None:
        key = os.path.abspath(path)
        if key not in self.met or (self.met[key][1] and not reason):
            self.met[key] = Input(path, relative), reason

    def _match(self, pattern: str) -> bool:
        base = Path(base_of(pattern))
        if not Path(pattern).is_relative_to(base):  # on a drive that is not there
            return False
        rest = str(Path(pattern).relative_to(base))
        matches = sorted(glob.glob(rest, root_dir=base, recursive=True, include_hidden=True))
        for match in matches:
            parts = Path(match).parts
            system = next(
                (i for i, name in enumerate(parts) if _SYSTEM_FOLDER.fullmatch(name)), None
            )
            if system is not None and parts[system] not in Path(rest).parts:
                match = os.path.join(*parts[: system + 1])
                self._add(str(base / match), match, "kept by the system")
            elif os.path.isdir(base / match):
                self._walk(str(base / match), match)
            else:
                asked = extension_of(match) == extension_of(rest) != ""
                self._file(str(base / match), match, asked)
        return bool(matches)

    def _walk(self, top: str, relative: str) -> None:
        waiting: list[tuple[str, str, tuple[Path, ...]]]
        waiting = [(top, relative, (Path(os.path.realpath(top)),))]
        while waiting:
            folder, relative, above = waiting.pop()
            try:
                names = sorted(os.listdir(folder))
            except OSError:  # kept as an input, so that it fails later and is named in the summary
                self._add(folder, relative or os.curdir)
                continue
            below = []
            for name in names:
                path, place = os.path.join(folder, name), os.path.join(relative, name)
                if not os.path.isdir(path):
                    self._file(path, place)
                elif reason := self._closed(above, name):
                    self._add(path, place, reason)
                else:
                    below.append((path, place, (*above, Path(os.path.realpath(path)))))
            waiting += reversed(below)

    def _closed(self, above: tuple[Path, ...], name: str) -> str | None:
        """Return why not to enter a subfolder, or None. Links are followed once, to avoid loops."""
        own = above[-1] / name
        real = Path(os.path.realpath(own))
        if _SYSTEM_FOLDER.fullmatch(name):
            return "kept by the system"
        if real != own:
            if str(own) in self._links or any(each.is_relative_to(real) for each in above):
                return "linked to what was already taken"
            self._links.add(str(own))
        return None

    def _file(self, path: str, relative: str, asked: bool = False) -> None:
        name = os.path.basename(path)
        if name.startswith(".audiofx-"):  # a temporary file of an unfinished run
            return
        # macOS leaves a `._song.wav` that is no audio beside `song.wav` on foreign disks.
        if name.startswith("._"):
            self._add(path, relative, "kept by the system")
        elif not (asked or extension_of(name) in AUDIO_EXTENSIONS):
            self._add(path, relative, NOT_AUDIO)
        else:
            self._add(path, relative, "piped" if is_stream(path) and not asked else None)
