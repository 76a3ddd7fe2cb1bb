"""Fixed poles with output taps that may change while the sound runs."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.filters.transfer import TransferFunction
from audiofx.host.topology import Topology
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import call, copy
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.fade import FADE_S, crossfade
from audiofx.pipelines.share import Share

_CHUNK_FRAMES = 256
_RESPONSE_POINTS = 2048
_STARTED, _LEFT, _LENGTH = range(3)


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
        parts = [part for each in functions for part in _within_limits(topology, each)]
        realizations = [topology.realize(part) for part in parts]
        self._compile = partial(topology.compile, realizations, self.rate_hz)
        self.bank = self._compile(self.channels, "float64")
        self._taps: Floats = np.eye(1, self.bank.tap_count).repeat(self.channels, axis=0)
        old, new = self.bank.pack(self._taps), self.bank.pack(self._taps)
        self._last_asked: tuple[Floats, Complexes] = np.empty(0), self.bank.state_response([])
        self._mail = Mailbox(len(new))
        self._status = np.array([0, 0, round(FADE_S * self.rate_hz)], np.int64)
        self._kernel = Kernel(
            _mix,
            mixers=[self.bank.mixer(old), self.bank.mixer(new)],
            old_taps=old,
            new_taps=new,
            flag=self._mail.flag,
            letter=self._mail.letter,
            status=self._status,
            state=self.bank.state,
            saved=aligned_zeros(self.bank.state.shape),
            faded=aligned_zeros((_CHUNK_FRAMES, self.channels)),
        )

    def set_taps(self, taps: Floats) -> None:
        """Fade to (channels, taps). Before the first frame there is nothing to fade from."""
        self._taps = taps
        self._mail.post(self.bank.pack(taps))

    def channel_responses(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain with the latest taps: (freqs, channels)."""
        points, taps = np.asarray(freq_hz, float), self._taps.T
        pieces = np.array_split(points, len(points) // _RESPONSE_POINTS + 1)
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
            shares.append(Share(mixer, range(first, stop), self.rate_hz, self.channels))
        return shares

    def reset(self) -> None:
        with self._running:
            self.bank.reset()
            self._status[[_STARTED, _LEFT]] = 0


def _within_limits(topology: Topology, function: TransferFunction) -> list[TransferFunction]:
    """A bandpass as it is, or one resonator for each pole pair: their states span the same."""
    if not topology.limits.refusal(function):
        return [function]
    ordered = sorted(function.poles, key=lambda pole: (not pole.imag, abs(pole)))
    pairs = zip(ordered[::2], ordered[1::2], strict=True)
    return [TransferFunction([0], (p, q), -(p + q).real, function.reference_hz) for p, q in pairs]


def _mix(
    source: Array,
    sink: Array,
    mixers: Array,
    old_taps: Array,
    new_taps: Array,
    flag: Array,
    letter: Array,
    status: Array,
    state: Array,
    saved: Array,
    faded: Array,
) -> None:
    """During a fade, run each chunk twice from the same state, once with either set of taps."""
    start = 0
    while start < len(source):
        if not status[_LEFT] and collect(flag, letter, new_taps):
            status[_LEFT] = status[_LENGTH] * status[_STARTED]
        if not status[_STARTED]:
            copy(new_taps, old_taps)
            status[_STARTED] = 1
        if not status[_LEFT]:
            call(mixers[1], source[start:], sink[start:])
            return
        stop = min(len(source), start + min(_CHUNK_FRAMES, status[_LEFT]))
        copy(state, saved)
        call(mixers[0], source[start:stop], faded)
        copy(saved, state)
        call(mixers[1], source[start:stop], sink[start:stop])
        crossfade(faded, sink[start:stop], status[_LENGTH] - status[_LEFT], status[_LENGTH])
        status[_LEFT] -= stop - start
        if not status[_LEFT]:
            copy(new_taps, old_taps)
        start = stop
