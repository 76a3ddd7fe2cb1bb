"""Reads and writes FLAC, Ogg, AIFF, CAF and AU through libsndfile."""

import io
import os
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import soundfile

from audiofx.common.arrays import Array, Floats
from audiofx.files import speakers
from audiofx.files.codecs import flac, ogg
from audiofx.files.codecs.base import Damaged, Decoder, Encoder, Encoding, UnknownFormat
from audiofx.files.formats import BITS, FLOATS, codec_of

if TYPE_CHECKING:
    from audiofx.files.codecs.ffmpeg_peak import FilePeak

_SIGNATURES = (
    *(b"fLaC", b"OggS", b"FORM", b"caff", b".snd", b"dns."),
    *(b"RIFF", b"RIFX", b"RF64", b"riff", b"NIST", b" paf", b"fap ", b"MATL"),
)
AIFF_LIMIT_BYTES = 4 * 10**9  # its sizes have 32 bits; this leaves room for tags
_UNKNOWN_FRAMES = 2**62
_FOLLOWED_FRAMES = 1 << 19  # a shorter file is decoded sooner than FFmpeg is loaded
_WRITE_FRAMES = 1 << 16  # the Vorbis encoder overflows its stack on much more


class _File(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Say no, or soundfile seeks after every block, breaking a FLAC of unknown length."""
        return False

    def flush(self) -> None:
        """Do nothing, or soundfile would wait for the disk on closing."""


def _open(file: BinaryIO, *arguments: Any, **options: Any) -> _File:
    file.seek(0)
    return _File(
        os.dup(file.fileno()) if isinstance(file, io.FileIO) else file, *arguments, **options
    )


class SndfileDecoder(Decoder):
    def __init__(self, file: BinaryIO) -> None:
        start = file.read(64) if file.seekable() else b""
        if not start.startswith(_SIGNATURES) or (start[8:12], start[20:22]) == (b"WAVE", b"U\0"):
            raise UnknownFormat  # MP3 above all: libsndfile stops at a guess of its length
        try:
            self._sound = sound = _open(file)
        except soundfile.LibsndfileError:
            raise UnknownFormat from None
        self.rate_hz, self.channels = sound.samplerate, sound.channels
        self.frames = sound.frames if 0 < sound.frames < _UNKNOWN_FRAMES else None
        if sound.subtype in BITS or sound.subtype in FLOATS:
            self.subtype = sound.subtype
        self.codec = "flac" if sound.format == "FLAC" else codec_of(sound.subtype)
        if sound.format in ("AIFF", "CAF", "FLAC", "OGG"):
            self.family = sound.format
        self._order: Any = None
        self._position = 0
        self._find_speakers()

    def _find_speakers(self) -> None:
        if self.channels <= 2:
            return
        if self._sound.format == "FLAC":
            self.mask = speakers.FLAC_MASKS[self.channels]
        elif self._sound.format == "OGG":
            self.mask = speakers.implied_mask("VORBIS", self.channels)
            if self.channels in speakers.VORBIS_ORDER:
                self._order = np.argsort(speakers.VORBIS_ORDER[self.channels])

    def read(self, frames: int) -> Floats:
        if self.frames and self.codec == "flac":  # or it takes padding at the end for damage
            frames = min(frames, self.frames - self._position)
        try:
            samples: Floats = self._sound.read(frames, always_2d=True)
        except soundfile.LibsndfileError as error:
            raise Damaged(error.error_string) from None
        self._position += len(samples)
        return samples if self._order is None else samples.take(self._order, axis=1)

    def seek(self, frame: int) -> bool:
        """Seek in a lossless file only: in a lossy one, the samples would differ from a read."""
        if self.subtype is None or self.frames is None or frame >= self.frames:
            return False
        try:
            self._position = self._sound.seek(frame)
        except soundfile.LibsndfileError as error:
            raise Damaged(error.error_string) from None
        return True

    def close(self) -> None:
        with suppress(soundfile.LibsndfileError):
            self._sound.close()


class SndfileEncoder(Encoder):
    def __init__(self, file: BinaryIO, encoding: Encoding) -> None:
        self._file, self._frames, self._is_aiff = file, 0, encoding.container == "AIFF"
        self._container, self._is_vorbis = encoding.container, encoding.subtype == "VORBIS"
        self._peak: FilePeak | None = None
        container = "OGG" if encoding.container == "OPUS" else encoding.container
        self._order = speakers.VORBIS_ORDER.get(encoding.channels) if container == "OGG" else None
        shape = encoding.rate_hz, encoding.channels, encoding.subtype
        try:
            self._sound = _open(file, "w", *shape, format=container, **_lossy_options(encoding))
        except soundfile.LibsndfileError as error:
            raise self._failure(error.error_string) from None

    def _failure(self, cause: str) -> OSError:
        """Return the cause of a failed write, which libsndfile hides, by trying one more."""
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(b"\0")
        except OSError as error:
            return error
        return OSError(cause.rstrip("."))

    def write(self, samples: Array) -> None:
        if self._order:
            samples = samples.take(self._order, axis=1)
        try:
            for start in range(0, len(samples), _WRITE_FRAMES):
                self._sound.write(samples[start : start + _WRITE_FRAMES])
        except (soundfile.LibsndfileError, AssertionError) as error:
            raise self._failure(getattr(error, "error_string", "a write failed")) from None
        self._frames += len(samples)
        if self._is_aiff and os.fstat(self._file.fileno()).st_size > AIFF_LIMIT_BYTES:
            raise OSError("AIFF holds at most 4 GB; write WAV or CAF instead")
        if self._is_vorbis and self._frames > _FOLLOWED_FRAMES:
            from audiofx.files.codecs import ffmpeg_peak

            self._peak = self._peak or ffmpeg_peak.FilePeak(self._file)
            self._peak.catch_up()

    def finish(self) -> None:
        """Close the file and verify its end: libsndfile does not report a failed last write."""
        try:
            self._sound.close()
            if not self._has_its_end():
                raise self._failure("its end could not be written")
            with _open(self._file) as written:
                frames = written.frames
        except soundfile.LibsndfileError as error:
            raise self._failure(error.error_string) from None
        if not self._frames <= frames < _UNKNOWN_FRAMES:
            raise self._failure("its end could not be written")
        if self._is_aiff and frames == self._frames + 1:
            self._uncount_padding()
        self.decoded_peak = self._peak.result() if self._peak else None

    def _has_its_end(self) -> bool:
        """Check the last FLAC frame or Ogg page, as the header's length does not prove it."""
        if self._container == "FLAC":
            return not self._frames or flac.frames_held(self._file) == self._frames
        if self._container in ("OGG", "OPUS"):
            return ogg.is_finished(self._file)
        return True

    def _uncount_padding(self) -> None:
        """Correct the AIFF length: libsndfile counts odd 8-bit data's pad byte as a frame."""
        self._file.seek(0)
        header = self._file.read(256)
        for name, offset, value in (b"COMM", 10, self._frames), (b"SSND", 4, self._frames + 8):
            self._file.seek(header.index(name) + offset)
            self._file.write(value.to_bytes(4))

    def close(self) -> None:
        if self._peak:
            self._peak.close()
        with suppress(soundfile.LibsndfileError):
            self._sound.close()


def _lossy_options(encoding: Encoding) -> dict[str, Any]:
    """Turn a quality into libsndfile's compression level, on which 0 is the best."""
    bit_rate, rate_hz, channels = encoding.bit_rate, encoding.rate_hz, encoding.channels
    if encoding.subtype == "VORBIS":
        level = _vorbis_level(bit_rate, rate_hz, channels) if bit_rate else None
        return {"compression_level": 1 - encoding.quality / 10 if level is None else level}
    if encoding.subtype == "OPUS":
        kilobits = np.interp(encoding.quality, (0, 6, 10), (16, 80, 128))  # a channel
        if bit_rate:
            kilobits = np.clip(bit_rate / channels / 1000, 6, 256)
        return {"compression_level": 1 - (kilobits - 6) / 250}
    return {}


@cache
def _vorbis_level(bit_rate: float, rate_hz: int, channels: int) -> float | None:
    """libsndfile sets only a quality, so search for the one whose header states this bit rate."""
    low, high = 0.0, 1.0
    for _ in range(7):
        level, trial = (low + high) / 2, io.BytesIO()
        with _File(trial, "w", rate_hz, channels, format="OGG", compression_level=level) as sound:
            sound.write(np.zeros((1, channels)))
        if not (nominal := ogg.nominal_bit_rate(trial.getvalue())):
            return None  # Vorbis states none above 50 kHz
        low, high = (level, high) if nominal > bit_rate else (low, level)
    return (low + high) / 2
