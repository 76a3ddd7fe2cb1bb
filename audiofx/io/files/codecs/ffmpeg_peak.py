"""Decodes a lossy stream while it is being encoded, to find how high it peaks."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import av

from audiofx.io.files.codecs.ffmpeg import as_floats
from audiofx.io.files.pcm import peak_of

_BACKLOG = 8


def peak_in(packets: Iterable[Any], decoder: Any) -> float:
    frames = (frame for packet in packets for frame in decoder.decode(packet))
    first = next(frames, None)
    return max(map(peak_of, as_floats(first, frames))) if first else 0.0


class PacketPeak:
    """Takes an open encoder's packets, and decodes them on a thread."""

    def __init__(self, encoder: Any) -> None:
        self._decoder: Any = av.CodecContext.create(encoder.codec.canonical_name, "r")
        self._decoder.extradata = encoder.extradata
        self._pool, self._peak = ThreadPoolExecutor(1), 0.0
        self._waiting: list[Future[float]] = []

    def add(self, packets: list[Any]) -> None:
        self._waiting.append(self._pool.submit(peak_in, packets, self._decoder))
        self._collect(_BACKLOG)

    def _collect(self, leaving: int) -> None:
        while len(self._waiting) > leaving:
            self._peak = max(self._peak, self._waiting.pop(0).result())

    def result(self) -> float:
        self._collect(0)
        return self._peak

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
