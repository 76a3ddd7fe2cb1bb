"""Album gain: one gain for all tracks of an album, to avoid clipping or to normalize loudness."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeAlias, TypeVar

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice
from audiofx.files.options import OutputOptions
from audiofx.rendering.batches.workers import Workers
from audiofx.rendering.in_place.journal import Journal
from audiofx.rendering.normalizing import GainSearch, LevelChange, PassLoudness
from audiofx.rendering.passes import MakePipeline, Track
from audiofx.rendering.render import measure_file, read_loudness

Tracks: TypeAlias = dict[str, Track]
_Found = TypeVar("_Found")


class AlbumGain:
    """Finds the one gain for each album in a batch.

    Skipped files are measured too, so that a resumed run gives the same gain as the first. `places`
    has the paths of each track's input and output, as the workers see them.
    """

    def __init__(
        self,
        places: Mapping[str, tuple[str, str]],
        make: MakePipeline,
        options: OutputOptions,
        workers: Workers,
        journal: Journal,
    ) -> None:
        self._places, self._make, self._options = places, make, options
        self._workers, self._journal = workers, journal

    def level(self, groups: Mapping[str, Tracks]) -> Tracks:
        """Return every track with the gain of its group. A group's key is its name in messages."""
        if self._options.normalize_lufs is not None:
            return _merged({name: self._normalized(name, each) for name, each in groups.items()})
        needs, tracks = self._journal.measured("lowered"), _merged(groups)
        needs |= self._measure(measure_file, {s: t for s, t in tracks.items() if s not in needs})
        self._journal.note_measured("lowered", needs)
        for name, group in groups.items():
            lowered_db = max(needs.get(source, 0.0) for source in group)
            tracks |= {source: t._replace(lowered_db=lowered_db) for source, t in group.items()}
            if lowered_db:
                notice(f"Lowering {name} by {lowered_db:.2f} dB so that none clips.")
        return tracks

    def _normalized(self, name: str, tracks: Tracks) -> Tracks:
        table = f"levels at {self._options.normalize_lufs}"
        levels = {
            s: LevelChange(*row) for s, row in self._journal.measured(table).items() if s in tracks
        }
        plain = self._read({s: t for s, t in tracks.items() if s not in levels}, LevelChange())
        if levels or not plain:
            common = next(iter(levels.values()), LevelChange())
        else:
            readable = {source: tracks[source] for source in plain}
            search = GainSearch(
                lambda at: [*(plain if at == LevelChange() else self._read(readable, at)).values()],
                self._options,
                name.replace("all files", "the album", 1),
            )
            search.tell()
            common = search.level
        levels |= {source: common._replace(peak_db=each.peak_db) for source, each in plain.items()}
        self._journal.note_measured(table, levels)
        return {s: track._replace(level=levels.get(s, common)) for s, track in tracks.items()}

    def _read(self, tracks: Tracks, level: LevelChange) -> dict[str, PassLoudness]:
        return self._measure(read_loudness, {s: t._replace(level=level) for s, t in tracks.items()})

    def _measure(self, function: Callable[..., _Found], tracks: Tracks) -> dict[str, _Found]:
        tasks = {
            source: partial(_try, function, *self._places[source], self._make, self._options, track)
            for source, track in tracks.items()
            if source not in self._journal.replaced
        }
        results = self._workers.run(tasks, "Measured").results
        return {source: found for source, found in results.items() if found is not None}


def _merged(groups: Mapping[str, Tracks]) -> Tracks:
    return {source: track for group in groups.values() for source, track in group.items()}


def _try(function: Callable[..., _Found], *arguments: object) -> _Found | None:
    with suppress(AudiofxError):  # it will fail again, and be reported, when it is rendered
        return function(*arguments)
    return None
