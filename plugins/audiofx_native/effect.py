"""A native plugin as an ordinary effect."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from audiofx.plugin import (
    Effect,
    KernelPipeline,
    Setting,
    Settings,
    Sidechain,
    Tuning,
    Unsmoothed,
    notice,
)
from audiofx_native import catalog, folders
from audiofx_native.description import Description
from audiofx_native.kernel import run_plugins
from audiofx_native.parameters import keys_of, meter_of, setting_of, value_of
from audiofx_native.rack import Rack

# LADSPA and LV2 cannot declare these, and the others' plugins seldom do.
_WARM_UP_S, _TAIL_S = 0.5, 5.0


def find(format: str, identifier: str) -> Effect:
    return _found(format, identifier, folders.variable_of(format))


@cache
def _found(format: str, identifier: str, search_path: str) -> Effect:
    return NativeEffect(f"{format}:{identifier}", catalog.describe(format, identifier))


class NativeEffect(Effect):
    def __init__(self, name: str, description: Description) -> None:
        self.name, self.summary = name, description.entry.title or name
        self._description, self._controls = description, keys_of(description.controls)
        self.settings = [setting_of(*each) for each in self._controls.items()]
        self.meters = [meter_of(*each) for each in keys_of(description.meters).items()]
        self.sidechain = Sidechain() if description.sidechains else None
        numbered = enumerate(self.settings if description.format == "ladspa" else ())
        self._aliases = {f"c{i}": each for i, each in numbered if f"c{i}" not in self._controls}

    def settings_for(self, given: Mapping[str, Any]) -> Sequence[Setting]:
        aliases = [replace(self._aliases[key], name=key) for key in given if key in self._aliases]
        return [*self.settings, *aliases]

    def expand_step(self, given: Mapping[str, Any]) -> list[dict[str, Any]] | None:
        """Give LADSPA's `c0`, `c1` their names."""
        aliases = {key: self._aliases[key].name for key in given if key in self._aliases}
        if not aliases:
            return None
        step = dict(given, effect=self.name)
        for alias, key in aliases.items():
            if key in step:
                notice(f"{self.name}: {alias} is {key}, which takes the value of {alias}.")
            step[key] = step.pop(alias)
        return [step]

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        pairs = list(zip(self.settings, self._controls.values(), strict=True))

        def values(settings: Settings) -> list[float | None]:
            return [value_of(s, control, settings[s.name], rate_hz) for s, control in pairs]

        keys, first = settings.sidechain_channels, values(settings)
        rack = Rack(self.name, self._description, rate_hz, channels, keys, first)
        is_stepped = np.array([each.kind != "number" for each in self.settings], bool)

        def tune(settings: Settings) -> dict[str, Any] | None:
            native = rack.to_native(values(settings))
            if rack.latency_with(native) != rack.delay_frames:
                return None
            stepped = Unsmoothed(np.where(is_stepped, native, 0.0))
            return dict(smoothed=np.where(is_stepped, 0.0, native), stepped=stepped)

        names = [each.name for each in self.meters]
        try:
            return KernelPipeline(
                run_plugins,
                rate_hz,
                channels,
                out_channels=len(rack.drains),
                delay_frames=rack.delay_frames,
                memory_frames=round(_WARM_UP_S * rate_hz),
                tail_frames=round(_TAIL_S * rate_hz),
                runner=rack,
                tuning=Tuning(tune, settings, self._controls.keys()),
                control_frames=32,
                sidechain_channels=keys,
                read_meters=lambda: dict(zip(names, rack.read_meters(), strict=True)),
                on_idle=rack.idle,
                on_end=rack.refuse_faults,
                on_close=rack.close,
            )
        except BaseException:
            rack.close()
            raise
