"""Converts between presets and the panel's list of effects, when loading, editing and saving."""

import secrets
from collections.abc import Iterable
from typing import Any

import msgspec

from audiofx.host.steps import checked_steps
from audiofx.presets.conversion import simplest, with_one_preset, with_topology
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step
from audiofx.presets.vocoder import VocoderSettings
from audiofx.session.state import ChainState, SessionSlot


def new_slot(step: Step) -> SessionSlot:
    return SessionSlot(secrets.token_hex(4), with_one_preset(step))


def loaded(old: ChainState, preset: Preset) -> ChainState:
    """Return a preset's effects, with flat sliders in front if it has no equalizer.

    Each takes the id of the next old effect of its kind, so that a view of it stays open.
    """
    steps = list(checked_steps(preset))
    if all(step.effect != "eq" for step in steps):
        steps.insert(0, Step("eq"))
    slots, unused = [], list(old.slots)
    for slot in map(new_slot, steps):
        if was := next((each for each in unused if each.step.effect == slot.step.effect), None):
            unused.remove(was)
            slot = SessionSlot(was.id, with_topology(slot.step, was.step.get("topology")))
        slots.append(slot)
    return ChainState(tuple(slots), preset.name, preset.description)


def with_faders(preset: Preset) -> Preset:
    """Add flat faders if there are none. They change no sample, and speed up the first move."""
    return preset if preset.bands else preset.with_mode("accurate").with_bands("third")


def is_flat(step: Step) -> bool:
    """Say whether this is an equalizer that changes no sample."""
    if step.effect != "eq" or {"wet", "channels"} & step.keys():
        return False
    preset, tone = step["preset"], step["preset"].common
    shaped = tone.preamp_db or tone.filters or tone.curves or any(tone.gains_db or ())
    return not (shaped or preset.by_channel or preset.mode == "bank")


def vocoder_settings(step: Step) -> VocoderSettings:
    """Return a vocoder step's settings, with ramps at their start and without a carrier file."""
    given: dict[str, Any] = {key: step.get(key) for key in VocoderSettings.__struct_fields__}
    given |= {key: v.points[0][1] for key, v in given.items() if isinstance(v, Ramp)}
    wave = given["carrier"] if isinstance(given["carrier"], str) else None
    return VocoderSettings().changed(**given | dict(carrier=wave))


def vocoder_values(settings: VocoderSettings) -> dict[str, Any]:
    """Return vocoder settings as the values of a step."""
    notes = tuple(each if isinstance(each, str) else f"{each:g}" for each in settings.notes)
    return msgspec.structs.asdict(settings) | dict(bands=str(settings.bands), notes=notes)


def preset_of(steps: Iterable[Step]) -> Preset:
    """Return the simplest preset that sounds like these steps, so that most programs take it."""
    steps = list(steps)
    steps = [s for s in steps if not is_flat(s) or s["preset"].common.off] or steps[:1]
    if len(steps) == 1 and steps[0].effect in ("eq", "vocoder"):
        steps = [steps[0].changed(topology=None)]  # a preset of one of these has none
    return simplest(Preset(effects=steps))
