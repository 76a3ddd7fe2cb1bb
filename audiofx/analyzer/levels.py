"""The analyzer's results. Silence reads minus infinity, and what was not measured NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import TYPE_CHECKING

from audiofx.analyzer.scale import CalibratorTone
from audiofx.common.arrays import Array, Floats
from audiofx.common.display import Displayable

if TYPE_CHECKING:
    from audiofx.analyzer.loudness import Loudness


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


STATISTICS = tuple(each.name for each in fields(Statistics))


@dataclass(frozen=True, eq=False)
class Intervals(Statistics):
    """Levels over time: (intervals, bands, channels), and in `total` (intervals, channels)."""

    total: Statistics
    start_s: Floats
    end_s: Floats
    start_clock: Array | None = None  # datetime64
    end_clock: Array | None = None


@dataclass(frozen=True, eq=False)
class PeriodLevels:
    """The Leq of day, evening and night, and their mean with 0, 5 and 10 dB added."""

    lday_db: Floats
    levening_db: Floats
    lnight_db: Floats
    lden_db: Floats


PERIOD_LEVELS = tuple(each.name for each in fields(PeriodLevels))


@dataclass(frozen=True, eq=False)
class Periods(PeriodLevels):
    """The day, evening and night levels.

    (bands, channels), and in `total` (channels,). A period that is not covered is NaN.
    """

    total: PeriodLevels
    covered: Floats  # the share of the hours of day, evening and night that was measured


@dataclass(frozen=True, eq=False)
class Levels(Statistics, Displayable):
    """The levels of a whole measurement: (bands, channels), and in `total` (channels,)."""

    total: Statistics
    intervals: Intervals | None
    band_hz: Floats  # nominal labels
    edges_hz: Floats  # (bands, 2): where each filter is 3 dB down, or Nyquist
    partial: Array  # for each band, whether its upper edge passes Nyquist
    settled: Array  # for each band, whether its filter has had time to settle
    clipped: Array  # for each channel, the samples of flat tops that followed another
    start_s: float
    end_s: float
    rate_hz: float
    unit: str  # "dBFS", "dB SPL" or "dB re ..."
    weighting: str
    time_weighting: str
    topology: str
    filter_class: int | None
    units: tuple[str, ...]  # for each channel: one without a calibration stays in dBFS
    calibrators: tuple[CalibratorTone | None, ...]  # for each channel
    microphones: tuple[str | None, ...]  # for each channel, the file whose curve was taken off
    dc_offset: Floats  # for each channel, the mean of its samples
    raised: Array  # for each band and channel, whether the filters' switch-on raised a reading
    start_clock: datetime | None
    end_clock: datetime | None
    periods: Periods | None
    weightings: Mapping[str, "Levels"] = field(default_factory=dict)  # this one is the first
    loudness: "Loudness | None" = None  # if it was asked for

    def without_intervals(self) -> "Levels":
        found = {name: replace(each, intervals=None) for name, each in self.weightings.items()}
        return replace(self, intervals=None, weightings=found)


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
    weightings: Mapping[str, "Meters"] = field(default_factory=dict)  # this one is the first
