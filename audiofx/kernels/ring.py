"""A lock-free ring buffer for audio, with one writing and one reading thread."""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.layout import frames
from audiofx.kernels.ops import acquire, release

SAMPLES = frames("float32")  # what sound cards and rings hold

# The marks: all frames ever written and read, those that found no room, and 1 once all is written.
WRITTEN, READ, LOST, ENDED = range(4)


class Ring:
    """A ring buffer with room for at least `capacity` float32 frames.

    Kernels call `writer` and `reader`; the reader fills up with silence what it lacks.
    """

    def __init__(self, capacity: int, channels: int) -> None:
        self.data = np.empty((1 << (capacity - 1).bit_length(), channels), np.float32)
        self.data.fill(0)  # the audio thread must not be the first to touch a page
        self.marks = np.zeros(ENDED + 1, np.int64)
        self.writer = Kernel(_write, SAMPLES, SAMPLES, data=self.data, marks=self.marks)
        self.reader = Kernel(_read, SAMPLES, SAMPLES, data=self.data, marks=self.marks)

    @property
    def waiting(self) -> int:
        """The frames that are written and not yet read."""
        return int(self.marks[WRITTEN] - self.marks[READ])

    @property
    def room(self) -> int:
        return len(self.data) - self.waiting

    def write(self, block: ArrayLike) -> None:
        """Add (frames, channels). What does not fit is counted as lost."""
        samples = np.ascontiguousarray(block, np.float32)
        self.writer(samples, samples)

    def read(self) -> Array:
        """Return all that is waiting."""
        samples = np.empty((self.waiting, self.data.shape[1]), np.float32)
        self.reader(samples, samples)
        return samples


def _write(source: Array, sink: Array, data: Array, marks: Array) -> None:
    first, mask = marks[WRITTEN], len(data) - 1
    count = min(len(source), len(data) - first + acquire(marks, READ))
    for t in range(count):
        for c in range(data.shape[1]):
            data[(first + t) & mask, c] = source[t, c]
    marks[LOST] += len(source) - count
    release(marks, WRITTEN, first + count)


def _read(source: Array, sink: Array, data: Array, marks: Array) -> None:
    first, mask = marks[READ], len(data) - 1
    count = min(len(sink), acquire(marks, WRITTEN) - first)
    for t in range(len(sink)):
        for c in range(data.shape[1]):
            sink[t, c] = data[(first + t) & mask, c] if t < count else 0.0
    release(marks, READ, first + count)
