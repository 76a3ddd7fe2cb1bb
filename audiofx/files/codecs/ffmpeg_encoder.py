"""Encodes MP3, M4A and the FLAC that libsndfile cannot (in Ogg, or at an odd rate) with PyAV."""

from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO

import av
import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.notices import loss
from audiofx.files import speakers
from audiofx.files.codecs import lame
from audiofx.files.codecs.base import Encoder, Encoding
from audiofx.files.codecs.ffmpeg_peak import PacketPeak
from audiofx.files.codecs.ffmpeg_streams import KNOWS_CHAPTERS
from audiofx.files.formats import BITS, codec_of


class _Watched:
    """A file wrapper that remembers its first error. PyAV 15 drops those of the last writes."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.seek, self.tell = file, file.seek, file.tell
        self.error: OSError | None = None

    def write(self, data: bytes) -> int:
        done = 0
        try:
            while done < len(data):
                done += self._file.write(data[done:])
        except OSError as error:
            self.error = self.error or error
            raise
        return done


class FfmpegEncoder(Encoder):
    def __init__(self, file: BinaryIO, encoding: Encoding) -> None:
        rate_hz, channels = encoding.rate_hz, encoding.channels
        self._bits, self._frames = BITS.get(encoding.subtype), 0
        codec = codec_of(encoding.subtype, encoding.container)
        mask = speakers.implied_mask(encoding.subtype, channels) or 0
        if encoding.container == "M4A":
            # The edit list, which trims the encoder's delay and padding, counts in this time scale.
            muxer, options = "ipod", {"movie_timescale": str(rate_hz)}
        elif codec == "mp3":  # tags are added afterwards
            muxer, options = "mp3", {"id3v2_version": "0"}
        else:  # this flag keeps FFmpeg from adding a tag of its own
            muxer, options = encoding.container.lower(), {"fflags": "+bitexact"}
        self._chapters = encoding.chapters if muxer == "ipod" else ()
        if self._chapters and not KNOWS_CHAPTERS:
            loss(f"PyAV {av.__version__} cannot write chapters to M4A, so they are left out.")
        self._file: Any = _Watched(file)
        self._container: Any = av.open(self._file, "w", muxer, container_options=options)
        self._rate_hz, self._mp3 = rate_hz, file if codec == "mp3" else None
        self._layout = hex(speakers.FLAC_MASKS[channels] if codec == "flac" else mask)
        self._stream: Any = self._container.add_stream(codec, rate_hz, layout=self._layout)
        context: Any = self._stream.codec_context
        if self._bits:
            packed = "s16" if self._bits == 16 else "s32"
            context.format = f"{packed}p" if codec == "alac" else packed
        elif codec == "mp3":
            context.format, context.options = "fltp", lame.options(encoding)
        else:
            kilobits = np.interp(encoding.quality, (0, 6, 10), (32, 112, 160))  # a channel
            bit_rate = encoding.bit_rate or 1000 * channels * kilobits
            context.bit_rate = round(min(bit_rate, 4 * channels * rate_hz))
        self._peak: PacketPeak | None = None

    def write(self, samples: Array) -> None:
        if not len(samples):
            return
        kind = "s32" if self._bits else "dbl"
        frame: Any = av.AudioFrame(kind, self._layout, len(samples))
        np.frombuffer(frame.planes[0], samples.dtype, samples.size)[:] = samples.ravel()
        frame.sample_rate, frame.pts = self._rate_hz, self._frames
        frame.time_base = Fraction(1, frame.sample_rate)
        self._frames += len(samples)
        self._encode(frame)

    def _encode(self, frame: Any) -> None:
        packets = self._stream.encode(frame)
        self._container.mux(packets)
        if not self._bits:
            self._peak = self._peak or PacketPeak(self._stream.codec_context)
            self._peak.add(packets)

    def finish(self) -> None:
        self._encode(None)
        self.decoded_peak = self._peak.result() if self._peak else None
        if KNOWS_CHAPTERS:
            self._set_chapters()
        self._container.close()
        if self._file.error:
            raise self._file.error
        if self._mp3 and self._frames:
            lame.state_length(self._mp3, self._frames, self._rate_hz)

    def _set_chapters(self) -> None:
        length_ms = 1000 * self._frames // self._rate_hz
        chapters = [each for each in self._chapters if each.start_ms < length_ms]
        ends = [each.start_ms for each in chapters[1:]] + [length_ms]
        self._container.set_chapters(
            [
                dict(
                    id=i,
                    start=start,
                    end=ends[i],
                    time_base=Fraction(1, 1000),
                    metadata={"title": title},
                )
                for i, (start, title) in enumerate(chapters)
            ]
        )

    def close(self) -> None:
        if self._peak:
            self._peak.close()
        with suppress(OSError, av.FFmpegError):
            self._container.close()
