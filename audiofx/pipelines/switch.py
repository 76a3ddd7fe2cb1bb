"""Pipelines made of others: several in series, and a series that changes while the sound runs."""

import threading
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.fade import CHUNK_FRAMES, FADE_S, fade_clock, fade_over, share_at

SETTLE_S = 0.1

_MAX_MEMORY_S = 0.25  # a change does not wait for more of a long response
_SERIES_FRAMES = 1024
_STEADY, _PASSAGE, _FRAMES = range(3)  # a message


class Series(Pipeline):
    """Pipelines one after another, on `channels` channels. With none, it is a wire."""

    def __init__(self, stages: Sequence[Pipeline], rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels, stages[-1].out_channels if stages else channels)
        self.stages = tuple(stages)
        self.delay_frames = sum(each.delay_frames for each in stages)
        self.memory_frames = sum(each.memory_frames for each in stages)

        def before(rest: Kernel, stage: Pipeline) -> Kernel:
            between = aligned_zeros((_SERIES_FRAMES, stage.out_channels))
            return Kernel(_then, both=[kernel_of(stage), rest], between=between)

        last = kernel_of(stages[-1]) if stages else Kernel(_wire)
        self._kernel = reduce(before, reversed(stages[:-1]), last)

    def reset(self) -> None:
        for stage in self.stages:
            stage.reset()


def _wire(source: Array, sink: Array) -> None:
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = source[t, c]


def _then(source: Array, sink: Array, both: Array, between: Array) -> None:
    for start in range(0, len(source), _SERIES_FRAMES):
        x = source[start : start + _SERIES_FRAMES]
        call(both[0], x, between)
        call(both[1], between[: len(x)], sink[start:])


class _Plan(NamedTuple):
    """What runs during a change, and after it. A kernel knows only addresses: keep these alive."""

    steady: Series
    passage: Series


class Switch(Pipeline):
    """A series whose stages can be exchanged. Those that stay keep their state.

    A new stage runs beside those that it replaces, settles unheard, and then they crossfade.
    """

    def __init__(self, stages: Sequence[Pipeline], rate_hz: float, channels: int) -> None:
        first = Series(stages, rate_hz, channels)
        super().__init__(rate_hz, channels, first.out_channels)
        self._taken = self._latest = _Plan(first, first)
        self._changing = threading.Lock()
        self._mail, self._clock = Mailbox(3), fade_clock(0)
        self._kernel = Kernel(
            _switch,
            flag=self._mail.flag,
            letter=self._mail.letter,
            message=np.full(3, float(kernel_of(first).handle)),
            clock=self._clock,
        )

    @property
    def series(self) -> Series:
        """The latest stages."""
        return self._latest.steady

    def replace(self, stages: Sequence[Pipeline]) -> None:
        """Move to other stages, from any thread. They end in as many channels as before.

        Each is new here, or stays from the latest; those that stay keep their order.
        """
        steady = Series(stages, self.rate_hz, self.channels)
        with self._changing:
            if not self._mail.withdraw():
                self._taken = self._latest
            try:
                passage, frames = _passage(self._taken.steady, steady)
                self._latest = _Plan(steady, passage)
            except BaseException:
                self._latest = self._taken
                raise
            self._mail.post([*(kernel_of(each).handle for each in self._latest), frames])

    def reset(self) -> None:
        with self._running, self._changing:
            if not self._mail.withdraw():
                self._taken = self._latest
            self.series.reset()
            self._mail.post([kernel_of(self.series).handle] * 2 + [0])
            self._clock["started"] = self._clock["left"] = 0


def _switch(
    source: Array, sink: Array, flag: Array, letter: Array, message: Array, clock: Array
) -> None:
    now, start = clock[0], 0
    while start < len(source):
        if not now.left and collect(flag, letter, message):
            now.left = int(message[_FRAMES]) * now.started
        now.started = 1
        stop = min(len(source), start + now.left) if now.left else len(source)
        call(int(message[_PASSAGE if now.left else _STEADY]), source[start:stop], sink[start:])
        now.left = max(now.left - (stop - start), 0)
        start = stop


def _passage(old: Series, new: Series) -> tuple[Series, int]:
    """Return the stages that both have with a fade in each gap between them, and its frames."""
    rate_hz, channels = new.rate_hz, new.channels
    coming = [each for each in new.stages if each not in old.stages]
    memory = min(sum(each.memory_frames for each in coming), _MAX_MEMORY_S * rate_hz)
    settling = SETTLE_S * rate_hz + memory + sum(each.delay_frames for each in coming)
    frames = round(settling * bool(coming)) + round(2 * FADE_S * rate_hz)
    stages: list[Pipeline] = []
    rests = old.stages, new.stages
    for kept in [*(each for each in new.stages if each in old.stages), None]:
        ends = [rest.index(kept) if kept else len(rest) for rest in rests]
        if any(ends):
            going, entering = (Series(rests[i][: ends[i]], rate_hz, channels) for i in (0, 1))
            stages.append(_Fade(going, entering, frames))
        if kept:
            stages.append(kept)
            channels, rests = kept.out_channels, (rests[0][ends[0] + 1 :], rests[1][ends[1] + 1 :])
    return Series(stages, rate_hz, new.channels), frames


class _Fade(Pipeline):
    """Goes over from `old` to `new` once, within `frames`."""

    def __init__(self, old: Series, new: Series, frames: int) -> None:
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
        self._kernel = Kernel(
            _fade,
            both=[kernel_of(old), entering],
            clock=fade_clock(round(2 * FADE_S * self.rate_hz), frames),
            room=aligned_zeros((CHUNK_FRAMES, self.out_channels)),
        )


def _enter(source: Array, sink: Array, new: Array, clock: Array, room: Array) -> None:
    now = clock[0]
    for t in range(len(source)):
        now.left -= 1
        share = share_at(now.length - now.left, now.length)
        for c in range(source.shape[1]):
            room[t, c] = share * source[t, c]
    call(new[0], room[: len(source)], sink)


def _fade(source: Array, sink: Array, both: Array, clock: Array, room: Array) -> None:
    start = 0
    while start < len(source):
        start += fade_over(clock, both[0], both[1], source[start:], sink[start:], room)
