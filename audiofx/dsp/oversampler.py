"""Runs a nonlinearity at a multiple of the sample rate, so that its harmonics do not fold back.

One linear-phase lowpass, a sinc under a Kaiser window, both interpolates and decimates. It is flat
within 0.01 dB up to 0.45 of the original rate, and 100 dB down from half of that rate on. In
polyphase form, the samples within one frame are the lanes of one vector.
"""

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, inline, total, wrapped

_FACTORS = (2, 4, 8, 16, 32)
_FRAMES, _KAISER, _CUTOFF = 128, 10.2, 0.4738  # the lowpass's length, window and -6 dB point


class Oversampler(Component):
    """For each frame and channel: call `up`, change the `factor` `samples`, and call `down`.

    The output lags by `latency_frames`.
    """

    def __init__(self, factor: int, channels: int = 1) -> None:
        if factor not in _FACTORS:
            raise SettingError(f"An oversampler's factor is 2, 4, 8, 16 or 32, not {factor}.")
        self.factor, self.latency_frames = int(factor), _FRAMES - 1
        self.samples = aligned_zeros((self.factor,))
        self._vector: Vectors = Lanes(self.samples.reshape(1, -1))
        length = _FRAMES * self.factor
        frames = (np.arange(length) - (length - 1) / 2) / self.factor
        lowpass = np.sinc(2 * _CUTOFF * frames) * np.kaiser(length, _KAISER)
        taps = aligned_zeros((_FRAMES, self.factor))
        taps[:] = (lowpass * self.factor / lowpass.sum()).reshape(taps.shape)
        taps.flags.writeable = False
        self._taps: Vectors = Lanes(taps)
        self._inputs = np.zeros((channels, _FRAMES))
        self._outputs: Vectors = Lanes(aligned_zeros((channels, _FRAMES, self.factor)))
        self._places = np.zeros(channels, np.int64)

    @inline
    def up(self, c: int, x: float) -> None:
        """Fill `samples` from the next sample of channel `c`."""
        at = self._places[c] = self._places[c] - 1 & _FRAMES - 1
        self._inputs[c, at] = x
        self._vector[0] = _convolved(self._taps, self._inputs[c], at, 1)

    @inline
    def down(self, c: int) -> float:
        """Return the next sample of channel `c`, made from `samples`."""
        at = self._places[c]
        self._outputs[c, at] = self._vector[0]
        # The lowpass is symmetric, so from the oldest frame on the same taps meet the right lanes.
        return float(total(_convolved(self._taps, self._outputs[c], at - 1, -1)) / self.factor)


@inline
def _convolved(taps: Vectors, ring: Vectors, at: int, step: int) -> Vectors:
    """Weigh the ring from `at` on. Four sums keep the processor from waiting for one."""
    a = b = c = d = taps[0] - taps[0]
    for i in range(0, _FRAMES, 4):
        a += taps[i] * ring[wrapped(at + step * i, _FRAMES)]
        b += taps[i + 1] * ring[wrapped(at + step * (i + 1), _FRAMES)]
        c += taps[i + 2] * ring[wrapped(at + step * (i + 2), _FRAMES)]
        d += taps[i + 3] * ring[wrapped(at + step * (i + 3), _FRAMES)]
    return (a + b) + (c + d)
