"""Reads the tags at either end of a file, outside any container: ID3v2, APEv2, Lyrics3, ID3v1.

MP3 has no other tags. Those at its end are kept as `native["MP3"]`, and written back as they were.
"""

import re
import struct
from typing import BinaryIO

from audiofx.files.codecs import leading_trailing
from audiofx.files.codecs.wav_decoder import MAX_CHUNKS
from audiofx.files.metadata import frames, id3, tags
from audiofx.files.metadata.file_bytes import find_all, past_zeros, read_at
from audiofx.files.metadata.model import Metadata, Picture, is_false, mime_of, text_of
from audiofx.files.metadata.names import respelled

_APE = b"APETAGEX"
_APE_ITEM = re.compile(rb"(.{4})(.)...([ -~]{1,255})\0", re.DOTALL)
_HAS_HEADER, _IS_HEADER = 1 << 31, 1 << 29
_APE_PICTURES = {"COVER ART (FRONT)": 3, "COVER ART (BACK)": 4, "COVER ART (MEDIA)": 6}
_LYRICS3_NAMES = {b"LYR": "LYRICS", b"INF": "COMMENT", b"AUT": "LYRICIST", b"EAL": "ALBUM"}
_LYRICS3_NAMES |= {b"EAR": "ARTIST", b"ETT": "TITLE"}
_LYRICS3_START = b"LYRICSBEGIN"
_TAIL_BYTES = 5200  # the first version of Lyrics3 states no size, and has at most this
_V1_BYTES, _V1_OTHER = 128, 12
_MAX_BLOCKS = 100


def at_start(file: BinaryIO, position: int, end: int) -> tuple[list[bytes], int]:
    """Return the tags that start here, and where they end."""
    blocks: list[bytes] = []
    while len(blocks) < _MAX_BLOCKS:
        header = read_at(file, start := past_zeros(file, position, end), 32)
        if frames.HEADER.match(header):
            size = leading_trailing.id3_bytes(header)
        elif header.startswith(_APE) and int.from_bytes(header[20:24], "little") & _IS_HEADER:
            size = 32 + int.from_bytes(header[12:16], "little")
        else:
            break
        blocks.append(read_at(file, start, size))
        position = min(start + size, end)
    return blocks, position


def at_end(file: BinaryIO, start: int, end: int) -> tuple[list[bytes], int]:
    """Return the tags that end here, in the order of the file, and where they start."""
    blocks: list[bytes] = []
    while len(blocks) < _MAX_BLOCKS:
        low = max(end - _TAIL_BYTES, start)
        if (
            not 0
            < (size := leading_trailing.last_tag_bytes(read_at(file, low, end - low)))
            <= end - start
        ):
            break
        end -= size
        blocks.insert(0, read_at(file, end, size))
    return blocks, end


def within(file: BinaryIO, start: int, end: int) -> list[bytes]:
    """Return the tags in the middle of a file: where MP3 files were joined, or behind junk."""
    blocks: list[bytes] = []
    for position in find_all(file, b"ID3", start, end):
        header = read_at(file, position, 14)
        if position >= start and frames.HEADER.match(header) and header[10:13].isalnum():
            before = at_end(file, start, position)[0]
            after, start = at_start(file, position, end)
            blocks += before + after
    return blocks


def read(blocks: list[bytes], metadata: Metadata, own: bool) -> None:
    """Add tags to the metadata, ID3v2 first and ID3v1 last. `own`: ID3 is this format's own tag."""
    kept = []
    for block in blocks:
        if block.startswith(b"ID3"):
            id3.read(block, metadata, whole=own)
    for block in sorted(blocks, key=lambda each: each.startswith(b"TAG")):
        if block.startswith(b"ID3"):
            continue
        with metadata.reading("tag at the end"):
            if _APE in (block[:8], block[-32:-24]):
                block = _read_ape(block, metadata)
            elif block.startswith(_LYRICS3_START):
                _read_lyrics3(block, metadata)
            elif block.startswith(b"TAG"):
                _read_v1(block, metadata)
            else:
                raise ValueError("its start is missing")
            kept.append(block)
    # Players look for ID3v1 last, and for Lyrics3 just before it.
    kept.sort(key=lambda each: (each.startswith(b"TAG"), each.startswith(_LYRICS3_START)))
    if tail := b"".join(dict.fromkeys(kept)):
        metadata.native["MP3"] = metadata.native.get("MP3", b"") + tail


