"""The settings of a room or headphone correction: range, boost limits, smoothing, output type."""

from dataclasses import dataclass, field

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import MAX_RATE_HZ, MIN_RATE_HZ, check_range, parse_decibels
from audiofx.correction.devices import FilterLimits, device_named
from audiofx.presets.parameters import CheckedFields, declared, fixed_value

MAX_FILTERS = 64
_MAX_GAIN_DB = 24
EXTENT, _RESULT = "How far to go", "Result"


@dataclass(frozen=True, kw_only=True)
class CorrectionSettings(CheckedFields, group=EXTENT):
    """The settings of a correction.

    The result is a curve, unless `filters` counts filters or `bands` names a grid.

    balance: lower the louder of two loudspeakers, if they are corrected over their whole range.
    """

    range_hz: tuple[float, float] | None = declared("Correct only here, in Hz. Default: 20,20k")
    max_boost_db: float = declared("0 allows only cuts", 0, _MAX_GAIN_DB, default=6)
    max_cut_db: float = declared(
        "The deepest cut", 0, _MAX_GAIN_DB, default=18, parse=lambda text: abs(parse_decibels(text))
    )
    smoothing_octaves: float | None = declared(
        "Such as 1/3. Default: 1/12 in the bass, up to 1", 0, 4
    )
    past_roll_off: bool = declared("Boost there too. It can damage a loudspeaker")
    balance: bool = True
    filters: int | None = declared(
        "Peaks and shelves, in place of a curve", 1, MAX_FILTERS, group=_RESULT
    )
    bands: str | None = declared(
        "Sliders, in place of a curve", metavar="octave|half|third", group=_RESULT
    )
    limits: FilterLimits = field(default_factory=FilterLimits)
    rate_hz: float = declared(
        "At which it will be played", MIN_RATE_HZ, MAX_RATE_HZ, default=48_000, group=_RESULT
    )

    def __post_init__(self) -> None:
        from audiofx.filters.grids import grid_named  # `--help` needs no numpy

        super().__post_init__()
        if self.filters is not None and self.bands is not None:
            raise SettingError(
                f"A correction is filters or sliders; leave out {named('filters')} or "
                f"{named('bands')}."
            )
        if self.range_hz is not None:
            check_span(self.range_hz)
        if self.bands is not None:
            object.__setattr__(self, "bands", grid_named(self.bands).name)


def check_count(count: float | str) -> int:
    """Return a number of filters, or refuse it."""
    return int(fixed_value(CorrectionSettings.parameters()["filters"], count))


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
    return filters, CorrectionSettings.rate_hz if rate_hz is None else rate_hz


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
