"""Changes a running series of effects into another, with crossfades and without cutting a tail.

Effects that are in both run once. In each gap between them, the old effects and the new run side
by side and are crossfaded. If the old ones have a tail and the new ones have none, it is their
input that fades, and they ring out beside the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from audiofx.common.arrays import Array, record
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import call, release
from audiofx.pipelines.base import Pipeline, kernel_of, tail_of
from audiofx.pipelines.composite import Series
from audiofx.pipelines.fade import CHUNK_FRAMES, FADE_S, fade_clock, fade_over, share_at
from audiofx.pipelines.wrappers import DryWet

SETTLE_S = 0.1
MAX_TAIL_S = 120

_MAX_WARM_UP_S = 0.25  # a change does not wait for more of a long response
_MOST_TAILS = 8  # that ring at once; the oldest is faded out

_Gap = tuple[list[Pipeline], list[Pipeline], Pipeline | None]


def transition(old: Series, stages: Sequence[Pipeline]) -> tuple[Series, Series, int]:
    """Return what runs after the change, what runs during it, and how many frames it takes."""
    rate_hz, channels = old.rate_hz, old.channels
    wrapped: dict[Pipeline, Pipeline] = {s.inner: s for s in stages if isinstance(s, DryWet)}
    before = [wrapped.get(stage, stage) for stage in old.stages]
    coming = [stage for stage in stages if stage not in before]
    frames = round(2 * FADE_S * rate_hz)
    if coming:
        warm_up = min(sum(stage.memory_frames for stage in coming), _MAX_WARM_UP_S * rate_hz)
        frames += round(SETTLE_S * rate_hz + warm_up + sum(stage.delay_frames for stage in coming))
    after: list[Pipeline] = []
    during: list[Pipeline] = []
    for going, entering, kept in _gaps(before, _with_tails(before, stages)):
        after += entering
        if going or entering:
            was, will = Series(going, rate_hz, channels), Series(entering, rate_hz, channels)
            rings = bool(tail_of(was) and not tail_of(will))
            during.append(_Crossfade(was, will, frames, rings))
            after += [_Tail(was)] if rings else []
        if kept:
            after.append(kept)
            during.append(kept)
            channels = kept.out_channels
    return Series(after, rate_hz, old.channels), Series(during, rate_hz, old.channels), frames


def _gaps(old: list[Pipeline], new: list[Pipeline]) -> Iterator[_Gap]:
    """Yield the old and the new stages before each one that both have, and those after the last."""
    for kept in [stage for stage in new if stage in old]:
        i, j = old.index(kept), new.index(kept)
        yield old[:i], new[:j], kept
        old, new = old[i + 1 :], new[j + 1 :]
    yield old, new, None


def _with_tails(old: list[Pipeline], stages: Sequence[Pipeline]) -> list[Pipeline]:
    """Keep the tails that still ring at either end of a gap, where the channels stay the same."""
    ringing = [stage for stage in old if isinstance(stage, _Tail) and stage.rings][-_MOST_TAILS:]
    merged: list[Pipeline] = []
    for going, entering, kept in _gaps(old, list(stages)):
        effects = [i for i, stage in enumerate(going) if not isinstance(stage, _Tail)]
        first, last = (going[: effects[0]], going[effects[-1] :]) if effects else ([], going)
        merged += [stage for stage in first if stage in ringing]
        merged += [*entering, *(stage for stage in last if stage in ringing)]
        merged += [kept] if kept else []
    return merged


class _Crossfade(Pipeline):
    """Goes from `old` to `new` once, at the end of `frames`. If `old` rings, its input fades."""

    def __init__(self, old: Series, new: Series, frames: int, rings: bool) -> None:
        super().__init__(new.rate_hz, new.channels, new.out_channels)
        self._both = old, new
        entering = kernel_of(new)
        if new.stages:  # a sudden start would be a click, which a long response draws out
            entering = Kernel(
                _enter,
                new=entering,
                clock=fade_clock(length := round(FADE_S * self.rate_hz), length),
                room=aligned_zeros((CHUNK_FRAMES, self.channels)),
            )
        both, clock = (
            [kernel_of(old), entering],
            fade_clock(round(2 * FADE_S * self.rate_hz), frames),
        )
        room = aligned_zeros((CHUNK_FRAMES, self.out_channels))
        if rings:
            faded = aligned_zeros((CHUNK_FRAMES, self.channels))
            self._kernel = Kernel(_fade_input, both=both, clock=clock, faded=faded, room=room)
        else:
            self._kernel = Kernel(_fade_output, both=both, clock=clock, room=room)

    def _parts(self) -> Sequence[Pipeline]:
        return self._both


def _enter(source: Array, sink: Array, new: Array, clock: Array, room: Array) -> None:
    now = clock[0]
    for t in range(len(source)):
        now.left -= 1
        share = share_at(now.length - now.left, now.length)
        for c in range(source.shape[1]):
            room[t, c] = share * source[t, c]
    call(new[0], room[: len(source)], sink)


def _fade_output(source: Array, sink: Array, both: Array, clock: Array, room: Array) -> None:
    start = 0
    while start < len(source):
        start += fade_over(clock, both[0], both[1], source[start:], sink[start:], room)


def _fade_input(
    source: Array, sink: Array, both: Array, clock: Array, faded: Array, room: Array
) -> None:
    now = clock[0]
    for start in range(0, len(source), CHUNK_FRAMES):
        x, y = source[start : start + CHUNK_FRAMES], sink[start : start + CHUNK_FRAMES]
        call(both[1], x, y)
        for t in range(len(x)):
            now.left -= 1
            share = share_at(now.length - now.left, now.length)
            for c in range(x.shape[1]):
                faded[t, c] = (1 - share) * x[t, c]
            for c in range(y.shape[1]):
                y[t, c] *= share
        call(both[0], faded[: len(x)], room)
        for t in range(len(x)):
            for c in range(y.shape[1]):
                y[t, c] += room[t, c]


class _Tail(Pipeline):
    """Passes its input, and adds what removed effects still give out of silence."""

    def __init__(self, removed: Series) -> None:
        super().__init__(removed.rate_hz, removed.out_channels)
        fade_frames = round(FADE_S * self.rate_hz)
        frames = min(tail_of(removed) + removed.delay_frames, round(MAX_TAIL_S * self.rate_hz))
        self._removed: Sequence[Pipeline] = [removed]
        self._left = np.array([frames + fade_frames], np.int64)
        # The kernel has only the handle, so that the effects can be freed once they are silent.
        self._kernel = Kernel(
            _ring_out,
            fixed=record(handle=kernel_of(removed).handle, fade_frames=fade_frames),
            left=self._left,
            silence=np.zeros((CHUNK_FRAMES, removed.channels)),
            room=aligned_zeros((CHUNK_FRAMES, self.channels)),
        )

    @property
    def rings(self) -> bool:
        return bool(self._left[0])

    def reset(self) -> None:
        self._left[0] = 0

    def _attend(self) -> None:
        if not self.rings:
            self._removed = ()
        for removed in self._removed:
            removed._attend()

    def _close(self) -> None:
        for removed in self._removed:
            removed._close()


def _ring_out(
    source: Array, sink: Array, fixed: Array, left: Array, silence: Array, room: Array
) -> None:
    for start in range(0, len(source), CHUNK_FRAMES):
        x, y = source[start : start + CHUNK_FRAMES], sink[start : start + CHUNK_FRAMES]
        for t in range(len(x)):
            for c in range(x.shape[1]):
                y[t, c] = x[t, c]
        count = min(len(x), left[0])
        if count:
            call(fixed[0].handle, silence[:count], room)
            for t in range(count):
                share = share_at(left[0] - t, fixed[0].fade_frames)
                for c in range(x.shape[1]):
                    y[t, c] += share * room[t, c]
            release(left, 0, left[0] - count)
