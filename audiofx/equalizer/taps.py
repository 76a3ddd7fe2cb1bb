"""The equalizer's bank of fixed poles, with output taps that can change while audio runs."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.common.notices import collect_notices, notice
from audiofx.equalizer.fitting import one_thread
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction
from audiofx.host.topology import Topology
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.mailbox import Mailbox, collect, is_waiting
from audiofx.kernels.ops import call, copy
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.channel_group import ChannelGroup
from audiofx.pipelines.fade import CHUNK_FRAMES, FADE_S, fade_clock, fade_over

_RESPONSE_POINTS = 2048


class TappedBank(Pipeline):
    """A weighted sum of the input and of the states of some bandpass filters.

    New taps leave the states alone, so a change can neither ring nor go unstable.
    The kernel may run in place.
    """

    def __init__(
        self,
        topology: Topology,
        functions: Sequence[TransferFunction],
        rate_hz: float,
        channels: int,
    ) -> None:
        super().__init__(rate_hz, channels)
        realizations, notices = _realized(topology, tuple(functions))
        for message in notices:
            notice(message)
        self._compile = partial(topology.compile, list(realizations), self.rate_hz)
        self.bank = self._compile(self.channels, "float64")
        self._taps: Floats = np.eye(1, self.bank.tap_count).repeat(self.channels, axis=0)
        old, new = self.bank.pack(self._taps), self.bank.pack(self._taps)
        self._last_asked: tuple[Floats, Complexes] = np.empty(0), self.bank.state_response([])
        self._mail = Mailbox(len(new))
        self._clock = fade_clock(round(FADE_S * self.rate_hz))
        state = self.bank.state
        trial = Kernel(_try_out, mixer=self.bank.mixer(old), state=state, saved=state.copy())
        self._kernel = Kernel(
            _mix,
            mixers=[trial, self.bank.mixer(new)],
            old_taps=old,
            new_taps=new,
            flag=self._mail.flag,
            letter=self._mail.letter,
            clock=self._clock,
            room=aligned_zeros((CHUNK_FRAMES, self.channels)),
        )

    def set_taps(self, taps: Floats) -> None:
        """Fade to (channels, taps). Before the first frame there is nothing to fade from."""
        if not np.array_equal(taps, self._taps):
            self._taps = taps
            self._mail.post(self.bank.pack(taps))

    def channel_responses(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain with the latest taps: (freqs, channels)."""
        points, taps = np.asarray(freq_hz, float), self._taps.T
        pieces = np.array_split(points, len(points) // _RESPONSE_POINTS + 1)
        with one_thread():
            return np.concatenate([self._states_at(piece) @ taps for piece in pieces])

    def _states_at(self, freq_hz: Floats) -> Complexes:
        """A display asks for the same frequencies after every move."""
        asked = self._last_asked
        if not np.array_equal(asked[0], freq_hz):
            asked = self._last_asked = freq_hz.copy(), self.bank.state_response(freq_hz)
        return asked[1]

    def _shares(self, cores: int) -> list[Pipeline]:
        count = min(cores, self.channels)
        if count < 2 or self.bank.slot < self.bank.lanes:  # one register holds several channels
            return []
        shares: list[Pipeline] = []
        for first, stop in pairwise(self.channels * i // count for i in range(count + 1)):
            bank = self._compile(stop - first, "float64")
            mixer = bank.mixer(bank.pack(self._taps[first:stop]))
            shares.append(ChannelGroup(mixer, range(first, stop), self.rate_hz, self.channels))
        return shares

    def reset(self) -> None:
        with self._running:
            self.bank.reset()
            self._clock["started"] = self._clock["left"] = 0


@lru_cache(maxsize=8)
def _realized(
    topology: Topology, functions: tuple[TransferFunction, ...]
) -> tuple[tuple[Realization, ...], tuple[str, ...]]:
    """Return the blocks of the fixed poles, and the notices that the topology gave about them."""
    with collect_notices() as notices:
        parts = [part for each in functions for part in _within_limits(topology, each)]
        realizations = tuple(topology.realize(part) for part in parts)
    return realizations, tuple(notices)


def _within_limits(topology: Topology, function: TransferFunction) -> list[TransferFunction]:
    """A bandpass as it is, or one resonator for each pole pair: their states span the same."""
    if not topology.limits.refusal(function):
        return [function]
    ordered = sorted(function.poles, key=lambda pole: (not pole.imag, abs(pole)))
    pairs = zip(ordered[::2], ordered[1::2], strict=True)
    return [TransferFunction([0], (p, q), -(p + q).real, function.reference_hz) for p, q in pairs]


def _try_out(source: Array, sink: Array, mixer: Array, state: Array, saved: Array) -> None:
    copy(state, saved)
    call(mixer[0], source, sink)
    copy(saved, state)


def _mix(
    source: Array,
    sink: Array,
    mixers: Array,
    old_taps: Array,
    new_taps: Array,
    flag: Array,
    letter: Array,
    clock: Array,
    room: Array,
) -> None:
    """During a fade, each chunk runs twice from the same state, once with either set of taps."""
    now, start = clock[0], 0
    while start < len(source):
        if not now.left and is_waiting(flag):
            copy(new_taps, old_taps)
            is_collected = collect(flag, letter, new_taps)
            now.left = now.length if is_collected and now.started else 0
        start += fade_over(clock, mixers[0], mixers[1], source[start:], sink[start:], room)
