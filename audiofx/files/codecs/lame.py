"""MP3 encoding: LAME's quality and bit rate options, and the gapless header's exact length."""

import re
from typing import BinaryIO

import numpy as np

from audiofx.files.codecs.base import Encoding
from audiofx.files.codecs.file_slices import read_at

HEADER = re.compile(rb"\xff[\xe0-\xff].{11,36}?(Xing|Info)", re.DOTALL)

_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 192, 224, 256, 320)
_A_QUALITY_STEP = 118  # FFmpeg's FF_QP2LAMBDA
_COUNT, _TRIM, _CHECKSUM = 8, 141, 154  # places in the header


def options(encoding: Encoding) -> dict[str, str]:
    """Return LAME's options: CBR at a standard bit rate, ABR at another, or VBR by quality."""
    if not encoding.bit_rate:
        lame_v = np.interp(encoding.quality, (0, 6, 10), (9, 2, 0))
        return {"flags": "+qscale", "global_quality": str(round(_A_QUALITY_STEP * lame_v))}
    rate_hz = encoding.rate_hz
    low, high = (32, 320) if rate_hz >= 32_000 else (8, 160) if rate_hz >= 16_000 else (8, 64)
    kilobits = min(max(encoding.bit_rate / 1000, low), high)
    usual = next((each for each in _KILOBITS if abs(kilobits - each) < 1), None)
    return {"b": str(1000 * (usual or round(kilobits))), "abr": "0" if usual else "1"}


def state_length(file: BinaryIO, frames: int, rate_hz: int) -> None:
    """Put the true padding in the header. FFmpeg counts only that in the last MP3 frame."""
    start = bytearray(read_at(file, 0, 256))
    if not (found := HEADER.match(start)):
        raise OSError("its header could not be written")
    at = found.start(1)
    count = int.from_bytes(start[at + _COUNT : at + _COUNT + 4])
    delay = int.from_bytes(start[at + _TRIM : at + _TRIM + 3]) >> 12
    padding = count * (1152 if rate_hz >= 32_000 else 576) - delay - frames
    start[at + _TRIM : at + _TRIM + 3] = (delay << 12 | padding).to_bytes(3)
    checksum = 0
    for byte in start[: at + _CHECKSUM]:  # CRC-16/ARC
        checksum ^= byte
        for _ in range(8):
            checksum = checksum >> 1 ^ 0xA001 * (checksum & 1)
    file.seek(0)
    file.write(start[: at + _CHECKSUM] + checksum.to_bytes(2))
