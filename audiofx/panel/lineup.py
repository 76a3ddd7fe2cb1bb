"""The effects as the page lists them: all that undo brings back, and that a preset keeps."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import msgspec

from audiofx.common.errors import SettingError
from audiofx.host.steps import check_count, checked_steps
from audiofx.presets.conversion import simplest, with_one_preset
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step
from audiofx.presets.vocoder import VocoderSettings


class Slot(NamedTuple):
    """An effect, and the name by which every tab knows it wherever it moves."""

    id: str
    step: Step

    @classmethod
    def new(cls, step: Step) -> "Slot":
        return cls(secrets.token_hex(4), with_one_preset(step))


@dataclass(frozen=True)
class Lineup:
    """`edited` is whether the effects differ from the preset of that `name`."""

    slots: tuple[Slot, ...] = ()
    name: str = ""
    description: str = ""
    edited: bool = False

    def __post_init__(self) -> None:
        check_count(slot.step for slot in self.slots)

    def loaded(self, preset: Preset) -> "Lineup":
        """Return a preset's effects, with flat sliders in front if it has no equalizer.

        Each takes the place of the next one of its kind here, so that a view of it stays open.
        """
        steps = list(checked_steps(preset))
        if all(step.effect != "eq" for step in steps):
            steps.insert(0, Step("eq"))
        slots, old = [], list(self.slots)
        for slot in map(Slot.new, steps):
            if was := next((each for each in old if each.step.effect == slot.step.effect), None):
                old.remove(was)
                keeps = slot.step.effect in ("eq", "vocoder") and "topology" not in slot.step
                kept = dict(topology=was.step.get("topology")) if keeps else {}
                slot = Slot(was.id, slot.step.changed(**kept))
            slots.append(slot)
        return Lineup(tuple(slots), preset.name, preset.description)

    def index(self, id: str) -> int:
        for at, slot in enumerate(self.slots):
            if slot.id == id:
                return at
        raise SettingError("That effect is no longer in the chain; add it again, or undo.")

    def find(self, effect: str, liked: str = "") -> Slot | None:
        """Return the slot `liked` if it holds this effect, or else the first that does."""
        found = [slot for slot in self.slots if slot.step.effect == effect]
        return next((slot for slot in found if slot.id == liked), found[0] if found else None)

    def with_slots(self, slots: Iterable[Slot]) -> "Lineup":
        slots = tuple(slots)
        return self if slots == self.slots else replace(self, slots=slots, edited=True)

    def with_slot(self, slot: Slot) -> "Lineup":
        """Return it with a slot changed, or added: an equalizer in front, any other behind."""
        if any(each.id == slot.id for each in self.slots):
            return self.with_slots(slot if each.id == slot.id else each for each in self.slots)
        return self.with_slots(
            [slot, *self.slots] if slot.step.effect == "eq" else [*self.slots, slot]
        )


def with_faders(preset: Preset) -> Preset:
    """Flat faders are a true bypass, and having them ready makes the first move a quick one."""
    return preset if preset.bands else preset.with_mode("accurate").with_bands("third")


def is_flat(step: Step) -> bool:
    """Say whether this is an equalizer that changes no sample."""
    if step.effect != "eq" or {"wet", "channels"} & step.keys():
        return False
    preset, tone = step["preset"], step["preset"].common
    shaped = tone.preamp_db or tone.filters or tone.curves or any(tone.gains_db or ())
    return not (shaped or preset.by_channel or preset.mode == "bank")


def vocoder_settings(step: Step) -> VocoderSettings:
    """Return the knobs, keys and wave of a vocoder at its start. A carrier's file is left out."""
    given: dict[str, Any] = {key: step.get(key) for key in VocoderSettings.__struct_fields__}
    given |= {key: v.points[0][1] for key, v in given.items() if isinstance(v, Ramp)}
    wave = given["carrier"] if isinstance(given["carrier"], str) else None
    return VocoderSettings().changed(**given | dict(carrier=wave))


def vocoder_values(settings: VocoderSettings) -> dict[str, Any]:
    """Return those settings as a step has them."""
    notes = tuple(each if isinstance(each, str) else f"{each:g}" for each in settings.notes)
    return msgspec.structs.asdict(settings) | dict(bands=str(settings.bands), notes=notes)


def preset_of(steps: Iterable[Step]) -> Preset:
    """Return the simplest preset that sounds like these steps, so that most programs take it."""
    steps = list(steps)
    steps = [s for s in steps if not is_flat(s) or s["preset"].common.off] or steps[:1]
    if len(steps) == 1 and steps[0].effect in ("eq", "vocoder"):
        steps = [steps[0].changed(topology=None)]  # a preset of one of these has none
    return simplest(Preset(effects=steps))
