"""The analyzer's bands: the base-ten frequencies of IEC 61260-1, and the filters for them."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power
from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range
from audiofx.filters.grids import GRIDS, Grid
from audiofx.filters.transfer import TransferFunction, bandpass, butterworth_poles, prewarp

OCTAVE = 10**0.3
AUDIBLE_HZ = (20.0, 20_000.0)
LOWEST_HZ, HIGHEST_HZ = 1.0, 200_000.0
MAX_FRACTION = 24
MAX_BANDS = 512

_NAMES = {"octave": 1, "half": 2, "third": 3}
_DECADE_FROM_1K = GRIDS["third"].labels_hz[17:27]
_OPEN = 0.9999  # of Nyquist: an upper edge past this is no edge at all


class Band(NamedTuple):
    """One band: its nominal label, and its exact mid-band and edge frequencies."""

    label_hz: float
    centre_hz: float
    low_hz: float
    high_hz: float

    @property
    def settling_s(self) -> float:
        """How long the band's filter takes to come within about 0.05 dB of a steady tone."""
        return 5 / (self.high_hz - self.low_hz)


def fraction_named(name: str) -> int:
    """Return how many bands make an octave, given `octave`, `half`, `third` or `1/N`."""
    text = "".join(name.lower().split())
    match = re.fullmatch(r"1/(\d{1,2})", text, re.ASCII)
    fraction = int(match[1]) if match else _NAMES.get(text, 0)
    if not 1 <= fraction <= MAX_FRACTION:
        raise SettingError(
            f"There are no {name!r} bands; choose octave, half, third, or 1/N up to 1/24."
        )
    return fraction


def standard_bands(fraction: int, range_hz: Sequence[float] = AUDIBLE_HZ) -> list[Band]:
    """Return the 1/`fraction`-octave bands whose label or mid-band frequency is in the range."""
    if np.shape(range_hz) != (2,):
        raise SettingError(f"The range is {range_hz!r}; give two frequencies, low and high.")
    low = check_range("The lowest frequency", range_hz[0], LOWEST_HZ, HIGHEST_HZ, "Hz")
    high = check_range("The highest frequency", range_hz[1], low, HIGHEST_HZ, "Hz")
    first, last = (round(fraction * math.log(each / 1000, OCTAVE)) for each in (low, high))
    near = (_standard_band(index, fraction) for index in range(first - 2, last + 2))
    bands = [band for band in near if low <= band.label_hz <= high or low <= band.centre_hz <= high]
    if not bands:
        raise SettingError(f"No band has its middle from {low:g} to {high:g} Hz; widen the range.")
    return bands


def _standard_band(index: int, fraction: int) -> Band:
    middle = index + (0 if fraction % 2 else 0.5)
    low, centre, high = (1000 * OCTAVE ** ((middle + side) / fraction) for side in (-0.5, 0, 0.5))
    if fraction in (1, 3):
        decade, place = divmod(index * 3 // fraction, 10)
        return Band(_rounded(_DECADE_FROM_1K[place] * 10.0**decade, 3), centre, low, high)
    digits = 3 if fraction == 2 or f"{centre:e}"[0] < "5" else 2
    return Band(_rounded(centre, digits), centre, low, high)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def bands_of(grid: Grid) -> list[Band]:
    """Return one band for each slider of an equalizer."""
    edges = grid.edges_hz.tolist()
    return list(map(Band, grid.labels_hz, grid.centres_hz, edges, edges[1:]))


def bands_between(edges_hz: ArrayLike) -> list[Band]:
    """Return the bands that lie between rising edges."""
    edges = np.asarray(edges_hz)
    if not (
        edges.ndim == 1
        and edges.dtype.kind in "fiu"
        and 2 <= len(edges) <= MAX_BANDS + 1
        and LOWEST_HZ <= edges[0] <= edges[-1] <= HIGHEST_HZ
        and (edges[1:] >= 1.01 * edges[:-1]).all()
    ):
        raise SettingError(
            f"Bands are a name such as 'third', or 2 to {MAX_BANDS + 1} edges from {LOWEST_HZ:g} "
            f"to {HIGHEST_HZ:g} Hz, each at least 1 % above the one before."
        )
    pairs = [(math.sqrt(low * high), low, high) for low, high in pairwise(map(float, edges))]
    return [Band(_rounded(centre, 3), centre, low, high) for centre, low, high in pairs]


def band_filter(band: Band, order: int, rate_hz: float) -> TransferFunction:
    """Return the prewarped Butterworth bandpass of `order` pole pairs.

    A band that reaches Nyquist becomes a highpass. Two more poles make its skirt as steep as
    the neighbour's, so that the two sum flat.
    """
    low_hz = float(prewarp(band.low_hz, rate_hz))
    if band.high_hz > _OPEN * rate_hz / 2:
        return TransferFunction([0] * (order + 2), butterworth_poles(order + 2), 1, low_hz)
    return bandpass(butterworth_poles(order), low_hz, float(prewarp(band.high_hz, rate_hz)))


def closed(band: Band, rate_hz: float) -> Band:
    """Return the band with an upper edge below Nyquist, for a topology that has no highpass."""
    return band._replace(high_hz=min(band.high_hz, 0.1 * band.low_hz + 0.9 * rate_hz / 2))


def tune_top(bands: Sequence[Band], order: int, rate_hz: float, most_db: float) -> list[Band]:
    """Part the top two bands until their outputs add up to at most `most_db` over the input.

    Near Nyquist the bilinear transform makes a band's lower skirt shallow, and a tone in the
    band below would be counted too much. Further down, no band comes near the limit.
    """
    if len(bands) < 2:
        return list(bands)
    below, top = bands[-2:]
    analog_hz = prewarp(np.geomspace(below.centre_hz, top.low_hz, 64), rate_hz)
    step_hz = (below.high_hz - below.low_hz) / 2000

    def power(band: Band) -> Floats:
        return np.asarray(abs(band_filter(band, order, rate_hz).response(analog_hz)) ** 2)

    while (power(below) + power(top)).max() > db_to_power(most_db):
        below = below._replace(high_hz=below.high_hz - step_hz)
        top = top._replace(low_hz=top.low_hz + step_hz)
    return [*bands[:-2], below, top]
