"""Fixed filters, one for all channels or one for each, on a topology's own kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.filters.realization import Realization
from audiofx.host.topology import Topology
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, diagonal

_CHUNK_FRAMES = 256


class RealizedFilter(Pipeline):
    """Runs `realizations[c]` on channel c, by the plain bilinear transform."""

    def __init__(
        self, topology: Topology, realizations: Sequence[Realization], rate_hz: float
    ) -> None:
        super().__init__(rate_hz, len(realizations))
        distinct = list(dict.fromkeys(realizations))
        self._picks = [distinct.index(each) for each in realizations]
        self._bank = topology.compile(distinct, self.rate_hz, self.channels, "float64")
        self._kernel = Kernel(
            _pick,
            bank=self._bank.splitter,
            outputs=aligned_zeros((_CHUNK_FRAMES, self._bank.width)),
            columns=self._bank.columns[np.arange(self.channels), self._picks],
        )

    def process(self, block: ArrayLike) -> Floats:
        """Filter (frames, channels), or (frames,) for one channel. State carries over."""
        return self._run(block)

    def channel_responses(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain of what runs: (..., channels)."""
        return self._bank.response(freq_hz)[..., self._picks]

    def _response(self, freq_hz: Floats) -> Complexes:
        return diagonal(self.channel_responses(freq_hz), self.channels)

    def state_places(self) -> tuple[Array, Array]:
        """Return the bank's memory, and where each channel's filter has its states in it."""
        bank = self._bank
        numbers = np.arange(1, self.channels * bank.tap_count + 1).reshape(self.channels, -1)
        places = np.zeros(numbers.size + 1, np.int64)
        packed = bank.pack(numbers).astype(np.int64)  # taps are laid out as their states are
        places[packed] = np.arange(len(packed))
        by_filter = places[numbers[:, 1:]].reshape(self.channels, bank.filters, -1)
        return bank.state, by_filter[np.arange(self.channels), self._picks]

    def state_response(self, freq_hz: Floats, channel: int) -> Complexes:
        """Return the gain to each of those states of a channel: (freqs, states)."""
        states = self._bank.state_response(freq_hz)[:, 1:]
        return states.reshape(len(freq_hz), self._bank.filters, -1)[:, self._picks[channel]]

    def reset(self) -> None:
        with self._running:
            self._bank.reset()


def _pick(source: Array, sink: Array, bank: Array, outputs: Array, columns: Array) -> None:
    for start in range(0, len(source), _CHUNK_FRAMES):
        x, out = source[start : start + _CHUNK_FRAMES], sink[start : start + _CHUNK_FRAMES]
        call(bank[0], x, outputs)
        for c in range(len(columns)):
            column = max(columns[c], 0)  # the bound spares a test for a negative index
            for t in range(len(x)):
                out[t, c] = outputs[t, column]
