"""The tone burst response: how a tone at the centre frequency rises and falls at the output."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from audiofx_mfb.chain import StageChain

_STEPS = 3000  # while the tone is on


class Burst(NamedTuple):
    """A sine of amplitude 1 is on from time 0 to `off_s`, a whole number of cycles.

    The output is the imaginary part of `phasor * exp(2j pi freq_hz time_s)`.
    """

    freq_hz: float
    off_s: float
    time_s: NDArray[np.float64]
    phasor: NDArray[np.complex128]


def tone_burst(chain: StageChain, gbw_hz: float = math.inf) -> Burst:
    """Return the response to a burst that is long enough to settle."""
    from scipy.linalg import expm

    freq_hz = chain.combined(gbw_hz).freq_hz
    cycles = max(math.ceil(1.5 * chain.settling_s(0.01) * chain.centre_hz), 3)
    # First-order sections in series, in radians of the tone. State 0 is the tone itself.
    poles = [each.poles_hz(gbw_hz) / freq_hz for each in chain.stages]
    size = 1 + sum(map(len, poles))
    system, unit = np.zeros((size, size), complex), np.eye(size)
    system[0, 0], signal, i = 1j, unit[0].astype(complex), 0
    for each, own in zip(chain.stages, poles, strict=True):
        for pole in sorted(own, key=abs, reverse=True):
            i += 1
            system[i] = pole * (unit[i] - signal)
            signal = unit[i].astype(complex)
        signal = -each.gain / each.q * freq_hz / each.freq_hz * system[i]  # the zero at 0 Hz
    radians = 2 * math.pi * cycles / _STEPS
    advance, state = expm((system - 1j * unit) * radians), unit[0].astype(complex)
    phasor = np.zeros(2 * _STEPS, complex)
    for step in range(len(phasor)):
        state[0] = step < _STEPS
        phasor[step], state = signal @ state, advance @ state
    off_s = cycles / freq_hz
    return Burst(
        freq_hz, off_s, np.arange(len(phasor), dtype=np.float64) * (off_s / _STEPS), phasor
    )
