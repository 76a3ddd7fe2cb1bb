"""Pipelines made of others: in series, and in parallel with their latencies lined up."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, diagonal, kernel_of, tail_of
from audiofx.pipelines.clock import Clock
from audiofx.pipelines.routing import Latency, wire

_PIECE_FRAMES = 1024


class Composite(Pipeline):
    """A pipeline whose latency, warm-up and tail follow those of its parts, as they change.

    By default the parts are in series.
    """

    def _combine(self, frames: Iterable[int]) -> int:
        return sum(frames)

    @property
    def delay_frames(self) -> int:  # type: ignore[override]
        return self._combine(part.delay_frames for part in self._parts())

    @property
    def memory_frames(self) -> int:  # type: ignore[override]
        return self._combine(part.memory_frames for part in self._parts())

    @property
    def tail_frames(self) -> int:  # type: ignore[override]
        return self._combine(map(tail_of, self._parts()))

    def reset(self) -> None:
        for part in self._parts():
            part.reset()

    def _response(self, freq_hz: Floats) -> Complexes | None:
        total = diagonal(np.ones(len(freq_hz)), self.channels)
        for part in self._parts():
            if (gains := part._response(freq_hz)) is None:
                return None
            total = gains @ total
        return total


class Series(Composite):
    """Pipelines one after another, on `channels` channels. With none, it is a wire."""

    def __init__(self, stages: Sequence[Pipeline], rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels, stages[-1].out_channels if stages else channels)
        self.stages = tuple(stages)

        def before(rest: Kernel, stage: Pipeline) -> Kernel:
            between = aligned_zeros((_PIECE_FRAMES, stage.out_channels))
            return Kernel(_then, both=[kernel_of(stage), rest], between=between)

        last = kernel_of(stages[-1]) if stages else Kernel(wire)
        self._kernel = reduce(before, reversed(stages[:-1]), last)

    def _parts(self) -> Sequence[Pipeline]:
        return self.stages

    def _place(self, clock: Clock | None, offset: int) -> None:
        place_in_series(self.stages, clock, offset)


def place_in_series(stages: Iterable[Pipeline], clock: Clock | None, offset: int) -> None:
    """Each stage hears the stream later, by the latency of those before it."""
    for stage in stages:
        stage._place(clock, offset)
        offset -= stage.delay_frames


def _then(source: Array, sink: Array, both: Array, between: Array) -> None:
    for start in range(0, len(source), _PIECE_FRAMES):
        x = source[start : start + _PIECE_FRAMES]
        call(both[0], x, between)
        call(both[1], between[: len(x)], sink[start:])


class Parallel(Composite):
    """The sum of branches that give the same channels. Each is delayed to match the latest."""

    def __init__(self, branches: Sequence[Pipeline]) -> None:
        first, self.branches = branches[0], tuple(branches)
        super().__init__(first.rate_hz, first.channels, first.out_channels)
        latest = max(branch.delay_frames for branch in branches)
        self._paths = [_delayed(each, latest - each.delay_frames) for each in branches]
        self._kernel = Kernel(
            _add_up,
            paths=[kernel_of(path) for path in self._paths],
            room=aligned_zeros((_PIECE_FRAMES, self.out_channels)),
        )

    def _combine(self, frames: Iterable[int]) -> int:
        return max(frames)

    def _parts(self) -> Sequence[Pipeline]:
        return self._paths

    def _response(self, freq_hz: Floats) -> Complexes | None:
        each = [branch._response(freq_hz) for branch in self.branches]
        known = [gains for gains in each if gains is not None]
        return np.asarray(sum(known)) if len(known) == len(each) else None


def _delayed(branch: Pipeline, frames: int) -> Pipeline:
    if not frames:
        return branch
    late = Latency(frames, branch.rate_hz, branch.out_channels)
    return Series([branch, late], branch.rate_hz, branch.channels)


def _add_up(source: Array, sink: Array, paths: Array, room: Array) -> None:
    for start in range(0, len(source), _PIECE_FRAMES):
        x, y = source[start : start + _PIECE_FRAMES], sink[start : start + _PIECE_FRAMES]
        call(paths[0], x, y)
        for path in range(1, len(paths)):
            call(paths[path], x, room)
            for t in range(len(x)):
                for c in range(room.shape[1]):
                    y[t, c] += room[t, c]
