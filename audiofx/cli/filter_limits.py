"""The options that say what fitted filters may be."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from audiofx.cli.groups import Given
from audiofx.correction.devices import LIMITS, FilterLimits, device_named
from audiofx.presets.parameters import CheckedFields, declared

_OPTIONS = dict(FilterLimits.parameters())
# `correct` has options of these two names for the correction as a whole.
RANGE_OPTIONS = _OPTIONS.pop("range_hz"), _OPTIONS.pop("max_boost_db")


@dataclass(frozen=True, kw_only=True)
class LimitOptions(CheckedFields, group=LIMITS):
    """A device's limits, and changes to them."""

    device: str | None = declared("Take the limits of one from `audiofx presets devices`")
    changes: Annotated[Given, tuple(_OPTIONS.values())]

    def limits(self, **more: Any) -> FilterLimits:
        """Return the device's limits with these changes, and with `more` of them."""
        base = FilterLimits() if self.device is None else device_named(self.device).limits
        return replace(base, **self.changes | more)
