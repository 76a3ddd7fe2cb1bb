"""A second-order filter that can be retuned at every frame.

Two trapezoidal integrators in a loop, solved without a delay (Simper, "Solving the continuous SVF
equations using trapezoidal integration and equivalent currents", 2013). With s in units of the
tuning and the damping k, it gives low = 1 / (s^2 + k s + 1) and band = s * low. Each type is a mix
of those and the input, and equals the cookbook's biquad. The states are the integrators' own, so
they stay valid and bounded however the tuning moves.
"""

import math

import numpy as np

from audiofx.common.arrays import record
from audiofx.common.errors import SettingError, unknown
from audiofx.filters.parametric import TYPES
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

_PEAK, _LOWSHELF, _HIGHSHELF, _LOWPASS, _HIGHPASS, _BANDPASS, _NOTCH = (
    TYPES.index(name)
    for name in ("peak", "lowshelf", "highshelf", "lowpass", "highpass", "bandpass", "notch")
)
_LOWEST, _HIGHEST = 1e-9, 0.4999  # of the sample rate
_LOWEST_Q = 1e-6
_AMPLITUDE = math.log(10) / 40  # the cookbook's A is exp(this * gain_db)


class StateVariableFilter(Component):
    """A filter of a `Biquad`'s `type` for each channel. Until it is tuned, it passes its input."""

    def __init__(self, type: str, rate_hz: float, channels: int = 1) -> None:
        if type not in TYPES:
            raise SettingError(unknown("filter type", type, TYPES))
        self._type, self._rate_hz = TYPES.index(type), float(rate_hz)
        asked = dict(freq_hz=math.nan, q=0.0, gain_db=0.0)
        tuning = record(**asked, a1=1.0, a2=0.0, a3=0.0, direct=1.0, band=0.0, low=0.0)
        self._tunings = tuning.repeat(channels)
        self._states = np.zeros((channels, 2))

    @inline
    def tune(self, freq_hz: float, q: float, gain_db: float = 0.0) -> None:
        """Tune all channels. A kernel cannot raise, so `freq_hz` stops just short of Nyquist."""
        self.tune_channel(0, freq_hz, q, gain_db)
        for c in range(1, len(self._tunings)):
            self._tunings[c] = self._tunings[0]

    @inline
    def tune_channel(self, c: int, freq_hz: float, q: float, gain_db: float = 0.0) -> None:
        """Tune one channel. Values that it has already cost only their comparison."""
        own = self._tunings[c]
        if own.freq_hz == freq_hz and own.q == q and own.gain_db == gain_db:
            return
        own.freq_hz, own.q, own.gain_db = freq_hz, q, gain_db
        g = math.tan(math.pi * min(max(freq_hz / self._rate_hz, _LOWEST), _HIGHEST))
        g, k, own.direct, own.band, own.low = _design(self._type, g, 1 / max(q, _LOWEST_Q), gain_db)
        own.a1 = 1 / (1 + g * (g + k))
        own.a2 = g * own.a1
        own.a3 = g * own.a2

    @inline
    def process(self, c: int, x: float) -> float:
        """Filter the next sample of channel `c`."""
        own, first, second = self._tunings[c], self._states[c, 0], self._states[c, 1]
        drive = x - second
        band = own.a1 * first + own.a2 * drive
        low = second + own.a2 * first + own.a3 * drive
        self._states[c, 0], self._states[c, 1] = 2 * band - first, 2 * low - second
        return float(own.direct * x + own.band * band + own.low * low)


@inline
def _design(
    kind: int, g: float, k: float, gain_db: float
) -> tuple[float, float, float, float, float]:
    """Return the integrators' gain, the damping, and the weights of the input, band and low."""
    if kind == _LOWPASS:
        return g, k, 0.0, 0.0, 1.0
    if kind == _HIGHPASS:
        return g, k, 1.0, -k, -1.0
    if kind == _BANDPASS:
        return g, k, 0.0, k, 0.0
    if kind == _NOTCH:
        return g, k, 1.0, -k, 0.0
    if kind == _PEAK:
        a = math.exp(_AMPLITUDE * gain_db)
        return g, k / a, 1.0, k * (a - 1 / a), 0.0
    if kind == _LOWSHELF:
        a = math.exp(_AMPLITUDE * gain_db)
        return g / math.sqrt(a), k, 1.0, k * (a - 1), a * a - 1
    if kind == _HIGHSHELF:
        a = math.exp(_AMPLITUDE * gain_db)
        return g * math.sqrt(a), k, a * a, k * (1 - a) * a, 1 - a * a
    return g, k, 1.0, -2 * k, 0.0  # allpass
