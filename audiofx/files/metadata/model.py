"""The format-neutral model of a file's metadata, with a report of the parts that cannot be kept."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from audiofx.files.codecs.base import Chapter, Chunk
from audiofx.files.metadata.names import respelled

Fields = list[tuple[str, str]]

# Tags that processing makes invalid: they describe the level, or the old file's encoding.
_FALSE = re.compile(
    r"(BWF_)?(REPLAYGAIN_.*|R128_.*|RG_.*|MP3GAIN_.*|ITUNNORM|ITUNSMPB|ENCODING PARAMS|LOUDNESS.*"
    r"|MAX_?(TRUE_?PEAK|MOMENTARY|SHORT_?TERM).*|PEAKVALUE|AVERAGELEVEL|(ALBUM )?DYNAMIC RANGE)",
    re.IGNORECASE,
)
_CHAPTER = re.compile(r"(CHAPTER\d+)(.*)", re.IGNORECASE | re.DOTALL)
_TIME = re.compile(r"(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)", re.ASCII)
_SIGNATURES = {
    b"\xff\xd8": "image/jpeg",
    b"\x89PNG": "image/png",
    b"GIF8": "image/gif",
    b"BM": "image/bmp",
}


def is_false(name: str) -> bool:
    return bool(_FALSE.fullmatch(name))


def text_of(data: bytes) -> str:
    """Decode what should be UTF-8. Old programs wrote their code page, of which no byte is lost."""
    for encoding in "utf-8", "cp1252":
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def mime_of(data: bytes) -> str | None:
    return next((mime for start, mime in _SIGNATURES.items() if data.startswith(start)), None)


class Picture(NamedTuple):
    data: bytes
    mime: str
    kind: int = 3  # the front cover, in the numbering of ID3 and FLAC
    description: str = ""
    shape: tuple[int, int, int, int] = (0, 0, 0, 0)  # width, height, depth and colours, if known


@dataclass
class Metadata:
    """All of a file's metadata. `fields` have Vorbis comment names, in the file's case and order.

    Every part of a source is recorded somewhere. `native` holds the source's own tags by kind, to
    be copied whole into a file of that kind. `untranslated` names, by kind, the parts that are in
    no field, picture or chapter, and that any other output therefore lacks. `damaged` names what no
    output gets.
    """

    fields: Fields = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    chapters: list[Chapter] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)
    chunk_family: str | None = None
    mask: int | None = None
    length_ms: int | None = None  # of the audio, if it is stated
    native: dict[str, Any] = field(default_factory=dict)
    untranslated: dict[str, list[str]] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)
    _said: dict[str, list[str]] = field(default_factory=dict)

    @contextmanager
    def reading(self, title: str) -> Iterator[None]:
        """Record a part as damaged if the `with` block fails in any way, and carry on."""
        try:
            yield
        except Exception:
            self.damaged.append(title)

    def only_in(self, kind: str, title: str) -> None:
        """Record a part that only native tags of this kind hold; with kind "", that none do."""
        self.untranslated.setdefault(kind, []).append(title)

    def add(self, fields: Iterable[tuple[str, str]], kind: str = "") -> set[str]:
        """Add a block's valid fields. Where two blocks have the same field, the first counts.

        Return the names, in upper case, for which this block has a different value.
        """
        true = [(name, value) for name, value in fields if not is_false(name)]
        known = {name: self.values(name) for name in {name.upper() for name, _ in true}}
        words = {name: _beginnings(values) for name, values in known.items()}
        differing = set()
        for name, value in true:
            if not known[upper := name.upper()]:
                self.fields.append((name, value))
                if value:
                    self._said.setdefault(upper, []).append(value)
            elif upper != "ENCODER" and value and f"\0{_words(value)}" not in words[upper]:
                differing.add(upper)
                self.only_in(kind, f"second {upper} tag")
        return differing

    def values(self, name: str) -> list[str]:
        """Return the values so far of the field with this upper-case name."""
        return list(self._said.get(name, ()))

    def add_pictures(self, pictures: Iterable[Picture], kind: str = "") -> list[Picture]:
        """Add a block's pictures, except those that an earlier block also has.

        Return those of them to which this block gives another caption or kind.
        """
        earlier, differing = list(self.pictures), []
        for picture in pictures:
            same = [each for each in earlier if each.data == picture.data]
            if not same:
                self.pictures.append(picture)
            elif not any(
                picture.description in ("", each.description) and picture.kind in (0, each.kind)
                for each in same
            ):
                differing.append(picture)
                self.only_in(kind, "second caption or kind of a picture")
        return differing

    def add_chapters(self, chapters: list[Chapter], kind: str = "") -> bool:
        """Add chapters, and return False if the file already has a different set."""
        chapters = sorted(chapters, key=lambda each: each.start_ms)
        self.chapters = self.chapters or chapters
        if chapters and chapters != self.chapters:
            self.only_in(kind, "second set of chapters")
            return False
        return True

    def grouped(self, without: Container[str] = ()) -> dict[str, tuple[str, list[str]]]:
        """Map upper-case names to their spelling and values, with `3/12` for a track and total."""
        groups: dict[str, tuple[str, list[str]]] = {}
        for name, value in respelled([each for each in self.fields if each[1]]):
            if name.upper() not in without:
                groups.setdefault(name.upper(), (name, []))[1].append(value)
        # FFmpeg and others write a Vorbis comment under this name.
        if "DESCRIPTION" in groups and not {"COMMENT", "ID3", "M4A"} & {*groups, *self.native}:
            groups["COMMENT"] = "COMMENT", groups.pop("DESCRIPTION")[1]
        for kind in "TRACK", "DISC":
            numbers = groups.get(f"{kind}NUMBER", ("", ["/"]))[1]
            if len(groups.get(f"{kind}TOTAL", ("", []))[1]) == 1 and "/" not in numbers[0]:
                numbers[0] += f"/{groups.pop(f'{kind}TOTAL')[1][0]}"
        return groups

    def has_tags(self) -> bool:
        return bool(self.fields or self.pictures or self.chapters or any(self.native.values()))


def _words(value: str) -> str:
    """Normalize a value for comparison: `03` equals `3`, and `A/B` equals `a; b`."""
    words = re.findall(r"\w+", value.casefold()) or [value]
    return "".join(f"{word.lstrip('0')} " for word in words)


def _beginnings(values: list[str]) -> str:
    """Return the values as searchable text, in which a prefix, such as a date's year, is found."""
    return "".join(f"\0{_words(each)}" for each in [*values, " ".join(values)])


