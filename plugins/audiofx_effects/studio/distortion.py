"""Distortion: a clipping curve f, run at about 700 kHz so that its harmonics do not fold back.

    soft   f(x) = x / sqrt(1 + x^2)
    hard   f(x) = x, clipped at -1 and 1
    tube   f(x) = soft(x + 0.5) - soft(0.5), which adds even harmonics; a highpass takes out its DC

Oversampling alone is not enough for a corner as sharp as the hard curve's. So each raised sample is
the mean of f between two inputs a and b, (F(b) - F(a)) / (b - a) for the antiderivative F (Parker,
Zavalishin and Le Bivic, "Reducing the aliasing of nonlinear waveshaping using continuous-time
convolution", 2016). For the soft curve, that is (a + b) / (sqrt(1 + a^2) + sqrt(1 + b^2)).
"""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    KernelPipeline,
    Oversampler,
    PerFrame,
    Setting,
    Settings,
    StateVariableFilter,
    Tuning,
    inline,
)

_RAISED_HZ = 700_000
_BIAS = 0.5
_DC_CORNER_HZ, _DC_RINGS_S = 10.0, 0.35
_CURVES = ("soft", "hard", "tube")


class Distortion(Effect):
    name = "distortion"
    summary = "Overdrive and clipping, oversampled"
    settings = (
        Setting("drive_db", 18, "The gain before the curve, which clips at 0 dBFS", 0, 60, "dB"),
        Setting("curve", "soft", "How it clips; tube adds even harmonics", choices=_CURVES),
        Setting("output_db", -12, "The gain after the curve", -60, 12, "dB"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        factor = next((each for each in (2, 4, 8, 16) if each * rate_hz >= _RAISED_HZ), 32)
        over, is_tube = Oversampler(factor, channels), settings["curve"] == "tube"
        ring_frames = round(_DC_RINGS_S * rate_hz) if is_tube else 0
        return KernelPipeline(
            _distort,
            rate_hz,
            channels,
            delay_frames=over.latency_frames,
            memory_frames=2 * over.latency_frames + 1 + ring_frames,
            tail_frames=over.latency_frames + 1 + ring_frames,
            is_hard=settings["curve"] == "hard",
            is_tube=is_tube,
            over=over,
            inputs=np.zeros((channels, factor + 1)),
            highpass=StateVariableFilter("highpass", rate_hz, channels),
            tuning=Tuning(_tune, settings),
        )


def _tune(drive_db: float, output_db: float) -> dict[str, Any]:
    drive, level = PerFrame(10 ** (drive_db / 20)), PerFrame(10 ** (output_db / 20))
    return dict(drive=drive, level=level, max_gain_db=drive_db + output_db)


def _distort(
    source: Array,
    sink: Array,
    drive: Array,
    level: Array,
    is_hard: bool,
    is_tube: bool,
    over: Oversampler,
    inputs: Array,
    highpass: StateVariableFilter,
) -> None:
    highpass.tune(_DC_CORNER_HZ, math.sqrt(0.5))
    bias = _BIAS if is_tube else 0.0
    for t in range(len(source)):
        for c in range(source.shape[1]):
            over.up(c, drive[t] * source[t, c])
            x = inputs[c]  # the last raised sample of the frame before, then those of this one
            x[0] = x[over.factor]
            for i in range(over.factor):
                x[i + 1] = over.samples[i]
            for i in range(over.factor):
                a, b = x[i] + bias, x[i + 1] + bias
                over.samples[i] = _hard(a, b) if is_hard else _soft(a, b) - _soft(bias, bias)
            shaped = over.down(c)
            sink[t, c] = level[t] * (highpass.process(c, shaped) if is_tube else shaped)


@inline
def _soft(a: float, b: float) -> float:
    return (a + b) / (math.sqrt(1 + a * a) + math.sqrt(1 + b * b))


@inline
def _hard(a: float, b: float) -> float:
    first, last = min(max(a, -1.0), 1.0), min(max(b, -1.0), 1.0)
    area = (last - first) * (last + first) / 2 + (abs(b - last) - abs(a - first))
    return area / (b - a) if abs(b - a) > 1e-9 else last
