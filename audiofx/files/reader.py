"""The audio file reader: decodes any file or pipe to float64 blocks, by content and not by name.

It reports unused input: all but tags and padding is either decoded, or named in a `loss` notice.
Each loss is reported as soon as it is known, so that a run which only opens a file sees most.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeAlias, cast

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import loss, notice
from audiofx.common.quantities import MAX_RATE_HZ, MIN_RATE_HZ
from audiofx.files import progress
from audiofx.files.codecs import ogg
from audiofx.files.codecs.base import CUT_SHORT, DAMAGED, Damaged, Decoder, UnknownFormat
from audiofx.files.codecs.file_slices import Pipe, is_pipe, own_view, read_at
from audiofx.files.codecs.opening import open_decoder
from audiofx.files.formats import BITS
from audiofx.pipelines.base import MAX_CHANNELS, check_finite

PathName: TypeAlias = str | os.PathLike[str]

BLOCK_SAMPLES = 1 << 16  # a few such blocks fit in a core's cache
_PIPE_SAMPLES = 1 << 13  # the next program need not wait long
_LEFTOVER_BYTES = 1 << 12


class AudioReader:
    """An open audio file. `frames` is None if it cannot be known without reading to the end."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name, self.file, self.seekable = name, file, file.seekable()
        self.decoder = decoder = self._open()
        self.rate_hz, self.channels, self.frames = decoder.rate_hz, decoder.channels, decoder.frames
        self.expected_frames = decoder.frames or decoder.estimate
        self.subtype = decoder.subtype
        self.position = 0
        self._rescued = self._ended = False
        self._told: set[str] = set()

    def _open(self, rescue: bool = False) -> Decoder:
        try:
            with suppress(UnknownFormat):
                return open_decoder(self.file, rescue)
            if not read_at(self.file, 0, 1):
                raise InputError(f"{self.name} is empty; give a file that holds audio.")
        except Damaged as error:
            raise InputError(f"Cannot read {self.name}: {error}.") from None
        except OSError as error:
            raise unreadable(self.name, error) from None
        raise InputError(
            f"{self.name} is not audio, or its header is damaged; give a file such as WAV, FLAC, "
            "AIFF, Ogg, MP3 or M4A."
        )

    def _check_limits(self, lowest_rate_hz: int) -> None:
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError(
                f"{self.name} claims {self.channels} channels; audiofx takes 1 to {MAX_CHANNELS}."
            )
        if not lowest_rate_hz <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"{self.name} claims a sample rate of {self.rate_hz} Hz; audiofx takes "
                f"{lowest_rate_hz} to {MAX_RATE_HZ} Hz."
            )

    def bit_rate(self) -> float | None:
        """Return about how many bits a second of the audio takes. This may read all of a file."""
        if not self.seekable:
            return self.decoder.bit_rate
        from audiofx.files.codecs.ffmpeg_streams import measure_bit_rate

        return measure_bit_rate(self.file) or self.decoder.bit_rate

    def nominal_bit_rate(self) -> float | None:
        """Return a Vorbis file's nominal bit rate, which indicates its quality setting."""
        return ogg.nominal_bit_rate(read_at(own_view(self.file), 0, 64)) if self.seekable else None

    def read(self, frames: int) -> Floats:
        """Return finite, C-contiguous (frames, channels). It is shorter only at the end."""
        pieces: list[Floats] = [np.empty((0, self.channels))]
        while frames > 0 and len(piece := self._next(min(frames, 16 * BLOCK_SAMPLES))):
            pieces.append(piece)
            frames -= len(piece)
        return pieces[1] if len(pieces) == 2 else np.concatenate(pieces)

    def blocks(self, frames: int | None = None) -> Iterator[Floats]:
        """Yield the rest of the audio. Each block is a new array, and none is empty."""
        frames = frames or (BLOCK_SAMPLES if self.seekable else _PIPE_SAMPLES) // self.channels
        while len(block := self.read(frames)):
            yield block

    def seek(self, frame: int) -> None:
        """Go to exactly this frame, or to the end if there are fewer. A pipe only goes forward."""
        frame = max(min(frame, sys.maxsize if self.frames is None else self.frames), 0)
        try:
            if frame == self.position or self.decoder.seek(frame):
                self.position = frame
        except Damaged:
            self._restart(rescue=True)
        if frame < self.position:
            if not self.seekable:
                raise InputError(f"Cannot go back in {self.name}; save it to a file first.")
            self._restart(self._rescued)
        while self.position < frame:
            if not len(self._next(min(frame - self.position, BLOCK_SAMPLES))):
                break

    def _restart(self, rescue: bool) -> None:
        self.decoder.close()
        self.decoder, self.position, self._rescued = self._open(rescue), 0, rescue

    def _next(self, frames: int) -> Floats:
        try:
            block = self.decoder.read(frames)
        except OSError as error:
            raise unreadable(self.name, error) from None
        except Damaged as error:
            if self._rescued or not self.seekable:
                raise InputError(f"Cannot read {self.name}: {error}.") from None
            # libsndfile gives up at the first fault; FFmpeg decodes all that is left.
            position = self.position
            self._restart(rescue=True)
            if not self._told:
                self.decoder.lose(DAMAGED)
            self.seek(position)
            return self._next(frames)
        if self.subtype not in BITS:
            check_finite(block, self.name, self.position)
        self.position += len(block)
        expected = self.expected_frames
        progress.report(self.name, min(self.position / expected, 1) if expected else None)
        if not len(block) and not self._ended:
            self._at_end()
        self._tell_losses()
        return block

    def _at_end(self) -> None:
        if not self.position:
            raise InputError(f"{self.name} has a header but no audio; give another file.")
        self._ended = True
        decoder, seconds = self.decoder, self.position / self.rate_hz
        if self.frames and self.position < self.frames:
            decoder.lose(
                f"{CUT_SHORT} or damaged: it should last {self.frames / self.rate_hz:.3f} s, and "
                f"holds {seconds:.3f} s"
            )
        if not self.seekable and (self.file.read(_LEFTOVER_BYTES) or b"").strip(b"\0"):
            decoder.lose(
                "goes on after the audio that its header states; save it to a file first to keep "
                "the rest"
            )
        if decoder.flaw:
            notice(f"{self.name} {decoder.flaw}. Using the {seconds:.3f} s of audio that it holds.")

    def _tell_losses(self) -> None:
        for phrase in self.decoder.losses:
            if phrase not in self._told:
                self._told.add(phrase)
                loss(f"{self.name} {phrase}.")


