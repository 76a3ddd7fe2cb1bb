"""Watches preset files during a live command, and reloads them when one is saved."""

import os
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

from audiofx.common.errors import AudiofxError, InputError
from audiofx.common.notices import collect_notices, notice, status

_POLL_S, _AGAIN_S = 0.2, 0.05
_IGNORED = re.compile(r", line \d+: (.*\b(?:is|are) ignored\b.*)")

T = TypeVar("T")
PathFinder = Callable[[], Iterable[Path]]


class Rereader(Generic[T]):
    """Reads a preset. On a reload, it refuses a new line that the format would ignore.

    Some formats pass over a mistyped line. In mid-sound that would lift a cut or the preamp.
    """

    def __init__(self, read: Callable[[], T]) -> None:
        self._read = read
        self._ignored: Counter[str] | None = None

    def __call__(self) -> T:
        with collect_notices() as notices:
            result = self._read()
        ignored: Counter[str] = Counter()  # by reason, since an edit moves the lines
        for message in notices:
            if found := _IGNORED.search(message):
                ignored[found[1]] += 1
                if self._ignored is not None and ignored[found[1]] > self._ignored[found[1]]:
                    raise InputError(f"{message} Correct or remove it.")
        self._ignored = ignored
        for message in notices:
            notice(message)
        return result


class Watcher:
    """Polls files by path, so it works with links, editors that rename, and network drives.

    Make it before the files are first read, and no edit is missed.
    """

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths, self._lock = list(paths), threading.Lock()
        self._applied = self._look()

    def _look(self) -> dict[Path, object]:
        return {path: _stamp(path) for path in self._paths}

    def _follow(self, paths: Iterable[Path]) -> None:
        with self._lock:
            self._paths = list(paths)
            self._applied = {p: self._applied.get(p, now) for p, now in self._look().items()}

    @contextmanager
    def ignoring(self) -> Iterator[None]:
        """Write the file without having it read back."""
        with self._lock:
            yield
            self._applied = self._look()

    @contextmanager
    def calling(self, reload: Callable[[], None], find: PathFinder | None = None) -> Iterator[None]:
        """Meanwhile, call `reload` on another thread after each change.

        `find` gives the paths anew, since an edited preset may name other files.
        """
        stop = threading.Event()
        thread = threading.Thread(target=self._watch, args=[reload, find, stop], daemon=True)
        if self._paths and all(path.is_file() for path in self._paths):  # a pipe is read once
            thread.start()
        try:
            yield
        finally:
            stop.set()

    def _watch(
        self, reload: Callable[[], None], find: PathFinder | None, stop: threading.Event
    ) -> None:
        before = self._applied
        while not stop.wait(_POLL_S if before == self._applied else _AGAIN_S):
            with self._lock:
                now = self._look()
                # It must look the same twice, or it may be half written.
                due, before = now == before != self._applied, now
                changed = [str(path) for path in now if now[path] != self._applied.get(path)]
                self._applied = now if due else self._applied
            if due:
                try:
                    reload()
                    self._follow(find() if find else self._paths)
                except AudiofxError as error:
                    notice(f"The sound carries on unchanged. {error}")
                else:
                    status(f"Applied {' and '.join(changed)}.")


def _stamp(path: Path) -> object:
    try:
        about = os.stat(path)
    except OSError:
        return None
    return about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns
