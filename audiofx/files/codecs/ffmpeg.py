"""Reads MP3, M4A, video files and whatever else FFmpeg knows, through PyAV."""

import re
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, groupby
from typing import Any, BinaryIO, NamedTuple

import av
import numpy as np

from audiofx.common.arrays import Floats
from audiofx.files.codecs.bare_frames import accounted
from audiofx.files.codecs.base import (
    CUT_SHORT,
    DAMAGED,
    Chapter,
    Damaged,
    Decoder,
    UnknownFormat,
)
from audiofx.files.codecs.chain import ChainDecoder, Joining, richest
from audiofx.files.codecs.ffmpeg_streams import (
    COVER,
    KNOWS_CHAPTERS,
    main_track,
    open_container,
    other_streams,
    shape_in,
    shapes_in,
    text_of,
)

_LOSSLESS = ("pcm_", "flac", "alac", "ape", "wavpack", "tta", "tak", "shorten", "truehd", "mlp")
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "flt": "FLOAT", "dbl": "DOUBLE"}
_FAMILIES = {"mov": "M4A", "mp3": "MP3", "flac": "FLAC", "ogg": "OGG", "aiff": "AIFF", "caf": "CAF"}
_PICTURES = {"mjpeg": "image/jpeg", "png": "image/png", "bmp": "image/bmp", "gif": "image/gif"}
_BARE = ("mp3", "aac", "ac3", "eac3", "dts", "loas")  # frames with no container around them
_EXACT = ("mov", "ape", "tak", "tta", "wv")  # their headers state the true length
_CHAPTERED = ("mov", "matroska", "asf", "nut")  # whose chapters only FFmpeg reads
_GAP_S, _DRIFT = 0.1, 1e-3  # by how much time stamps may run ahead of the samples
_PADDING_FRAMES = 4 * 1152  # the most that an encoder adds before and after
_PRIMING_PACKETS = 8
_GATHERED_FRAMES = 1 << 14
_APPLE_LENGTH = re.compile(r"(?: [0-9A-F]{8}){3} ([0-9A-F]{16})")


class StreamDescription(NamedTuple):
    tags: dict[str, str]
    pictures: list[tuple[bytes, str]]  # with their media types
    chapters: list[Chapter]


def describe(decoder: Decoder, file: BinaryIO) -> StreamDescription:
    """Return the tags, pictures and chapters that FFmpeg finds, for formats with no own reader."""
    first = decoder.first if isinstance(decoder, ChainDecoder) else decoder
    if isinstance(first, FfmpegDecoder):
        return first.description
    file.seek(0)
    try:
        with closing(FfmpegDecoder(file)) as second:
            return second.description
    except (UnknownFormat, Damaged):
        return StreamDescription({}, [], [])


