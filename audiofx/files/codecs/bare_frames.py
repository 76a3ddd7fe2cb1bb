"""Finds stray bytes and embedded tags in MP3, ADTS and AC-3 files, whose frames have no container.

FFmpeg finds the next frame without reporting what it skips, or hands the decoder a frame together
with all that stood before it.
"""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import av

from audiofx.files.codecs import leading_trailing
from audiofx.files.codecs.base import DAMAGED, Decoder
from audiofx.files.codecs.file_slices import own_view, read_at, size_of

_LENGTH_FRAME = re.compile(rb"\xff.{12,37}(?:Xing|Info|VBRI).*", re.DOTALL)  # it holds no sound
_LARGEST_FRAME_BYTES = 2881  # of MP3
_ID3V1_BYTES = 128


def accounted(packets: Iterator[Any], file: BinaryIO, decoder: Decoder) -> Iterator[Any]:
    """Yield the packets without the tags embedded in concatenated files, and report strays."""
    end, tag_left = None, 0
    for packet in packets:
        if not packet.size or packet.pos is None:
            yield packet
            continue
        if packet.pos > (end or 0) and file.seekable():
            strays = _strays(file, end or 0, packet.pos)
            if end is None:
                decoder.lose_bytes(strays, "before its audio")
            elif strays:
                decoder.lose(DAMAGED)
        end, data = packet.pos + packet.size, bytes(packet)
        start = tag_left
        while size := _tag_bytes(data[start : start + 10]):
            start += size
        tag_left = max(start - len(data), 0)
        if data.startswith(b"TAG") and start == _ID3V1_BYTES < len(data):
            decoder.lose("has an ID3v1 tag between its frames, left out")  # alone, it is not found
        if not start:
            if data[0] != 0x0B and packet.stream.codec_context.name.endswith("ac3"):
                decoder.lose(DAMAGED)
            yield packet
        elif frame := data[start:]:
            if not file.seekable():
                decoder.lose("has tags between its frames, left out")
            if not _LENGTH_FRAME.match(frame):
                yield _packet_of(frame, packet)
    if end is not None and file.seekable():
        decoder.lose_bytes(_strays(file, end, size_of(file)), "after its audio")


def _tag_bytes(start: bytes) -> int:
    return _ID3V1_BYTES if start.startswith(b"TAG") else leading_trailing.id3_bytes(start)


def _packet_of(frame: bytes, like: Any) -> Any:
    packet: Any = av.Packet(len(frame))  # with the spare room that decoders count on
    packet.update(frame)
    packet.stream, packet.pts, packet.time_base = like.stream, like.pts, like.time_base
    return packet


def _strays(file: BinaryIO, start: int, end: int) -> int:
    file = own_view(file)
    start = leading_trailing.after_tags(file, start, end)
    low = max(end - _LARGEST_FRAME_BYTES, start)
    found = _LENGTH_FRAME.search(read_at(file, low, end - low))
    return leading_trailing.stray_bytes(file, start, end - (len(found[0]) if found else 0))
