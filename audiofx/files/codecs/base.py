"""The interfaces that every audio decoder and encoder implements, and their shared types."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from audiofx.common.arrays import Array, Floats


class UnknownFormat(Exception):
    """The error for a format that this decoder does not know. Another decoder may."""


class Damaged(Exception):
    """The error for a file that cannot be decoded further. The message says why."""


class Chunk(NamedTuple):
    """A piece of a WAV or AIFF file that is not audio."""

    name: bytes
    data: bytes


class Chapter(NamedTuple):
    start_ms: int
    title: str


CUT_SHORT = "is cut short"
DAMAGED = "is damaged: parts that cannot be decoded are left out"
UNFINISHED = "has an unfinished header, as after an interrupted recording"


class Decoder:
    """The base class of decoders, which give a file's samples in WAV's channel order.

    Anything else in the file, except tags and padding, must be reported with `lose`.
    """

    rate_hz: int
    channels: int
    frames: int | None = None  # if the file states it exactly
    estimate: int | None = None  # otherwise, a guess
    subtype: str | None = None  # None if lossy
    codec: str = "pcm"  # as FFmpeg names it; all plain samples are pcm
    bit_rate: float | None = None  # of lossy audio, as stated; for a pipe, which cannot be measured
    mask: int | None = None  # the loudspeakers, as in WAVE_FORMAT_EXTENSIBLE
    family: str | None = None  # WAV, RIFX, AIFF, CAF, FLAC, OGG, MP3 or M4A: how it keeps its tags
    chunks: Sequence[Chunk] = ()
    flaw: str | None = None  # what is wrong with the file, though nothing is lost by it
    losses: tuple[str, ...] = ()  # phrases that follow the file's name; reading may add more

    def lose(self, *phrases: str) -> None:
        self.losses = tuple(dict.fromkeys((*self.losses, *phrases)))

    def lose_bytes(self, count: int, where: str) -> None:
        if count:
            size = "1 byte that is" if count == 1 else f"{count:,} bytes that are"
            self.lose(f"has {size} neither audio nor tags {where}, left out")

    def read(self, frames: int) -> Floats:
        """Return up to `frames` frames; none only at the end."""
        raise NotImplementedError

    def seek(self, frame: int) -> bool:
        """Go to exactly this frame, or return False and stay."""
        return False

    def close(self) -> None:
        """Free the library's memory. The file is the caller's to close."""


@dataclass(frozen=True)
class Encoding:
    """All that an encoder needs to know before the first sample."""

    container: str
    subtype: str
    rate_hz: int
    channels: int
    quality: float
    mask: int | None = None
    chunks: Sequence[Chunk] = ()
    chapters: Sequence[Chapter] = ()
    bit_rate: float | None = None  # of all channels together; it overrules `quality`
    source_bytes: int = 0  # the size of a lossy source, if growing far past it is worth a notice


class Encoder:
    """The base class of encoders. They take left-justified int32 if integer, else float64."""

    decoded_peak: float | None = None  # once finished, if it has decoded its own lossy output

    def write(self, samples: Array) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the file, or raise OSError."""
        raise NotImplementedError

    def close(self) -> None:
        """Free the library's memory, finished or not. The file is the caller's to close."""
