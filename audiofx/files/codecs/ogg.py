"""Parses Ogg pages, and splits a chained Ogg file (several joined end to end) into its links."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

_FIRST, _LAST = 2, 4
_HEADER = struct.Struct("<5xBqIIIB")
_READ_BYTES = 1 << 16
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class OggPage(NamedTuple):
    start: int
    data: bytes
    flags: int
    granule: int
    serial: int
    number: int


def pages(file: BinaryIO) -> Iterator[OggPage]:
    """Yield the pages whose checksums are right. The file is only read forward."""
    held, base, at = b"", 0, 0
    while True:
        found = held.find(b"OggS\0", at)
        at = found if found >= 0 else max(len(held) - 4, at)
        body = at + _HEADER.size + sum(held[at + 26 : at + 27])
        end = body + sum(held[at + _HEADER.size : body])
        if found < 0 or end > len(held):
            if more := file.read(_READ_BYTES):
                held, base, at = held[at:] + more, base + at, 0
                continue
            if found < 0:
                return
        if end <= len(held) and _is_whole(data := held[at:end]):
            yield OggPage(base + at, data, *_HEADER.unpack_from(data)[:4])
            at = end
        else:
            at += 1


def _is_whole(page: bytes) -> bool:
    """Check a page's CRC. Ogg's is zlib's with the bit order reversed, and nothing inverted."""
    mirrored = page.translate(_MIRRORED)
    crc = zlib.crc32(mirrored[:22] + bytes(4) + mirrored[26:], 0xFFFF_FFFF) ^ 0xFFFF_FFFF
    return crc == int.from_bytes(mirrored[22:26])


@dataclass
class OggLink:
    start: int
    end: int
    streams: dict[int, OggPage] = field(default_factory=dict)  # the last page of each
    begun: bool = False  # whether all its streams are known
    lacks_pages: bool = False
    strays: list[tuple[int, int]] = field(default_factory=list)  # stretches that are no page

    def add(self, page: OggPage) -> None:
        last = self.streams.get(page.serial)
        # A recorded broadcast has the headers, and then starts at any page number.
        if last and last.granule > 0 and page.number != last.number + 1:
            self.lacks_pages = True
        if page.start > self.end:
            self.strays.append((self.end, page.start))
        self.streams[page.serial] = page._replace(data=b"")
        self.begun |= not page.flags & _FIRST
        self.end = page.start + len(page.data)

    def is_over_at(self, page: OggPage) -> bool:
        return bool(page.flags & _FIRST) and (self.begun or page.serial in self.streams)

    @property
    def is_finished(self) -> bool:
        return all(page.flags & _LAST for page in self.streams.values())


def links(file: BinaryIO) -> list[OggLink]:
    file.seek(0)
    found: list[OggLink] = []
    for page in pages(file):
        if not found or found[-1].is_over_at(page):
            found.append(OggLink(page.start, page.start))
        found[-1].add(page)
    return found


def is_finished(file: BinaryIO) -> bool:
    """Whether a file ends with a whole last page."""
    file.seek(max(file.seek(0, io.SEEK_END) - _READ_BYTES, 0))
    return any(page.flags & _LAST for page in pages(file))


def nominal_bit_rate(start: bytes) -> int | None:
    """Return the bit rate that the start of a Vorbis file states, which stands for its quality."""
    stated = int.from_bytes(start[48:52], "little", signed=True)
    return stated if start[28:35] == b"\1vorbis" and stated > 0 else None


class PipedLink(io.RawIOBase):
    """One link of a piped Ogg chain, as a pipe. `following` is the next link's first page."""

    def __init__(self, first: OggPage, rest: Iterator[OggPage]) -> None:
        self.link = OggLink(first.start, first.start)
        self.link.add(first)
        self.following: OggPage | None = None
        self._rest, self._held = rest, io.BytesIO(first.data)

    def readinto(self, buffer: Any) -> int:
        while not (count := self._held.readinto(buffer)) and not self.following:
            page = next(self._rest, None)
            if page is None or self.link.is_over_at(page):
                self.following = page
                break
            self.link.add(page)
            self._held = io.BytesIO(page.data)
        return count
