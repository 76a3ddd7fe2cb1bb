"""The files that the page may use, which it knows only by random ids: inputs, uploads, results."""

import re
import secrets
import tempfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from audiofx.common.errors import SettingError
from audiofx.common.text import printable

UPLOAD_LIMIT_BYTES = 2_000_000_000
UPLOAD_LIMIT = "2 GB"
KEPT_UPLOADS = 8
KEPT_DOWNLOADS = 4

_MAX_NAME = 200
_MAX_STEM = 40


@dataclass(frozen=True)
class LibraryFile:
    """A file, and the name to show for it."""

    id: str
    name: str
    path: Path


class Library:
    """Files from the command line, uploads and results. Closing deletes the last two kinds."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(
            prefix="audiofx-panel-", ignore_cleanup_errors=True
        )
        self._given: list[LibraryFile] = []
        self._uploads: list[LibraryFile] = []
        self._downloads: list[LibraryFile] = []
        self._named: dict[Path, LibraryFile] = {}
        self.attachments: list[LibraryFile] = []  # uploads for an effect's setting, of any kind
        self._names: dict[str, str] = {}

    @property
    def audio(self) -> list[LibraryFile]:
        return self._given + self._uploads

    def give(self, path: Path) -> LibraryFile:
        """Allow a file that the user named on the command line."""
        self._given.append(LibraryFile(secrets.token_hex(8), printable(path.name), path))
        return self._given[-1]

    def reserve(self, name: str) -> LibraryFile:
        """Return a temporary path for a file. Of its name, only letters and digits are used."""
        key, name = secrets.token_hex(8), printable(name)[-_MAX_NAME:]
        extension = re.search(r"\.[A-Za-z0-9]{1,5}\Z", name)
        words = re.findall(r"[A-Za-z0-9]+", PurePath(name).stem[-_MAX_STEM:])
        ending = extension[0] if extension else ""
        path = Path(self._folder.name, "-".join([*words, key]) + ending)
        self._names[str(path)] = name
        return LibraryFile(key, name, path)

    def keep_upload(self, entry: LibraryFile, in_use: Collection[Path], audio: bool = True) -> None:
        """List an upload, dropping the oldest of its kind that is not in use."""
        kept = self._uploads if audio else self.attachments
        spare = [each for each in kept if each.path not in in_use]
        kept.append(entry)
        for oldest in spare[: max(len(kept) - KEPT_UPLOADS, 0)]:
            kept.remove(oldest)
            self.discard(oldest)

    def entry_of(self, path: Path) -> LibraryFile:
        """Return the entry for a file that an effect reads, adding one that a preset named."""
        for entry in self.audio + self.attachments:
            if entry.path.absolute() == path:
                return entry
        name = self.name_of_upload(path) or printable(path.name)
        return self._named.setdefault(path, LibraryFile(secrets.token_hex(8), name, path))

    def name_of_upload(self, path: Path) -> str | None:
        return self._names.get(str(path))

    def offer(self, entry: LibraryFile) -> dict[str, str]:
        """Let the page download a result, and return where it is."""
        self._downloads.append(entry)
        if len(self._downloads) > KEPT_DOWNLOADS:
            self.discard(self._downloads.pop(0))
        return {"address": f"download/{entry.id}"}

    def offer_bytes(self, name: str, content: bytes) -> dict[str, str]:
        entry = self.reserve(name)
        entry.path.write_bytes(content)
        return self.offer(entry)

    def discard(self, entry: LibraryFile) -> None:
        with suppress(OSError):
            entry.path.unlink()

    def find_audio(self, key: str) -> LibraryFile:
        return _find(self.audio, key)

    def find_file(self, key: str) -> LibraryFile:
        return _find([*self.audio, *self.attachments, *self._named.values()], key)

    def find_download(self, key: str) -> LibraryFile | None:
        return next((entry for entry in self._downloads if entry.id == key), None)

    def in_words(self, message: str) -> str:
        """Return a message with the user's names in place of temporary paths."""
        for path, name in list(self._names.items()):
            message = message.replace(path, name)
        return printable(message)

    def close(self) -> None:
        self._folder.cleanup()


def _find(entries: list[LibraryFile], key: str) -> LibraryFile:
    for entry in entries:
        if entry.id == key:
            return entry
    raise SettingError("The panel has no such file; open it again.")


def stem_of(name: str) -> str:
    """Return a file's name without its extension, to name a result after it."""
    return PurePath(name).stem or "audio"
