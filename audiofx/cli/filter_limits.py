"""The options that say what fitted filters may be."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from audiofx.cli.options import option
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency, parse_quantity

if TYPE_CHECKING:
    from audiofx.correction.devices import FilterLimits

HEADING = "The filters' limits"
_limit = partial(option, heading=HEADING)


@dataclass(frozen=True)
class LimitOptions:
    """A device's limits, and changes to them."""

    device: Annotated[
        str | None,
        _limit("--device", "NAME", "Take the limits of one from `audiofx presets devices`."),
    ] = None
    max_gain: Annotated[
        str | None, _limit("--max-gain", "DB", "Each filter's largest cut or boost. Default: 12.")
    ] = None
    q_range: Annotated[str | None, _limit("--q-range", "LOW,HIGH", "Default: 0.18,10.")] = None
    peaks_only: Annotated[bool, _limit("--peaks-only", None, "Use no shelves.")] = False
    gain_step: Annotated[
        str | None, _limit("--gain-step", "DB", "Gains are multiples of this. Default: 0.1.")
    ] = None
    q_step: Annotated[str | None, _limit("--q-step", "STEP", "Default: 0.01.")] = None
    freq_step: Annotated[str | None, _limit("--freq-step", "HZ", "Default: 1.")] = None

    def limits(self, **more: Any) -> "FilterLimits":
        """Return the device's limits with these changes, and those of `more` that are not None."""
        from audiofx.correction.devices import FilterLimits, device_named

        changes = {
            "max_gain_db": _parsed(self.max_gain, _magnitude_db),
            "q_range": parse_range("--q-range", self.q_range, parse_quantity, "0.5,6"),
            "peaks_only": self.peaks_only or None,
            "gain_step_db": _parsed(self.gain_step, parse_decibels),
            "q_step": _parsed(self.q_step, parse_quantity),
            "freq_step_hz": _parsed(self.freq_step, parse_frequency),
            **more,
        }
        base = FilterLimits() if self.device is None else device_named(self.device).limits
        return replace(base, **{key: each for key, each in changes.items() if each is not None})


def parse_range(
    flag: str, text: str | None, parse: Callable[[str], float], example: str
) -> tuple[float, float] | None:
    """Return the two ends in `LOW,HIGH`, if it was given."""
    if text is None:
        return None
    ends = text.split(",")
    if len(ends) != 2:
        raise SettingError(f"{flag} takes two numbers, such as {example}, not {text!r}.")
    return parse(ends[0]), parse(ends[1])


def _parsed(text: str | None, parse: Callable[[str], float]) -> float | None:
    return None if text is None else parse(text)


def _magnitude_db(text: str) -> float:
    return parse_decibels(text.strip().removeprefix("±"))
