"""The record file of an in-place run: lists its originals, and which of them are replaced yet.

Each line is JSON, `[table, rows]`, and updates a table. Lines are only ever appended, so a record
is valid wherever a run is cut off. Names are relative to the record, since its folder may be
mounted elsewhere by the next run.

    run      `ended`: whether nothing is left to do but the originals that are not yet replaced
    files    the names of the run's originals
    entries  a `RecordEntry` for each name

The first records had no `entries`. There `run` also has the `settings`, `files` has each original's
size and date once its successor is ready, and other tables have what was measured for an album.
"""

import hashlib
import json
import os
import re
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from audiofx.common.errors import AudiofxError
from audiofx.common.output import held_name, lock

RECORD = ".audiofx-unfinished"
_RECORDS = re.compile(rf"{re.escape(RECORD)}(-\d+)?")
_POINTERS = re.compile(rf"{re.escape(RECORD)}-[0-9a-f]{{12}}\.link")
_LOCK_TRIES, _LOCK_PAUSE_S = 5, 0.01  # a run that only checks the lock holds it for a moment
_WINDOWS_LOCK_AT = 2**31 - 2  # a locked byte cannot be read, so it lies far past the end


class Fingerprint(NamedTuple):
    """A file's size, date and checksum. No inode: on a memory card those change at each mount."""

    size: int
    mtime_ns: int
    checksum: int | None = None

    @classmethod
    def of(cls, path: str | Path) -> "Fingerprint":
        checksum = 0
        with open(path, "rb") as file:
            about = os.fstat(file.fileno())
            while block := file.read(1 << 20):
                checksum = zlib.crc32(block, checksum)
        return cls(about.st_size, about.st_mtime_ns, checksum)

    def has_size_and_date(self, path: str | Path) -> bool:
        with suppress(OSError):
            about = os.stat(path)
            return (about.st_size, about.st_mtime_ns) == (self.size, self.mtime_ns)
        return False

    def has_content(self, path: str | Path) -> bool:
        if self.checksum is None:
            return self.has_size_and_date(path)
        with suppress(OSError):
            return os.path.getsize(path) == self.size and self.of(path).checksum == self.checksum
        return False


class RecordEntry(NamedTuple):
    """What is known of one original.

    settings: a digest of those that it is, or was, processed with.
    measured: what it needs as a track of an album, by the kind of measurement.
    old, new: the original and its successor, noted before the one is renamed over the other.
    """

    settings: str = ""
    measured: Mapping[str, Any] = {}
    old: Fingerprint | None = None
    new: Fingerprint | None = None

    def is_replaced(self, path: str) -> bool:
        """Whether the original is replaced. Retagging does not undo that; restoring it does."""
        if self.old is None:
            return False
        if held_name(path).exists():
            return bool(self.new and self.new.has_content(path) and not self.old.has_content(path))
        if self.new and self.new.has_size_and_date(path):
            return True
        return not self.old.has_content(path)

    def is_held(self, path: str) -> bool:
        """Return whether the successor is ready, and only waits to be renamed."""
        held = held_name(path)
        if self.old is None or not held.exists():
            return False
        return self.old.has_content(path) and (self.new is None or self.new.has_content(held))


