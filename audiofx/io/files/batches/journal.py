"""Remembers which originals a batch has replaced, so that no file is processed twice.

A worker leaves each new file beside its original, under `held_name`. The journal notes that, and
only then renames it. Wherever a run is cut off, the next one can tell what became of each file.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from audiofx.common.attributes import put_in_place
from audiofx.common.errors import AudiofxError
from audiofx.common.output import held_name, lock
from audiofx.io.files.batches.workers import Done

JOURNAL = ".audiofx-unfinished"


class Journal:
    """A file in the output folder, which goes when every original has been replaced.

    Each line is JSON, and updates a table: `run` has the settings and whether the run came to its
    end; `files` what each original was when its new file was ready; and others what was measured
    of each track of an album. With no originals, nothing is written.
    """

    def __init__(self, folder: str, originals: Iterable[str]) -> None:
        self._folder, self.path = folder, os.path.join(folder, JOURNAL)
        self.originals = set(originals)
        self.replaced: set[str] = set()
        self.held: set[str] = set()  # their new files are ready
        self._tables: dict[str, dict[str, Any]] = defaultdict(dict)
        self._resumed = False
        self._file: BinaryIO | None = None
        self._waiting: dict[str, tuple[set[str], list[Done]]] = {}

    def resume(self, settings: str, anyhow: bool) -> bool:
        """Take up an unfinished run with the same settings or, if `anyhow`, with any."""
        with suppress(FileNotFoundError), open(self.path, "rb") as file:
            for line in file:
                with suppress(ValueError, TypeError):  # the last line may be cut short
                    table, rows = json.loads(line)
                    self._tables[table].update(rows)
        run, files = self._tables["run"], self._tables["files"]
        self._resumed = bool(run) and (anyhow or run.get("settings") == settings)
        if not self._resumed:
            if any(files.values()) and not run.get("ended"):
                raise AudiofxError(
                    f"A run in {self._folder} with other settings was interrupted; repeat its "
                    "command, add --skip-existing to do the rest with these settings, or delete "
                    f"{self.path} to process every file again."
                )
            self._tables.clear()
        for path in self.originals:
            if was := self._tables["files"].get(self._name(path)):
                untouched = was == _identity(path)
                if untouched == held_name(path).exists():
                    (self.held if untouched else self.replaced).add(path)
        self._tables["run"] = {"settings": settings, "ended": False}
        return self._resumed

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Keep the journal while files are processed."""
        if not self.originals:
            yield
            return
        with open(self.path, "ab") as self._file:
            self._begin(self._file)
            try:
                yield
                self._note("run", {"ended": True})
            finally:
                for path in self.originals - self.held:
                    with suppress(OSError):
                        held_name(path).unlink()
        files = self._tables["files"]
        to_do = (os.path.join(self._folder, name) for name, was in files.items() if not was)
        unfinished = self.originals != self.replaced or any(map(os.path.exists, to_do))
        if not (unfinished and any(files.values())):
            os.unlink(self.path)

    def _begin(self, file: BinaryIO) -> None:
        try:
            lock(file.fileno())
        except BlockingIOError:
            raise AudiofxError(f"Another run is replacing files in {self._folder}; wait.") from None
        except OSError:
            pass  # not every file system has locks
        if not self._resumed:
            file.truncate(0)
        self._note("run", self._tables["run"])
        new = set(map(self._name, self.originals)) - self._tables["files"].keys()
        self._note("files", dict.fromkeys(new))

    def measured(self, table: str) -> dict[str, Any]:
        """Return what each original was found to need, before it was replaced."""
        noted = self._tables[table]
        return {path: noted[name] for path in self.originals if (name := self._name(path)) in noted}

    def note_measured(self, table: str, needs: Mapping[str, Any]) -> None:
        self._note(table, {self._name(path): needs[path] for path in self.originals & {*needs}})

    def expect(self, albums: Iterable[Sequence[str]]) -> None:
        """An album's originals are replaced once all its tracks have ended: each reads the last."""
        for tracks in filter(self.originals.intersection, albums):
            self._waiting |= dict.fromkeys(tracks, (set(tracks), []))

    def settle(self, done: Done) -> list[Done]:
        """Take the end of a file's task, and return the ends that are now final."""
        if done.name not in self._waiting:
            return [done]
        left, ended = self._waiting[done.name]
        if done.error is None and done.name in self.originals:
            self.held.add(done.name)
            self._note("files", {self._name(done.name): _identity(done.name)})
        left.remove(done.name)
        ended.append(done)
        return [] if left else [self._replace(e) if e.name in self.held else e for e in ended]

    def _replace(self, done: Done) -> Done:
        try:
            put_in_place(held_name(done.name), Path(os.path.realpath(done.name)))
        except OSError as error:
            self.held.remove(done.name)
            return Done(done.name, error=f"Cannot replace {done.name}: {error.strerror}.")
        self.replaced.add(done.name)
        return done

    def _name(self, path: str) -> str:
        """The folder may be mounted elsewhere by the next run."""
        real, folder = Path(os.path.realpath(path)), os.path.realpath(self._folder)
        return str(real.relative_to(folder) if real.is_relative_to(folder) else real)

    def _note(self, table: str, rows: dict[str, Any]) -> None:
        self._tables[table].update(rows)
        if self._file:
            self._file.write(b"\n" + json.dumps([table, rows]).encode())
            self._file.flush()
            os.fsync(self._file.fileno())


def _identity(path: str) -> list[int] | None:
    """Not the inode: on a memory card that changes with every mounting."""
    with suppress(OSError):
        found = os.stat(path)
        return [found.st_size, found.st_mtime_ns]
    return None
