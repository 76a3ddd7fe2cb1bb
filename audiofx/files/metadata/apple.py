"""Writes metadata chunks to AIFF and CAF files, and converts their Core Audio channel layout."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from audiofx.files.codecs import riff
from audiofx.files.codecs.base import Chunk
from audiofx.files.codecs.file_slices import size_of
from audiofx.files.metadata.chunks import walk

LAYOUT = {"AIFF": b"CHAN", "CAF": b"chan"}
FRAMINGS = {"AIFF": riff.RIFX, "CAF": riff.Framing(">", size_code="Q", alignment=1)}
STARTS = {"AIFF": 12, "CAF": 8}
_BY_LABELS, _BY_BITMAP = 0, 1
# The numbered layouts whose channels are in the order of WAV.
_MASKS = {
    **{100: 0x4, 101: 0x3, 108: 0x33, 113: 0x7, 115: 0x107, 117: 0x607, 121: 0x60F},
    **{125: 0x13F, 126: 0xFF, 128: 0x63F, 131: 0x103, 132: 0x603, 133: 0xB},
    **{134: 0x10B, 135: 0x60B, 136: 0xF, 137: 0x10F},
}


def append_chunks(file: BinaryIO, family: str, chunks: Iterable[Chunk]) -> None:
    """Append chunks to a file that ends with its audio, overwriting libsndfile's CAF padding."""
    framing = FRAMINGS[family]
    *_, (_, start, size) = walk(file, framing, STARTS[family], size_of(file))
    file.seek(start + size + len(framing.padding(size)))
    file.writelines(framing.chunk(*chunk) for chunk in chunks)
    if family == "AIFF":
        size = file.tell() - 8
        file.seek(0)
        file.write(framing.header(b"FORM", size))


def layout_of(mask: int) -> bytes:
    return struct.pack(">III", _BY_BITMAP << 16, mask, 0)


def mask_in(layout: bytes) -> int | None:
    """Return a Core Audio layout's WAV channel mask, or None if no mask has that order."""
    tag, _, bitmap = struct.unpack_from(">HHI", layout.ljust(8, b"\xff"))
    if tag == _BY_LABELS:
        labels = [int.from_bytes(layout[i : i + 4]) for i in range(12, len(layout), 20)]
        in_order = labels == sorted(set(labels) & set(range(1, 19)))
        return sum(1 << label - 1 for label in labels) if in_order else None
    return bitmap if tag == _BY_BITMAP else _MASKS.get(tag)
