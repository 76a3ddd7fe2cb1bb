"""The mathematics of match EQ: a smooth, limited gain curve from two third-octave spectra."""

from dataclasses import dataclass

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.correction import boost_limits
from audiofx.filters.grids import GRIDS

THIRDS = GRIDS["third"]
CENTRES_HZ = np.array(THIRDS.centres_hz)

_BANDS_AN_OCTAVE = 3
_FADE_BANDS = 2  # the curve returns to 0 dB this many bands beyond the outermost usable one
# A roll-off falls this much per octave (more than first order) over this many octaves.
_STEEP_DB, _STEEP_OCTAVES = 6.5, 1.5


@dataclass(frozen=True, eq=False)
class Match:
    """A match EQ's slider gains and the two third-octave spectra. An unusable band is NaN.

    `wanted_db` has been moved to the level of `recording_db`.
    """

    gains_db: Floats
    recording_db: Floats
    wanted_db: Floats
    names: tuple[str, str]


def roll_offs(recording_db: Floats, wanted_db: Floats) -> tuple[float | None, float | None]:
    """Return where the recording rolls off steeply, both absolutely and against the reference.

    A gentle slope is not counted: that is the tonal balance which a match should change.
    """
    used = np.isfinite(recording_db - wanted_db)
    octave, relative_db = np.log2(CENTRES_HZ[used]), (recording_db - wanted_db)[used]
    span = np.flatnonzero(used)[[0, -1]]
    hertz = CENTRES_HZ[span[0] : span[1] + 1]
    low_hz, high_hz = boost_limits.roll_offs(hertz, np.interp(np.log2(hertz), octave, relative_db))

    def if_steep(corner_hz: float | None, side: int) -> float | None:
        if corner_hz is None:
            return None
        at = np.clip(np.log2(corner_hz) + np.array([0, side * _STEEP_OCTAVES]), *octave[[0, -1]])
        falls_db = [
            -np.diff(np.interp(at, octave, x))[0] for x in (relative_db, recording_db[used])
        ]
        return corner_hz if min(falls_db) >= _STEEP_DB * np.ptp(at) else None

    return if_steep(low_hz, -1), if_steep(high_hz, 1)


def matching_curve(
    difference_db: Floats, counts: Array, smoothing_octaves: float, limits_db: tuple[float, float]
) -> Floats:
    """Return a gain for each band that follows the level difference in the usable bands, `counts`.

    Overall level is not part of the tonal balance, so the gains in those bands average 0 dB.
    """
    used = np.flatnonzero(counts)
    span = np.arange(used[0], used[-1] + 1)
    curve = _smooth(np.interp(span, used, difference_db[used]), smoothing_octaves)
    curve = np.clip(curve - curve[used - used[0]].mean(), *limits_db)
    corners = [span[0] - _FADE_BANDS, *span, span[-1] + _FADE_BANDS]
    return np.asarray(np.interp(np.arange(len(counts)), corners, [0, *curve, 0]))


def _smooth(values: Floats, octaves: float) -> Floats:
    """Penalize third differences: ripples go, while slopes and broad humps keep their size.

    A moving average halves ripples with a period of 5/3 of its width, and so does this.
    """
    period = 5 / 3 * octaves * _BANDS_AN_OCTAVE
    identity = np.eye(len(values))
    rough = np.diff(identity, 3, axis=0)
    return np.linalg.solve(identity + (period / (2 * np.pi)) ** 6 * rough.T @ rough, values)
