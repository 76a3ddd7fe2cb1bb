"""Translates ID3v2 frames to and from tags, pictures and chapters.

The source's own frames are copied unchanged; frames are made only for what those lack.
"""

import re
from collections.abc import Iterator
from typing import Any

from audiofx.files.codecs.base import Chapter
from audiofx.files.metadata import frames, tags
from audiofx.files.metadata.frames import Frame, Tag
from audiofx.files.metadata.model import Fields, Metadata, Picture, is_false, mime_of
from audiofx.files.metadata.names import names_from, names_in, respelled

LAST_MS = 2**32 - 1
# Frames that processing makes invalid: levels, a signature, and seek tables.
_FALSE = ("RVA2", "RVAD", "RGAD", "XRVA", "MLLT", "ASPI", "SEEK", "TSIZ", "SIGN")
_OLD_NAMES = {"TORY": "ORIGINALDATE", "XSOP": "ARTISTSORT", "XSOA": "ALBUMSORT"}
_PEOPLE = ("TIPL", "IPLS", "TMCL")
_ROLES = {"ARRANGER": "arranger", "ENGINEER": "engineer", "PRODUCER": "producer"}
_ROLES |= {"MIXER": "mix", "DJMIXER": "DJ-mix"}
_MUSICBRAINZ = "http://musicbrainz.org"
_TITLES = {"POPM": "rating (POPM tag)", "SYLT": "timed lyrics (SYLT tag)"}
_MAX_TOC_ENTRIES = 255
_NO_LANGUAGE = ("", "xxx", "und")
_END_SLACK_MS, _LAST_END_SLACK_MS = 1, 200  # programs count an MP3's padding in different ways


def read(data: bytes, metadata: Metadata, whole: bool = True) -> None:
    """Add a tag to the metadata. The file's first is kept whole; of others, untranslated frames."""
    with metadata.reading("ID3 tag"):
        tag, lost = frames.parse(data)
        metadata.damaged += lost
        whole = whole and "ID3" not in metadata.native
        true, left = _enter(tag, metadata, whole)
        kept = metadata.native.setdefault("ID3", [Tag(tag.version, true if whole else [])])
        if whole:
            return
        # Most players read only the first tag, so move into it all frames that fit.
        taken = {each.name for each in kept[0].frames}
        own = set(kept[0].frames)
        stay: list[Frame] = []
        for frame in (each for each in left if each not in own):
            fits = tag.version == kept[0].version and frame.name not in taken
            is_plain = frame.name[0] in "TW" or frame.name in ("COMM", "USLT", "CHAP", "CTOC")
            (kept[0].frames if fits and not is_plain else stay).append(frame)
        if stay:
            kept.append(Tag(tag.version, stay))


def _enter(tag: Tag, metadata: Metadata, is_first: bool = True) -> tuple[list[Frame], list[Frame]]:
    """Add a tag's content. Return the frames still valid, and those that only ID3 can hold."""
    true, opaque = [], set()
    pictures: dict[Frame, Picture] = {}
    said: list[tuple[Frame, str, str]] = []
    chapters: list[tuple[Chapter, Frame]] = []
    for frame in tag.frames:
        body = frames.plain_body(frame, tag.version)
        parsed = _parsed(frame.name, body)
        label = getattr(parsed, "desc", "") or getattr(parsed, "owner", "")
        if frame.name in _FALSE or (frame.name != "APIC" and is_false(label)):
            continue
        true.append(frame)
        title = None
        if frame.name == "APIC" and parsed is not None:
            mime = parsed.mime if "/" in parsed.mime else mime_of(parsed.data) or parsed.mime
            pictures[frame] = Picture(parsed.data, mime, int(parsed.type), parsed.desc)
        elif frame.name == "CHAP" and body and (found := _chapter(body, tag.version)):
            chapters.append((found[0], frame))
            title = None if found[1] else "chapters' pictures and links"
        elif parsed is not None and (fields := _fields(frame.name, parsed)) is not None:
            said += [(frame, name, value) for name, value in fields]
            title = _detail(frame.name, parsed, is_first)
        elif frame.name != "CTOC" and (body is None or any(body[1:])):
            title = _TITLES.get(frame.name, f"{frame.name} tag")
        if title:
            metadata.only_in("ID3", title)
            opaque.add(frame)
    fields = respelled(_dated([(name, value) for _, name, value in said]))
    differing = metadata.add(dict.fromkeys(each for each in fields if each[1]), "ID3")
    opaque |= {
        each[0] for each, (name, _) in zip(said, fields, strict=True) if name.upper() in differing
    }
    recaptioned = metadata.add_pictures(pictures.values(), "ID3")
    opaque |= {frame for frame, picture in pictures.items() if picture in recaptioned}
    chapters.sort(key=lambda each: each[0].start_ms)
    details = list(_chapter_details([each[1] for each in chapters], tag, metadata.length_ms))
    for title in details:
        metadata.only_in("ID3", title)
    if not metadata.add_chapters([each[0] for each in chapters], "ID3") or details:
        opaque |= {each for each in true if each.name in ("CHAP", "CTOC")}
    # Some players list chapters as they are stored.
    places, in_order = {id(each[1]) for each in chapters}, (each[1] for each in chapters)
    true = [next(in_order) if id(each) in places else each for each in true]
    return true, [each for each in true if each in opaque]


