"""Parses the boxes (atoms) of an MP4 file, and writes tags and cover art into an M4A file."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from audiofx.files.codecs.file_slices import size_of
from audiofx.files.metadata.file_bytes import past_zeros, read_at
from audiofx.files.metadata.model import Metadata
from audiofx.files.metadata.names import names_in

_NAME = re.compile(rb"[ -~\xa9]{4}|\0\0..", re.DOTALL)  # or the number of a key
PICTURES = {"image/jpeg": 13, "image/jpg": 13, "image/png": 14, "image/bmp": 27}
IMPLICIT, UTF8, UTF16, INTEGER, UNSIGNED, FLOAT = 0, 1, 2, 21, 22, 23
_ITUNES = b"\0" * 8 + b"mdirappl" + b"\0" * 9


class Box(NamedTuple):
    name: bytes
    data: bytes

    def __bytes__(self) -> bytes:
        return (8 + len(self.data)).to_bytes(4) + self.name + self.data


@dataclass
class KeptBoxes:
    """The source's boxes that are copied, grouped by where they go in the output."""

    items: list[Box] = field(default_factory=list)
    beside: list[Box] = field(default_factory=list)  # beside the list of items
    user: list[Box] = field(default_factory=list)
    movie: list[Box] = field(default_factory=list)
    track: list[Box] = field(default_factory=list)
    top: list[Box] = field(default_factory=list)
    created_s: int = 0
    language: bytes = b""
    listed: set[str] = field(default_factory=set)  # the fields that need no new item


def spans(file: BinaryIO, position: int, end: int) -> Iterator[tuple[bytes, int, int, int]]:
    """Yield each box's name, its start, that of its data, and its end. Raises ValueError."""
    while position + 8 <= end:
        header = read_at(file, position, 16)
        size, name, start = int.from_bytes(header[:4]), header[4:8], position + 8
        if size == 1:
            size, start = int.from_bytes(header[8:]), start + 8
        stop = position + size if size else end
        if not any(header[:8]) and past_zeros(file, position, end) == end:
            return
        if not _NAME.fullmatch(name) or stop < start or (stop > end and name != b"mdat"):
            raise ValueError("this is no box")
        yield name, position, start, stop
        position = stop


def boxes_in(data: bytes) -> Iterator[Box]:
    for name, _, start, stop in spans(io.BytesIO(data), 0, len(data)):
        yield Box(name, data[start:stop])


def inside(data: bytes, *path: bytes) -> bytes:
    for name in path:
        data = next((each.data for each in boxes_in(data) if each.name == name), b"")
    return data


def joined(boxes: list[Box]) -> bytes:
    return b"".join(map(bytes, boxes))


def write(file: BinaryIO, metadata: Metadata) -> Iterator[str]:
    """Tag a new M4A file, and yield what it cannot hold."""
    kept: KeptBoxes = metadata.native.get("M4A") or KeptBoxes()
    items = kept.items + [_item(*each) for each in metadata.grouped(kept.listed).values()]
    held = joined(kept.items + kept.movie + kept.track + kept.top)
    pictures = [each for each in metadata.pictures if each.data not in held]
    yield from (f"{each.mime} picture" for each in pictures if each.mime not in PICTURES)
    if any(each.description.strip() for each in pictures):
        yield "picture captions"
    if any(each.kind not in (0, 3) for each in pictures):  # 0 is "other"; M4A has only covers
        yield "kinds of picture"
    pictures.sort(key=lambda each: each.kind != 3)
    if covers := [_data(PICTURES[p.mime], p.data) for p in pictures if p.mime in PICTURES]:
        items.append(Box(b"covr", b"".join(covers)))
    listed = [Box(b"hdlr", _ITUNES), Box(b"ilst", joined(items)), *kept.beside]

    end = size_of(file)
    _, position, start, stop = next(each for each in spans(file, 0, end) if each[0] == b"moov")
    old = read_at(file, start, stop - start)
    user = [each for each in boxes_in(inside(old, b"udta")) if each.name != b"meta"]
    user += [Box(b"meta", bytes(4) + joined(listed)), *kept.user]
    movie = [_dated(each, kept) for each in boxes_in(old) if each.name != b"udta"]
    first = [each.name for each in movie].index(b"trak")
    movie[first] = Box(b"trak", movie[first].data + joined(kept.track))
    # The audio must stay where the tables say that it is, so the new box goes at the end.
    file.seek(position + 4)
    file.write(b"free")
    file.seek(position if stop == end else end)
    file.write(bytes(Box(b"moov", joined([*movie, Box(b"udta", joined(user)), *kept.movie]))))
    file.write(joined(kept.top))
    file.truncate()

    header = inside(old, b"mvhd")
    scale, length = struct.unpack_from(">20xIQ" if header[0] else ">12xII", header)
    if any(each.start_ms >= 1000 * length // scale for each in metadata.chapters):
        yield "chapters past the end"


def _dated(box: Box, kept: KeptBoxes) -> Box:
    """Return a box with the recording's creation time and language in its headers."""
    name, data = box
    if name in (b"trak", b"mdia"):
        return Box(name, joined([_dated(each, kept) for each in boxes_in(data)]))
    if name in (b"mvhd", b"tkhd", b"mdhd") and kept.created_s < 2**32:
        width = 8 if data[0] else 4
        data = data[:4] + 2 * kept.created_s.to_bytes(width) + data[4 + 2 * width :]
    if name == b"mdhd" and kept.language:
        data = data[:-4] + kept.language + data[-2:]
    return Box(name, data)


def _data(kind: int, value: bytes) -> bytes:
    return bytes(Box(b"data", kind.to_bytes(4) + bytes(4) + value))


def _item(name: str, values: list[str]) -> Box:
    key = names_in("mp4").get(name.upper(), "")
    code, texts = key.encode("latin-1"), b"".join(_data(UTF8, each.encode()) for each in values)
    if len(code) == 4 and key not in ("trkn", "disk", "tmpo", "cpil"):
        return Box(code, texts)
    match = re.fullmatch(r"(\d{1,4})(?:\.0*|/(\d{1,4}))?", "\n".join(values))
    if match and key in ("trkn", "disk"):
        pair = struct.pack(">2xHH", int(match[1]), int(match[2] or 0))
        return Box(code, _data(IMPLICIT, pair + bytes(2 if key == "trkn" else 0)))
    if match and not match[2] and (key == "tmpo" or (key == "cpil" and int(match[1]) < 2)):
        return Box(code, _data(INTEGER, int(match[1]).to_bytes(1 + (key == "tmpo"))))
    label = (key if len(key) > 4 else name).encode()
    start = [Box(b"mean", bytes(4) + b"com.apple.iTunes"), Box(b"name", bytes(4) + label)]
    return Box(b"----", joined(start) + texts)
