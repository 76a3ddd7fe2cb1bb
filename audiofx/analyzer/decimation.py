"""Decimation for the low bands: the sample rate of each, and the filter that halves a rate."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from audiofx.analyzer.bands import Band
from audiofx.common.arrays import Array, Floats
from audiofx.host.bank import Precision
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.layout import frames
from audiofx.kernels.ops import call

_LOWEST_RATE_HZ = 3000
_SAMPLES_A_CYCLE = 30  # a sampled peak is then within 0.05 dB of the true one
_ZEROS, _FLAT_TERMS = 7, 5
_TAPS = _ZEROS + _FLAT_TERMS
_PAST = _TAPS // 2  # pairs of samples
_CHUNK_PAIRS = 512


def thinning(band: Band, rate_hz: float, most: int) -> int:
    """Return the power of two, up to `most`, by which the band's rate may be divided.

    The bilinear transform bends a band's skirts at a lower rate, a wide band's more.
    """
    width = (band.high_hz - band.low_hz) / band.centre_hz
    samples = max(_SAMPLES_A_CYCLE, 6 + 60 * width + 100 * width**2)
    allowed = min(most, rate_hz / max(samples * band.high_hz, _LOWEST_RATE_HZ))
    return 1 << max(int(allowed), 1).bit_length() - 1


def halving_taps() -> Floats:
    """Return a filter that, for slow waves, reads the point midway between its last two inputs.

    So a lower rate lags not at all, and intervals begin together in every band. Its zeros at
    Nyquist keep all that could fold into a band 125 dB down.
    """
    step = Polynomial([0, 1])  # 1 - 1/z
    root, inverse = [1.0], [1.0]  # the series of (1 - step)^(1/2) and (1 - step / 2)^-zeros
    for j in range(1, _FLAT_TERMS):
        root.append(root[-1] * (j - 1.5) / j)
        inverse.append(inverse[-1] * (_ZEROS + j - 1) / (2 * j))
    flat = (Polynomial(root) * Polynomial(inverse)).truncate(_FLAT_TERMS)
    return np.asarray((flat * (1 - step / 2) ** _ZEROS)(1 - step).coef)


class Decimator:
    """`kernel` passes (frames, channels) on to each of `listeners`, at half the rate."""

    def __init__(self, listeners: Sequence[Kernel], channels: int, precision: Precision) -> None:
        self._pairs = aligned_zeros((channels, 2, _PAST + _CHUNK_PAIRS))
        self._waiting = np.zeros(1, np.int64)
        self.kernel = Kernel(
            _halve,
            frames(precision),
            frames(precision),
            taps=halving_taps(),
            pairs=self._pairs,
            waiting=self._waiting,
            sums=aligned_zeros((_CHUNK_PAIRS,)),
            halved=aligned_zeros((_CHUNK_PAIRS, channels), precision),
            listeners=list(listeners),
        )

    def reset(self) -> None:
        self._pairs[:] = self._waiting[:] = 0


def _halve(
    source: Array,
    sink: Array,
    taps: Array,
    pairs: Array,
    waiting: Array,
    sums: Array,
    halved: Array,
    listeners: Array,
) -> None:
    """The first and second samples of pairs are kept apart, which lets the sums vectorize.

    `waiting` is 1 if a first sample has come without its second.
    """
    start = 0
    while start < len(source):
        odd = waiting[0] & 1
        x = source[start : start + 2 * _CHUNK_PAIRS - 1 - odd]
        start += len(x)
        count, waiting[0] = (odd + len(x)) >> 1, (odd + len(x)) & 1
        for c in range(len(pairs)):
            first, second = pairs[c, 0], pairs[c, 1]
            if odd:
                second[_PAST] = x[0, c]
            whole, firsts, seconds = x[odd:], first[_PAST + odd :], second[_PAST + odd :]
            for t in range(len(whole) >> 1):
                firsts[t], seconds[t] = whole[2 * t, c], whole[2 * t + 1, c]
            if waiting[0]:
                first[_PAST + count] = x[len(x) - 1, c]
            for t in range(count):
                total = 0.0
                for k in range(_PAST):
                    at = t + _PAST - k
                    total += taps[2 * k] * second[at] + taps[2 * k + 1] * first[at]
                sums[t] = total
            for t in range(count):
                halved[t, c] = sums[t]
            for t in range(_PAST + 1):
                first[t], second[t] = first[count + t], second[count + t]
        for i in range(len(listeners)):
            call(listeners[i], halved[:count], halved)
