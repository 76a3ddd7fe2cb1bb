"""The chain state: an immutable list of effects with a name, which undo brings back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from audiofx.common.errors import SettingError
from audiofx.host.steps import check_count
from audiofx.presets.steps import Step


class SessionSlot(NamedTuple):
    """An effect's settings, with an id that stays the same wherever the effect is moved."""

    id: str
    step: Step


@dataclass(frozen=True)
class ChainState:
    """`edited` is whether the effects differ from the preset of that `name`."""

    slots: tuple[SessionSlot, ...] = ()
    name: str = ""
    description: str = ""
    edited: bool = False

    def __post_init__(self) -> None:
        check_count(self.steps)

    @classmethod
    def of(cls, steps: Iterable[Step], name: str = "") -> "ChainState":
        """Return these effects with their positions as ids."""
        return cls(tuple(SessionSlot(str(at), step) for at, step in enumerate(steps)), name)

    @property
    def steps(self) -> list[Step]:
        return [slot.step for slot in self.slots]

    def index(self, id: str) -> int:
        for at, slot in enumerate(self.slots):
            if slot.id == id:
                return at
        raise SettingError("That effect is no longer in the chain; add it again, or undo.")

    def step(self, id: str) -> Step:
        return self.slots[self.index(id)].step

    def with_slots(self, slots: Iterable[SessionSlot]) -> "ChainState":
        slots = tuple(slots)
        return self if slots == self.slots else replace(self, slots=slots, edited=True)

    def with_slot(self, slot: SessionSlot) -> "ChainState":
        """Return it with a slot changed, or added: an equalizer in front, any other behind."""
        if any(each.id == slot.id for each in self.slots):
            return self.with_slots(slot if each.id == slot.id else each for each in self.slots)
        return self.with_slots(
            [slot, *self.slots] if slot.step.effect == "eq" else [*self.slots, slot]
        )