@contextmanager
def open_audio(
    path: PathName, start_frame: int = 0, lowest_rate_hz: int = MIN_RATE_HZ
) -> Iterator[AudioReader]:
    """Open a file, or standard input for `-`, by its content."""
    with open_bytes(path) as file, read_from(file, name_of(path), lowest_rate_hz) as audio:
        audio.seek(start_frame)
        yield audio


@contextmanager
def read_from(
    file: BinaryIO, name: str, lowest_rate_hz: int = MIN_RATE_HZ
) -> Iterator[AudioReader]:
    """Decode a file from its start. It is from `open_bytes`, or unbuffered and no pipe."""
    audio = AudioReader(file, name)
    try:
        audio._check_limits(lowest_rate_hz)
        audio._tell_losses()
        yield audio
    finally:
        audio.decoder.close()


def name_of(path: PathName) -> str:
    """Return what messages call an input."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def open_bytes(path: PathName) -> BinaryIO:
    """Open an input as bytes. Pipes are detected only here; later code can trust `seekable`."""
    file = _open_raw(path)
    return cast(BinaryIO, Pipe(file)) if is_pipe(file) else file


def _open_raw(path: PathName) -> BinaryIO:
    if os.fspath(path) == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to standard input; pipe audio in, or name a file.")
    if os.fspath(path) != "-" and os.path.isdir(path) and os.access(path, os.R_OK):
        raise InputError(f"{path} is a folder; give an audio file.")
    try:
        if os.fspath(path) == "-":
            return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
        return open(path, "rb", buffering=0)
    except OSError as error:
        raise unreadable(name_of(path), error) from None


def unreadable(name: str, error: OSError) -> InputError:
    hint = "; check the path" if isinstance(error, FileNotFoundError) else ""
    return InputError(f"Cannot read {name}: {error.strerror or error}{hint}.")
