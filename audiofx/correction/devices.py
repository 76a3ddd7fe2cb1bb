"""Limits on fitted filters (gain, Q, frequency), and those of known hardware and software EQs."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.quantities import parse_decibels
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.filters.parametric import Parametric


LIMITS = "The filters' limits"


def _magnitude_db(text: str) -> float:
    return parse_decibels(text.strip().removeprefix("±"))


@dataclass(frozen=True, kw_only=True)
class FilterLimits(CheckedFields, group=LIMITS):
    """The ranges and step sizes allowed for each fitted filter's gain, Q and frequency."""

    max_gain_db: float = declared(
        "Each filter's largest cut or boost", 0.1, 40, default=12, parse=_magnitude_db
    )
    max_boost_db: float | None = declared("A lower ceiling for each boost", 0, 40)
    q_range: tuple[float, float] = declared("The filters' Q", 0.01, 100, default=(0.18, 10))
    range_hz: tuple[float, float] = declared(
        "The filters' frequencies", 1, 192_000, default=(20, 20_000)
    )
    peaks_only: bool = declared("Use no shelves")
    gain_step_db: float = declared("Gains are multiples of this", 0.001, 6, default=0.1)
    q_step: float = declared("Likewise, for Q", 0.001, 10, default=0.01, metavar="STEP")
    freq_step_hz: float = declared("Likewise, for frequencies", 0.001, 1000, default=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, ends in ("q_range", self.q_range), ("range_hz", self.range_hz):
            if len(ends) != 2 or ends[0] > ends[1]:
                raise SettingError(f"{named(key)} must be two numbers, the lower one first.")
        on_steps("gain", (self.gain_step_db / 2, self.max_gain_db), self.gain_step_db)
        on_steps("Q", self.q_range, self.q_step)
        on_steps("frequency", self.range_hz, self.freq_step_hz)

    @property
    def gain_range_db(self) -> tuple[float, float]:
        """The deepest cut and the highest boost."""
        ceiling_db = math.inf if self.max_boost_db is None else self.max_boost_db
        return -self.max_gain_db, min(self.max_gain_db, ceiling_db)

    def allow(self, each: "Parametric") -> bool:
        """Return whether a filter is within these limits and on their steps."""
        from audiofx.filters.parametric import WITH_GAIN, Biquad  # `--help` needs no numpy

        types = ("peak",) if self.peaks_only else WITH_GAIN
        if not isinstance(each, Biquad) or each.type not in types or each.q is None:
            return False
        return all(
            low <= value <= high and abs(math.remainder(value, step)) < 1e-9
            for value, (low, high), step in (
                (each.freq_hz, self.range_hz, self.freq_step_hz),
                (each.gain_db, self.gain_range_db, self.gain_step_db),
                (each.q, self.q_range, self.q_step),
            )
        )


def on_steps(name: str, bounds: tuple[float, float], step: float) -> tuple[float, float]:
    """Return the least and the greatest multiple of `step` within the bounds."""
    low, high = math.ceil(bounds[0] / step - 1e-9), math.floor(bounds[1] / step + 1e-9)
    if low > high:
        raise SettingError(
            f"Steps of {step:g} leave no {name} between {bounds[0]:g} and {bounds[1]:g}; "
            "widen the range, or use finer steps."
        )
    return low * step, high * step


@dataclass(frozen=True)
class EqualizerModel:
    """A known equalizer: its filters per channel, their limits, and its export format.

    `rate_hz` is set if it runs at only one sample rate.
    """

    summary: str
    filters: int
    limits: FilterLimits
    rate_hz: int | None = None
    export: str = "apo"


DEVICES = {
    "easyeffects": EqualizerModel(
        "EasyEffects", 32, FilterLimits(max_gain_db=36, q_range=(0.1, 100))
    ),
    "fiio-btr17": EqualizerModel("FiiO BTR17", 10, FilterLimits(q_range=(0.25, 8))),
    "minidsp-2x4hd": EqualizerModel(
        "miniDSP 2x4 HD", 10, FilterLimits(max_gain_db=16), 96_000, "minidsp"
    ),
    # The coefficients in the settings that miniDSP's own program saves for it are for 48 kHz.
    "minidsp-ddrc24": EqualizerModel("miniDSP DDRC-24", 10, FilterLimits(), 48_000, "minidsp"),
    "poweramp": EqualizerModel(
        "Poweramp Equalizer", 10, FilterLimits(max_gain_db=15, q_range=(0.1, 12))
    ),
    "qudelix-5k": EqualizerModel("Qudelix 5K", 10, FilterLimits(q_range=(0.1, 7))),
    "rme-room-eq": EqualizerModel(
        "RME TotalMix Room EQ",
        9,
        FilterLimits(q_range=(0.4, 9.9), peaks_only=True, gain_step_db=0.5, q_step=0.1),
    ),
    "wiim": EqualizerModel("WiiM streamers", 10, FilterLimits(q_range=(0.1, 10))),
}


def device_named(name: str) -> EqualizerModel:
    """Return one of `DEVICES`, in whatever case its name is written."""
    key = str(name).strip().lower()
    if key not in DEVICES:
        raise SettingError(unknown("device", name, DEVICES))
    return DEVICES[key]
