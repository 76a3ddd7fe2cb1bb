"""Byte-level helpers for the metadata code: read, search and insert in a file of any size."""

from collections.abc import Iterator
from typing import BinaryIO

from audiofx.files.codecs.file_slices import size_of

_BLOCK_BYTES = 1 << 20


def read_at(file: BinaryIO, position: int, size: int) -> bytes:
    """Read up to `size` bytes, or none at a negative position. A bogus size takes no memory."""
    if position < 0 or (size := min(size, size_of(file) - position)) <= 0:
        return b""
    file.seek(position)
    return file.read(size)


def past_zeros(file: BinaryIO, position: int, end: int) -> int:
    """Return where the first byte that is not padding lies, or `end`."""
    size = 16
    while data := read_at(file, position, min(size, end - position)):
        left = len(data.lstrip(b"\0"))
        position, size = position + len(data) - left, min(8 * size, _BLOCK_BYTES)
        if left:
            break
    return position


def find_all(file: BinaryIO, wanted: bytes, start: int, end: int) -> Iterator[int]:
    for position in range(start, end, _BLOCK_BYTES):
        data = read_at(file, position, min(_BLOCK_BYTES + len(wanted) - 1, end - position))
        index = -1
        while (index := data.find(wanted, index + 1)) >= 0:
            yield position + index


def insert(file: BinaryIO, position: int, data: bytes) -> None:
    for end in range(size_of(file), position, -_BLOCK_BYTES) if data else ():
        start = max(end - _BLOCK_BYTES, position)
        block = read_at(file, start, end - start)
        file.seek(start + len(data))
        file.write(block)
    file.seek(position)
    file.write(data)
