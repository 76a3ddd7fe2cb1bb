"""Splits audio into bands on a topology's banks, which run many frames at a time.

A Linkwitz-Riley crossover of order 2n is a Butterworth lowpass and highpass of order n, each
squared (Linkwitz, "Active crossover networks for noncoincident drivers", JAES 24, 1976). The two
are in phase, and their sum is an allpass. Each crossover splits what is above the one before, and
gives the bands below that the same allpass, as that sum. So all bands are in phase and add up to
an allpass, and a topology needs no zeros but those of a highpass.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.errors import SettingError
from audiofx.filters.transfer import TransferFunction, butterworth_poles, prewarp
from audiofx.host.bank import Bank
from audiofx.host.topology import Topology
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline

_CHUNK_FRAMES = 64
_ORDERS = (2, 4, 6, 8)


class BankBands(Component):
    """The output of each filter of a float64 `Bank`, as one of `bands` bands."""

    def __init__(self, bank: Bank) -> None:
        if bank.precision != "float64":
            raise SettingError(f"Bands are split in float64; this bank is {bank.precision}.")
        self.bands, self._slot = bank.filters, bank.slot
        self._bank: Bank | Array = bank
        self._outputs = np.zeros((_CHUNK_FRAMES, bank.width))

    @inline
    def split(self, source: Array) -> int:
        """Split the first frames of (frames, channels), and return how many that were."""
        chunk = source[:_CHUNK_FRAMES]
        call(self._bank[0], chunk, self._outputs)  # type: ignore[index]
        return len(chunk)

    @inline
    def band(self, t: int, band: int, c: int) -> float:
        """Return channel `c` of a band, at frame `t` of those that were split last."""
        return float(self._outputs[t, c * self._slot + band])


class BandSplitter(Component):
    """Linkwitz-Riley bands, the lowest first, which add up to the input with its phase turned.

    There are `bands` of them: one more than `crossovers_hz`. Each falls by 6 * `order` dB an
    octave. A topology that cannot build them raises `UnrealizableError`.
    """

    def __init__(
        self,
        topology: Topology,
        crossovers_hz: Sequence[float],
        rate_hz: float,
        channels: int = 1,
        order: int = 4,
    ) -> None:
        _check(crossovers_hz, rate_hz, order)
        self.bands, self._channels = len(crossovers_hz) + 1, channels
        self._outputs = np.zeros((_CHUNK_FRAMES, self.bands * channels))
        self._pairs: list[BankBands] = []
        self._crossovers: list[Kernel] = []
        for number, freq_hz in enumerate(crossovers_hz, 1):
            functions = _linkwitz_riley(order, float(prewarp(freq_hz, rate_hz)))
            for function in functions:
                topology.check(function)
            realizations = [topology.realize(function) for function in functions]
            pair = BankBands(topology.compile(realizations, rate_hz, number * channels))
            inputs = np.zeros((_CHUNK_FRAMES, number * channels))
            self._pairs.append(pair)
            self._crossovers.append(
                Kernel(_cross_over, pair=pair, inputs=inputs, channels=np.array(channels))
            )

    def reset(self) -> None:
        super().reset()
        for pair in self._pairs:
            pair.reset()

    def form(self) -> object:
        return super().form(), tuple(pair.form() for pair in self._pairs)

    @inline
    def split(self, source: Array) -> int:
        """Split the first frames of (frames, channels), and return how many that were."""
        count = min(len(source), _CHUNK_FRAMES)
        for i in range(len(self._crossovers)):
            bands = self._outputs if i else source
            call(self._crossovers[i], bands[:count], self._outputs)  # type: ignore[arg-type]
        return count

    @inline
    def band(self, t: int, band: int, c: int) -> float:
        """Return channel `c` of a band, at frame `t` of those that were split last."""
        return float(self._outputs[t, band * self._channels + c])


def _check(crossovers_hz: Sequence[float], rate_hz: float, order: int) -> None:
    if order not in _ORDERS:
        raise SettingError(f"A Linkwitz-Riley crossover's order is 2, 4, 6 or 8, not {order}.")
    if not len(crossovers_hz):
        raise SettingError("There is no crossover; give at least one frequency.")
    if not all(low < high for low, high in pairwise([0, *crossovers_hz, rate_hz / 2])):
        listed = ", ".join(f"{each:g}" for each in crossovers_hz)
        raise SettingError(
            f"Crossovers must rise, and lie between 0 and {rate_hz / 2:g} Hz (Nyquist); "
            f"these are at {listed} Hz."
        )


def _linkwitz_riley(order: int, analog_hz: float) -> tuple[TransferFunction, TransferFunction]:
    """Return the lowpass and the highpass, which is inverted where that puts it in phase."""
    poles = np.tile(butterworth_poles(order // 2), 2)
    return (
        TransferFunction([], poles, 1, analog_hz),
        TransferFunction([0] * order, poles, (-1) ** (order // 2), analog_hz),
    )


def _cross_over(source: Array, sink: Array, pair: BankBands, inputs: Array, channels: int) -> None:
    """Split the highest band of `source` in two, and turn the phase of those below it."""
    columns = inputs.shape[1]
    for t in range(len(source)):
        for i in range(columns):
            inputs[t, i] = source[t, i]
    for t in range(pair.split(inputs[: len(source)])):
        for i in range(columns):
            low, high = pair.band(t, 0, i), pair.band(t, 1, i)
            if i < columns - channels:
                sink[t, i] = low + high
            else:
                sink[t, i], sink[t, i + channels] = low, high
