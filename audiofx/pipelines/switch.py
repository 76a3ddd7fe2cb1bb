"""A series of pipelines that can be exchanged while the sound runs."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import call, release
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.clock import Clock, Timer
from audiofx.pipelines.composite import Series, place_in_series
from audiofx.pipelines.fade import fade_clock
from audiofx.pipelines.transition import transition

_STEADY, _TRANSITION, _FRAMES, _NUMBER = range(4)  # a message


class _Plan(NamedTuple):
    """What runs during a change, and after it. A kernel knows only addresses: keep these alive.

    `steady` has the stages that were asked for, and the tails of removed ones that still ring.
    """

    number: int
    stages: tuple[Pipeline, ...]
    steady: Series
    transition: Series


class Switch(Pipeline):
    """A series whose stages can be exchanged. Those that stay keep their state.

    A new stage runs beside those that it replaces, settles unheard, and then they crossfade.
    With `timed`, the stages are told where in the stream they are.
    """

    def __init__(
        self, stages: Sequence[Pipeline], rate_hz: float, channels: int, timed: bool = False
    ) -> None:
        first = Series(stages, rate_hz, channels)
        super().__init__(rate_hz, channels, first.out_channels)
        self._taken = self._latest = _Plan(0, first.stages, first, first)
        self._changing = threading.Lock()
        self._mail, self._fade = Mailbox(_NUMBER + 1), fade_clock(0)
        self._clock, self._timed, self._finished = Clock(), timed, np.zeros(1, np.int64)
        self._kernel = Kernel(
            _switch,
            flag=self._mail.flag,
            letter=self._mail.letter,
            message=np.array([kernel_of(first).handle] * 2 + [0, 0], float),
            fade=self._fade,
            finished=self._finished,
            timer=self._clock.timer,
            now=self._clock.now,
        )
        self.place_stages(stages)

    @property
    def stages(self) -> tuple[Pipeline, ...]:
        """The latest stages."""
        return self._latest.stages

    @property
    def has_started(self) -> bool:
        """Whether it has processed a frame since it was made or reset."""
        return bool(self._fade["started"][0])

    def place_stages(self, stages: Sequence[Pipeline]) -> None:
        """Give stages this series' time. That matters only to those that have not run yet."""
        if self._timed:
            place_in_series(stages, self._clock, 0)

    def replace(self, stages: Sequence[Pipeline]) -> None:
        """Move to other stages, from any thread. They end in as many channels as before.

        Each is new here, stays from the latest, or is a `DryWet` around one that stays. Those that
        stay keep their order.
        """
        with self._changing:
            if not self._mail.withdraw():
                self._taken = self._latest
            try:
                self._post(stages, *transition(self._taken.steady, stages))
            except BaseException:
                self._latest = self._taken
                raise

    def reset(self) -> None:
        with self._running, self._changing:
            if not self._mail.withdraw():
                self._taken = self._latest
            steady = self._latest.steady
            steady.reset()
            self.place_stages(self.stages)
            self._post(self.stages, steady, steady, 0)
            self._fade["started"] = self._fade["left"] = 0
            self._clock.timer.reset()

    def _post(
        self, stages: Sequence[Pipeline], steady: Series, during: Series, frames: int
    ) -> None:
        self._latest = plan = _Plan(self._latest.number + 1, tuple(stages), steady, during)
        self._mail.post([kernel_of(steady).handle, kernel_of(during).handle, frames, plan.number])

    def _parts(self) -> Sequence[Pipeline]:
        return self._latest.steady.stages

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._clock.timer.place(clock, offset)

    def _attend(self) -> None:
        if self._taken is not self._latest:
            with self._changing:
                if self._finished[0] == self._latest.number:  # so let go of what it replaced
                    self._taken = self._latest = self._latest._replace(
                        transition=self._latest.steady
                    )
        super()._attend()

    def _close(self) -> None:
        for series in *self._taken[2:], *self._latest[2:]:
            series._close()


def _switch(
    source: Array,
    sink: Array,
    flag: Array,
    letter: Array,
    message: Array,
    fade: Array,
    finished: Array,
    timer: Timer,
    now: Array,
) -> None:
    state, first, start = fade[0], timer.advance(len(source)), 0
    while start < len(source):
        if not state.left and collect(flag, letter, message):
            state.left = int(message[_FRAMES]) if state.started else 0
        state.started, now[0] = 1, first + start
        stop = min(len(source), start + state.left) if state.left else len(source)
        call(int(message[_TRANSITION if state.left else _STEADY]), source[start:stop], sink[start:])
        state.left = max(state.left - (stop - start), 0)
        if not state.left:
            release(finished, 0, int(message[_NUMBER]))
        start = stop
