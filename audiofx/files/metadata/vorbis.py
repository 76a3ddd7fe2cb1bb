"""Reads the metadata blocks of FLAC, and the comments of every stream in an Ogg file."""

import base64
import io
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from audiofx.files.codecs.file_slices import size_of
from audiofx.files.codecs.wav_decoder import MAX_CHUNKS
from audiofx.files.metadata import model, tags
from audiofx.files.metadata.file_bytes import find_all, read_at
from audiofx.files.metadata.model import Fields, Metadata, Picture

_COMMENTS, _PICTURE = 4, 6
_MADE_ANEW = (0, 1, 3)  # the stream's description, padding and the seek table
_TITLES = {2: "application data", 5: "cue sheet"}
# How a stream's first packet starts, and the length of what stands before its comments.
_PREFIXES = {b"\x01vorbis": 7, b"OpusHead": 8, b"Speex   ": 0}
_FIRST_PAGE = b"OggS\0\2"
_MAX_FOREIGN_PAGES = 256


def read_flac(file: BinaryIO, start: int, metadata: Metadata) -> None:
    position, fields = start + 4, []
    metadata.native["FLAC"] = []
    with metadata.reading("FLAC metadata"):
        for _ in range(MAX_CHUNKS):
            header = read_at(file, position, 4)
            data = read_at(file, position + 4, size := int.from_bytes(header[1:]))
            if len(data) < size or header[0] & 127 == 127:
                raise ValueError("this is no block")
            fields += _take_block(header[0] & 127, data, "FLAC", metadata)
            position += 4 + size
            if header[0] & 128:
                break
        else:
            raise ValueError("too many blocks")
    _take_fields(fields, metadata)


def _take_block(code: int, data: bytes, kind: str, metadata: Metadata) -> Fields:
    """Return a FLAC block's comments, or add any other kind of block to the metadata."""
    if code == _COMMENTS:
        return _comments(io.BytesIO(data), metadata)
    if code == _PICTURE:
        with metadata.reading("picture"):
            metadata.pictures.append(tags.flac_picture(data))
    elif code not in _MADE_ANEW:
        metadata.native.setdefault("FLAC", []).append((code, data))
        metadata.only_in(kind, _TITLES.get(code, f"FLAC block of type {code}"))
    return []


def _comments(packet: BinaryIO, metadata: Metadata) -> Fields:
    def take(size: int) -> bytes:
        if len(data := packet.read(size)) < size:
            raise ValueError("the comments are cut short")
        return data

    def number() -> int:
        return int.from_bytes(take(4), "little")

    fields = []
    with metadata.reading("Vorbis comments"):
        take(number())  # the old encoder's name
        for _ in range(number()):
            name, equals, value = model.text_of(take(number())).partition("=")
            if equals or name:
                fields.append((name, value) if equals else ("COMMENT", name))
    return fields


def _take_fields(comments: Fields, metadata: Metadata) -> None:
    fields, pictures = [], []
    for name, value in comments:
        try:
            if name.upper() == tags.PICTURE:
                pictures.append(tags.flac_picture(base64.b64decode(value)))
            elif name.upper() == "COVERART" and (mime := model.mime_of(base64.b64decode(value))):
                pictures.append(Picture(base64.b64decode(value), mime))
            elif name.upper() == tags.MASK:
                metadata.mask = int(value, 16) & 0xFFFF_FFFF
            else:
                fields.append((name, value))
        except Exception:  # then it is kept as the text that it is
            fields.append((name, value))
    fields, chapters = model.split_chapters(fields)
    metadata.add(fields)
    metadata.add_pictures(pictures)
    metadata.add_chapters(chapters)


def read_ogg(file: BinaryIO, metadata: Metadata) -> None:
    """Read the Vorbis comments of every link in an Ogg chain."""
    for count, start in enumerate(find_all(file, _FIRST_PAGE, 0, size_of(file))):
        if count == MAX_CHUNKS:
            metadata.only_in("", f"tags of the links after number {MAX_CHUNKS}")
            break
        with metadata.reading("Vorbis comments"):
            _take_fields(_stream_comments(_packets(file, start), metadata), metadata)


def _stream_comments(packets: Iterator[bytes], metadata: Metadata) -> Fields:
    first, fields = next(packets), []
    if first.startswith(b"\x7fFLAC"):
        for block in islice(packets, MAX_CHUNKS):
            if block[0] == 0xFF:  # audio
                break
            fields += _take_block(block[0] & 127, block[4:], "FLAC", metadata)
            if block[0] & 128:
                break
    for signature, length in _PREFIXES.items():
        if first.startswith(signature):
            fields = _comments(packet := io.BytesIO(next(packets)[length:]), metadata)
            # Else it is padding: RFC 7845, section 5.2.
            if signature == b"OpusHead" and int.from_bytes(packet.read(1)) & 1:
                metadata.only_in("", "binary data after the Opus comments")
    return fields


def _packets(file: BinaryIO, position: int) -> Iterator[bytes]:
    """Yield the packets of the stream whose first page lies here."""
    serial, foreign = read_at(file, position + 14, 4), 0
    packet = bytearray()
    while (header := read_at(file, position, 27 + 255)).startswith(b"OggS"):
        sizes = header[27 : 27 + header[26]]
        position += 27 + len(sizes) + sum(sizes)
        if header[14:18] != serial:
            if (foreign := foreign + 1) > _MAX_FOREIGN_PAGES:
                break
            continue
        page = io.BytesIO(read_at(file, position - sum(sizes), sum(sizes)))
        for size in sizes:
            packet += page.read(size)
            if size < 255:
                yield bytes(packet)
                packet.clear()
    raise ValueError("the stream ends within its headers")
