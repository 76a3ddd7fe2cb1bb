"""The base of the Equalizer and Vocoder views, each of which edits one effect of the chain."""

from abc import ABC, abstractmethod
from typing import Any

from audiofx.panel.chain.controls import ChainControls
from audiofx.panel.chain.runner import RunningSlot
from audiofx.panel.chain.steps import is_flat, new_slot
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.session.state import ChainState, SessionSlot


class BuiltinEffectControls(ABC):
    """Edits the `selected` effect of its kind, or else the first. `shown` is the page's section.

    If the chain has none, it shows `blank`, which the first change adds.
    """

    blank: Step

    def __init__(self, chain: ChainControls) -> None:
        self.chain, self.selected = chain, ""
        self.shown: dict[str, Any] = {}
        self._absent = new_slot(self.blank)

    @property
    def slot(self) -> SessionSlot:
        found = [slot for slot in self.chain.state.slots if slot.step.effect == self.blank.effect]
        return next((slot for slot in found if slot.id == self.selected), [*found, self._absent][0])

    @property
    def place(self) -> RunningSlot:
        runner = self.chain.runner
        return runner.places.get(self.slot.id) or RunningSlot(runner.chain.channels, None)

    @abstractmethod
    def _with_preset(self, preset: Preset) -> Step: ...

    @abstractmethod
    def reset(self) -> None:
        """Go back to the defaults."""

    def set(self, gesture: float | None = None, /, **settings: Any) -> None:
        id, step = self.slot
        slot = SessionSlot(id, step.changed(**settings))
        if slot.step != step:
            self.chain.change(self.chain.state.with_slot(slot), gesture, strict=id)

    def load(self, preset: Preset) -> None:
        """Give this effect a preset's settings. If it is alone, the chain takes its name."""
        own = self.slot.id
        state = self.chain.state.with_slot(SessionSlot(own, self._with_preset(preset)))
        if all(id == own or step.bypass or is_flat(step) for id, step in state.slots):
            state = ChainState(state.slots, preset.name, preset.description)
        self.chain.change(state, strict=own)
