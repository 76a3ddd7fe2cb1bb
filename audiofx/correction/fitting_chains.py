"""The gain of a chain, such as an impulse response, as curves that filters can follow."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_to_db
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.host.steps import checked_steps
from audiofx.pipelines.measured import measure
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.presets.tone import LEVELS_DB, Curve, Tone

_PER_OCTAVE = 96
_CROSSTALK = 1e-6


def measured_tones(preset: Preset, rate_hz: float) -> tuple[Tone, ...]:
    """Return a curve for each channel. A chain that mixes, or is not linear, is refused."""
    steps, channels = checked_steps(preset), preset.channels
    taps, fault = _measured(steps, rate_hz, channels)
    if fault:
        for count, step in enumerate(steps, 1):
            if fault := _measured(steps[:count], rate_hz, channels)[1]:
                raise SettingError(
                    f"The effect {step.effect} of the preset {preset.name!r} {fault}, which no "
                    "filters can follow; fit a preset without it."
                )
    notice("The fit follows only the gain of the effects, not their delay, echoes or phase.")
    return tuple(Tone(curves=(_curve(taps[:, c, c], rate_hz),)) for c in range(channels))


def _measured(steps: Sequence[Step], rate_hz: float, channels: int) -> tuple[Floats, str]:
    taps, is_linear = measure(steps, rate_hz, channels)
    if not is_linear:
        return taps, "changes with level or time"
    peaks = abs(taps).max(axis=0)
    apart = len(peaks) == channels and (
        (peaks * (1 - np.eye(channels))).max() <= _CROSSTALK * peaks.max()
    )
    return taps, "" if apart else "mixes channels"


def _curve(taps: Floats, rate_hz: float) -> Curve:
    """Average the power in narrow bands: single bins of a long response are as good as random."""
    size = 1 << max(len(taps), 8 * round(rate_hz)).bit_length()
    bins_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    power = abs(np.fft.rfft(taps, size)[1:]) ** 2
    _, bands, counts = np.unique(
        np.floor(_PER_OCTAVE * np.log2(bins_hz)), return_inverse=True, return_counts=True
    )
    freq_hz, power = (np.bincount(bands, each) / counts for each in (bins_hz, power))
    gain_db = power_to_db(power + 1e-30).clip(*LEVELS_DB).round(4)
    return Curve(tuple(zip(freq_hz, gain_db, strict=True)))
