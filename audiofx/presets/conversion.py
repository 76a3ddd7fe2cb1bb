"""Converts between a `Preset` and the list of effects that a chain runs.

A preset, like its file, has settings of its own for an equalizer or a vocoder, and then effects.
A chain knows only effects: `steps_of` makes the list when a preset is loaded into one, and
`simplest` undoes that when it is saved or exported.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.errors import SettingError
from audiofx.presets.audio_arrays import AudioArray
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step

_ADJUSTMENTS = ("gains_db", "bands", "mode", "preamp_db")  # of the `eq` effect, to its `preset`


def steps_of(preset: Preset, topology: str | None = None, keep_flat: bool = False) -> list[Step]:
    """Return a preset as a chain: its own equalizer or vocoder, and then its effects.

    topology: for each equalizer and vocoder that names none.
    keep_flat: begin with the preset's own equalizer even if that has no settings.
    """
    own, steps = replace(preset, effects=()), list(map(Step, preset.effects))
    if keep_flat or not steps or replace(own, name="", description="") != Preset():
        steps.insert(0, Step({"effect": "vocoder" if own.vocoder else "eq", "preset": own}))
    return [with_topology(step, topology) for step in steps]


def with_topology(step: Step, topology: str | None) -> Step:
    """Give an equalizer or a vocoder this topology, unless it names its own."""
    if step.effect not in ("eq", "vocoder"):
        return step
    return step.changed(topology=step.get("topology", topology))


def simplest(preset: Preset) -> Preset:
    """Return a chain of just one equalizer or vocoder as a preset of that kind, if one holds it."""
    step, *others = steps_of(preset)
    given = step.settings
    own = given.pop("preset", Preset())
    has_ramp = any(isinstance(value, Ramp) for value in given.values())
    if others or step.bypass or has_ramp or not preset.effects or not isinstance(own, Preset):
        return preset
    if step.effect == "eq" and given.keys() <= {*_ADJUSTMENTS}:
        if len(given.get("gains_db", ())) > 1:  # which fixes the number of channels
            return preset
        own = equalizer_preset(step)
    elif step.effect == "vocoder" and not isinstance(given.get("carrier"), Path | AudioArray):
        from audiofx.presets.vocoder import VocoderSettings

        if given.keys() - set(VocoderSettings.__struct_fields__):
            return preset
        own = replace(own, vocoder=(own.vocoder or VocoderSettings()).changed(**given))
    else:
        return preset
    return replace(own, name=preset.name, description=preset.description or own.description)


def with_own_equalizer(preset: Preset) -> Preset:
    """Return a preset that sliders can be set on, refusing one that is only a vocoder's."""
    if preset.effects and preset.vocoder:
        return replace(preset, vocoder=None, effects=steps_of(preset))
    return preset if preset.effects else preset.require("equalizer")


def equalizer_preset(settings: Mapping[str, Any], channels: int | None = None) -> Preset:
    """Return an `eq` effect's settings as one preset. Without `channels`, each row is one."""
    rows, *others = (settings.get(key) for key in _ADJUSTMENTS)
    gains_db = rows[0] if rows and len(rows) == 1 else rows
    preset = settings.get("preset") or Preset()
    return adjusted(preset, channels or len(rows or ()), gains_db, *others)


def with_one_preset(step: Step) -> Step:
    """Return an `eq` step with all its settings in its `preset`, and any other step as it is."""
    if step.effect != "eq":
        return step
    return step.changed(preset=equalizer_preset(step), **dict.fromkeys(_ADJUSTMENTS))


def adjusted(
    preset: Preset,
    channels: int,
    gains_db: ArrayLike | None,
    bands: str | None,
    mode: str | None,
    preamp_db: float | None,
) -> Preset:
    """Return a preset with the arguments of `Equalizer` applied to it."""
    preset = preset.with_mode(mode) if mode else preset
    if gains_db is not None:
        rows = _channels_first(gains_db, channels)
        sliders = Preset.from_gains(rows, bands=bands, mode=preset.mode)
        preset = preset.with_gains(sliders.common.gains_db or ())
        for channel, tone in sliders.by_channel:
            preset = preset.with_gains(tone.gains_db or (), channel)
    preset = preset.with_bands(bands) if bands else preset
    return preset if preamp_db is None else preset.with_preamp(preamp_db)


def _channels_first(gains_db: Any, channels: int) -> Any:
    """Return (bands, channels) as (channels, bands), where the shape leaves no doubt."""
    try:
        rows = np.asarray(gains_db, float)
    except (TypeError, ValueError):
        return gains_db  # the preset says what is wrong with it
    if rows.ndim != 2 or len(rows) == channels:
        return rows
    if rows.shape[1] == channels:
        return rows.T
    raise SettingError(
        f"The gains have shape {rows.shape}; give one row for each of {channels} channels."
    )
