"""A bank whose filters can be replaced while it runs, without a click."""

import numpy as np

from audiofx.common.arrays import Array
from audiofx.host.bank import Bank
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.layout import frames
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import inline
from audiofx.pipelines.fade import fade_clock, fade_over


class TunableBank:
    """Two banks of one shape. New coefficients go into the idle one, which then fades in.

    A topology's coefficients cannot be interpolated: nothing says that the filters on the
    way are stable. The fade starts gently, which gives the new filters time to settle.
    `kernel` works like `Bank.splitter`, on exactly `tick` frames at a time.
    """

    def __init__(self, first: Bank, second: Bank, tick: int, fade_s: float) -> None:
        self._banks = first, second
        self._coefficients = [bank.coefficients.reshape(-1) for bank in self._banks]
        self._latest = self._coefficients[0].copy()
        self._mailbox = Mailbox(len(self._latest))
        self._clock = fade_clock(tick * round(fade_s * first.rate_hz / tick))
        self._active = np.zeros(1, np.int64)
        self.kernel = Kernel(
            _split,
            frames(first.precision),
            frames(first.precision),
            banks=[first.splitter, second.splitter],
            flag=self._mailbox.flag,
            letter=self._mailbox.letter,
            coefficients_0=self._coefficients[0],
            coefficients_1=self._coefficients[1],
            state_0=first.state,
            state_1=second.state,
            spare=aligned_zeros((tick, first.width), first.precision),
            clock=self._clock,
            active=self._active,
        )

    def retune(self, like: Bank) -> None:
        """Move to the filters of another bank of the same shape, from any thread."""
        self._latest = like.coefficients.reshape(-1)
        self._mailbox.post(self._latest)

    def reset(self) -> None:
        """Forget past input, and jump to the latest filters. The kernel must not be running."""
        self._mailbox.flag[:] = self._active[:] = self._clock["left"] = 0
        self._coefficients[0][:] = self._latest
        self._banks[0].reset()


@inline
def _load(flag: Array, letter: Array, coefficients: Array, state: Array) -> bool:
    if not collect(flag, letter, coefficients):
        return False
    for i in range(len(state)):
        state[i] = 0
    return True


def _split(
    source: Array,
    sink: Array,
    banks: Array,
    flag: Array,
    letter: Array,
    coefficients_0: Array,
    coefficients_1: Array,
    state_0: Array,
    state_1: Array,
    spare: Array,
    clock: Array,
    active: Array,
) -> None:
    now = clock[0]
    if not now.left:
        if active[0]:
            changed = _load(flag, letter, coefficients_0, state_0)
        else:
            changed = _load(flag, letter, coefficients_1, state_1)
        if changed:
            active[0], now.left = 1 - active[0], now.length
    fade_over(clock, banks[1 - active[0]], banks[active[0]], source, sink, spare)
