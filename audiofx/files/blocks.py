"""Helpers for streams of audio blocks: resampling, and reading ahead on another thread."""

import contextvars
import os
import queue
import threading
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats

_QUEUE_BLOCKS = 3

# In a batch that already keeps every core busy, more threads would only queue for the GIL,
# which costs a quarter of the speed.
FILES_AT_ONCE = contextvars.ContextVar("files_at_once", default=1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def own_cores() -> float:
    """Return how many cores are available to the current file."""
    return max(usable_cores() / FILES_AT_ONCE.get(), 1)


class Resampler:
    """A streaming resampler with no latency. The duration is kept, to the nearest frame."""

    def __init__(self, from_hz: float, to_hz: float, channels: int) -> None:
        import soxr

        self._channels = channels
        self._stream = soxr.ResampleStream(from_hz, to_hz, channels, "float64", "VHQ")

    def process(self, block: Floats) -> Floats:
        return np.ascontiguousarray(self._stream.resample_chunk(block))

    def finish(self) -> Floats:
        """The input has ended: return the frames that were held back."""
        nothing = np.empty((0, self._channels))
        return np.ascontiguousarray(self._stream.resample_chunk(nothing, last=True))


def resampled(
    blocks: Iterable[Floats], from_hz: float, to_hz: float, channels: int
) -> Iterator[Floats]:
    """Yield `blocks` at another rate."""
    if from_hz == to_hz:
        yield from blocks
        return
    resampler = Resampler(from_hz, to_hz, channels)
    yield from map(resampler.process, blocks)
    yield resampler.finish()


def ahead(blocks: Iterable[Floats]) -> Generator[Floats, None, None]:
    """Yield `blocks`, produced ahead on another thread. Closing waits for that thread to end."""
    made: queue.Queue[Any] = queue.Queue(_QUEUE_BLOCKS)
    closed = threading.Event()

    def make() -> None:
        try:
            for block in blocks:
                made.put(block)
                if closed.is_set():
                    return
            made.put(None)
        except BaseException as error:
            made.put(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=[make], daemon=True)
    thread.start()
    try:
        while (item := made.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        closed.set()
        while not made.empty():
            made.get()
        thread.join()