class Record:
    """One run's record file, locked while it runs. `entries` has each original by real path."""

    def __init__(self, path: str) -> None:
        self.path, self._folder = path, os.path.dirname(path)
        self.entries: dict[str, RecordEntry] = {}
        self.ended = False
        self._locked: BinaryIO | None = None

    def read(self) -> "Record":
        tables: dict[str, dict[str, Any]] = defaultdict(dict)
        try:
            with suppress(FileNotFoundError), open(self.path, "rb") as file:
                for line in file:
                    with suppress(ValueError, TypeError):  # a line may be cut short
                        table, rows = json.loads(line)
                        tables[table].update(rows)
        except OSError as error:
            raise AudiofxError(
                f"Cannot read {self.path}, the record of an unfinished run: {error.strerror}."
            ) from None
        self.ended = bool(tables["run"].get("ended"))
        self.entries = {
            os.path.normpath(os.path.join(self._folder, name)): _entry_in(tables, name)
            for name in tables["files"]
        }
        return self

    def add(self, paths: Iterable[str]) -> None:
        """Begin a run on these originals. A folder reached by a link gets a pointer here."""
        new = [path for path in paths if path not in self.entries]
        self.note_ended(False)
        self._append("files", dict.fromkeys(map(self._name, new)))
        self.entries |= dict.fromkeys(new, RecordEntry())
        for pointer in self._pointers():
            with suppress(PermissionError):  # then no file can be replaced there either
                pointer.write_bytes(os.fsencode(self.path))

    def note(self, entries: Mapping[str, RecordEntry]) -> None:
        """Append the entries that have changed, for originals that this record lists."""
        news = {path: new for path, new in entries.items() if self.entries.get(path, new) != new}
        if news:
            self._append("entries", {self._name(path): each for path, each in news.items()})
            self.entries |= news

    def note_ended(self, ended: bool) -> None:
        self._append("run", {"ended": ended})
        self.ended = ended

    def is_complete(self) -> bool:
        """Return whether every original that still exists has been replaced."""
        return not any(
            os.path.exists(path) and (not entry.old or held_name(path).exists())
            for path, entry in self.entries.items()
        )

    def is_within(self, paths: Iterable[str]) -> bool:
        """Return whether these include every original that still exists."""
        return not any(map(os.path.exists, self.entries.keys() - paths))

    def acquire(self, create: bool = False) -> bool:
        """Take the lock, unless a run is using the record or has just removed it."""
        try:
            file = open(self.path, "x+b" if create else "r+b", buffering=0)  # noqa: SIM115
        except (FileExistsError, FileNotFoundError):
            if create and not os.path.isdir(self._folder):
                raise
            return False
        with suppress(FileNotFoundError):
            if _lock(file) and os.path.samestat(os.fstat(file.fileno()), os.stat(self.path)):
                self._locked = file
                return True
        file.close()
        return False

    @property
    def is_acquired(self) -> bool:
        return self._locked is not None

    def release(self) -> None:
        if self._locked:
            self._locked.close()
            self._locked = None

    def is_in_use(self) -> bool:
        with suppress(OSError), open(self.path, "r+b", buffering=0) as file:
            return not _lock(file)
        return False

    def remove(self) -> None:
        """Delete the record, unless another run is using it."""
        with suppress(OSError):
            if self._locked or self.acquire():
                for pointer in self._pointers():
                    with suppress(OSError):
                        pointer.unlink()
                if sys.platform == "win32":
                    self.release()  # or it cannot be deleted
                os.unlink(self.path)
        self.release()

    def remove_if_empty(self) -> None:
        """Delete what is left of a run that was killed before it had listed its originals."""
        with suppress(OSError):
            if self.acquire() and not self.read().entries:
                self.remove()
        self.release()

    def _pointers(self) -> list[Path]:
        name = f"{RECORD}-{hashlib.sha256(os.fsencode(self.path)).hexdigest()[:12]}.link"
        folders = map(Path, {os.path.dirname(path) for path in self.entries})
        return [each / name for each in folders if not each.is_relative_to(self._folder)]

    def _name(self, path: str) -> str:
        inside = Path(path).is_relative_to(self._folder)
        return Path(path).relative_to(self._folder).as_posix() if inside else path

    def _append(self, table: str, rows: Mapping[str, Any]) -> None:
        """Append a line and sync it. A record that was deleted meanwhile is not recreated."""
        flags = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
        with suppress(FileNotFoundError):
            # Where locks are mandatory, as on SMB, only the descriptor that holds one can write.
            own = os.dup(self._locked.fileno()) if self._locked else os.open(self.path, flags)
            with open(own, "ab") as file:
                file.write(b"\n" + json.dumps([table, rows]).encode())
                file.flush()
                os.fsync(file.fileno())


def _entry_in(tables: Mapping[str, Mapping[str, Any]], name: str) -> RecordEntry:
    with suppress(TypeError, ValueError):
        if row := tables["entries"].get(name):
            settings, measured, *prints = row
            old, new = (Fingerprint(*each) if each else None for each in prints)
            return RecordEntry(settings, dict(measured), old, new)
        was = tables["files"][name]
        measured = {
            table: rows[name]
            for table, rows in tables.items()
            if name in rows and table not in ("run", "files", "entries")
        }
        return RecordEntry(tables["run"].get("settings", ""), measured, was and Fingerprint(*was))
    return RecordEntry(old=Fingerprint(-1, -1))  # damaged, so the file may have been replaced


def _lock(file: BinaryIO) -> bool:
    for _ in range(_LOCK_TRIES):
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(_WINDOWS_LOCK_AT)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                lock(file.fileno())
        except (BlockingIOError, PermissionError):
            time.sleep(_LOCK_PAUSE_S)
            continue
        except OSError:
            pass  # not every file system has locks
        return True
    return False


def records_over(folders: Iterable[str]) -> list[Record]:
    """Read the records in these real folders and above them, and those that are pointed to."""
    starts = set(map(Path, folders))
    paths: set[str] = set()
    for folder in starts.union(*(each.parents for each in starts)):
        names = [RECORD]  # a folder above may allow no listing
        with suppress(OSError):
            names = os.listdir(folder)
        paths.update(str(folder / name) for name in filter(_RECORDS.fullmatch, names))
        for name in filter(_POINTERS.fullmatch, names):
            with suppress(OSError):
                paths.add(os.fsdecode((folder / name).read_bytes()))
    found = (path for path in paths if _RECORDS.fullmatch(os.path.basename(path)))
    return [Record(path).read() for path in sorted(found) if os.path.isfile(path)]
