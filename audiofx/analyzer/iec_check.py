"""Checks the analyzer's bands against the limits of IEC 61260, with test tones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from audiofx.analyzer import Analyzer
from audiofx.analyzer.band_limits import CLASSES, ClassLimits, bends
from audiofx.analyzer.bands import (
    AUDIBLE_HZ,
    OCTAVE,
    Band,
    fraction_named,
    standard_bands,
)
from audiofx.analyzer.tiers import Tier
from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power, power_to_db

_BLOCK_FRAMES = 8192
_PEAK = 0.5
_TOP = 0.4999  # of the rate: the highest tone
_FADE, _WAIT = 4, 6  # in units of one over the bandwidth
_AWAKE = 16  # in the same units: a sudden start has then died away by over 130 dB
_WHOLE_FRAMES = 128  # a multiple of these is a whole number of samples at every lower rate


@dataclass(frozen=True)
class BandVerdict:
    """One band's figures. Bandwidth and summation are NaN where they do not apply."""

    band: Band
    partial: bool
    meets: int | None  # the best class, from the wanted one down
    margin_db: float  # to the nearest limit of the wanted class; negative if past it
    mask_margin_db: float
    bandwidth_db: float
    summation_db: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Conformance:
    """The IEC check's measurements, as (tones, bands), and the classes that they meet."""

    rate_hz: float
    fraction: int
    topology: str
    limits: ClassLimits
    tones_hz: Floats
    gains_db: Floats
    verdicts: list[BandVerdict]

    @property
    def meets(self) -> int | None:
        """The class that every band meets."""
        classes = [verdict.meets for verdict in self.verdicts if verdict.meets is not None]
        return max(classes) if len(classes) == len(self.verdicts) else None


def check_conformance(
    rate_hz: float,
    bands: str = "third",
    *,
    range_hz: Sequence[float] = AUDIBLE_HZ,
    filter_class: int = 1,
    topology: str | None = None,
    report: Callable[[float], object] = lambda share: None,
) -> Conformance:
    """Send tones through an analyzer with these settings. `report` hears how far it is."""
    analyzer = Analyzer(
        rate_hz, 2, bands, range_hz=range_hz, filter_class=filter_class, topology=topology
    )
    fraction = fraction_named(bands)
    nominal = standard_bands(fraction, range_hz)[: len(analyzer.band_hz)]
    tiers, plain_hz = analyzer._tiers.tiers, _tones(nominal, fraction, rate_hz)
    sent_hz, heard_hz = np.concatenate([[plain_hz, plain_hz], _aliases(tiers, rate_hz)], axis=1)
    tones_hz, order = np.unique(sent_hz, return_index=True)
    units_s = 1 / _sharpness_hz(nominal, fraction, rate_hz, heard_hz[order])
    ends_hz = np.array([(tier.bands[0].low_hz, tier.bands[-1].high_hz) for tier in tiers])
    awake_s = _AWAKE / _sharpness_hz(nominal, fraction, rate_hz, ends_hz).min(axis=1)
    gains_db = np.empty((len(tones_hz), len(nominal)))
    for i, share in enumerate(np.cumsum(units_s) / units_s.sum()):
        gains_db[i] = tone_gains_db(analyzer, tones_hz[i], units_s[i], awake_s)
        report(share)
    verdicts = judge(nominal, fraction, rate_hz, tones_hz, gains_db, filter_class)
    limits = CLASSES[filter_class]
    return Conformance(rate_hz, fraction, analyzer.topology, limits, tones_hz, gains_db, verdicts)


def _tones(bands: list[Band], fraction: int, rate_hz: float) -> Floats:
    """Every bend of every band's limits, and an even grid: dense near the bands, sparse beyond."""
    corners = np.outer([band.centre_hz for band in bands], bends(fraction)).ravel()
    each_band = 24 if fraction <= 3 else 12
    step = math.log(OCTAVE) / fraction / each_band
    origin, top = bands[0].low_hz, _TOP * rate_hz
    index = np.arange(round(math.log(corners[0] / origin) / step), math.log(top / origin) / step)
    near = (index >= -each_band) & (index <= (len(bands) + 1) * each_band)
    grid = origin * np.exp(step * index[near | (index % 6 == 0)])
    tones = np.sort(np.concatenate([grid, corners[corners < top], [top]]))
    return tones[np.diff(np.log(tones), prepend=-np.inf) > 1e-10]


def _aliases(tiers: Sequence[Tier], rate_hz: float) -> Floats:
    """Return the tones that each halving folds onto a tier's highest band, and where they land."""
    found = [
        (rate_hz / 2**halvings - tier.bands[-1].centre_hz, tier.bands[-1].centre_hz)
        for tier in tiers
        for halvings in range(1, tier.thinning.bit_length())
    ]
    return np.reshape(found, (-1, 2)).T


