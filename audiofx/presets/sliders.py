"""Fits graphic equalizer sliders to the frequency response of any equalizer preset."""

from dataclasses import replace

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.filters.curves import MAX_GAIN_DB, sliders_db
from audiofx.filters.grids import Grid, grid_named
from audiofx.presets.channels import layout
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone

_RATE_HZ = 48_000
_FREQ_HZ = np.geomspace(20, 20_000, 1000)
_STEPS = 8
_NUDGE_DB = 0.01


def as_sliders(preset: Preset, bands: str, mode: str = "accurate") -> tuple[Preset, float]:
    """Return a preset of only sliders and preamps, and its worst error from 20 Hz to 20 kHz."""
    grid = grid_named(bands)
    result = Preset(name=preset.name, description=preset.description, mode=mode)
    tones = preset.tones(preset.channels)
    fitted, worst_db = {}, 0.0
    for tone in dict.fromkeys(tones):
        wanted_db = tone.response_db(_FREQ_HZ, _RATE_HZ, preset.mode) - tone.preamp_db
        ready = (preset.bands, preset.mode) == (bands, mode) and not (tone.filters or tone.curves)
        gains_db = np.array(tone.gains_db) if ready else _fit(grid, mode, wanted_db)
        errors = sliders_db(grid, mode, gains_db, _FREQ_HZ) - wanted_db
        worst_db = max(worst_db, float(abs(errors).max()))
        fitted[tone] = Tone(tone.preamp_db, tuple(gains_db))
    if len(fitted) == 1:
        return replace(result, common=fitted[tones[0]]), worst_db
    by_channel = zip(layout(len(tones)), (fitted[tone] for tone in tones), strict=True)
    return replace(result, by_channel=tuple(by_channel)), worst_db


def _fit(grid: Grid, mode: str, wanted_db: Floats) -> Floats:
    """Least squares in decibels, by Gauss-Newton steps: no mode is linear in its sliders."""
    wanted_db = np.clip(wanted_db, -MAX_GAIN_DB, MAX_GAIN_DB)
    gains_db = np.interp(grid.centres_hz, _FREQ_HZ, wanted_db)
    best = (np.inf, gains_db)
    for _ in range(_STEPS):
        got_db = sliders_db(grid, mode, gains_db, _FREQ_HZ)
        best = min(
            best, (float(np.linalg.norm(got_db - wanted_db)), gains_db), key=lambda pair: pair[0]
        )
        nudged = gains_db + _NUDGE_DB * np.eye(len(grid))
        slopes = np.array([sliders_db(grid, mode, row, _FREQ_HZ) - got_db for row in nudged])
        step = np.linalg.lstsq(slopes.T / _NUDGE_DB, wanted_db - got_db, rcond=1e-3)[0]
        gains_db = np.clip(gains_db + 0.7 * step, -MAX_GAIN_DB, MAX_GAIN_DB)
    return np.asarray(best[1].round(1) + 0.0)
