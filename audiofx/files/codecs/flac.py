"""Checks a FLAC file's true length and finds concatenated streams, which decoders do not do."""

import re
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO

from audiofx.files.codecs import leading_trailing
from audiofx.files.codecs.file_slices import read_at, size_of

_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_SCAN_BYTES = 1 << 20
_LARGEST_FRAME_BYTES = 65_536 * 8 * 4 + 100
_MAX_BLOCKS = 10_000
_MAX_TRIES = 8  # of frame headers; few that turn up by chance have a right checksum


def starts(file: BinaryIO) -> Iterator[int]:
    """Yield where each of the streams begins, in files that were joined end to end."""
    position, end = 0, size_of(file)
    while position < end:
        if found := _START.search(read_at(file, position, min(end - position, _SCAN_BYTES + 7))):
            yield position + found.start()
            position = _after_blocks(file, position + found.start() + 4)
        else:
            position += _SCAN_BYTES


def _after_blocks(file: BinaryIO, position: int) -> int:
    for _ in range(_MAX_BLOCKS):
        header = read_at(file, position, 4)
        position += 4 + int.from_bytes(header[1:])
        if len(header) < 4 or header[0] & 0x80:
            break
    return position


def frames_held(file: BinaryIO) -> int | None:
    """Return the length according to the last FLAC frame, or None if the file ends otherwise."""
    info = read_at(file, 8, 34)
    end = leading_trailing.before_zeros(file, 0, size_of(file))
    start = max(end - _LARGEST_FRAME_BYTES, 0)
    for low in max(end - (1 << 16), start), start:
        tail, tries = read_at(file, low, end - low) + bytes(8), 0  # the frame may end in zeros
        for place in reversed([each.start() for each in _SYNC.finditer(tail)]):
            frames = _frames_through(tail[place : place + 16], int.from_bytes(info[2:4]))
            if frames is not None and not _crc(tail[place:], 0x8005, 16):
                return frames
            if (tries := tries + (frames is not None)) == _MAX_TRIES:
                return None
    return None


def _frames_through(header: bytes, usual_block: int) -> int | None:
    """Return the sample count up to the end of the frame with this header; RFC 9639, 9.1."""
    header = header.ljust(16, b"\0")
    block_code, rate_code = divmod(header[2], 16)
    ones = 8 - (~header[4] & 0xFF).bit_length()  # the number is coded as UTF-8 is
    if not block_code or ones in (1, 8):
        return None
    number, at = header[4] & 0x7F >> ones, 4 + max(ones, 1)
    for byte in header[5:at]:
        number = number << 6 | byte & 0x3F
    if block_code in (6, 7):
        block = 1 + int.from_bytes(header[at : (at := at + block_code - 5)])
    else:
        block = 192 if block_code == 1 else (144 if block_code < 6 else 1) << block_code
    at += {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
    if _crc(header[: at + 1], 0x07, 8):
        return None
    return block + (number if header[1] & 1 else number * usual_block)


def _crc(data: bytes, polynomial: int, bits: int) -> int:
    """Return a CRC. It is 0 for data that ends with its own checksum."""
    table, mask, shift, value = _table(polynomial, bits), (1 << bits) - 1, bits - 8, 0
    for byte in data:
        value = value << 8 & mask ^ table[value >> shift ^ byte]
    return value


@cache
def _table(polynomial: int, bits: int) -> list[int]:
    table = [byte << bits - 8 for byte in range(256)]
    for _ in range(8):
        table = [each << 1 ^ (1 << bits | polynomial) * (each >> bits - 1) for each in table]
    return table
