"""The `filter` effect: a filter as `audiofx design` makes it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from audiofx.builtin_effects.shared import Steps, with_gain_stage
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import quietly
from audiofx.host.effect import Effect
from audiofx.host.settings import Settings
from audiofx.presets.ramps import Ramp
from audiofx.workbench.parameters import FILTER

if TYPE_CHECKING:
    from audiofx.pipelines.base import Pipeline


_PART_ERRORS = ("tolerance_percent", "seed")  # arguments of `Filter`; the others are of `design`


class FilterEffect(Effect):
    name = "filter"
    summary = "A filter that you design, as `audiofx design` takes it"
    settings = tuple(FILTER.values())

    def expand_step(self, given: Mapping[str, Any]) -> Steps | None:
        if isinstance(given.get("gain_db"), Ramp):
            return with_gain_stage(self.name, given, "gain_db")
        if ramped := [key for key, value in given.items() if isinstance(value, Ramp)]:
            raise SettingError(
                f"{named(ramped[0])} cannot follow a ramp, since each value needs a new design; "
                "sweep a biquad instead."
            )
        with quietly():  # a step is checked several times, so `build` gives the notices
            _design(given)
        return None

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.workbench.pipeline import Filter

        errors = {key: settings[key] for key in _PART_ERRORS}
        return Filter(_design(settings), rate_hz, channels, **errors)


def _design(settings: Mapping[str, Any]) -> Any:
    from audiofx.workbench.design import design

    return design(**{key: value for key, value in settings.items() if key not in _PART_ERRORS})
