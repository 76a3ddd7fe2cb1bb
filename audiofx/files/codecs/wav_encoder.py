"""Writes WAV, RF64 and Wave64, to a file or a pipe."""

import struct
from typing import BinaryIO

from audiofx.common.arrays import Array
from audiofx.files.codecs import riff
from audiofx.files.codecs.base import Encoder, Encoding
from audiofx.files.speakers import AMBISONIC

RIFF_LIMIT_BYTES = riff.UNKNOWN_SIZE - 1


class WavEncoder(Encoder):
    """Writes WAV with all chunks before the audio, so the header can be updated at any time."""

    def __init__(self, file: BinaryIO, encoding: Encoding, seekable: bool = True) -> None:
        self._file, self._encoding, self._seekable = file, encoding, seekable
        self._framing = riff.WAVE64 if encoding.container == "W64" else riff.RIFF
        self._frames = self._size = 0
        self._format = self._framing.chunk(b"fmt ", _format(encoding))
        self._chunks = b"".join(self._framing.chunk(*chunk) for chunk in encoding.chunks)
        self._put(self._header() if seekable else self._open_ended_header())

    def _put(self, data: "bytes | memoryview") -> None:
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]

    def _open_ended_header(self) -> bytes:
        start, data = (riff.RIFF.header(name, riff.UNKNOWN_SIZE) for name in (b"RIFF", b"data"))
        return start + b"WAVE" + self._format + self._chunks + data

    def _header(self) -> bytes:
        framing, size = self._framing, self._size
        body = self._format
        if riff.SUBTYPES[self._encoding.subtype][0] != 1:
            count = self._frames if framing is riff.WAVE64 else min(self._frames, riff.UNKNOWN_SIZE)
            body += framing.chunk(b"fact", struct.pack(f"<{framing.size_code}", count))
        body += self._chunks
        rest = len(body) + framing.header_bytes + size + len(framing.padding(size))
        if framing is riff.WAVE64:
            start = riff.WAVE64_RIFF + struct.pack("<Q", 40 + rest) + b"wave" + riff.WAVE64_TAIL
            return start + body + framing.header(b"data", size)
        whole = 40 + rest  # with room for the 64-bit sizes, as EBU Tech 3306 advises
        if whole <= RIFF_LIMIT_BYTES and self._encoding.container != "RF64":
            start = framing.header(b"RIFF", whole) + b"WAVE" + framing.chunk(b"JUNK", bytes(28))
            return start + body + framing.header(b"data", size)
        sizes = framing.chunk(b"ds64", struct.pack("<QQQI", whole, size, self._frames, 0))
        start, data = (framing.header(name, riff.UNKNOWN_SIZE) for name in (b"RF64", b"data"))
        return start + b"WAVE" + sizes + body + data

    def write(self, samples: Array) -> None:
        data = riff.encode(samples, self._encoding.subtype)
        self._put(data.data)
        self._frames += len(samples)
        self._size += len(data)

    def update_header(self) -> None:
        position = self._file.tell()
        self._file.seek(0)
        self._put(self._header())
        self._file.seek(position)

    def finish(self) -> None:
        if self._seekable:
            self._put(self._framing.padding(self._size))
            self.update_header()


def _format(encoding: Encoding) -> bytes:
    tag, width = riff.SUBTYPES[encoding.subtype]
    channels, rate_hz, bits = encoding.channels, encoding.rate_hz, 8 * width
    fields = struct.pack(
        "<HIIHH", channels, rate_hz, rate_hz * channels * width, channels * width, bits
    )
    if encoding.mask is None and channels <= 2:  # the plain form, which every program reads
        return struct.pack("<H", tag) + fields + (b"" if tag == 1 else bytes(2))
    guid_tail = riff.AMBISONIC_GUID_TAIL if encoding.mask == AMBISONIC else riff.FORMAT_GUID_TAIL
    extension = struct.pack("<HHIH", 22, bits, (encoding.mask or 0) & ~AMBISONIC, tag) + guid_tail
    return struct.pack("<H", riff.EXTENSIBLE) + fields + extension
