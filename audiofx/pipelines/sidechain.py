"""An effect's auxiliary input from a file, streamed through a ring in constant memory."""

import threading
from collections.abc import Generator

import numpy as np

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.host.effect import AuxiliaryFile
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import acquire, call, inline, release
from audiofx.pipelines.base import ATTEND_FRAMES, Pipeline, kernel_of
from audiofx.pipelines.clock import Clock, Timer
from audiofx.pipelines.fade import CHUNK_FRAMES
from audiofx.pipelines.wrappers import Wrapper

_AHEAD_S = 2
# The marks: the frame up to which the ring is filled; 1 once the file has ended; how often the
# kernel found the ring empty; and 1 while it does.
_FILLED, _ENDED, _DROPOUTS, _STARVING = range(4)


class WithFile(Wrapper):
    """Gives `inner` the channels of a file after those of the input. Past its end, it is silent.

    Frame n of the file is at n modulo the length of the ring, so the kernel needs only the time.
    """

    def __init__(self, inner: Pipeline, file: AuxiliaryFile) -> None:
        super().__init__(inner, inner.channels - file.channels, inner.out_channels)
        self._file, self._timer, self._reading = file, Timer(), threading.Lock()
        self._blocks: Generator[Floats, None, None] | None = None
        self._rest: Floats = np.empty((0, file.channels))
        frames = max(round(_AHEAD_S * self.rate_hz), 3 * ATTEND_FRAMES)
        self._ring = np.zeros((1 << frames.bit_length(), file.channels))
        self._marks = np.zeros(_STARVING + 1, np.int64)
        self._publish = Kernel(_publish, marks=self._marks)
        self._kernel = Kernel(
            _with_file,
            effect=kernel_of(inner),
            timer=self._timer,
            ring=self._ring,
            marks=self._marks,
            joined=aligned_zeros((CHUNK_FRAMES, inner.channels)),
        )

    def reset(self) -> None:
        self._rewind()
        self._timer.reset()
        self.inner.reset()

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._timer.place(clock, offset)
        self.inner._place(clock, offset)

    def _response(self, freq_hz: Floats) -> Complexes | None:
        return None

    def _attend(self) -> None:
        self.inner._attend()
        with self._reading:
            now, filled = max(self._timer.next_frame(), 0), int(self._marks[_FILLED])
            goal = now + len(self._ring) - CHUNK_FRAMES  # the kernel may be reading the last chunk
            if self._marks[_ENDED] or (self._blocks and goal - filled < ATTEND_FRAMES // 2):
                return
            if not self._blocks:
                self._blocks, filled = self._file.blocks(now), now
            has_ended = False
            while filled < goal and not has_ended:
                if not len(self._rest):
                    block = next(self._blocks, None)
                    has_ended, self._rest = block is None, self._rest if block is None else block
                at = filled % len(self._ring)
                count = min(len(self._rest), goal - filled, len(self._ring) - at)
                self._ring[at : at + count], self._rest = self._rest[:count], self._rest[count:]
                filled += count
                self._publish(np.array([[filled, has_ended]], float), np.empty((1, 0)))

    def _close(self) -> None:
        self._rewind()
        self.inner._close()

    def _rewind(self) -> None:
        with self._reading:
            if self._blocks:
                self._blocks.close()
            self._blocks, self._rest, self._marks[:] = None, self._rest[:0], 0


def dropouts_of(pipeline: Pipeline) -> int:
    """Return how often a file within the pipeline was not read in time."""
    own = int(pipeline._marks[_DROPOUTS]) if isinstance(pipeline, WithFile) else 0
    return own + sum(map(dropouts_of, pipeline._parts()))


@inline
def sidechain_peak(source: Array, sink: Array, t: int) -> float:
    """Return the highest magnitude in frame `t` of the sidechain, or with none, of the input."""
    first = sink.shape[1] if source.shape[1] > sink.shape[1] else 0
    peak = 0.0
    for c in range(first, source.shape[1]):
        peak = max(peak, abs(source[t, c]))
    return peak


def _publish(source: Array, sink: Array, marks: Array) -> None:
    release(marks, _FILLED, int(source[0, 0]))
    release(marks, _ENDED, int(source[0, 1]))


def _with_file(
    source: Array,
    sink: Array,
    effect: Array,
    timer: Timer,
    ring: Array,
    marks: Array,
    joined: Array,
) -> None:
    main, last = source.shape[1], len(ring) - 1
    for start in range(0, len(source), CHUNK_FRAMES):
        x = source[start : start + CHUNK_FRAMES]
        has_ended = acquire(marks, _ENDED)
        filled, first = acquire(marks, _FILLED), timer.advance(len(x))
        for t in range(len(x)):
            for c in range(main):
                joined[t, c] = x[t, c]
            for c in range(ring.shape[1]):
                joined[t, main + c] = ring[first + t & last, c] if 0 <= first + t < filled else 0.0
        is_starving = first + len(x) > filled and not has_ended
        marks[_DROPOUTS] += is_starving and not marks[_STARVING]
        marks[_STARVING] = is_starving
        call(effect[0], joined[: len(x)], sink[start:])