def _read_ape(block: bytes, metadata: Metadata) -> bytes:
    """Add an APEv2 tag to the metadata, and return it without the items that are now invalid."""
    start = 32 if block.startswith(_APE) else 0
    body = block[start : -32 if block[-32:-24] == _APE else None]
    fields, pictures, position = [], [], 0
    items: list[bytes] = []
    while len(items) < MAX_CHUNKS and (match := _APE_ITEM.match(body, position)):
        end, name = match.end() + int.from_bytes(match[1], "little"), match[3].decode()
        if end > len(body):
            break
        value, position = body[match.end() : end], end
        if is_false(name):
            continue
        items.append(match[0] + value)
        if match[2][0] & 6 != 2:  # not binary
            fields += [(name, text) for text in text_of(value).split("\0") if text]
        elif name.upper().startswith("COVER ART") and value:
            data = value if mime_of(value[:4]) == "image/jpeg" else value.partition(b"\0")[2]
            kind = _APE_PICTURES.get(name.upper(), 0)
            caption = text_of(value[: -len(data) - 1]) if data else ""
            pictures.append(Picture(data or value, mime_of(data) or "image/", kind, caption))
        else:
            metadata.only_in("MP3", f"tag {name!r}")
    if body[position:].strip(b"\0"):
        metadata.damaged.append("APEv2 tag")
    metadata.add(((name.upper(), text) for name, text in respelled(fields)), "MP3")
    metadata.add_pictures(pictures, "MP3")
    data = b"".join(items)
    header, footer = (
        _APE + struct.pack("<IIII8x", 2000, len(data) + 32, len(items), _HAS_HEADER | flag)
        for flag in (_IS_HEADER, 0)
    )
    return header + data + footer if items else b""


def _read_lyrics3(block: bytes, metadata: Metadata) -> None:
    body = block.removeprefix(_LYRICS3_START)
    if body.endswith(b"LYRICSEND"):
        metadata.add([("LYRICS", text_of(body[:-9]))], "MP3")
        return
    fields, position, end = [], 0, len(body) - 15
    while position < end and (size := body[position + 3 : position + 8]).isdigit():
        key, value = body[position : position + 3], body[position + 8 : end][: int(size)]
        position += 8 + int(size)
        if key != b"IND":  # it says which of the others there are
            fields.append((_LYRICS3_NAMES.get(key) or f"LYRICS3_{text_of(key)}", text_of(value)))
    if position != end:
        metadata.only_in("MP3", "Lyrics3 tag")
    metadata.add(fields, "MP3")


def _read_v1(block: bytes, metadata: Metadata) -> None:
    *texts, year, comment, number = struct.unpack("3x30s30s30s4s30sB", block[-_V1_BYTES:])
    genre = (tags.genre(number) or "").encode()
    if len(block) > _V1_BYTES:
        *more, named = struct.unpack_from("4x60s60s60sx30s", block)
        texts = [start + rest for start, rest in zip(texts, more, strict=True)]
        genre = named.strip(b"\0 ") or genre
    track = b"%d" % comment[29] if comment[29] and not comment[28] else b""
    names = "TITLE", "ARTIST", "ALBUM", "DATE", "COMMENT", "TRACKNUMBER", "GENRE"
    for name, data in zip(names, (*texts, year, comment, track, genre), strict=True):
        value, known = text_of(data.partition(b"\0")[0].strip()), metadata.values(name)
        # ID3v1 is usually a truncated Latin-1 copy, with the nearest genre from a fixed list.
        is_copy = _rough(value) in _rough("".join(known)) or (name, number) == ("GENRE", _V1_OTHER)
        if value and not (known and is_copy):
            metadata.add([(name, value)], "MP3")


def _rough(text: str) -> str:
    return re.sub(r"[^0-9A-Za-z]", "", text).lower()
