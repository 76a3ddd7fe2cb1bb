"""Finds the tags, padding and junk before and after the audio data of a file."""

import re
from typing import BinaryIO

from audiofx.files.codecs.file_slices import read_at

SEARCH_BYTES = 1 << 20  # a header is looked for this far into junk
_STEP_BYTES = 1 << 16
_MAX_TAGS = 100
_ID3 = re.compile(rb"(?:ID3|3DI)[\x02-\x04].(.)([\0-\x7f]{4})", re.DOTALL)
# Headers long enough that they do not turn up by chance.
_HEADER = re.compile(
    rb"fLaC[\0\x80]\0\0\x22|OggS\0\x02|(?:RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91\xcf\x11"
    rb"|FORM....AIF[FC]|caff\0\x01\0\0|\.snd\0\0|MAC .[\x0e\x0f]|wvpk...\0.\x04|TTA1[\x01\x02]\0"
    rb"|\0\0\0.ftyp|\x1a\x45\xdf\xa3.{1,8}\x42\x86",
    re.DOTALL,
)
# Frames with nothing around them: MPEG audio, ADTS, AC-3, DTS and LATM.
_BARE_FRAME = re.compile(rb"\xff[\xe0-\xff]|\x0b\x77|\x7f\xfe\x80\x01|\x56[\xe0-\xff]")
# The other formats that may hold such a header inside them.
_WRAPPER = re.compile(
    rb"RIFF|FORM|....(?:ftyp|moov|mdat|free|wide|skip)|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|FLV\x01"
    rb"|\0\0\x01\xba|(?:....)?G.{187}(?:....)?G|nut/|\x06\x0e\x2b\x34|\.RMF|DSD |FRM8|tBaK|ajkg"
    rb"|MAC |MPCK|MP\+|OggS|fLaC",
    re.DOTALL,
)
START_BYTES = 200  # enough for `is_known`


def starts_tag(data: bytes) -> bool:
    return data.startswith((b"ID3\x02", b"ID3\x03", b"ID3\x04", b"TAG", b"APETAGEX", b"LYRICSBE"))


def is_known(start: bytes) -> bool:
    """Whether a file with these first bytes looks like a known format, and not like junk."""
    return bool(_HEADER.match(start) or _WRAPPER.match(start) or _BARE_FRAME.match(start))


def has_wrapper(start: bytes) -> bool:
    return bool(_HEADER.match(start) or _WRAPPER.match(start))


def find_header(data: bytes) -> int | None:
    """Return the offset of the first header, or of an ID3v2 tag that precedes all audio."""
    found = _HEADER.search(data)
    end = found.start() if found else len(data)
    tag = _ID3.search(data, 0, end)
    if tag and len(_BARE_FRAME.findall(data, 0, tag.start())) < 2:
        return tag.start()
    return found.start() if found else None


def id3_bytes(header: bytes) -> int:
    """Return the whole size of the ID3v2 tag with this header or footer, or 0."""
    if not (found := _ID3.match(header)):
        return 0
    size = sum(byte << 7 * place for place, byte in enumerate(found[2][::-1]))
    return 10 + size + (10 if found[1][0] & 0x10 else 0)


def after_tags(file: BinaryIO, position: int, end: int) -> int:
    """Return the offset of the first byte from here on that is not in an ID3v2 tag."""
    for _ in range(_MAX_TAGS):
        header = read_at(file, position, 10)
        size = id3_bytes(header) if header.startswith(b"ID3") else 0
        if not size or position + size > end:
            break
        position += size
    return position


def before_tags(file: BinaryIO, start: int, end: int) -> int:
    """Return where the ID3, APE and Lyrics3 tags that end here begin."""
    for _ in range(_MAX_TAGS):
        low = max(end - 5200, start)
        size = last_tag_bytes(read_at(file, low, end - low))
        if not 0 < size <= end - start:
            break
        end -= size
    return end


def last_tag_bytes(tail: bytes) -> int:
    """Return the size of the tag that ends these bytes, or 0."""
    if tail[-32:].startswith(b"APETAGEX") and len(tail) >= 32:
        return int.from_bytes(tail[-20:-16], "little") + (32 if tail[-9] & 0x80 else 0)
    if tail[-10:].startswith(b"3DI"):
        return id3_bytes(tail[-10:])
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return int(tail[-15:-9]) + 15
    if tail.endswith(b"LYRICSEND") and b"LYRICSBEGIN" in tail:
        return len(tail) - tail.rindex(b"LYRICSBEGIN")
    if tail[-128:].startswith(b"TAG"):
        return 355 if tail[-355:].startswith(b"TAG+") else 128
    return 0


def before_zeros(file: BinaryIO, start: int, end: int) -> int:
    while end > start:
        low = max(end - _STEP_BYTES, start)
        if kept := len(read_at(file, low, end - low).rstrip(b"\0")):
            return low + kept
        end = low
    return start


def stray_bytes(file: BinaryIO, start: int, end: int) -> int:
    """Count the bytes in this range, without the tags and the zeros at either end."""
    last = before_zeros(file, start, before_tags(file, start, end))
    for _ in range(_MAX_TAGS):
        if start >= last:
            return 0
        data = read_at(file, start, min(last - start, _STEP_BYTES))
        following = after_tags(file, start + len(data) - len(data.lstrip(b"\0")), end)
        if following == start:
            break
        start = following
    return max(last - start, 0)
