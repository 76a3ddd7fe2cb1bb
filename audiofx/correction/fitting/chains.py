"""Measures an effect chain's magnitude response, so that parametric filters can be fitted to it."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_to_db
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.host.steps import checked_steps
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.chain_response import chain_response
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.presets.tone import LEVELS_DB, Curve, Tone

_PER_OCTAVE = 96
_CROSSTALK = 1e-6


def measured_tones(preset: Preset, rate_hz: float) -> tuple[Tone, ...]:
    """Return a curve for each channel. A chain that mixes, or is not linear, is refused."""
    steps, channels = checked_steps(preset), preset.channels
    bins_hz, gains, fault = _gains(steps, rate_hz, channels)
    if fault:
        for count, step in enumerate(steps, 1):
            if fault := _gains(steps[:count], rate_hz, channels)[2]:
                raise SettingError(
                    f"The effect {step.effect} of the preset {preset.name!r} {fault}, which no "
                    "filters can follow; fit a preset without it."
                )
    notice("The fit follows only the gain of the effects, not their delay, echoes or phase.")
    return tuple(Tone(curves=(_curve(bins_hz, gains[:, c, c] ** 2),)) for c in range(channels))


def _gains(steps: Sequence[Step], rate_hz: float, channels: int) -> tuple[Floats, Floats, str]:
    """Return frequencies, the magnitude response, and why filters cannot fit it (or "")."""
    with Chain(rate_hz, channels, steps) as chain:
        response = chain_response(chain)
        size = 1 << max(response.frames, 8 * round(rate_hz)).bit_length()
        bins_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
        gains = abs(response.gains(bins_hz))
    peaks = gains.max(axis=0)
    apart = len(peaks) == channels and (
        (peaks * (1 - np.eye(channels))).max() <= _CROSSTALK * peaks.max()
    )
    return bins_hz, gains, response.variation or ("" if apart else "mixes channels")


def _curve(bins_hz: Floats, power: Floats) -> Curve:
    """Average the power in narrow bands: single bins of a long response are as good as random."""
    _, bands, counts = np.unique(
        np.floor(_PER_OCTAVE * np.log2(bins_hz)), return_inverse=True, return_counts=True
    )
    freq_hz, power = (np.bincount(bands, each) / counts for each in (bins_hz, power))
    gain_db = power_to_db(power + 1e-30).clip(*LEVELS_DB).round(4)
    return Curve(tuple(zip(freq_hz, gain_db, strict=True)))
