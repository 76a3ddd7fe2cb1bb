"""What an analyzer reports. Silence reads minus infinity, and what was not measured NaN."""

from dataclasses import dataclass, fields

import numpy as np

from audiofx.common.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Statistics:
    """Levels in dB. The maximum, minimum and percentiles are those of the time-weighted level."""

    leq_db: Floats
    max_db: Floats
    min_db: Floats
    peak_db: Floats
    exposure_db: Floats
    l10_db: Floats
    l50_db: Floats
    l90_db: Floats


STATISTICS = tuple(field.name for field in fields(Statistics))


@dataclass(frozen=True, eq=False)
class Intervals(Statistics):
    """Levels over time: (intervals, bands, channels), and in `total` (intervals, channels)."""

    total: Statistics
    start_s: Floats
    end_s: Floats


@dataclass(frozen=True, eq=False)
class Levels(Statistics):
    """The levels of a whole measurement: (bands, channels), and in `total` (channels,)."""

    total: Statistics
    intervals: Intervals | None
    band_hz: Floats  # nominal labels
    edges_hz: Floats  # (bands, 2): where each filter is 3 dB down, or Nyquist
    partial: Array  # for each band, whether its upper edge passes Nyquist
    settled: Array  # for each band, whether its filter has had time to settle
    clipped: Array  # for each channel, the samples at full scale that followed another
    start_s: float
    end_s: float
    rate_hz: float
    unit: str  # "dBFS" or "dB SPL"
    weighting: str
    time_weighting: str
    topology: str
    filter_class: int | None


@dataclass(frozen=True, eq=False)
class Meters:
    """The readings at one moment: (bands, channels), and for the totals (channels,).

    Levels are time-weighted. Peaks are sample peaks that fall by 12 dB a second.
    """

    level_db: Floats
    peak_db: Floats
    total_db: Floats
    total_peak_db: Floats
    time_s: float


def mean_db(level_db: Floats) -> Floats:
    """Return the level of the channels' mean power."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10((10 ** (level_db / 10)).mean(axis=-1)))
