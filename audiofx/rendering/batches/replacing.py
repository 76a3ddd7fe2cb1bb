"""In-place batches: replaces the originals with the processed files, an album at a time."""

from collections.abc import Callable, Iterable, Sequence

from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.common.wording import first_few
from audiofx.files.options import Rendered
from audiofx.rendering.batches.workers import Done
from audiofx.rendering.in_place.journal import Journal


class Replacer:
    """Replaces an album's originals only once all are rendered, as each reads its neighbours."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._waiting: dict[str, tuple[set[str], list[Done]]] = {}

    def expect(self, albums: Iterable[Sequence[str]]) -> None:
        for tracks in albums:
            if any(each in self._journal.originals for each in tracks):
                self._waiting |= dict.fromkeys(tracks, (set(tracks), []))

    def prepare(self, name: str, render: Callable[[], Rendered]) -> Rendered | None:
        """Render an original's replacement, unless an earlier run has left it ready."""
        rendered = None if name in self._journal.held else render()
        self._journal.note_ready(name)
        return rendered

    def settle(self, done: Done) -> list[Done]:
        """Take a file's result, and return the results that are now final: none, or an album's."""
        if done.name not in self._waiting:
            return [done]
        left, ended = self._waiting[done.name]
        left.remove(done.name)
        ended.append(done)
        return [] if left else [self._replace(each) for each in ended]

    def _replace(self, done: Done) -> Done:
        try:
            if done.name in self._journal.held:
                self._journal.replace(done.name)
        except AudiofxError as error:
            return Done(done.name, error=str(error))
        return done


def objection_to(journal: Journal) -> str:
    """Return an error message if skipped files were replaced with other settings, or else ""."""
    names = journal.with_other_settings()
    if not names:
        return ""
    files = first_few(names, 1)
    return (
        f"Skipped {files}, which an unfinished run has already replaced, with other settings; add "
        f"{named('skip_existing', True)} to accept that, or delete {journal.where()} to process "
        "every file again."
    )
