"""Splits an ID3v2.2, 2.3 or 2.4 tag into raw frames, and joins raw frames into a tag."""

import re
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from audiofx.files.codecs.wav_decoder import MAX_CHUNKS
from audiofx.files.metadata import tags

HEADER = re.compile(rb"ID3[\2-\4][^\xff].[\0-\x7f]{4}", re.DOTALL)
_NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]?")
_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40
_MAX_TAG_BYTES = 2**28 - 1
_MAX_INFLATION = 50
# The podcast frames of iTunes, which mutagen knows only by their later names.
_LATER = {"PCS": "PCST", "TDS": "TDES", "TID": "TGID", "WFD": "WFED", "TDR": "TDRL"}
_LATER |= {"TKW": "TKWD", "TCT": "TCAT"}


class Frame(NamedTuple):
    name: str
    body: bytes
    flags: int = 0


class Tag(NamedTuple):
    version: int  # 3 or 4
    frames: list[Frame]


def from_syncsafe(data: bytes) -> int:
    return sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(data)))


def _syncsafe(number: int) -> bytes:
    return bytes(number >> shift & 127 for shift in (21, 14, 7, 0))


def parse(data: bytes) -> tuple[Tag, list[str]]:
    """Return a tag, in version 2.3 if it was 2.2, and the titles of what had to be left out."""
    if not HEADER.match(data):
        raise ValueError("this is no ID3 tag of a known version")
    version, flags, body = data[3], data[5], data[10 : 10 + from_syncsafe(data[6:10])]
    if flags & _UNSYNCHRONISED and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    if flags & _EXTENDED and not _NAME.match(body):  # some programs set the flag by mistake
        body = body[from_syncsafe(body[:4]) if version == 4 else 4 + int.from_bytes(body[:4]) :]
    found, is_whole = split(body, version)
    lost = [] if is_whole else ["ID3 tag"]
    if flags & _UNSYNCHRONISED and version == 4:
        found = [each._replace(flags=each.flags | 2) for each in found]
    frames = []
    for frame in found:
        if len(frame.name) == 4:
            frames.append(frame)
        elif later := _LATER.get(frame.name) or tags.later_name(frame.name):
            frames.append(frame._replace(name=later, body=_later_body(frame)))
        else:
            lost.append(f"ID3v2.2 frame {frame.name}")
    return Tag(max(version, 3), frames), lost


def _later_body(frame: Frame) -> bytes:
    if frame.name != "PIC":
        return frame.body
    kind = frame.body[1:4].lower().rstrip(b"\0 ").replace(b"jpg", b"jpeg")
    return frame.body[:1] + (kind if kind == b"-->" else b"image/" + kind) + b"\0" + frame.body[4:]


def split(body: bytes, version: int) -> tuple[list[Frame], bool]:
    """Return frames, and whether only padding follows. Tries plain and syncsafe frame sizes.

    Some programs write the kind of size that belongs to the other version.
    """
    usual = _split(body, version, version == 4)
    _, frames, is_whole = max(usual, _split(body, version, version == 3), key=lambda each: each[0])
    return frames, is_whole


def _split(body: bytes, version: int, syncsafe: bool) -> tuple[tuple[int, ...], list[Frame], bool]:
    width, header_bytes = (3, 6) if version == 2 else (4, 10)
    frames: list[Frame] = []
    position = 0
    while len(frames) < MAX_CHUNKS and _NAME.fullmatch(name := body[position : position + width]):
        header = body[position + width : position + header_bytes]
        size = from_syncsafe(header[:width]) if syncsafe else int.from_bytes(header[:width])
        end = position + header_bytes + size
        if end > len(body) or (syncsafe and not header[:width].isascii()):
            break
        if size:
            flags = int.from_bytes(header[width:])
            frames.append(Frame(name.decode().rstrip("\0 "), body[end - size : end], flags))
        position = end
    # Behind the start of the padding there may be remains of an older tag, which nothing reads.
    is_whole = not any(body[position : position + header_bytes])
    return (not body[position:].strip(b"\0"), len(frames), is_whole), frames, is_whole


def plain_body(frame: Frame, version: int) -> bytes | None:
    """Undo grouping, unsynchronisation and compression. Return None if that cannot be done."""
    body, flags = frame.body, frame.flags
    if version == 4:
        compressed, encrypted = flags & 8, flags & 4
        body = body.replace(b"\xff\0", b"\xff") if flags & 2 else body
        body = body[bool(flags & 0x40) + (4 if flags & 9 else 0) :]
    else:
        compressed, encrypted = flags & 0x80, flags & 0x40
        body = body[bool(flags & 0x20) + (4 if compressed else 0) :]
    if encrypted or not compressed:
        return None if encrypted else body
    inflater = zlib.decompressobj()
    try:
        body = inflater.decompress(body, _MAX_INFLATION * len(body) + 4096)
    except zlib.error:
        return None
    return body if inflater.eof else None


def joined(frames: Iterable[Frame], version: int) -> bytes:
    size = _syncsafe if version == 4 else lambda number: number.to_bytes(4)
    return b"".join(
        name.encode().ljust(4) + size(len(body)) + flags.to_bytes(2) + body
        for name, body, flags in frames
    )


def render(tag: Tag) -> bytes:
    body = joined(tag.frames, tag.version)
    if len(body) > _MAX_TAG_BYTES:
        raise OSError("an ID3 tag holds at most 256 MB; write Ogg or M4A instead")
    return b"ID3" + bytes([tag.version, 0, 0]) + _syncsafe(len(body)) + body
