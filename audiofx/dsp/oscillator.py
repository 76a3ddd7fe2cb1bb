"""An oscillator for modulation: a running phase, and the waves that are read from it."""

import math

import numpy as np

from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

# Taylor's series of sin(pi x / 2) / x in powers of x^2, the highest first. It is good to 1e-11.
_SINE = tuple(
    (-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(7, -1, -1)
)


class Oscillator(Component):
    """A phase for each channel, in cycles from 0. A change of frequency leaves it unbroken.

    The waves start at 0 and rise to 1. An `offset` is in cycles, so 0.25 makes the sine a cosine.
    """

    def __init__(self, rate_hz: float, channels: int = 1) -> None:
        self._frame_s = 1 / rate_hz
        self._phases = np.zeros(channels)

    @inline
    def advance(self, c: int, freq_hz: float) -> None:
        """Move channel `c` on by one frame."""
        phase = self._phases[c] + freq_hz * self._frame_s
        self._phases[c] = phase - np.floor(phase)

    @inline
    def phase(self, c: int, offset: float = 0.0) -> float:
        """Return the phase, from 0 to 1."""
        phase = self._phases[c] + offset
        return float(phase - np.floor(phase))

    @inline
    def triangle(self, c: int, offset: float = 0.0) -> float:
        """Return a triangle wave. It is not band-limited."""
        return 1 - abs(4 * self.phase(c, offset + 0.25) - 2)

    @inline
    def sine(self, c: int, offset: float = 0.0) -> float:
        """Return a sine wave."""
        x, series = self.triangle(c, offset), 0.0
        for coefficient in _SINE:
            series = series * (x * x) + coefficient
        return x * series
