"""A filter's tolerance mask: its passbands and stopbands, and the gain limits in each."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import power_to_db
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import check_range
from audiofx.filters.curves import decibels
from audiofx.filters.transfer import TransferFunction
from audiofx.workbench.parameters import Edges
from audiofx.workbench.response_sampling import SKIRT_DB, telling_frequencies
from audiofx.workbench.specification import Spec

Bands = tuple[tuple[float, float], ...]  # in hertz; a band may start at 0 or end at infinity

_HALF_POWER_DB = power_to_db(2)
_RIPPLE_MARGIN_DB, _ATTENUATION_MARGIN_DB = 0.5, 3.0
_LOBES_DB = 15, 200  # a rise to this far below the peak is part of a stopband
_SLACK_DB = 0.005  # keeps the tips of equal ripples on one side of their own level


@dataclass(frozen=True)
class Mask:
    """A filter's tolerance mask.

    Over the passbands the level may vary by `max_ripple_db`. Over the stopbands it must lie
    `min_attenuation_db` or more below the highest level in the passbands.
    """

    passbands_hz: Bands
    stopbands_hz: Bands
    max_ripple_db: float
    min_attenuation_db: float


def within(bands: Bands, freq_hz: Floats) -> Array:
    """Return which frequencies lie in any of the bands."""
    low, high = np.reshape(bands, (-1, 2)).T
    return np.asarray(((low <= freq_hz[:, None]) & (freq_hz[:, None] <= high)).any(axis=1))


def mask_frequencies(mask: Mask, function: TransferFunction, background: int = 300) -> Floats:
    """Return the frequencies at which to test a mask, its edges among them."""
    edges = [hz for band in mask.passbands_hz + mask.stopbands_hz for hz in band]
    finite = [hz for hz in edges if 0 < hz < math.inf]
    return np.union1d(telling_frequencies(function, background), finite)


def measure(mask: Mask, freq_hz: Floats, level_db: Floats) -> tuple[Floats, Floats]:
    """Return the ripple and the attenuation, in dB, of levels of the shape (..., freqs)."""
    passed, stopped = (
        level_db[..., within(b, freq_hz)] for b in (mask.passbands_hz, mask.stopbands_hz)
    )
    top_db = passed.max(axis=-1)
    return top_db - passed.min(axis=-1), top_db - stopped.max(axis=-1, initial=-np.inf)


def mask_for(
    spec: Spec,
    function: TransferFunction,
    max_ripple_db: float | None = None,
    min_attenuation_db: float | None = None,
) -> Mask:
    """Return the mask that was asked for. What was not said follows from the exact response."""
    loss = _Loss(function)
    passes_to_edges = spec.family in ("butterworth", "bessel-3db", "chebyshev1", "elliptic")
    if edges_hz := spec.passband_hz or (spec.edges_hz if passes_to_edges else ()):
        passbands = loss.sides(edges_hz)[0]
    else:
        passbands = loss.parted(loss.ripple_db())[0]
    if spec.stopband_hz:
        stopbands = loss.sides(spec.stopband_hz)[1]
    else:
        stop_db = spec.attenuation_db if "attenuation" in spec.levels else None
        stopbands = loss.parted(stop_db - _SLACK_DB if stop_db else loss.attenuation_db())[1]

    if any(max(a, c) < min(b, d) for a, b in passbands for c, d in stopbands):
        raise SettingError(
            f"The passband and the stopband overlap; give {named('passband_hz')} and "
            f"{named('stopband_hz')} edges that suit this filter."
        )
    bands = Mask(passbands, stopbands, 0, 0)
    freq_hz = mask_frequencies(bands, function)
    ripple_db, attenuation_db = measure(bands, freq_hz, decibels(function.response(freq_hz)))
    if max_ripple_db is None:
        max_ripple_db = round(float(ripple_db) + _RIPPLE_MARGIN_DB, 1)
    else:
        check_range("The largest ripple", max_ripple_db, 0.0001, 100, "dB")
    if min_attenuation_db is None:
        min_attenuation_db = round(float(attenuation_db) - _ATTENUATION_MARGIN_DB, 1)
    else:
        check_range("The least attenuation", min_attenuation_db, 0, 200, "dB")
    return Mask(passbands, stopbands, max_ripple_db, min_attenuation_db if stopbands else 0.0)


class _Loss:
    """How far below its peak a function lies, in dB."""

    def __init__(self, function: TransferFunction) -> None:
        self._function = function
        self._freq_hz = telling_frequencies(function, 4000)
        level_db = decibels(function.response(self._freq_hz))
        self._peak_db = level_db.max()
        self._loss_db = self._peak_db - level_db

    def ripple_db(self) -> float:
        """The deepest dip that still belongs to a passband, or 3 dB if there is none."""
        before, here, after = self._loss_db[:-2], self._loss_db[1:-1], self._loss_db[2:]
        dips = here[(before < here) & (here > after) & (here > _SLACK_DB) & (here < _HALF_POWER_DB)]
        return float(dips.max()) + _SLACK_DB if len(dips) else _HALF_POWER_DB

    def attenuation_db(self) -> float:
        """The highest lobe of a stopband, or 40 dB if there is none."""
        before, here, after = self._loss_db[:-2], self._loss_db[1:-1], self._loss_db[2:]
        lobes = here[
            (before > here) & (here < after) & (here > _LOBES_DB[0]) & (here < _LOBES_DB[1])
        ]
        if not len(lobes):
            return SKIRT_DB
        ends = [end for end in self._loss_db[[0, -1]] if end > _LOBES_DB[0]]
        return float(min([lobes.min(), *ends])) - _SLACK_DB

    def sides(self, edges_hz: Edges) -> tuple[Bands, Bands]:
        """Cut the axis at the edges; return the alternate pieces with less loss, then the rest."""
        pieces = tuple(pairwise([0.0, *edges_hz, math.inf]))

        def mean_loss_db(bands: Bands) -> float:
            inside = within(bands, self._freq_hz)
            return float(self._loss_db[inside].mean()) if inside.any() else math.inf

        less, more = sorted([pieces[::2], pieces[1::2]], key=mean_loss_db)
        return less, more

    def parted(self, limit_db: float) -> tuple[Bands, Bands]:
        """Return the bands with less loss than the limit, and those with more."""
        above = self._loss_db > limit_db
        crossings = np.flatnonzero(np.diff(above))
        low, high = self._freq_hz[crossings], self._freq_hz[crossings + 1]
        for _ in range(30):
            middle = (low + high) / 2
            is_above = self._peak_db - decibels(self._function.response(middle)) > limit_db
            as_low = is_above == above[crossings]
            low, high = np.where(as_low, middle, low), np.where(as_low, high, middle)
        pieces = tuple(pairwise([0.0, *low.tolist(), math.inf]))
        return (pieces[1::2], pieces[::2]) if above[0] else (pieces[::2], pieces[1::2])
