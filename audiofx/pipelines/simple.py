"""The simplest effect: one kernel, whose numbers glide to new values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.host.bank import Bank
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel, Lanes
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import call, copy
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.fade import FADE_S, fade_clock, share_at


class KernelPipeline(Pipeline):
    """Runs `kernel(source, sink, **arguments)` on (frames, channels). An argument is

    - a float: a control, which glides to the value that new settings give it;
    - an array: state, which `reset` restores; or a table, if it is not writeable;
    - a `Bank`: for `call(bank[0], source, outputs)`, where `outputs` is (frames, bank.width);
    - a `Component`: a building block with state of its own, used through its methods;
    - None, a bool or an int: a constant that is compiled in.

    If new settings change more than controls, a new pipeline is faded in instead.

    delay_frames: by how much the output lags, which files take out again.
    memory_frames: how long the past still matters, if an impulse would not show it.
    """

    def __init__(
        self,
        kernel: Callable[..., None],
        rate_hz: float,
        channels: int,
        *,
        out_channels: int | None = None,
        delay_frames: int = 0,
        memory_frames: int = 0,
        **arguments: float | Array | Lanes | Bank | Component | None,
    ) -> None:
        super().__init__(rate_hz, channels, out_channels)
        self.delay_frames, self.memory_frames = int(delay_frames), int(memory_frames)
        self._banks = [each for each in arguments.values() if isinstance(each, Bank)]
        self._components = [each for each in arguments.values() if isinstance(each, Component)]
        arrays = [each.array if isinstance(each, Lanes) else each for each in arguments.values()]
        self._arrays = [each for each in arrays if isinstance(each, np.ndarray)]
        self._starts = [_start_of(each) for each in self._arrays]
        names = [name for name, each in arguments.items() if isinstance(each, float | np.floating)]
        self._goal = np.array([arguments[name] for name in names], float)
        self._controls = self._goal.copy()
        bound: dict[str, Any] = {
            name: each.splitter if isinstance(each, Bank) else each
            for name, each in arguments.items()
        }
        bound |= {name: self._controls[i : i + 1].reshape(()) for i, name in enumerate(names)}
        self._own = Kernel(kernel, **bound)
        self._mail, self._clock = Mailbox(len(names)), fade_clock(round(FADE_S * self.rate_hz))
        self._kernel = Kernel(
            _glide,
            own=self._own,
            flag=self._mail.flag,
            letter=self._mail.letter,
            controls=self._controls,
            old=self._goal.copy(),
            new=self._goal.copy(),
            clock=self._clock,
        )

    def process(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels), or (frames,) for one channel."""
        return self._run(block)

    def reset(self) -> None:
        with self._running:
            for array, start in zip(self._arrays, self._starts, strict=True):
                if array.flags.writeable:
                    array[...] = start
            for bank in self._banks:
                bank.reset()
            for component in self._components:
                component.reset()
            self._clock["started"] = self._clock["left"] = 0
            self._mail.post(self._goal)

    def _glide_to(self, other: Pipeline) -> Callable[[], None] | None:
        """Return what starts the glide, if the two differ in nothing but their controls."""
        if not (isinstance(other, KernelPipeline) and self._form() == other._form()):
            return None

        def glide() -> None:
            self._goal, self.memory_frames = other._goal, other.memory_frames
            self._mail.post(self._goal)

        return glide if all(map(np.array_equal, self._starts, other._starts)) else None

    def _form(self) -> object:
        banks = [(each.splitter.address, each.coefficients.tobytes()) for each in self._banks]
        shapes = [self.channels, self.out_channels, *(each.shape for each in self._arrays)]
        components = [each.form() for each in self._components]
        return self._own.address, self.delay_frames, shapes, banks, components


def _start_of(array: Array) -> Array:
    """Most state is all zeros, and some is large."""
    if not array.flags.writeable:
        return array
    return array.copy() if array.dtype.names or array.any() else np.zeros((), array.dtype)


def _glide(
    source: Array,
    sink: Array,
    own: Array,
    flag: Array,
    letter: Array,
    controls: Array,
    old: Array,
    new: Array,
    clock: Array,
) -> None:
    """While the controls move, the kernel is called for one frame at a time."""
    now = clock[0]
    for t in range(len(source)):
        if not now.left and collect(flag, letter, new):
            copy(controls, old)
            now.left = now.length if now.started else 1
        now.started = 1
        if not now.left:
            call(own[0], source[t:], sink[t:])
            return
        now.left -= 1
        share = share_at(now.length - now.left, now.length)
        for i in range(len(new)):
            moves = now.left and old[i] != new[i]
            controls[i] = old[i] + share * (new[i] - old[i]) if moves else new[i]
        call(own[0], source[t : t + 1], sink[t:])
