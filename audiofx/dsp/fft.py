"""The FFT of real samples, as numpy's `rfft` and `irfft` give it.

The even and the odd samples are the real and imaginary parts of one complex transform Z of half the
size, m. Their own spectra are E = (Z[k] + conj Z[m - k]) / 2 and O = (Z[k] - conj Z[m - k]) / 2i,
and with w = exp(-i pi k / m), X[k] = E + w O and X[m - k] = conj(E - w O).
"""

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.errors import SettingError
from audiofx.dsp.stepped_fft import LANES, UNIT, SteppedFft
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import inline

SMALLEST, LARGEST = 2 * UNIT, 2**22


class RealFft(Component):
    """Between `size` samples and `size // 2 + 1` complex bins. `size` is a power of two."""

    def __init__(self, size: int) -> None:
        if not SMALLEST <= size <= LARGEST or size & size - 1:
            raise SettingError(
                f"An FFT's size must be a power of two from {SMALLEST} to {LARGEST}, not {size}."
            )
        self.size, half = size, size // 2
        self._fft = SteppedFft([half])
        self._step_count = len(self._fft.steps(half))
        self._numbers = aligned_zeros((size,))
        self._vectors = Lanes(self._numbers.reshape(-1, LANES))
        # Where Z[k] is among the numbers. The stepped transform's exponent has the other sign.
        places = np.argsort(self._fft.bins(half))[-np.arange(half + 1) % half]
        self._places = places // LANES * 2 * LANES + places % LANES
        self._twiddles = -1j * np.exp(-1j * np.pi * np.arange(half // 2 + 1) / half)  # w / i
        self._places.flags.writeable = self._twiddles.flags.writeable = False

    @inline
    def forward(self, samples: Array, spectrum: Array) -> None:
        """Fill the complex array `spectrum` from `samples`."""
        z, half = self._numbers, self.size // 2
        for row in range(half // LANES):
            pairs, parts = samples[2 * LANES * row :], z[2 * LANES * row :]
            for i in range(LANES):
                parts[i], parts[LANES + i] = pairs[2 * i], pairs[2 * i + 1]
        for step in range(self._step_count):
            self._fft.forward(step, self._vectors, 0, half // UNIT)
        for k in range(half // 2 + 1):
            low, high = self._places[k], self._places[half - k]
            a, b = complex(z[low], z[low + LANES]), complex(z[high], -z[high + LANES])
            even, odd = _scaled(a + b, 0.5), _scaled(self._twiddles[k] * (a - b), 0.5)
            spectrum[k], spectrum[half - k] = even + odd, (even - odd).conjugate()

    @inline
    def inverse(self, spectrum: Array, samples: Array) -> None:
        """Fill `samples` from `spectrum`, whose first and last bins count as real."""
        z, half, scale = self._numbers, self.size // 2, 1 / self.size
        first, last, at = spectrum[0].real, spectrum[half].real, self._places[0]
        z[at], z[at + LANES] = scale * (first + last), scale * (first - last)
        for k in range(1, half // 2 + 1):
            a, b = spectrum[k], spectrum[half - k].conjugate()
            even = _scaled(a + b, scale)
            odd = _scaled(self._twiddles[k].conjugate() * (a - b), scale)
            low, high = self._places[k], self._places[half - k]
            z[low], z[low + LANES] = even.real + odd.real, even.imag + odd.imag
            z[high], z[high + LANES] = even.real - odd.real, odd.imag - even.imag
        for step in range(self._step_count - 1, -1, -1):
            self._fft.inverse(step, self._vectors, 0, half // UNIT)
        for row in range(half // LANES):
            pairs, parts = samples[2 * LANES * row :], z[2 * LANES * row :]
            for i in range(LANES):
                pairs[2 * i], pairs[2 * i + 1] = parts[i], parts[LANES + i]


@inline
def _scaled(z: complex, factor: float) -> complex:
    """numba would make the factor complex, and multiply twice as often."""
    return complex(factor * z.real, factor * z.imag)
