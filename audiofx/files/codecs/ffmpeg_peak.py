"""Decodes lossy output while it is being encoded, to find its peak level after the codec."""

import io
import queue
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, BinaryIO, cast

import av

from audiofx.files.codecs.base import UnknownFormat
from audiofx.files.codecs.ffmpeg import as_floats
from audiofx.files.codecs.ffmpeg_streams import open_container
from audiofx.files.codecs.file_slices import own_view, read_at, size_of
from audiofx.files.pcm import peak_of

_BACKLOG = 8


def _peak_in(packets: Iterable[Any], decoder: Any) -> float:
    frames = (frame for packet in packets for frame in decoder.decode(packet))
    first = next(frames, None)
    return max(map(peak_of, as_floats(first, frames))) if first else 0.0


class PacketPeak:
    """Finds the decoded peak of an encoder's packets, by decoding them on a thread."""

    def __init__(self, encoder: Any) -> None:
        name = encoder.codec.canonical_name  # the decoder named mp3 clips at full scale
        self._decoder: Any = av.CodecContext.create("mp3float" if name == "mp3" else name, "r")
        self._decoder.extradata = encoder.extradata
        self._pool, self._peak = ThreadPoolExecutor(1), 0.0
        self._waiting: list[Future[float]] = []

    def add(self, packets: list[Any]) -> None:
        self._waiting.append(self._pool.submit(_peak_in, packets, self._decoder))
        self._collect(_BACKLOG)

    def _collect(self, leaving: int) -> None:
        while len(self._waiting) > leaving:
            self._peak = max(self._peak, self._waiting.pop(0).result())

    def result(self) -> float:
        self._collect(0)
        return self._peak

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class FilePeak(io.RawIOBase):
    """Finds the decoded peak of a growing Ogg file, on a thread that reads this as a pipe."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._passed, self._held = file, 0, io.BytesIO()
        self._pieces: queue.SimpleQueue[bytes] = queue.SimpleQueue()  # an empty one is the end
        self._pool = ThreadPoolExecutor(1)
        self._peak = self._pool.submit(self._decode)

    def catch_up(self) -> None:
        """Pass on what has been written since the last call."""
        piece = read_at(own_view(self._file), self._passed, size_of(self._file) - self._passed)
        if piece:
            self._passed += len(piece)
            self._pieces.put(piece)

    def readinto(self, buffer: Any) -> int:
        if count := self._held.readinto(buffer):
            return count
        if not (piece := self._pieces.get()):
            self._pieces.put(piece)
        self._held = io.BytesIO(piece)
        return self._held.readinto(buffer)

    def _decode(self) -> float | None:
        try:
            with closing(open_container(cast(BinaryIO, self))) as container:
                return _peak_in(container.demux(), container.streams.audio[0].codec_context)
        except (UnknownFormat, av.FFmpegError):
            return None  # the finished file is then read as any other

    def result(self) -> float | None:
        self.catch_up()
        self._pieces.put(b"")
        return self._peak.result()

    def close(self) -> None:
        self._pieces.put(b"")
        self._pool.shutdown()
