"""The values of an effect's settings, as its `build` gets them."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from audiofx.presets.ramps import Ramp, value_at
from audiofx.presets.setting import Setting as Setting


class Settings(dict[str, Any]):
    """What `build` gets: each declared setting, checked, with the defaults filled in.

    A setting that follows a ramp has its value at time 0 here; `span` gives its whole range.
    `sidechain_channels` counts the channels of the auxiliary input, which follow the main ones
    in the pipeline's source.
    """

    sidechain_channels = 0

    def __init__(self, declared: Iterable[Setting], given: Mapping[str, Any]) -> None:
        self._declared = {each.name: each for each in declared}
        super().__init__(
            {key: given.get(key, each.default) for key, each in self._declared.items()}
        )
        self.ramps = {key: value for key, value in self.items() if isinstance(value, Ramp)}
        self.update(self._ramps_at(0))

    def span(self, key: str) -> tuple[float, float]:
        """Return the lowest and the highest value that a number, or a list of them, takes."""
        if key in self.ramps:
            values = [value for _, value in self.ramps[key].points]
        else:
            values = list(self[key]) if isinstance(self[key], tuple) else [self[key]]
        return min(values), max(values)

    def at(self, time_s: float) -> "Settings":
        """Return a copy in which each ramp has its value at this time."""
        later = copy.copy(self)
        later.update(self._ramps_at(time_s))
        return later

    def _ramps_at(self, time_s: float) -> Iterator[tuple[str, Any]]:
        for key, ramp in self.ramps.items():
            value = value_at(ramp, time_s, self._declared[key].scale == "log")
            yield key, (value,) if self._declared[key].kind == "numbers" else value