def chapter_fields(chapters: Iterable[Chapter]) -> Fields:
    """Return chapters as Vorbis comments."""
    fields = []
    for number, (start_ms, title) in enumerate(chapters, 1):
        minutes, milliseconds = divmod(start_ms, 60_000)
        time = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        fields += [(f"CHAPTER{number:03}", time), (f"CHAPTER{number:03}NAME", title)]
    return fields


def split_chapters(fields: Fields) -> tuple[Fields, list[Chapter]]:
    """Return the other Vorbis comments, and the chapters. A chapter's link gets its new number."""
    starts: dict[str, int] = {}
    titles: dict[str, str] = {}
    rest = []
    for name, value in fields:
        match, time = _CHAPTER.fullmatch(name.upper()), _TIME.fullmatch(value)
        if match and time and not match[2] and match[1] not in starts:
            seconds = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
            starts[match[1]] = round(1000 * seconds)
        else:
            rest.append((name, value))
    numbers = {key: number for number, key in enumerate(sorted(starts, key=starts.__getitem__), 1)}
    others = []
    for name, value in rest:
        match = _CHAPTER.fullmatch(name.upper())
        if not match or match[1] not in starts:
            others.append((name, value))
        elif match[2] == "NAME" and match[1] not in titles:
            titles[match[1]] = value
        else:
            others.append((f"CHAPTER{numbers[match[1]]:03}{match[2]}", value))
    return others, [Chapter(starts[key], titles.get(key, "")) for key in numbers]
