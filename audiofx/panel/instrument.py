"""What the effects that have a view of their own share."""

from abc import ABC, abstractmethod
from typing import Any

from audiofx.host.registry import installed
from audiofx.panel.chain import ChainControls
from audiofx.panel.lineup import Slot
from audiofx.panel.runner import Place
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step


class InstrumentControls(ABC):
    """Works on one effect of its kind: that of `liked`, or the first. `shown` is its view.

    If the chain has none, it shows `blank`, which the first change adds.
    """

    blank: Step

    def __init__(self, chain: ChainControls) -> None:
        self.chain, self.liked = chain, ""
        self.shown: dict[str, Any] = {}
        self._absent = Slot.new(self.blank)

    @property
    def slot(self) -> Slot:
        return self.chain.lineup.find(self.blank.effect, self.liked) or self._absent

    @property
    def place(self) -> Place:
        runner = self.chain.runner
        return runner.places.get(self.slot.id) or Place(runner.chain.channels, None)

    @property
    @abstractmethod
    def preset(self) -> Preset:
        """The settings of this effect alone."""

    @abstractmethod
    def _with_preset(self, preset: Preset) -> Step: ...

    @abstractmethod
    def reset(self) -> None:
        """Go back to the defaults."""

    def set(self, gesture: float | None = None, /, **settings: Any) -> None:
        id, step = self.slot
        slot = Slot(id, step.changed(**settings))
        if slot.step != step:
            self.chain.change(self.chain.lineup.with_slot(slot), gesture, strict=id)

    def load(self, preset: Preset) -> None:
        self.chain.load_part(Slot(self.slot.id, self._with_preset(preset)), preset)

    def choose_topology(self, topology: str) -> None:
        self.set(topology=installed().topology(topology).name)
