"""Finds the true length of the audio in a WAV, AIFF, CAF or AU file whose header may be wrong.

A recorder states the length when it stops. After a crash the header has none, or an old one.
"""

import struct
from typing import BinaryIO

from audiofx.files.codecs import leading_trailing, riff
from audiofx.files.codecs.base import CUT_SHORT, UNFINISHED, Decoder
from audiofx.files.codecs.file_slices import read_at, size_of

_SLACK_BYTES = 4096  # some programs pad a file to a whole sector
_MAX_CHUNKS = 10_000
_CAF = riff.Framing(">", size_code="Q", alignment=1)


def is_placeholder(size: int) -> bool:
    """Whether a size means "unknown": streaming programs write about 2 or 4 GiB, or 2 ** 63."""
    return any(-0x10000 <= size - limit <= 0x100 for limit in (2**31, 2**32)) or size >= 2**62


def runs_on(file: BinaryIO, framing: riff.Framing, start: int, size: int, whole: int) -> bool:
    """Whether audio continues past `size` bytes at `start`. `whole` is the stated file size."""
    end = size_of(file)
    left = leading_trailing.before_tags(file, start + size, end) - start - size
    after = read_at(file, start + size, 40)
    for header in after.lstrip(b"\0"), after[len(framing.padding(size)) :]:
        name, next_size = framing.parse(header.ljust(32, b"\0"))
        is_chunk = (riff.is_name(name) or name == b"(c) ") and next_size <= end - start - size
        if is_chunk or leading_trailing.starts_tag(header) or leading_trailing.has_wrapper(header):
            return False
    finished = whole > start + size + 1 and abs(whole - end) <= _SLACK_BYTES
    return bool(left) and not (size and (finished or left <= _SLACK_BYTES))


class Header(Decoder):
    """Checks the sizes in an AIFF, CAF or AU header. `mends` has patches for the wrong ones."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, size_of(file)
        self.mends: dict[int, bytes] = {}
        start = read_at(file, 0, 24)
        if start[:4] == b"FORM" and start[8:12] in (b"AIFF", b"AIFC"):
            self._walk(riff.RIFX, 12, b"SSND", 8, 8 + int.from_bytes(start[4:8]))
        elif start[:4] == b"caff":
            self._walk(_CAF, 8, b"data", 4, 0)
        elif start[:4] in (b".snd", b"dns.") and len(start) == 24:
            self._check_au(*struct.unpack_from(">II" if start[0] == ord(".") else "<II", start, 4))

    def _check_au(self, start: int, size: int) -> None:
        """Check an AU file's stated size. Nothing may follow the audio in this format."""
        if size == riff.UNKNOWN_SIZE:
            return
        if start + size > self._end:
            self.lose(CUT_SHORT)
        elif runs_on(self._file, riff.RIFX, start, size, 0):
            self.flaw, self.mends = UNFINISHED, {8: riff.UNKNOWN_SIZE.to_bytes(4)}
        else:
            self.lose_bytes(
                leading_trailing.stray_bytes(self._file, start + size, self._end), "at its end"
            )

    def _walk(self, framing: riff.Framing, at: int, audio: bytes, lead: int, whole: int) -> None:
        """Check the chunks' sizes. The chunk named `audio` has `lead` bytes before its samples."""
        seen, size = False, 0
        for _ in range(_MAX_CHUNKS):
            header = read_at(self._file, at, framing.header_bytes)
            if framing.padding(size) and riff.is_padding(header, framing, self._end - at):
                header = read_at(self._file, at := at + 1, framing.header_bytes)
            if len(header) < framing.header_bytes or leading_trailing.starts_tag(header):
                break
            (name, size), start = framing.parse(header), at + len(header)
            if name == audio and not seen:
                seen, size = True, max(size, lead)
                if self._takes_the_rest(framing, name, start, size, lead, whole):
                    return
            elif name in (audio, b"FORM") or not riff.may_be_name(name) or start + size > self._end:
                break
            at = start + size
        if seen:
            self.lose_bytes(leading_trailing.stray_bytes(self._file, at, self._end), "at its end")
        else:
            self.lose("has damaged chunks before its audio, so some of it may be left out")

    def _takes_the_rest(
        self, framing: riff.Framing, name: bytes, start: int, size: int, lead: int, whole: int
    ) -> bool:
        held = self._end - start
        if size <= held and not runs_on(self._file, framing, start + lead, size - lead, whole):
            return False
        if size <= held:
            self.flaw = UNFINISHED
        elif not is_placeholder(size):
            self.lose(CUT_SHORT)
        if framing is riff.RIFX:
            if self._end > riff.UNKNOWN_SIZE:
                self.lose("holds more than the 4 GB that AIFF can state, and the rest is left out")
            held = min(held, riff.UNKNOWN_SIZE - start)
            self.mends[0] = framing.header(b"FORM", start + held - 8)
        self.mends[start - framing.header_bytes] = framing.header(name, held)
        return True
