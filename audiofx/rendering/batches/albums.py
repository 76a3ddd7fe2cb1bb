"""Groups a batch's files into albums by folder, and sorts the tracks by their tags or names."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.files.formats import extension_of
from audiofx.files.metadata.transfer import read_metadata
from audiofx.files.reader import open_audio
from audiofx.rendering.batches.workers import Workers

# The sides of a record count as discs: A1, A2, B1.
_NUMBER = re.compile(r"\s*([A-Za-z]?)(\d{1,9})", re.ASCII)


class _Place(NamedTuple):
    album: str
    position: tuple[int, str, int]  # disc, side, track


def albums_in(paths: Iterable[str], workers: Workers) -> list[list[str]]:
    """Return the tracks of each folder, in the order in which they are played."""
    places = workers.here().run({path: partial(_place, path) for path in paths}, "Sorted")
    folders: dict[str, list[str]] = {}
    for path in [*places.results, *places.failed]:
        folders.setdefault(os.path.dirname(os.path.abspath(path)), []).append(path)
    return [_in_order(tracks, places.results) for tracks in folders.values()]


def _in_order(tracks: list[str], places: Mapping[str, _Place | None]) -> list[str]:
    """Sort tracks by their tags. One without a number keeps its place in the order by name."""
    by_name = sorted(tracks, key=_natural)
    numbered = {path: place for path in by_name if (place := places.get(path))}
    # A folder may hold several albums, or one album in two formats.
    for keys in (
        {path: ("", "", place.position) for path, place in numbered.items()},
        {path: ("", *place) for path, place in numbered.items()},
        {path: (extension_of(path), *place) for path, place in numbered.items()},
    ):
        if len(set(keys.values())) == len(keys):
            ordered = iter(sorted(keys, key=keys.__getitem__))
            return [next(ordered) if path in keys else path for path in by_name]
    return by_name


def _natural(path: str) -> list[tuple[str, int]]:
    """Return a natural sort key, by which track 2 comes before track 10."""
    stem = os.path.splitext(os.path.basename(path))[0].casefold()
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", stem)]


def _place(path: str) -> _Place | None:
    # A file that cannot be read will fail again, and be reported, when it is rendered.
    with suppress(AudiofxError), quietly(), open_audio(path) as audio:
        tags = {name.upper(): value for name, value in reversed(read_metadata(audio).fields)}
        disc, track = (_NUMBER.match(tags.get(f"{kind}NUMBER", "")) for kind in ("DISC", "TRACK"))
        if track:
            position = int(disc[2]) if disc else 1, track[1].upper(), int(track[2])
            return _Place(tags.get("ALBUM", ""), position)
    return None
