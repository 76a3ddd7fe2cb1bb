"""A correction's output types (curve, graphic EQ, parametric filters), kept under a boost limit."""

from dataclasses import dataclass

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.correction.devices import FilterLimits
from audiofx.correction.fitting.filters import fit_filters
from audiofx.filters.curves import smooth_db
from audiofx.filters.grids import grid_named
from audiofx.filters.parametric import response_db
from audiofx.presets.model import Preset
from audiofx.presets.sliders import as_sliders
from audiofx.presets.tone import Curve, Tone

SLACK_DB = 0.5  # by which sliders and filters may pass the ceiling

_CURVE_TOLERANCE_DB = 0.03
_FITS = 6
_HEAVIER = 4  # each time that a fit passes the ceiling at a point


@dataclass(frozen=True, eq=False)
class WantedGain:
    """The ideal correction gain, the ceiling on its boost, and each frequency's weight in a fit."""

    freq_hz: Floats
    gain_db: Floats
    ceiling_db: Floats
    weights: Floats

    def as_curve(self) -> Tone:
        """Return a piecewise linear curve that follows the gain with few points."""
        octave, kept = np.log2(self.freq_hz), [0, len(self.freq_hz) - 1]
        while True:
            errors = abs(np.interp(octave, octave[kept], self.gain_db[kept]) - self.gain_db)
            if errors.max() <= _CURVE_TOLERANCE_DB:
                break
            kept = sorted([*kept, int(errors.argmax())])
        points = zip(self.freq_hz[kept].round(2), self.gain_db[kept].round(2) + 0.0, strict=True)
        return Tone(curves=(Curve(tuple(points)),))

    def as_sliders(self, bands: str) -> Tone:
        """Return slider gains, lowered wherever their interpolated response passes the ceiling.

        A slider boosts as far as its neighbours, so one near a roll-off must stay down.
        """
        gains_db = np.array(as_sliders(Preset(common=self.as_curve()), bands)[0].common.gains_db)
        centres_hz = grid_named(bands).centres_hz
        while True:
            over_db = smooth_db(centres_hz, gains_db, self.freq_hz) - self.ceiling_db
            if over_db.max() <= SLACK_DB:
                return Tone(gains_db=tuple(gains_db.round(1) + 0.0))
            above = int(np.searchsorted(centres_hz, self.freq_hz[over_db.argmax()]))
            pair = np.clip([above - 1, above], 0, len(gains_db) - 1)
            gains_db[pair[gains_db[pair].argmax()]] -= 0.1

    def as_filters(self, count: int, limits: FilterLimits, rate_hz: float) -> Tone:
        """Return fitted filters. While they pass the ceiling, refit with more weight there."""
        weights, fits = self.weights.copy(), []
        playable = self.freq_hz < rate_hz / 2
        for _ in range(_FITS):
            fit = fit_filters(
                self.freq_hz, self.gain_db, count, rate_hz=rate_hz, limits=limits, weights=weights
            )
            got_db = response_db(fit.filters, self.freq_hz, rate_hz) + fit.preamp_db
            over_db = np.where(playable, got_db - self.ceiling_db, 0)
            fits.append((over_db.max(), Tone(fit.preamp_db, filters=fit.filters)))
            if over_db.max() <= SLACK_DB:
                break
            weights *= _HEAVIER ** np.clip(over_db / SLACK_DB, 0, 2)
        return min(fits, key=lambda pair: pair[0])[1]