def _detail(name: str, parsed: Any, is_first: bool) -> str | None:
    """Name what a comment or lyrics have besides their text.

    Most programs write English whatever the text is in. In a file's first tag, which is copied
    whole wherever there is ID3, that is therefore not worth a notice at every conversion.
    """
    if name not in ("COMM", "USLT") or not any(parsed.text):
        return None
    language = parsed.lang.strip("\0 ").lower()
    if language not in _NO_LANGUAGE and not (is_first and language == "eng"):
        return "comment languages" if name == "COMM" else "language of the lyrics"
    return "description of the lyrics" if name == "USLT" and parsed.desc else None


def _chapter_details(chapters: list[Frame], tag: Tag, length_ms: int | None) -> Iterator[str]:
    """Name the chapter details that a plain list of start times and titles cannot hold."""
    times = [(frames.plain_body(each, tag.version) or b"").partition(b"\0")[2] for each in chapters]
    starts = [int.from_bytes(each[:4]) for each in times]
    for number, (start, each) in enumerate(zip(starts, times, strict=True), 1):
        end = int.from_bytes(each[4:8])
        if end <= start or end == LAST_MS:  # not stated
            continue
        if number < len(starts):
            if abs(end - starts[number]) > _END_SLACK_MS:
                yield "chapter ends"
        elif length_ms is not None and end < length_ms - _LAST_END_SLACK_MS:
            yield "chapter ends"
    tables = [frames.plain_body(e, tag.version) or b"" for e in tag.frames if e.name == "CTOC"]
    for table in tables:
        listed = table.partition(b"\0")[2]  # flags, a count, that many names, and then frames
        if len(tables) > 1 or (listed[2:] and listed[2:].split(b"\0", listed[1])[-1].strip(b"\0")):
            yield "table of contents"


def _parsed(name: str, body: bytes | None) -> Any:
    """Parse a frame with mutagen. Text is parsed as a title, or a date in words would be lost."""
    if not body or name in ("CHAP", "CTOC"):
        return None
    is_text = name[0] == "T" or name in ("MVNM", "MVIN", "GRP1", *_OLD_NAMES)
    name = "TIT2" if is_text and name not in ("TXXX", "TCON", *_PEOPLE) else name
    return tags.only_frame(frames.render(Tag(3, [Frame(name, body)])))


def _fields(name: str, parsed: Any) -> Fields | None:
    """Return a frame as (name, value) fields, or None if it is not text."""
    if name == "USLT":
        return [("LYRICS", parsed.text)]
    if name == "UFID" and parsed.owner == _MUSICBRAINZ:
        return [("MUSICBRAINZ_TRACKID", parsed.data.decode("latin-1"))]
    if name in _PEOPLE:
        names = {role.lower(): ours for ours, role in _ROLES.items()}
        return [
            (names[role.lower()], who)
            if role.lower() in names
            else ("PERFORMER", f"{who} ({role})" if role else who)
            for role, who in parsed.people
        ]
    ours = getattr(parsed, "desc", "") or (names_from("id3") | _OLD_NAMES).get(name, name)
    if hasattr(parsed, "url"):
        return [(ours, parsed.url)]
    if isinstance(getattr(parsed, "text", None), list):
        return [(ours, str(text)) for text in getattr(parsed, "genres", parsed.text)]
    return None


def _dated(fields: Fields) -> Fields:
    """Merge ID3v2.3's year, day and time frames: each of them becomes the full DATE."""
    said = dict(fields)
    date, used = said.get("TYER", ""), {"TYER"}
    if not date or not said.get("DATE", date).startswith(date):
        return fields
    if re.fullmatch(r"\d{4} \d{4}", f"{date} {(day := said.get('TDAT', ''))}"):
        date, used = f"{date}-{day[2:]}-{day[:2]}", {*used, "TDAT"}
        if re.fullmatch(r"\d{4}", time := said.get("TIME", "")):
            date, used = f"{date} {time[:2]}:{time[2:]}:00", {*used, "TIME"}
    date = max(said.get("DATE", ""), date, key=len)
    return [
        ("DATE", date if value == said[name] else value) if name in used else (name, value)
        for name, value in fields
    ]


def _chapter(body: bytes, version: int) -> tuple[Chapter, bool] | None:
    """Return a chapter, and whether its time and title are all that it has."""
    times = body.partition(b"\0")[2]
    if len(times) < 16:
        return None
    parts, is_whole = frames.split(times[16:], version)
    named = (_parsed("TIT2", frames.plain_body(p, version)) for p in parts if p.name == "TIT2")
    title = next(named, None)
    chapter = Chapter(int.from_bytes(times[:4]), "" if title is None else "; ".join(title.text))
    return chapter, is_whole and len(parts) == (title is not None)


