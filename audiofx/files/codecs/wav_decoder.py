"""Reads uncompressed WAV, RF64 and Wave64.

Libraries trust the header's length, which is wrong in a pipe and after an interrupted
recording, and they drop the chunks that a processed file should keep.
"""

import struct
import sys
from typing import BinaryIO

from audiofx.common.arrays import Floats
from audiofx.files.codecs import leading_trailing, riff
from audiofx.files.codecs.base import (
    CUT_SHORT,
    UNFINISHED,
    Chunk,
    Damaged,
    Decoder,
    UnknownFormat,
)
from audiofx.files.codecs.file_slices import size_of
from audiofx.files.codecs.lengths import is_placeholder, runs_on
from audiofx.files.speakers import AMBISONIC

MAX_CHUNK_BYTES = 64 << 20  # all chunks together
MAX_CHUNKS = 10_000
_SKIP_BYTES = 1 << 20
_SUBTYPES = {stored: name for name, stored in riff.SUBTYPES.items()}
_MORE_AUDIO = (b"data", b"RIFF", b"RIFX", b"RF64", b"riff")


class Compressed(UnknownFormat):
    """The error for a WAV file whose samples need a library. `header` has all else about it."""

    def __init__(self, header: "WavDecoder") -> None:
        self.header = header


class WavDecoder(Decoder):
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._end = size_of(file) if file.seekable() else sys.maxsize
        self._framing, whole = self._read_start()
        self.family = "RIFX" if self._framing is riff.RIFX else "WAV"
        self._kept: list[Chunk] = []
        self._room = MAX_CHUNK_BYTES
        self.chunks = self._kept
        self.mends: dict[int, bytes] = {}  # header patches for a library, if the sizes are stale
        size = self._read_to_audio()
        wide = dict(self._kept).get(b"ds64", b"")
        if len(wide) >= 16 and size == riff.UNKNOWN_SIZE:
            whole, size = struct.unpack_from("<QQ", wide)
        if file.seekable():
            self._start = file.tell()
            known: int | None = self._true_size(size, whole)
            file.seek(self._start)
        else:
            known = None if size == 0 or is_placeholder(size) else size
        self._read_format(dict(self._kept).get(b"fmt ", b""))
        self.frames = None if known is None else known // self._frame_bytes
        self._position = 0
        self._odd_bytes = 0 if known is None else known % self._frame_bytes + known % 2

    def _bytes(self, size: int) -> bytes:
        return riff.read_fully(self._file, size).tobytes()

    def _read_start(self) -> tuple[riff.Framing, int]:
        start = self._bytes(12)
        if start == riff.WAVE64_RIFF[:12] and len(rest := self._bytes(28)) == 28:
            return riff.WAVE64, int.from_bytes(rest[4:12], "little") - 8
        if start[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or start[8:] != b"WAVE":
            raise UnknownFormat
        framing = riff.RIFX if start[:4] == b"RIFX" else riff.RIFF
        return framing, framing.parse(start[:8])[1]

    def _read_to_audio(self) -> int:
        """Keep the chunks before the audio, and return its stated size."""
        size = 0
        for _ in range(MAX_CHUNKS):
            header = self._next_header(size)
            if len(header) < self._framing.header_bytes:
                break
            name, size = self._framing.parse(header)
            if name == b"data":
                return size
            if riff.may_be_name(name):
                self._keep(name, size)
                if name == b"fmt " and not self._file.seekable():  # while the pipe can go back
                    self._read_format(dict(self._kept).get(name, b""))
            elif self._skip(size) and any(header):
                self.lose_bytes(len(header) + size, "before its audio")
        raise Damaged("it ends before its audio starts")

    def _read_after_audio(self, size: int) -> None:
        """Keep the chunks after the audio, and report any other bytes there as lost."""
        for _ in range(MAX_CHUNKS):
            rest = self._file.tell()
            header = self._next_header(size)
            if len(header) < self._framing.header_bytes or leading_trailing.starts_tag(header):
                break
            name, stated = self._framing.parse(header)
            if not any(header):
                size = 0
                continue
            if name in _MORE_AUDIO and stated:
                self.lose("has more audio after the end of its first recording, left out")
                return
            if not riff.may_be_name(name) or stated > self._end - self._file.tell():
                break
            self._keep(name, size := stated)
        self.lose_bytes(
            leading_trailing.stray_bytes(self._file, rest + size % 2, self._end), "at its end"
        )

    def _next_header(self, last_size: int) -> bytes:
        framing = self._framing
        if framing is riff.WAVE64:
            self._bytes(len(framing.padding(last_size)))
            return self._bytes(framing.header_bytes)
        header = self._bytes(framing.header_bytes)
        room = self._end - (self._file.tell() if self._file.seekable() else 0)
        if header[:1] == b"\0" or (last_size % 2 and riff.is_padding(header, framing, room)):
            return header[1:] + self._bytes(1)
        return header

    def _keep(self, name: bytes, size: int) -> None:
        if size > self._room:
            if self._skip(size) and name != b"JUNK":
                self.lose(f"has a chunk past the limit of {MAX_CHUNK_BYTES >> 20} MB, left out")
        elif len(data := self._bytes(min(size, self._end))) == size:
            self._room -= size
            self._kept.append(Chunk(name, data))

    def _skip(self, size: int) -> bool:
        if self._file.seekable():
            wanted = self._file.tell() + size
            return self._file.seek(min(wanted, self._end)) == wanted
        while size and (count := len(self._bytes(min(size, _SKIP_BYTES)))):
            size -= count
        return not size

    def _read_format(self, data: bytes) -> None:
        if len(data) < 16:
            raise Damaged("its header does not say how the samples are stored")
        order = self._framing.order
        tag, self.channels, self.rate_hz, _, frame_bytes, bits = struct.unpack_from(
            f"{order}HHIIHH", data
        )
        if tag == riff.EXTENSIBLE and len(data) >= 40:
            self.mask, tag = struct.unpack_from(f"{order}II", data, 20)
            tag = tag & 0xFFFF or tag >> 16
            if data[26:40] == riff.AMBISONIC_GUID_TAIL:
                self.mask = AMBISONIC
        width = -(-bits // 8)
        if (tag, width) not in _SUBTYPES or (
            (tag, width) == (1, 3) and frame_bytes == 4 * self.channels
        ):
            raise Compressed(self)  # or 24 bits somewhere in 32, which libsndfile can work out
        self.subtype = self._stored = _SUBTYPES[tag, width]
        self._frame_bytes = max(width * self.channels, 1)

    def _true_size(self, size: int, whole: int) -> int:
        """Return how many bytes of audio the file holds, and keep the chunks after them."""
        held = self._end - self._start
        if size > held:
            if not is_placeholder(size):
                self.lose(f"{CUT_SHORT}: it holds {100 * held // size}% of its stated length")
            return held
        if not runs_on(self._file, self._framing, self._start, size, whole + 8):
            self._file.seek(self._start + size)
            self._read_after_audio(size)
            return size
        if not is_placeholder(size):
            self.flaw = UNFINISHED
        if self._framing is not riff.WAVE64:
            self.mends = {
                place: struct.pack(f"{self._framing.order}I", min(value, riff.UNKNOWN_SIZE))
                for place, value in ((4, self._end - 8), (self._start - 4, held))
            }
        return held

    def read(self, frames: int) -> Floats:
        if self.frames is not None:
            frames = min(frames, self.frames - self._position)
            if not frames and not self._file.seekable():
                self._bytes(self._odd_bytes)  # so that anything left in the pipe counts as lost
                self._odd_bytes = 0
        data = riff.read_fully(self._file, frames * self._frame_bytes)
        frames = len(data) // self._frame_bytes
        self._position += frames
        samples = riff.decode(data[: frames * self._frame_bytes], self._stored, self._framing.order)
        return samples.reshape(frames, self.channels)

    def seek(self, frame: int) -> bool:
        if self._file.seekable():
            self._file.seek(self._start + frame * self._frame_bytes)
            self._position = frame
        return self._file.seekable()
