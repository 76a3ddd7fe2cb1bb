"""Many filters advancing together in SIMD lanes: a topology's kernel, laid out for this machine."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.common.errors import SettingError
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import prewarp
from audiofx.host import bank_kernels
from audiofx.kernels.kernel import Kernel, Lanes, aligned_zeros
from audiofx.kernels.layout import column, frames
from audiofx.kernels.machine import register_count, register_lanes

Precision = Literal["float64", "float32"]

# Filters with up to this many states get a kernel of their own size, with state in registers.
_LOCAL_STATES = 24


class Bank:
    """Runs every filter on every channel.

    `kernel(source, sink, coefficients, state, taps)` is written as if for one filter, and
    compiled so that each value is a vector of many. For each frame t it reads `source[t]`,
    advances `state`, and then

    - if `taps is None`, sets `sink[t]` to the filter's output;
    - otherwise adds to `sink[t]`, with +=, the sum of `taps * state` as it was before.

    `coefficients` is (filters, ...), and the kernel sees one filter's share.
    `state_response(freq_hz)` returns the gain from the input to each state, as
    (freqs, filters, ...); its last axes give `state` and `taps` their shape.
    Set `feedforward` if no block waits for a later one, so that they overlap in time.
    """

    def __init__(
        self,
        realizations: Sequence[Realization],
        rate_hz: float,
        channels: int,
        precision: Precision,
        *,
        kernel: Callable[..., None],
        coefficients: Floats,
        state_response: Callable[[Floats], Complexes],
        feedforward: bool = False,
    ) -> None:
        self.realizations = tuple(realizations)
        self.rate_hz, self.channels, self.precision = rate_hz, channels, precision
        self.filters = len(self.realizations)
        self._function, self._state_response = kernel, state_response
        self._state_shape = state_response(np.array([rate_hz / 4])).shape[2:]

        # Channel c, filter f is lane c * slot + f. Narrow banks share a register among channels.
        self._register = register_lanes(precision)
        fitting = 1 << (self.filters - 1).bit_length()
        # A recursion is bound by latency, so one vector spans as many registers as can be spared.
        states = np.prod(self._state_shape)
        crowded = feedforward and 4 * states > register_count()
        registers = 4 if states <= 2 else 1 if crowded else 2
        self.lanes = min(max(fitting, self._register), registers * self._register)
        self.slot = fitting if fitting < self.lanes else -(-self.filters // self.lanes) * self.lanes
        self._groups = -(-channels * self.slot // self.lanes)
        self.width = self._groups * self.lanes
        self.columns = np.arange(channels)[:, None] * self.slot + np.arange(self.filters)

        self.coefficients = self._in_lanes(np.asarray(coefficients)[None])
        shape = (self._groups, *self._state_shape, self.lanes)
        self.state: Array = aligned_zeros((int(np.prod(shape)) + 1,), precision)
        self._lane_state = self.state[:-1].reshape(shape)  # the last entry counts frames

    def _in_lanes(self, values: Array) -> Array:
        """Turn (channels, filters, ...) into (groups, ..., lanes), with 0 in unused lanes."""
        spread = np.zeros((self.width, *values.shape[2:]))
        spread[self.columns] = values
        grouped = np.moveaxis(spread.reshape(self._groups, self.lanes, *values.shape[2:]), 1, -1)
        result = aligned_zeros(grouped.shape, self.precision)
        result[...] = grouped
        return result

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain of each filter as it runs: (freqs, filters)."""
        analog_hz = prewarp(freq_hz, self.rate_hz)
        return np.stack([each.response(analog_hz) for each in self.realizations], axis=-1)

    def state_response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain of all that `mix` weighs, the input first: (freqs, taps)."""
        freq_hz = np.atleast_1d(np.asarray(freq_hz, float))
        states = self._state_response(freq_hz).reshape(len(freq_hz), self.tap_count - 1)
        return np.concatenate([np.ones((len(freq_hz), 1)), states], axis=1)

    @property
    def tap_count(self) -> int:
        """One for the input, and one for each state of each filter."""
        return 1 + self.filters * int(np.prod(self._state_shape))

    def pack(self, taps: ArrayLike) -> Array:
        """Arrange (taps,) or (channels, taps) as the array that `mixer` reads."""
        taps = np.broadcast_to(np.asarray(taps, float), (self.channels, self.tap_count))
        lanes = self._in_lanes(taps[:, 1:].reshape(self.channels, self.filters, *self._state_shape))
        packed = aligned_zeros((lanes.size + self.channels,), self.precision)
        packed[: lanes.size], packed[lanes.size :] = lanes.ravel(), taps[:, 0]
        return packed

    @cached_property
    def splitter(self) -> Kernel:
        """The kernel from (frames, channels) to (frames, width); `columns` says what is where."""
        return self._drive(None).expect(self.channels, self.width)

    def mixer(self, packed: Array) -> Kernel:
        """Return a kernel from and to (frames, channels) that follows changes to `packed`."""
        return self._drive(packed)

    def _drive(self, packed: Array | None) -> Kernel:
        precision, shared = self.precision, self.slot < self.lanes
        taps = None if packed is None else packed[: -self.channels].reshape(self._lane_state.shape)
        local = self._lane_state[0].size <= _LOCAL_STATES * self.lanes
        groups = [
            Kernel(
                self._function,
                source=column(precision, self.lanes if shared else 0),
                sink=column(precision, self.lanes if taps is None else self._register),
                coefficients=Lanes(self.coefficients[group], local),
                state=Lanes(self._lane_state[group], local, kept=True),
                taps=None if taps is None else Lanes(taps[group], local),
            )
            for group in range(self._groups)
        ]
        masks = np.arange(self._register) // self.slot == np.arange(self._register)[:, None]
        scratch = (bank_kernels.CHUNK_FRAMES, self._register)
        arguments: dict[str, Any] = dict(groups=groups, memory=self.state)
        if shared or packed is None:
            arguments["masks"] = Lanes(masks[: max(1, self.lanes // self.slot)].astype(precision))
            arguments["inputs"] = Lanes(aligned_zeros(scratch, precision))
        ports = frames(precision), frames(precision)
        if packed is None:
            return Kernel(bank_kernels.split, *ports, **arguments)
        mix = bank_kernels.mix_narrow if shared else bank_kernels.mix_wide
        sums, direct = Lanes(aligned_zeros(scratch, precision)), packed[-self.channels :]
        return Kernel(mix, *ports, sums=sums, direct=direct, **arguments)

    def split(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels); return all outputs as (frames, channels, filters)."""
        return self._run(self.splitter, block, self.width)[:, self.columns]

    def mix(self, block: ArrayLike, taps: ArrayLike) -> Floats:
        """Continue with (frames, channels); return the weighted sum of the input and all states."""
        return self._run(self.mixer(self.pack(taps)), block, self.channels)

    def _run(self, kernel: Kernel, block: ArrayLike, columns: int) -> Array:
        source = np.ascontiguousarray(block, self.precision)
        if source.shape[1:] != (self.channels,):
            raise SettingError(f"The block is {source.shape}, not (frames, {self.channels}).")
        sink = np.empty((len(source), columns), self.precision)
        kernel(source, sink)
        return sink

    def reset(self) -> None:
        """Forget past input."""
        self.state[:] = 0
