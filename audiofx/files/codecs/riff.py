"""RIFF chunk headers and PCM sample coding, for WAV, big-endian WAV, RF64 and Wave64 files."""

import io
import re
import struct
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.files import pcm

UNKNOWN_SIZE = 0xFFFF_FFFF
EXTENSIBLE = 0xFFFE
FORMAT_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
AMBISONIC_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")
WAVE64_RIFF = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
WAVE64_TAIL = bytes.fromhex("f3acd3118cd100c04f8edb8a")
_COMMON_NAMES = {
    *(b"fmt ", b"data", b"fact", b"LIST", b"bext", b"iXML", b"cue ", b"smpl", b"id3 ", b"ID3 "),
    *(b"JUNK", b"COMM", b"SSND", b"MARK", b"INST", b"NAME", b"AUTH", b"ANNO"),
}

# The format tag and the bytes in a sample.
SUBTYPES = {
    "PCM_U8": (1, 1),
    "PCM_16": (1, 2),
    "PCM_24": (1, 3),
    "PCM_32": (1, 4),
    "FLOAT": (3, 4),
    "DOUBLE": (3, 8),
    "ALAW": (6, 1),
    "ULAW": (7, 1),
}


class Framing(NamedTuple):
    """How a chunk's name and size are written."""

    order: str = "<"
    name_tail: bytes = b""
    size_code: str = "I"
    counted: int = 0  # bytes of the header that the size includes
    alignment: int = 2

    @property
    def header_bytes(self) -> int:
        return 4 + len(self.name_tail) + struct.calcsize(self.size_code)

    def parse(self, header: bytes) -> tuple[bytes, int]:
        code = f"{self.order}4s{len(self.name_tail)}x{self.size_code}"
        name, size = struct.unpack_from(code, header)
        return name, max(size - self.counted, 0)

    def header(self, name: bytes, size: int) -> bytes:
        return name + self.name_tail + struct.pack(self.order + self.size_code, size + self.counted)

    def padding(self, size: int) -> bytes:
        return bytes(-size % self.alignment)

    def chunk(self, name: bytes, data: bytes) -> bytes:
        return self.header(name, len(data)) + data + self.padding(len(data))


RIFF, RIFX, WAVE64 = Framing(), Framing(">"), Framing("<", WAVE64_TAIL, "Q", 24, 8)


def is_name(name: bytes) -> bool:
    return bool(re.fullmatch(rb"[A-Za-z_][\w -]{3}", name))


def may_be_name(name: bytes) -> bool:
    """Whether this is a legal chunk name. `is_name` is stricter, to tell a chunk from audio."""
    return bool(re.fullmatch(rb"[!-~][ -~]{3}", name))


def is_padding(header: bytes, framing: Framing, room: int) -> bool:
    """Whether the header after a chunk of odd size starts with a byte that pads that chunk.

    Some programs leave that byte out, and some write one that is not zero. `room` is how many
    bytes the file has left.
    """
    unpadded, padded = header[:4], header[1:5]
    if len(header) < framing.header_bytes or not is_name(unpadded) or padded in _COMMON_NAMES:
        return True
    if unpadded in _COMMON_NAMES or not is_name(padded):
        return False
    return framing.parse(header)[1] > room


def read_fully(file: BinaryIO, size: int) -> Array:
    """Return `size` bytes, or fewer at the end. A pipe gives them a few at a time."""
    data, filled = np.empty(size, np.uint8), 0
    while filled < size and (count := file.readinto(data.data[filled:])):  # type: ignore[attr-defined]
        filled += count
    return data[:filled]


def decode(data: Array, subtype: str, order: str) -> Floats:
    """Return the samples in these bytes."""
    tag, width = SUBTYPES[subtype]
    if width == 1:
        return _byte_values(subtype)[data]
    if width == 3:
        return pcm.from_24_bits(data if order == "<" else data.reshape(-1, 3)[:, ::-1].ravel())
    if tag == 1:
        return np.asarray(data.view(f"{order}i{width}") * 2.0 ** (1 - 8 * width))
    with np.errstate(invalid="ignore"):  # the reader reports NaN in words
        return data.view(f"{order}f{width}").astype(np.float64, copy=False)


def encode(samples: Array, subtype: str) -> Array:
    """Return little-endian bytes for what an `Encoder` is given."""
    tag, width = SUBTYPES[subtype]
    if tag == 3 or width == 4:
        stored = samples.astype(f"<{samples.dtype.kind}{width}", copy=False)
    elif width == 3:
        stored = pcm.to_24_bits(samples)
    elif width == 2:
        stored = (samples >> 16).astype("<i2")
    else:
        stored = _nearest_bytes(subtype)[(samples >> 16) + 32768]
    return stored.reshape(-1).view(np.uint8)


@cache
def _byte_values(subtype: str) -> Floats:
    import soundfile

    every = io.BytesIO(bytes(range(256)))
    return np.asarray(
        soundfile.read(every, format="RAW", subtype=subtype, samplerate=1, channels=1)[0]
    )


@cache
def _nearest_bytes(subtype: str) -> Array:
    """For each 16-bit sample, the byte whose value is nearest."""
    values = 32768 * _byte_values(subtype)
    ranked = np.argsort(values)
    borders = (values[ranked[:-1]] + values[ranked[1:]]) / 2
    return ranked[np.searchsorted(borders, np.arange(-32768, 32768))].astype(np.uint8)