class FfmpegDecoder(Joining):
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._container = file, open_container(file)
        try:
            self._start(file.seekable())
        except BaseException:
            self.close()
            raise

    def _start(self, seekable: bool) -> None:
        self._stream = stream = main_track(self._container)
        self._format = self._container.format.name.partition(",")[0]
        self.family = _FAMILIES.get(self._format)
        self.lose(*other_streams(self._container, stream))
        if (self._format, stream.codec_context.name) == ("caf", "alac"):
            stream.codec_context.options = {"flags2": "+skip_manual"}  # or its end is cut twice
        self._describe()
        self._decoded = self._decode()
        first = next(self._decoded, None)
        if first is None:
            hint = "" if seekable else "; save it to a file first, as M4A cannot be piped"
            raise Damaged(f"it holds no audio that can be decoded{hint}")
        shapes = (shapes_in(self._file, stream) if seekable else []) or [shape_in(first)]
        self.rate_hz, self.channels, self.mask = richest(shapes)
        for shape in shapes:
            self._note_shape(shape)
        name = stream.codec_context.codec.canonical_name
        self.codec = "pcm" if name.startswith("pcm_") else name
        self.bit_rate = stream.codec_context.bit_rate or None
        if name.startswith(("dsd_", "dst")):
            self.lose("is DSD, whose one-bit coding is not kept")
        self.subtype = _subtype(stream.codec_context, first.format.packed.name)
        self._find_length()
        self._blocks = self._trim(self._convert(first))

    def _describe(self) -> None:
        container = self._container
        if not KNOWS_CHAPTERS and self._format in _CHAPTERED:
            self.lose(f"may have chapters, which PyAV {av.__version__} cannot read")
        chapters = [
            Chapter(
                round(1000 * each["start"] * each["time_base"]),
                text_of(each["metadata"].get("title", "")),
            )
            for each in (container.chapters() if KNOWS_CHAPTERS else ())
        ]
        tags = {**self._stream.metadata, **container.metadata}
        self.description = StreamDescription(
            {text_of(n): text_of(tags[n]) for n in tags}, [], chapters
        )

    def _find_length(self) -> None:
        stream = self._stream
        self._at_least, self._padded_after = 0, sys.maxsize
        if stream.duration:
            self.estimate = stated = round(stream.duration * stream.time_base * self.rate_hz)
            if self.family == "FLAC":
                self.frames = stated
            elif self._format in _EXACT or (self.family == "MP3" and stream.start_time):
                self._at_least = stated - _PADDING_FRAMES  # an MP3 then has a length header
            if self.family == "M4A" and stream.codec_context.name == "aac":
                apple = _APPLE_LENGTH.match(self._container.metadata.get("iTunSMPB", ""))
                self._padded_after = (apple and int(apple[1], 16)) or stated
        elif self._container.duration:
            self.estimate = self._container.duration * self.rate_hz // av.time_base

    def _packets(self) -> Iterator[Any]:
        """Yield the packets of the sound track. Keep covers, and report other streams as lost."""
        container, stream = self._container, self._stream
        covers = [each for each in container.streams.video if each.disposition & COVER]
        count = 0
        for packet in container.demux(stream, *covers, *container.streams.data):
            if packet.stream.type == "audio":
                count += not packet.is_discard
                yield packet
            elif packet.size and packet.stream.type == "video":  # these come first
                kind = _PICTURES.get(packet.stream.codec_context.name, "image/")
                self.description.pictures.append((bytes(packet), kind))
            elif packet.size:  # a track of chapters, or Ogg's index, gives no packets
                self.lose("has a stream of data, left out")
        is_coded = not stream.codec_context.name.startswith("pcm_")
        if self._format == "mov" and is_coded and count + _PRIMING_PACKETS < stream.frames:
            self.lose(f"{CUT_SHORT}, or has audio that its edit list hides, left out")

    def _decode(self) -> Iterator[Any]:
        first_s = end_s = None
        seconds, packets = 0.0, self._packets()
        if self._format in _BARE:
            packets = accounted(packets, self._file, self)
        try:
            for packet in packets:
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    if bytes(packet).strip(b"\0"):
                        self.lose(DAMAGED)
                    continue
                for frame in frames:
                    if packet.is_corrupt or frame.is_corrupt:
                        self.lose(DAMAGED)
                    start_s, length_s = frame.time, frame.samples / frame.sample_rate
                    first_s = start_s if first_s is None else first_s
                    end_s = None if start_s is None else start_s + length_s
                    seconds += length_s
                    yield frame
        except (av.FFmpegError, IndexError):
            self.lose("is damaged or cut short")
        if end_s is None or first_s is None or self._format in _BARE:
            return
        gaps_s = end_s - first_s - seconds
        if gaps_s > _GAP_S + _DRIFT * seconds and DAMAGED not in self.losses:
            self.lose(f"has gaps of {gaps_s:.1f} s in all in its sound, which are closed")

    def _convert(self, first: Any) -> Iterator[Floats]:
        for _, run in groupby(chain([first], self._decoded), _kind):
            start = next(run)
            yield from self._conformed(as_floats(start, run), shape_in(start))  # noqa: B031

    def _trim(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        """Cut AAC's end padding, which FFmpeg leaves. An excess too long for padding is kept."""
        count, held = 0, []
        for block in blocks:
            wanted = max(self._padded_after - count, 0)
            count += len(block)
            yield block[:wanted]
            if wanted < len(block):
                held.append(block[wanted:])
            if count > self._padded_after + _PADDING_FRAMES:
                yield from held
                held.clear()
        if count < self._at_least:
            self.lose(CUT_SHORT)

    def read(self, frames: int) -> Floats:
        try:
            return super().read(frames)
        except av.FFmpegError as error:
            raise Damaged(error.strerror) from None

    def close(self) -> None:
        self._container.close()


def as_floats(first: Any, rest: Iterator[Any]) -> Iterator[Floats]:
    """Convert frames of one format to float64, in batches: each call costs as much as decoding."""
    channels, held = first.layout.nb_channels, av.AudioFifo()
    converter: Any = av.AudioResampler("dbl", first.layout, first.sample_rate)
    for frame in chain([first], rest, [None]):
        if frame is not None:
            frame.pts = None  # or a gap is refused
            held.write(frame)
        if held.samples >= (1 if frame is None else _GATHERED_FRAMES):
            for each in converter.resample(held.read()):
                samples = np.frombuffer(each.planes[0], np.float64, each.samples * channels)
                yield samples.reshape(-1, channels)


def _kind(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _subtype(codec: Any, sample_format: str) -> str | None:
    """Return a lossless codec's subtype, by its header: FFmpeg decodes 17 to 32 bits all as 32."""
    name, header = codec.name, codec.extradata or b""
    if not name.startswith(_LOSSLESS):
        return None
    if name == "alac" and len(header) >= 36:
        return f"ALAC_{header[17]}"
    if name == "flac" and len(header) >= 34:
        bits = (int.from_bytes(header[12:14]) >> 4 & 31) + 1
        return "PCM_S8" if bits <= 8 else f"PCM_{-(-bits // 8) * 8}"
    if sample_format == "s32" and ("24" in name or not name.startswith(("pcm_", "wavpack"))):
        return "PCM_24"
    return _SUBTYPES.get(sample_format)
