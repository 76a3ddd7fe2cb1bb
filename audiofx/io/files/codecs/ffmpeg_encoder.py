"""Writes M4A, and the FLAC that libsndfile cannot: in Ogg, or at an odd rate. Through PyAV."""

from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO

import av
import numpy as np

from audiofx.common.arrays import Array
from audiofx.io.files import speakers
from audiofx.io.files.codecs.base import Encoder, Encoding
from audiofx.io.files.formats import BITS


class FfmpegEncoder(Encoder):
    def __init__(self, file: BinaryIO, encoding: Encoding) -> None:
        rate_hz, channels = encoding.rate_hz, encoding.channels
        self._bits, self._frames = BITS.get(encoding.subtype), 0
        if encoding.container == "M4A":
            # The edit list, which trims the encoder's delay and padding, counts in this time scale.
            muxer, options = "ipod", {"movie_timescale": str(rate_hz)}
            codec, self._chapters = "alac" if self._bits else "aac", encoding.chapters
            mask = speakers.implied_mask(encoding.subtype, channels) or 0
        else:
            muxer, options, codec, self._chapters = encoding.container.lower(), {}, "flac", ()
            mask = speakers.FLAC_MASKS[channels]
        self._container: Any = av.open(file, "w", muxer, container_options=options)
        stream: Any = self._container.add_stream(codec, rate_hz, layout=hex(mask))
        self._stream = stream
        if self._bits:
            stream.format = ("s16" if self._bits == 16 else "s32") + "p" * (codec == "alac")
        else:
            kilobits = np.interp(encoding.quality, (0, 6, 10), (32, 112, 160))  # a channel
            bit_rate = encoding.bit_rate or 1000 * channels * kilobits
            stream.bit_rate = round(min(bit_rate, 4 * channels * rate_hz))

    def write(self, samples: Array) -> None:
        if not len(samples):
            return
        kind = "s32" if self._bits else "dbl"
        frame: Any = av.AudioFrame(kind, self._stream.layout, len(samples))
        np.frombuffer(frame.planes[0], samples.dtype, samples.size)[:] = samples.ravel()
        frame.sample_rate, frame.pts = self._stream.rate, self._frames
        frame.time_base = Fraction(1, frame.sample_rate)
        self._frames += len(samples)
        self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        self._container.mux(self._stream.encode(None))
        length_ms = 1000 * self._frames // self._stream.rate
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
        self._container.close()

    def close(self) -> None:
        with suppress(OSError, av.FFmpegError):
            self._container.close()
