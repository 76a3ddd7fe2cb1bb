"""The steps between a reader and a writer, and the threads that they run on."""

import contextvars
import os
import queue
import threading
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.pipelines.base import Pipeline, drive

_QUEUE_BLOCKS = 3

# In a batch that already keeps every core busy, more threads would only queue for the GIL,
# which costs a quarter of the speed.
FILES_AT_ONCE = contextvars.ContextVar("files_at_once", default=1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def own_cores() -> float:
    """Return how many cores there are for the file at hand."""
    return max(usable_cores() / FILES_AT_ONCE.get(), 1)


class Stage:
    """Turns blocks of float64 (frames, channels) into blocks of (any frames, out_channels)."""

    out_channels: int

    def process(self, block: Floats) -> Floats:
        """Return a new array, or `block` itself: another thread may still hold the last one."""
        raise NotImplementedError

    def finish(self) -> Floats:
        """The input has ended: return the frames that were held back."""
        return np.empty((0, self.out_channels))

    def close(self) -> None:
        """Let go of files. Called after an error too."""


class PipelineStage(Stage):
    """Runs a pipeline, and takes out its delay so that the output lines up with the input."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.out_channels = pipeline.out_channels
        self._pipeline = pipeline
        self._silence = np.zeros((pipeline.delay_frames, pipeline.channels))
        self._early = pipeline.delay_frames

    def process(self, block: Floats) -> Floats:
        out = np.empty((len(block), self.out_channels))
        drive(self._pipeline, block, out)
        skipped = min(self._early, len(out))
        self._early -= skipped
        return out[skipped:]

    def finish(self) -> Floats:
        return self.process(self._silence)


class Resampler(Stage):
    """Changes the sample rate with no delay. The output lasts as long, to the nearest frame."""

    def __init__(self, from_hz: float, to_hz: float, channels: int) -> None:
        import soxr

        self.out_channels = channels
        self._stream = soxr.ResampleStream(from_hz, to_hz, channels, "float64", "VHQ")

    def process(self, block: Floats) -> Floats:
        return np.ascontiguousarray(self._stream.resample_chunk(block))

    def finish(self) -> Floats:
        return np.ascontiguousarray(self._stream.resample_chunk(super().finish(), last=True))


def through(stage: Stage, blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Yield all that `stage` makes of `blocks`."""
    for block in blocks:
        yield np.ascontiguousarray(stage.process(block), np.float64)
    yield np.ascontiguousarray(stage.finish(), np.float64)


def ahead(blocks: Iterable[Floats]) -> Generator[Floats, None, None]:
    """Yield `blocks`, which a thread makes meanwhile. Closing waits for that thread to end."""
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
