"""The choices that a correction is made with."""

from dataclasses import dataclass, field

from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range, check_sample_rate
from audiofx.correction.devices import FilterLimits, device_named
from audiofx.correction.fitting import check_count
from audiofx.filters.curves import MAX_GAIN_DB
from audiofx.filters.grids import grid_named


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The result is a curve, unless `filters` counts filters or `bands` names a grid.

    smoothing_octaves: one width at all frequencies, in place of one that grows toward the treble.
    balance: lower the louder of two loudspeakers, if they are corrected over their whole range.
    """

    range_hz: tuple[float, float] | None = None
    max_boost_db: float = 6
    max_cut_db: float = 18
    smoothing_octaves: float | None = None
    past_roll_off: bool = False
    balance: bool = True
    filters: int | None = None
    bands: str | None = None
    limits: FilterLimits = field(default_factory=FilterLimits)
    rate_hz: float = 48_000

    def __post_init__(self) -> None:
        if self.filters is not None and self.bands is not None:
            raise SettingError(
                "A correction is filters or sliders; leave out --filters or --bands."
            )
        checked: dict[str, object] = {
            "max_boost_db": check_range("The most boost", self.max_boost_db, 0, MAX_GAIN_DB, "dB"),
            "max_cut_db": check_range("The most cut", self.max_cut_db, 0, MAX_GAIN_DB, "dB"),
            "rate_hz": check_sample_rate(self.rate_hz),
        }
        if self.range_hz is not None:
            checked["range_hz"] = check_span(self.range_hz)
        if self.smoothing_octaves is not None:
            octaves = check_range("The smoothing", self.smoothing_octaves, 0, 4, "octaves")
            checked["smoothing_octaves"] = octaves
        if self.filters is not None:
            checked["filters"] = check_count(self.filters)
        if self.bands is not None:
            checked["bands"] = grid_named(self.bands).name
        for key, value in checked.items():
            object.__setattr__(self, key, value)


def for_device(
    name: str | None, filters: int | None, rate_hz: float | None
) -> tuple[int | None, float]:
    """Return the number of filters and the rate: those that were given, or else a device's."""
    if name is not None:
        device = device_named(name)
        filters = device.filters if filters is None else check_count(filters)
        if filters > device.filters:
            raise SettingError(f"{device.summary} has only {device.filters} filters; use fewer.")
        rate_hz = device.rate_hz if rate_hz is None else rate_hz
    return filters, Settings.rate_hz if rate_hz is None else rate_hz


def check_span(range_hz: tuple[float, float]) -> tuple[float, float]:
    """Return a range of half an octave or more, or refuse it."""
    try:
        low_hz, high_hz = range_hz
    except (TypeError, ValueError):
        raise SettingError(f"The range must be two frequencies, not {range_hz!r}.") from None
    low_hz = check_range("The range's lower end", low_hz, 0, 14_000, "Hz")
    high_hz = check_range("The range's upper end", high_hz, 15, 200_000, "Hz")
    if high_hz < 1.4 * low_hz:
        raise SettingError(
            f"The range from {low_hz:g} to {high_hz:g} Hz must rise by half an octave or more."
        )
    return low_hz, high_hz
