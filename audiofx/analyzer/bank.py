"""Chooses the analyzer's bands, filters, topology and precision for a sample rate."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from audiofx.analyzer import bands as standard
from audiofx.analyzer.band_limits import CLASSES
from audiofx.analyzer.bands import Band, band_filter
from audiofx.analyzer.decimation import thinning
from audiofx.analyzer.detector import cycle_frames
from audiofx.analyzer.tiers import Tier
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.common.wording import plural
from audiofx.filters.grids import Grid
from audiofx.host.bank import Precision
from audiofx.host.registry import installed
from audiofx.host.topology import Topology

BandChoice: TypeAlias = str | Sequence[float] | Grid | None

POLE_PAIRS = {1: 4, 0: 5}  # the fewest that meet each class up to Nyquist
_SPARE_DB = 0.02  # no more, so that tuned edges stay close to the standard's
_LISTED = 7
_TOGETHER = 8  # so many bands share a rate, to fill a register; the same on every processor
_WIDEST = 32  # a tier with more bands is parted, for threads to share
_SAMPLES_AN_INTERVAL = 500  # one more or less is then 0.01 dB

# float32 holds a band's level to 0.01 dB unless the band is this narrow, as a share of the
# rate, or has an edge this near to Nyquist.
_NARROWEST, _NEAREST = 1e-5, 0.005


class BandBank(NamedTuple):
    """The filters of all bands, as `Tiers` takes them."""

    tiers: list[Tier]
    precision: Precision
    topology: str
    filter_class: int | None


def choose_bands(bands: BandChoice, range_hz: Sequence[float], rate_hz: float) -> list[Band]:
    """Return the wanted bands whose mid-band frequency is below Nyquist, and name the others."""
    if bands is None:
        return []
    if isinstance(bands, str):
        wanted = standard.standard_bands(standard.fraction_named(bands), range_hz)
    else:
        wanted = (
            standard.bands_of(bands) if isinstance(bands, Grid) else standard.bands_between(bands)
        )
    kept = [band for band in wanted if band.centre_hz < rate_hz / 2]
    cause = f"a sample rate of {rate_hz:g} Hz holds nothing above {rate_hz / 2:g} Hz"
    if not kept:
        raise InputError(f"No band can be measured: {cause}. Choose a lower range.")
    if len(kept) < len(wanted):
        names = name_bands((band.label_hz for band in wanted), (b not in kept for b in wanted))
        notice(f"Left out {names}: {cause}.")
    return kept


def name_bands(labels_hz: Iterable[float], chosen: Iterable[bool]) -> str:
    """Name the chosen bands one by one, or a long run of them by its first and last."""
    names, count = [], 0
    for wanted, pairs in groupby(zip(labels_hz, chosen, strict=True), lambda pair: pair[1]):
        run = [f"{label:g}" for label, _ in pairs] if wanted else []
        names += [f"{run[0]} to {run[-1]}"] if len(run) > _LISTED else run
        count += len(run)
    return f"the {plural(count, 'band')} at {', '.join(names)} Hz"


def _pole_pairs(filter_class: int) -> int:
    if filter_class not in POLE_PAIRS:
        raise SettingError(f"The class is {filter_class!r}; it must be 1 or 0.")
    return POLE_PAIRS[filter_class]


def choose_filters(
    bands: list[Band], rate_hz: float, filter_class: int, topology: str | None
) -> tuple[Topology, list[Band], int]:
    """Return the topology, the bands with their top edges adjusted, and a band's pole pairs."""
    order = needed = _pole_pairs(filter_class)
    if topology is None:
        chosen = installed().cheapest(band_filter(bands[-1], needed, rate_hz))
    else:
        chosen = installed().topology(topology)
        order = max(1, min(needed, chosen.limits.max_poles // 2))
    if chosen.limits.refusal(band_filter(bands[-1], order, rate_hz)):
        bands = [*bands[:-1], standard.closed(bands[-1], rate_hz)]
    if order == needed:
        most_db = CLASSES[filter_class].summation_db[1] - _SPARE_DB
        bands = standard.tune_top(bands, order, rate_hz, most_db)
    else:
        notice(
            f"The {chosen.name} topology has only {2 * order} poles a band, like a classic LED "
            "analyzer, so it meets no class of IEC 61260."
        )
    return chosen, bands, order


def build_bank(
    bands: list[Band],
    rate_hz: float,
    channels: int,
    filter_class: int,
    topology: str | None,
    interval_s: float | None,
) -> BandBank:
    """Realize the bands with as many poles as the class needs, or as the topology has."""
    needed = _pole_pairs(filter_class)
    if not bands:
        name = installed().topology(topology).name if topology else ""
        return BandBank([Tier([], 1, None)], "float32", name, None)
    chosen, bands, order = choose_filters(bands, rate_hz, filter_class, topology)
    cycle = cycle_frames(rate_hz)
    most = cycle & -cycle if order == needed else 1  # shallow skirts need all that lies far off
    if interval_s:
        frames = round(interval_s * rate_hz, 6)
        whole = 1 if frames % 1 else math.gcd(int(frames), most)  # so that it ends on a sample
        most = min(whole, int(frames / _SAMPLES_AN_INTERVAL))
    groups = _grouped(bands, rate_hz, most)
    precision = _precision(groups, rate_hz)
    tiers = []
    for own, thinned in groups:
        realizations = [chosen.realize(band_filter(b, order, rate_hz / thinned)) for b in own]
        realizations += realizations[-1:] if own is groups[-1][0] else []
        bank = chosen.compile(realizations, rate_hz / thinned, channels, precision)
        tiers.append(Tier(own, thinned, bank))
    return BandBank(tiers, precision, chosen.name, filter_class if order == needed else None)


def _grouped(bands: list[Band], rate_hz: float, most: int) -> list[tuple[list[Band], int]]:
    """Return rising groups of bands, each with its thinning. The total counts in the last."""
    groups = [(bands[1 - _TOGETHER :], 1)]
    for stop in range(len(bands) + 1 - _TOGETHER, 0, -_TOGETHER):
        own, (above, thinned) = bands[max(stop - _TOGETHER, 0) : stop], groups[0]
        lower = max(thinned, min(thinning(band, rate_hz, most) for band in bands[:stop]))
        if lower == thinned and len(above) + _TOGETHER <= _WIDEST:
            groups[0] = own + above, thinned
        else:
            groups.insert(0, (own, lower))
    return groups


def _precision(groups: list[tuple[list[Band], int]], rate_hz: float) -> Precision:
    narrowest_hz = min((b.high_hz - b.low_hz) * thinned for own, thinned in groups for b in own)
    top = groups[-1][0][-1]
    is_near = any(0 < 0.5 - edge / rate_hz < _NEAREST for edge in (top.low_hz, top.high_hz))
    return "float64" if narrowest_hz < _NARROWEST * rate_hz or is_near else "float32"
