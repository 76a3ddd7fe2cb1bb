"""The `eq` effect: a preset's equalizer, with changes to its sliders."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from audiofx.builtin_effects.shared import PRESET, Steps, opened_preset, with_gain_stage
from audiofx.filters.curves import MAX_GAIN_DB, MODES
from audiofx.filters.grids import GRIDS
from audiofx.host.effect import Commit, Effect
from audiofx.host.settings import Setting, Settings
from audiofx.presets.conversion import equalizer_preset, steps_of, with_own_equalizer
from audiofx.presets.model import Preset
from audiofx.presets.parameters import TOPOLOGY
from audiofx.presets.ramps import Ramp

if TYPE_CHECKING:
    from audiofx.pipelines.base import Pipeline


class EqualizerEffect(Effect):
    name = "eq"
    summary = "The equalizer: sliders, curves and parametric filters"
    settings = (
        PRESET,
        Setting(
            "gains_db",
            None,
            f"10, 20, 30 or 31 sliders within ±{MAX_GAIN_DB:g} dB; or a row for each channel",
            unit="dB",
            kind="rows",
        ),
        Setting("bands", None, "The sliders' grid", choices=tuple(GRIDS)),
        Setting("mode", None, "How the sliders act", choices=MODES),
        Setting("preamp_db", None, "Overall gain, in place of the preset's", unit="dB"),
        TOPOLOGY,
    )

    def expand_step(self, given: Mapping[str, Any]) -> Steps | None:
        """A preset's further effects follow the equalizer, which is left out if it is flat."""
        preset = with_own_equalizer(opened_preset(given) or Preset())
        if "preset" in given and (preset.effects or preset is not given["preset"]):
            if given.keys() == {"preset"}:
                return steps_of(preset)
            own, *rest = steps_of(preset, given.get("topology"), keep_flat=True)
            return [{"effect": self.name, **given, "preset": own["preset"]}, *rest]
        if isinstance(given.get("preamp_db"), Ramp):
            return with_gain_stage(self.name, given, "preamp_db")
        return None

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.equalizer import Equalizer

        preset = equalizer_preset(settings, channels)
        return Equalizer(rate_hz, channels, preset=preset, topology=settings["topology"])

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        if old["topology"] != new["topology"]:
            return None
        preset = equalizer_preset(new, pipeline.channels)
        commit: Commit = pipeline._prepare(preset, new["topology"])
        return commit
