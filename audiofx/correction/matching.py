"""From the difference between two third-octave spectra to a smooth, limited curve."""

import numpy as np

from audiofx.common.arrays import Array, Floats

_BANDS_AN_OCTAVE = 3
_FADE_BANDS = 2  # beyond the outermost band that counts, the curve is back at 0 dB this soon


def matching_curve(
    difference_db: Floats, counts: Array, smoothing_octaves: float, limit_db: float
) -> Floats:
    """Return a gain for each band that follows the difference in those bands that count.

    A difference in overall level is no part of the tone, so the gains there average 0 dB.
    """
    used = np.flatnonzero(counts)
    span = np.arange(used[0], used[-1] + 1)
    curve = _smooth(np.interp(span, used, difference_db[used]), smoothing_octaves)
    curve = np.clip(curve - curve[used - used[0]].mean(), -limit_db, limit_db)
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