def _sharpness_hz(bands: list[Band], fraction: int, rate_hz: float, tones_hz: Floats) -> Floats:
    """The bandwidth of the slowest poles that each tone sets ringing."""
    # An octave band's lowest pole is as slow as that of a much narrower band.
    width_hz = min(0.2, math.log(OCTAVE) / fraction) * np.maximum(tones_hz, bands[0].low_hz)
    # So are the poles of an edge that is close to Nyquist.
    edge_hz = max(edge for edge in (bands[-1].low_hz, bands[-1].high_hz) if edge < rate_hz / 2)
    gap_hz = rate_hz / 2 - np.minimum(tones_hz, min(edge_hz, _TOP * rate_hz))
    return np.asarray(np.minimum(width_hz, gap_hz))


def tone_gains_db(
    analyzer: Analyzer, tone_hz: float, unit_s: float, awake_s: Floats | float = math.inf
) -> Floats:
    """Return each band's level less the tone's, from a two-channel analyzer.

    One channel gets a sine and the other a cosine. Their squares add up to a constant, so a
    short reading is exact. The tone fades in, so as not to set distant bands ringing.
    Each tier hears only the last `awake_s` of it: high bands settle long before a low one.
    """
    unit = unit_s * analyzer.rate_hz
    turn = 2j * np.pi * tone_hz / analyzer.rate_hz
    settling = round((_FADE + _WAIT) * unit)
    length = min(settling + -settling % _WHOLE_FRAMES, _BLOCK_FRAMES)
    block = _PEAK * np.exp(turn * np.arange(length))

    def play(start: int, gain: Floats | float = 1.0) -> None:
        analyzer.process((block * np.exp(turn * start) * gain).view(float).reshape(-1, 2))

    analyzer.reset()
    starts = range(0, settling, len(block))
    late = np.maximum(settling - awake_s * analyzer.rate_hz, 0)
    analyzer._tiers.asleep[:, 0] = late // np.array([t.thinning for t in analyzer._tiers.tiers])
    for start in starts:
        if start < _FADE * unit:
            x = np.minimum(np.arange(start, start + len(block)) / (_FADE * unit), 1)
            play(start, x * x * x * (10 + x * (6 * x - 15)))
        else:
            play(start)
    analyzer.clear()
    play(len(starts) * len(block))
    power = db_to_power(analyzer.levels().leq_db).sum(axis=1) / _PEAK**2
    return np.asarray(power_to_db(np.maximum(power, 1e-30)))


def judge(
    bands: list[Band],
    fraction: int,
    rate_hz: float,
    tones_hz: Floats,
    gains_db: Floats,
    wanted: int,
) -> list[BandVerdict]:
    """Hold gains, (tones, bands), to the limits. A partial band is held to the mask only."""
    power, verdicts = db_to_power(gains_db), []
    for i, band in enumerate(bands):
        # Each tone of the band that has a mid-band frequency on either side.
        low, high = max(band.low_hz, bands[0].centre_hz), min(band.high_hz, bands[-1].centre_hz)
        inside = (tones_hz > low * (1 - 1e-9)) & (tones_hz < high * (1 + 1e-9))
        sums_db = power_to_db(power[inside, max(i - 1, 0) : i + 2].sum(axis=1))
        partial = band.high_hz > rate_hz / 2
        graded = [
            _grade(band, partial, limits, fraction, tones_hz, gains_db[:, i], sums_db)
            for limits in CLASSES[wanted:]
        ]
        verdicts.append(
            replace(graded[0], meets=next((v.meets for v in graded if v.meets is not None), None))
        )
    return verdicts


def _grade(
    band: Band,
    partial: bool,
    limits: ClassLimits,
    fraction: int,
    tones_hz: Floats,
    gain_db: Floats,
    sums_db: Floats,
) -> BandVerdict:
    ratio = tones_hz / band.centre_hz
    least, most = limits.mask(ratio, fraction)
    margin = mask = float(np.minimum(-gain_db - least, most + gain_db).min())
    bandwidth = lowest = highest = math.nan
    if not partial:
        bandwidth = limits.bandwidth_deviation_db(ratio, db_to_power(gain_db), fraction)
        lowest, highest = float(sums_db.min()), float(sums_db.max())
        below, above = limits.summation_db
        margin = min(mask, limits.bandwidth_db - abs(bandwidth), lowest - below, above - highest)
    meets = limits.number if margin >= 0 else None
    return BandVerdict(band, partial, meets, margin, mask, bandwidth, (lowest, highest))
