"""Automatic headroom: lowers a preset's preamp until a full-scale tone cannot clip."""

import math

import numpy as np

from audiofx.common.notices import quietly, status
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.peak_gain import highest_gain_db, stays_under_ceilings
from audiofx.presets.conversion import with_own_equalizer
from audiofx.presets.model import Preset

_SLACK_DB = 0.01


def without_clipping(preset: Preset, rate_hz: float, channels: int) -> tuple[Preset, float]:
    """Return the preset with its highest gain at 0 dB or below, and how far it was lowered."""
    with quietly():
        if preset.kind == "equalizer":
            peak_db, measured = _stated_db(preset, rate_hz, channels), list[str]()
        else:
            peak_db, measured = _declared_db(preset, rate_hz, channels)
    for effect in measured:
        status(
            f"The effect {effect} declares no highest gain, so it was measured at several levels "
            "up to full scale; other sounds may still come out louder."
        )
    if peak_db <= _SLACK_DB:
        return preset, 0.0
    lowered_db = math.ceil(100 * (peak_db - _SLACK_DB / 2)) / 100
    preamp_db = round(preset.common.preamp_db - lowered_db, 6)
    return with_own_equalizer(preset).with_preamp(preamp_db), lowered_db


def _stated_db(preset: Preset, rate_hz: float, channels: int) -> float:
    marks_hz = [tone.landmarks_hz for tone in preset.tones(channels)]
    freq_hz = np.concatenate([np.geomspace(10, rate_hz / 2 * 0.999, 2000), *marks_hz])
    audible_hz = freq_hz[(freq_hz >= 10) & (freq_hz < rate_hz / 2)]
    return float(preset.response_db(audible_hz, rate_hz, channels).max())


def _declared_db(preset: Preset, rate_hz: float, channels: int) -> tuple[float, list[str]]:
    """Return the chain's highest gain, and the effects whose gain had to be measured.

    It is 0 dB if the chain's ceilings keep it from clipping; otherwise they are not counted.
    """
    with Chain(rate_hz, channels, preset, out_channels=channels) as chain:
        return (0.0, []) if stays_under_ceilings(chain) else highest_gain_db(chain)
