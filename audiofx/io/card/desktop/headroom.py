"""Lowering a preset's preamp so far that no tone at full scale comes out above it."""

import math

import numpy as np

from audiofx.common.notices import quietly
from audiofx.filters.curves import decibels
from audiofx.pipelines.chain import Chain
from audiofx.presets.model import Preset
from audiofx.presets.series import with_free_tone

_SLACK_DB = 0.01
_PROBE = 1e-4  # below any compressor's threshold, where its gain is highest
_RINGING_S = 1.0


def without_clipping(preset: Preset, rate_hz: float, channels: int) -> tuple[Preset, float]:
    """Return the preset with its highest gain at 0 dB or below, and how far it was lowered."""
    active = [each["effect"] for each in preset.effects if not each.get("bypass")]
    if preset.vocoder or active[-1:] == ["limiter"]:
        return preset, 0.0
    with quietly():
        peak_db = (_measured_db if preset.effects else _stated_db)(preset, rate_hz, channels)
    if peak_db <= _SLACK_DB:
        return preset, 0.0
    lowered_db = math.ceil(100 * (peak_db - _SLACK_DB / 2)) / 100
    preamp_db = round(preset.common.preamp_db - lowered_db, 6)
    return with_free_tone(preset).with_preamp(preamp_db), lowered_db


def _stated_db(preset: Preset, rate_hz: float, channels: int) -> float:
    marks_hz = [tone.landmarks_hz for tone in preset.tones(channels)]
    freq_hz = np.concatenate([np.geomspace(10, rate_hz / 2 * 0.999, 2000), *marks_hz])
    audible_hz = freq_hz[(freq_hz >= 10) & (freq_hz < rate_hz / 2)]
    return float(preset.response_db(audible_hz, rate_hz, channels).max())


def _measured_db(preset: Preset, rate_hz: float, channels: int) -> float:
    """Effects state no response, so an impulse goes through each input. Their gains may add."""
    chain = Chain(rate_hz, channels, preset, out_channels=channels)
    frames = chain.delay_frames + chain.memory_frames + round(_RINGING_S * rate_hz)
    size, gains = 2 << frames.bit_length(), np.zeros(())
    for channel in range(channels):
        impulse = np.zeros((frames, channels), np.float32)
        impulse[0, channel] = _PROBE
        chain.reset()
        gains = gains + abs(np.fft.rfft(chain.process(impulse), size, axis=0)) / _PROBE
    return float(decibels(gains.max()))
