"""The journal of an in-place run, which keeps an interrupted run from processing a file twice.

Every run, even of one file, lists its originals in a `Record`, and reads all other records that
list any of them. An original's successor, the processed file, first waits under `held_name`. That
is noted in each of those records, and only then is it renamed. So wherever a run is cut off, any
later one can tell what became of each file, and each record stays true by itself.
"""

import os
import random
import threading
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from audiofx.common.attributes import put_in_place
from audiofx.common.errors import AudiofxError
from audiofx.common.output import held_name
from audiofx.common.wording import first_few
from audiofx.presets.store import same_name
from audiofx.rendering.in_place.record import RECORD, Fingerprint, Record, RecordEntry, records_over
from audiofx.rendering.in_place.settings import RunSettings

_CLAIM_TRIES, _CLAIM_PAUSE_S = 3, 0.1


class Journal:
    """The state of each original in an in-place run, by the caller's names. Creating it only reads.

    replaced: by this run, or by one that is unfinished.
    held: their successors are ready.
    earlier: the records of the unfinished runs that share an original with this one.
    """

    def __init__(self, folder: str, originals: Iterable[str], settings: RunSettings) -> None:
        self._folder, self._settings = os.path.realpath(folder), settings
        self.originals = {name: os.path.realpath(name) for name in originals}
        self.replaced: set[str] = set()
        self.held: set[str] = set()
        self.earlier: list[Record] = []
        self._entries: dict[str, RecordEntry] = {}
        self._own: Record | None = None
        self._noting = threading.Lock()
        self._look()

    def _records(self) -> list[Record]:
        folders = {self._folder, *map(os.path.dirname, self.originals.values())}
        return records_over(folders) if self.originals else []

    def _look(self) -> None:
        records, paths = self._records(), set(self.originals.values())
        earlier = [each for each in records if not paths.isdisjoint(each.entries)]
        moved = _moved(records, paths)
        self.held.clear()
        for name, path in self.originals.items():
            if name in self.replaced:
                continue
            entries = [each.entries[path] for each in earlier if path in each.entries]
            done = next((each for each in entries if each.is_replaced(path)), None)
            if not done and (found := _successor_among(moved, path)):
                record, done = found
                earlier += [] if record in earlier else [record]
            if done:
                self.replaced.add(name)
            self._entries[name] = done or self._begun(name, entries)
        # The record that this run holds is written through `_own` alone.
        self.earlier = [e for e in earlier if not (self._own and e.path == self._own.path)]

    def _begun(self, name: str, entries: list[RecordEntry]) -> RecordEntry:
        """Return an original's entry, reusing earlier work that was done with the same settings."""
        alike = [each for each in entries if self._settings.matches(each.settings)]
        for entry in alike:
            if entry.is_held(name):
                self.held.add(name)
                return entry
        measured = {kind: value for each in alike for kind, value in each.measured.items()}
        return RecordEntry(self._settings.digest, measured)

    def is_pending(self, name: str) -> bool:
        """Return whether an unfinished run lists this original, or covers its folder."""
        path = self.originals[name]
        return any(
            path in each.entries or Path(path).is_relative_to(os.path.dirname(each.path))
            for each in self.earlier
        )

    def with_other_settings(self) -> list[str]:
        """Return the originals that an unfinished run has replaced with other settings."""
        same = self._settings.matches
        return sorted(name for name in self.replaced if not same(self._entries[name].settings))

    def where(self) -> str:
        """Name the records that must be deleted to start anew."""
        paths = [each.path for each in (self._own, *self.earlier) if each]
        here = os.path.join(os.path.realpath(os.curdir), "")
        return " and ".join(path.removeprefix(here) for path in paths if os.path.exists(path))

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Claim the originals for the `with` block. Call `end` if the run finishes."""
        if not self.originals:
            yield
            return
        try:
            try:
                self._claim()
                self._look()
                self._note(self._entries)
            except OSError as error:
                names = first_few(sorted(self.originals), 1)
                raise AudiofxError(
                    f"Cannot replace {names}: {error.strerror}. Nothing was changed."
                ) from None
            try:
                yield
            finally:
                self._discard(self.originals.keys() - self.held - self.replaced)
                self._merge_records()
        finally:
            self._let_go()

    def _claim(self) -> None:
        """Claim the originals: list them first and then look for other runs, so none is missed.

        Two runs may both back off, which is why they retry after random delays.
        """
        for _ in range(_CLAIM_TRIES):
            if not (shared := self._in_use()):
                self._own = self._open_record()
                self._own.add(self.originals.values())
                if not (shared := self._in_use()):
                    return
                self._let_go()
                self._own = None
            time.sleep(random.SystemRandom().uniform(0, _CLAIM_PAUSE_S))
        raise AudiofxError(f"Another run is replacing {shared}; wait until it has ended.")

    def _in_use(self) -> str | None:
        """Return an original that a running process has claimed."""
        for record in self._records():
            if not (self._own and record.path == self._own.path):
                shared = [name for name, path in self.originals.items() if path in record.entries]
                if shared and record.is_in_use():
                    return min(shared)
        return None

    def _open_record(self) -> Record:
        """Reuse a record in the output folder if this run covers its files, or else make one."""
        numbers = count(2)
        record = Record(os.path.join(self._folder, RECORD))
        while not record.acquire(create=True):
            with suppress(PermissionError, IsADirectoryError):
                if record.acquire() and record.read().is_within(self.originals.values()):
                    return record
            record.release()
            record = Record(os.path.join(self._folder, f"{RECORD}-{next(numbers)}"))
        return record

    def _let_go(self) -> None:
        """Release this run's record, and delete it if the run has produced nothing."""
        if self._own and self._own.is_acquired:
            if not any(entry.old for entry in self._own.entries.values()):
                self._own.remove()
            self._own.release()

    def measured(self, kind: str) -> dict[str, Any]:
        """Return each original's stored measurement of this kind, from before it was replaced."""
        return {name: e.measured[kind] for name, e in self._entries.items() if kind in e.measured}

    def note_measured(self, kind: str, needs: Mapping[str, Any]) -> None:
        entries = {name: self._entries[name] for name in needs if name in self._entries}
        with suppress(OSError):  # it is noted again when a successor is ready
            self._note(
                {n: e._replace(measured={**e.measured, kind: needs[n]}) for n, e in entries.items()}
            )

    def note_ready(self, name: str) -> None:
        """Note that a successor waits under `held_name`. Any thread may call this."""
        try:
            old, new = Fingerprint.of(name), Fingerprint.of(held_name(name))
            self._note(
                {name: RecordEntry(self._settings.digest, self._entries[name].measured, old, new)}
            )
        except OSError as error:
            self._discard([name])
            raise AudiofxError(f"Cannot replace {name}: {error.strerror}.") from None
        self.held.add(name)

    def replace(self, name: str) -> None:
        """Put a successor that is ready in the place of its original."""
        old = self._entries[name].old
        try:
            if not (old and old.has_size_and_date(name)):
                raise OSError(0, "Another program has changed it meanwhile")
            put_in_place(held_name(name), Path(self.originals[name]))
        except OSError as error:
            self._discard([name])
            raise AudiofxError(f"Cannot replace {name}: {error.strerror}.") from None
        self.replaced.add(name)
        self.held.remove(name)

    def end(self, failed: Collection[str]) -> None:
        """Remove the records that are finished. `failed` has the files that must be tried again."""
        if not self._own or any(n in self.replaced or n not in self.originals for n in failed):
            return
        with suppress(OSError):
            self._own.note_ended(True)
        for record in self.earlier:
            # After an interrupted run, the user cannot know which files were left.
            is_known = record.read().ended or record.is_within(self.originals.values())
            if is_known and record.is_complete():
                record.remove()
        for record in self._records():
            if not record.entries:
                record.remove_if_empty()
        if self._own.is_complete():
            self._own.remove()

    def _merge_records(self) -> None:
        """Where one record covers all the files of another, keep only that one."""
        own = self._own
        for record in self.earlier:
            if own and own.is_acquired and os.path.exists(own.path) and os.path.exists(record.path):
                if record.is_within(self.originals.values()):
                    record.remove()
                elif own.entries.keys() <= record.entries.keys() and not own.is_complete():
                    own.remove()

    def _discard(self, names: Collection[str]) -> None:
        """Delete successors that will not be used."""
        self.held.difference_update(names)
        with suppress(OSError):  # the original's checksum then shows that it is untouched
            self._note({name: self._entries[name]._replace(old=None, new=None) for name in names})
        for name in names:
            with suppress(OSError):
                held_name(name).unlink()

    def _note(self, entries: Mapping[str, RecordEntry]) -> None:
        with self._noting:
            by_path = {self.originals[name]: entry for name, entry in entries.items()}
            self._entries.update(entries)
            for record in filter(None, (self._own, *self.earlier)):
                record.note(by_path)


_Moved = dict[int, list[tuple[Record, RecordEntry]]]


def _moved(records: Iterable[Record], paths: set[str]) -> _Moved:
    """Return, by size, the successors that may now be among `paths` under another name."""
    found: _Moved = {}
    spellings = set(map(same_name, paths))
    for record in records:
        for path, entry in record.entries.items():
            if not entry.new or path in paths:
                continue
            if same_name(path) in spellings or not os.path.exists(path):
                found.setdefault(entry.new.size, []).append((record, entry))
    return found


def _successor_among(moved: _Moved, path: str) -> tuple[Record, RecordEntry] | None:
    with suppress(OSError):
        if moved and (candidates := moved.get(os.path.getsize(path))):
            checksum = Fingerprint.of(path).checksum
            for record, entry in candidates:
                if entry.new and entry.new.checksum == checksum:
                    return record, entry
    return None
