"""One cookbook filter that can be swept, as a state-variable filter (Simper, 2013).

With s in units of the tuning, low = 1 / (s^2 + damping s + 1) and band = s * low. Each type is a
mix of those and the input, so even the type changes smoothly. The coefficients move with every
frame, since steps in them would buzz.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Biquad,
    Effect,
    KernelPipeline,
    PerFrame,
    Setting,
    Settings,
    Tuning,
    notice,
)

_TYPES = ("peak", "lowshelf", "highshelf", "lowpass", "highpass", "bandpass", "notch", "allpass")
_HIGHEST = 0.499  # of the rate: where a sweep stops


class BiquadFilter(Effect):
    name = "biquad"
    summary = "One parametric filter, which can be swept"
    settings = (
        Setting("type", "peak", "The kind of filter", choices=_TYPES),
        Setting("freq_hz", 1000, "The centre or the corner", 0.1, 1e6, "Hz"),
        Setting("gain_db", 0, "The gain of a peak or a shelf", -120, 60, "dB"),
        Setting("q", math.sqrt(0.5), "Higher is narrower, or more resonant", 0.001, 1000),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        if "freq_hz" in settings.ramps and settings.span("freq_hz")[1] > _HIGHEST * rate_hz:
            notice(
                f"The biquad's sweep stops at {_HIGHEST * rate_hz:.0f} Hz: audio sampled at "
                f"{rate_hz:g} Hz ends at {rate_hz / 2:g} Hz (Nyquist)."
            )
        tuning = Tuning(partial(_tune, rate_hz), settings)
        return KernelPipeline(
            _filter, rate_hz, channels, tuning=tuning, states=np.zeros((channels, 2))
        )


def _tune(
    rate_hz: float, settings: Settings, type: str, freq_hz: float, gain_db: float, q: float
) -> dict[str, Any]:
    if "freq_hz" in settings.ramps:
        freq_hz = min(freq_hz, _HIGHEST * rate_hz)
    design = Biquad(type, freq_hz, gain_db, q).within(rate_hz)
    if isinstance(design, Biquad):
        coefficients = _coefficients(design, rate_hz)
    else:  # tuned past Nyquist, it is a plain gain or nothing
        coefficients = 1.0, 1.0, design.b[0] if design else 1.0, 0.0, 0.0
    speed, damping, direct, band, low = coefficients

    def response(hz: Array) -> Array:
        s = 1j * np.tan(np.pi * hz / rate_hz) / speed
        return np.asarray(direct + (band * s + low) / (s * s + damping * s + 1))

    names = "speed", "damping", "direct_gain", "band_gain", "low_gain"
    return dict(zip(names, map(PerFrame, coefficients), strict=True), response=response)


def _coefficients(design: Biquad, rate_hz: float) -> tuple[float, ...]:
    """Return the integrators' speed, the damping, and the gains of the input, band and low."""
    g, k = math.tan(math.pi * design.freq_hz / rate_hz), design.damping(rate_hz)
    a = 10 ** (design.gain_db / 40)
    return {
        "peak": (g, k / a, 1, k * (a - 1 / a), 0),
        "lowshelf": (g / math.sqrt(a), k, 1, k * (a - 1), a * a - 1),
        "highshelf": (g * math.sqrt(a), k, a * a, k * (1 - a) * a, 1 - a * a),
        "lowpass": (g, k, 0, 0, 1),
        "highpass": (g, k, 1, -k, -1),
        "bandpass": (g, k, 0, k, 0),
        "notch": (g, k, 1, -k, 0),
        "allpass": (g, k, 1, -2 * k, 0),
    }[design.type]


def _filter(
    source: Array,
    sink: Array,
    speed: Array,
    damping: Array,
    direct_gain: Array,
    band_gain: Array,
    low_gain: Array,
    states: Array,
) -> None:
    for t in range(len(source)):
        g = speed[t]
        scale = 1 / (1 + g * (g + damping[t]))
        for c in range(source.shape[1]):
            x, first, second = source[t, c], states[c, 0], states[c, 1]
            band = scale * (first + g * (x - second))
            low = second + g * band
            states[c, 0], states[c, 1] = 2 * band - first, 2 * low - second
            sink[t, c] = direct_gain[t] * x + band_gain[t] * band + low_gain[t] * low
