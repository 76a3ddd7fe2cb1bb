"""Exports a preset for Wavelet, which takes one `GraphicEQ` line at AutoEq's 127 frequencies."""

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.presets.export.apo import FLOOR_DB, name_lost_phase
from audiofx.presets.model import Preset

_POINTS_HZ = (20 * 1.0563 ** np.arange(127)).astype(int)
_NOTICED_DB = 0.25


def write(preset: Preset, rate_hz: int, channels: int) -> str:
    """The preamp is part of the gains, since Wavelet takes no line for it."""
    tone, *others = dict.fromkeys(preset.tones(channels))
    if others:
        raise SettingError(
            "Wavelet has one curve for all channels, and those of this preset differ; make them "
            f"the same, or use {named('format', 'graphiceq')} for another program."
        )
    tone = tone.playable(rate_hz)
    name_lost_phase([tone])
    fine_hz = np.union1d(np.geomspace(_POINTS_HZ[0], _POINTS_HZ[-1], 2000), _POINTS_HZ)
    fine_hz = np.union1d(fine_hz, np.clip(tone.landmarks_hz, _POINTS_HZ[0], _POINTS_HZ[-1]))
    asked_db = tone.response_db(np.minimum(fine_hz, 0.499 * rate_hz), rate_hz, preset.mode)
    asked_db = np.maximum(asked_db, FLOOR_DB)
    gains_db = np.interp(_POINTS_HZ, fine_hz, asked_db).round(1) + 0.0
    errors_db = abs(np.interp(np.log(fine_hz), np.log(_POINTS_HZ), gains_db) - asked_db)
    if errors_db.max() > _NOTICED_DB:
        notice(
            f"The export is approximate: Wavelet's {len(_POINTS_HZ)} points are up to "
            f"{errors_db.max():.1f} dB off, at {fine_hz[errors_db.argmax()]:.0f} Hz."
        )
    pairs = zip(_POINTS_HZ, gains_db, strict=True)
    return "GraphicEQ: " + "; ".join(f"{hertz} {gain_db:.1f}" for hertz, gain_db in pairs)