def rendered(metadata: Metadata, length_ms: int = LAST_MS) -> list[bytes]:
    """Return the ID3 tags to write: the source's own, with missing fields added to the first."""
    first, *others = metadata.native.get("ID3") or [Tag(4, [])]
    _enter(first, own := Metadata())
    groups, version = metadata.grouped({name.upper() for name, _ in own.fields}), first.version
    people = [(_ROLES[name], who) for name in _ROLES for who in groups.get(name, ("", []))[1]]
    new = []
    if people and not any(each.name in _PEOPLE for each in first.frames):
        texts = [text for pair in people for text in pair]
        new.append(Frame("TIPL" if version == 4 else "IPLS", _texts(version, *texts)))
        groups = {name: each for name, each in groups.items() if name not in _ROLES}
    for name, values in groups.values():
        new += _text_frames(name, values, version)
    if not own.chapters:
        new += _chapter_frames(metadata.chapters, length_ms, version)
    new += _picture_frames(metadata.pictures, own.pictures, version)
    filled = {each.name for each in new}
    old = [each for each in first.frames if each.name not in filled or not _is_blank(each, version)]
    every = Tag(version, old + new), *others
    return [frames.render(tag) for tag in every if tag.frames]


def _is_blank(frame: Frame, version: int) -> bool:
    parsed = _parsed(frame.name, frames.plain_body(frame, version))
    return hasattr(parsed, "text") and not any(parsed.text) and not getattr(parsed, "desc", "")


def _texts(version: int, *texts: str) -> bytes:
    """Return a text frame's body: the encoding byte, and each text with its terminator."""
    if version == 4:
        return b"\3" + b"".join(f"{text}\0".encode() for text in texts)
    return b"\1" + b"".join(f"\ufeff{text}\0".encode("utf-16-le") for text in texts)


def _text_frames(name: str, values: list[str], version: int) -> Iterator[Frame]:
    code = names_in("id3").get(name.upper(), "")
    is_plain = len(values) == 1 and values[0].isascii()
    if code in ("COMM", "USLT"):
        body = _texts(version, "", *(["\n".join(values)] if code == "USLT" else values))
        yield Frame(code, body[:1] + b"XXX" + body[1:])
    elif name.upper() == "MUSICBRAINZ_TRACKID" and is_plain:
        yield Frame("UFID", f"{_MUSICBRAINZ}\0{values[0]}".encode())
    elif code in ("WOAR", "WXXX") and is_plain:
        yield Frame(code, (b"\0\0" if code == "WXXX" else b"") + values[0].encode())
    elif not re.fullmatch(r"[A-Z0-9]{4}", code):
        yield Frame("TXXX", _texts(version, code or name, *values))
    elif code[0] == "W" or (code[:2] == "TD" and not all(re.match(r"\d{4}", v) for v in values)):
        yield Frame("TXXX", _texts(version, name, *values))  # a date in words, say
    else:
        if code == "TDRC" and version == 3:
            yield Frame("TYER", _texts(version, values[0][:4]))
        if code != "TDRC" or version == 4 or values != [values[0][:4]]:
            yield Frame(code, _texts(version, *values))


def _picture_frames(pictures: list[Picture], own: list[Picture], version: int) -> Iterator[Frame]:
    held, taken = (
        {(each.data, each.kind, each.description) for each in own},
        {each.description for each in own},
    )
    for number, (data, mime, kind, description, _) in enumerate(pictures):
        if (data, kind, description) not in held:
            # ID3 tells pictures apart by this.
            label = description + " " * number if description in taken else description
            taken.add(label)
            text = _texts(version, label.replace("\0", " "))
            start = text[:1] + mime.replace("\0", "").encode("latin-1", "replace")
            yield Frame("APIC", start + bytes([0, kind & 0xFF]) + text[1:] + data)


def _chapter_frames(chapters: list[Chapter], length_ms: int, version: int) -> Iterator[Frame]:
    names = [b"ch%d\0" % number for number in range(len(chapters))]
    if 0 < len(names) <= _MAX_TOC_ENTRIES:
        # Top-level and ordered.
        yield Frame("CTOC", b"toc\0\3" + bytes([len(names)]) + b"".join(names))
    starts = [min(max(each.start_ms, 0), LAST_MS) for each in chapters]
    ends = [*starts[1:], max([min(length_ms, LAST_MS), *starts])]
    for name, start, end, chapter in zip(names, starts, ends, chapters, strict=False):
        title = frames.joined([Frame("TIT2", _texts(version, chapter.title))], version)
        yield Frame("CHAP", name + start.to_bytes(4) + end.to_bytes(4) + 8 * b"\xff" + title)
