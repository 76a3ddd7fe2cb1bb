"""Opens a file with FFmpeg, and finds out what its streams hold without decoding them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any, BinaryIO

import av

from audiofx.files import speakers
from audiofx.files.codecs import lame
from audiofx.files.codecs.base import Damaged, UnknownFormat
from audiofx.files.codecs.chain import StreamShape
from audiofx.files.codecs.file_slices import own_view, read_at

# Only containers that hold their own sound. No playlist, script or manifest is among them, and
# no protocol is allowed either: FFmpeg sees the one file that we opened, and can open no other.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,ircam,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wv"
)
_CONFINED = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
# PyAV 18 fails on a tag that is not UTF-8 unless told otherwise, and 19 has no such argument.
_LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}
KNOWS_CHAPTERS = hasattr(av.container.Container, "chapters")  # not 15, the last for macOS 13
COVER = av.stream.Disposition.attached_pic
_DEFAULT, _SLIDES = av.stream.Disposition.default, av.stream.Disposition.timed_thumbnails
# Codecs in which each frame states its own rate and channels: the bits of a frame that do so.
_SHAPE_BITS = {
    **dict.fromkeys(("mp1", "mp2", "mp3"), 0xFFFE0CC0_00000000),
    **dict.fromkeys(("ac3", "eac3"), 0xFFFF0000_CF00FF00),
    "aac": 0xFFF63DC0_00000000,
    **dict.fromkeys(("aac_latm", "dts", "truehd"), 0),  # not in fixed places
}
_PROBE_EVERY = 16  # packets, where the bits do not tell
_LEAST_PACKETS = 3  # damage can look like a frame or two of another shape


class _Nameless:
    """A file wrapper with no name, so that FFmpeg goes by the content and not the extension."""

    def __init__(self, file: BinaryIO) -> None:
        self.read = file.read
        if file.seekable():
            self._file, self.tell, self.seek = file, file.tell, self._seek

    def _seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError):  # PyAV would print it
            return -1


def open_container(file: BinaryIO) -> Any:
    """Open a file with FFmpeg. An MP3 with a Xing header skips probing, which short files fail."""
    known = None
    if file.seekable():
        known = "mp3" if lame.HEADER.match(read_at(file, 0, 64)) else None
        file.seek(0)
    try:
        return av.open(_Nameless(file), "r", known, container_options=_CONFINED, **_LENIENT)
    except (av.FFmpegError, ValueError):
        raise UnknownFormat from None


def text_of(tag: str) -> str:
    """Return a tag as valid text: PyAV 19 keeps bytes that are not UTF-8 as surrogates."""
    return tag.encode(errors="surrogateescape").decode(errors="replace")


def main_track(container: Any) -> Any:
    tracks = [each for each in container.streams.audio if each.codec_context]
    if not tracks:
        raise Damaged("it has no sound track that can be decoded")
    return min(tracks, key=lambda each: not each.disposition & _DEFAULT)


def other_streams(container: Any, track: Any) -> Iterator[str]:
    """Yield a phrase for each stream that is lost besides `track`. Covers count as tags."""
    tracks = [each.index for each in container.streams.audio]
    if len(tracks) > 1:
        number = tracks.index(track.index) + 1
        yield f"has {len(tracks)} sound tracks; number {number} is read, and the rest left out"
    for each in container.streams:
        if each.type == "video" and each.disposition & _SLIDES:
            yield "has pictures for its chapters, left out"
        elif each.type not in ("audio", "data") and not each.disposition & COVER:
            titles = {"video": "video", "subtitle": "subtitles", "attachment": "an attached file"}
            yield f"has {titles.get(each.type, 'a stream of an unknown kind')}, left out"


def shape_in(frame: Any) -> StreamShape:
    layout = frame.layout
    names = [each.name for each in layout.channels] if layout.nb_channels > 2 else []
    return StreamShape(
        frame.sample_rate, layout.nb_channels, speakers.mask_of(names) if names else None
    )


def _packets(file: BinaryIO) -> Iterator[Any]:
    """Yield the sound track's packets in a separate pass. Errors are left to the decoder."""
    errors = av.FFmpegError, IndexError, UnknownFormat, Damaged
    with suppress(*errors), closing(open_container(own_view(file))) as container:
        yield from (each for each in container.demux(main_track(container)) if each.size)


def shapes_in(file: BinaryIO, track: Any) -> list[StreamShape]:
    """Return each rate and channel layout in a track whose codec can change them, or else []."""
    context = track.codec_context
    bits = _SHAPE_BITS.get(context.codec.canonical_name)
    container = track.container.format.name.partition(",")[0]
    if bits is None or container == "mov" or (container, context.name) == ("matroska", "aac"):
        return []
    known: dict[int, StreamShape] = {}
    counts: Counter[StreamShape] = Counter()
    has_header = bits and not (context.name == "aac" and context.extradata)
    for number, packet in enumerate(_packets(file)):
        start = int.from_bytes(memoryview(packet)[:8])
        key = start & bits if has_header else number // _PROBE_EVERY
        if key not in known:
            with suppress(av.FFmpegError):
                known.update((key, shape_in(frame)) for frame in packet.decode())
        if key in known:
            counts[known[key]] += 1
    return [shape for shape, count in counts.items() if count >= _LEAST_PACKETS]


def measure_bit_rate(file: BinaryIO) -> float | None:
    """Return the mean bit rate of the sound track, without tags, pictures and other streams."""
    size, seconds = 0, 0.0
    for packet in _packets(file):
        if packet.duration:
            size += packet.size
            seconds += packet.duration * float(packet.time_base)
    return 8 * size / seconds if seconds > 0 else None
