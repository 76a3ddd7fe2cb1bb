"""The chain's controls: the list of effects, the settings of any of them, and a way back."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import collect_notices, notice, quietly
from audiofx.host.registry import installed
from audiofx.host.steps import checked_steps
from audiofx.panel import forms
from audiofx.panel.library import Library
from audiofx.panel.lineup import Lineup, Slot, is_flat, preset_of
from audiofx.panel.runner import Runner
from audiofx.presets.conversion import with_one_preset
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step, all_steps

UNDO_STEPS = 200

_STARTERS = {"filter": "filter type=highpass order=2 edges_hz=80"}  # it has no defaults to run on


class ChainControls:
    """Keeps the effects while sources come and go. `shown` is its part of the page.

    changed: is told of each change, with the notices that it gave.
    """

    runner: Runner

    def __init__(
        self, lineup: Lineup, library: Library, changed: Callable[[list[str]], None]
    ) -> None:
        self.lineup, self.library, self._changed = lineup, library, changed
        self.shown: dict[str, Any] = {}
        self.history: dict[str, Any] = {}
        self._past: deque[Lineup] = deque(maxlen=UNDO_STEPS)
        self._future: deque[Lineup] = deque()
        self._gesture: float | None = None

    def attach(self, runner: Runner, notices: list[str]) -> None:
        self.runner = runner
        self._changed(notices)
        self._show()

    def change(self, lineup: Lineup, gesture: float | None = None, strict: str = "") -> None:
        """Changes with one `gesture`, such as a drag, are undone together.

        strict: a slot whose fault refuses the change.
        """
        before = self.lineup
        if lineup == before:
            return
        self._run(lineup, strict)
        if gesture is None or gesture != self._gesture:
            self._past.append(before)
        self._future.clear()
        self._gesture = gesture
        self._show()

    def undo(self) -> None:
        self._step(self._past, self._future)

    def redo(self) -> None:
        self._step(self._future, self._past)

    def add(self, effect: str) -> str:
        """Put an effect at the end, and return its slot."""
        slot = Slot.new(_fresh(effect))
        self.change(self.lineup.with_slots([*self.lineup.slots, slot]))
        return slot.id

    def move(self, id: str, to: int | None) -> None:
        """Give an effect another place in the list, or none."""
        slots = list(self.lineup.slots)
        slot = slots.pop(self.lineup.index(id))
        if to is not None:
            slots.insert(to, slot)
        self.change(self.lineup.with_slots(slots))

    def step(self, id: str) -> Step:
        return self.lineup.slots[self.lineup.index(id)].step

    def put(self, id: str, step: Step, gesture: float | None = None) -> None:
        self.change(self.lineup.with_slot(Slot(id, with_one_preset(step))), gesture)

    def set(self, id: str, settings: Mapping[str, Any], gesture: float | None = None) -> None:
        """Change settings as the page sends them. None takes one back to its default."""
        step = self.step(id)
        values = {
            key: forms.taken(forms.declared(step.effect, key), value, self.library)
            for key, value in settings.items()
        }
        step = step.changed(**values)
        if step.effect in ("eq", "vocoder"):  # whose views need settings that make sense together
            step, *more = checked_steps([step])
            if more:
                raise SettingError("That preset is a whole chain; load it as one.")
        self.put(id, step, gesture)

    def reset(self, id: str) -> None:
        step = self.step(id)
        self.put(id, _fresh(step.effect).changed(bypass=step.bypass))

    def choose(self, effect: str) -> None:
        """Hear the equalizer or the vocoder, and pass the other by."""
        lineup = self.lineup
        if not lineup.find(effect):
            lineup = lineup.with_slot(Slot.new(Step(effect)))
        self.change(
            lineup.with_slots(
                Slot(id, step.changed(bypass=step.effect != effect))
                if step.effect in ("eq", "vocoder")
                else Slot(id, step)
                for id, step in lineup.slots
            )
        )

    def load_part(self, slot: Slot, preset: Preset) -> None:
        """Give one effect a preset's settings. If it is alone, the chain takes its name."""
        lineup = self.lineup.with_slot(slot)
        if all(id == slot.id or step.bypass or is_flat(step) for id, step in lineup.slots):
            lineup = Lineup(lineup.slots, preset.name, preset.description)
        self.change(lineup, strict=slot.id)

    def saved_as(self, name: str) -> None:
        self.lineup, self._gesture = replace(self.lineup, name=name, edited=False), None
        self._show()

    def heard(self) -> list[Step]:
        """Return the effects that are on, or refuse if one of them is not running as it is set."""
        for id, fault in self.runner.faults.items():
            title = forms.title_of(self.step(id).effect)
            raise SettingError(f"{title} is not ready, so set it or turn it off first: {fault}")
        return [step for _, step in self.lineup.slots if not step.bypass]

    def preset(self) -> Preset:
        """Return the whole chain, with the effects that are off too."""
        self.heard()
        steps: list[Step] = []
        for _, step in self.lineup.slots:
            try:
                with quietly():
                    steps += checked_steps([step])
            except AudiofxError:
                if not step.bypass:
                    raise
                notice(f"{forms.title_of(step.effect)} is off and half set, so it is left out.")
        preset, lineup = preset_of(steps), self.lineup
        return replace(
            preset, name=lineup.name, description=lineup.description or preset.description
        )

    def files(self) -> list[Path]:
        """Return the files that the effects read."""
        steps = all_steps(step for _, step in self.lineup.slots)
        return [value for step in steps for value in step.values() if isinstance(value, Path)]

    def _run(self, lineup: Lineup, strict: str = "") -> None:
        with collect_notices() as notices:
            self.runner.run(lineup.slots, [strict])
        before, self.lineup = self.lineup, lineup
        try:
            self._changed(notices)
        except AudiofxError:  # an equalizer that is off, and could not even be drawn
            self._run(before)
            raise

    def _step(self, to: deque[Lineup], back: deque[Lineup]) -> None:
        if to:
            before = self.lineup
            self._run(to[-1])
            to.pop()
            back.append(before)
            self._gesture = None
            self._show()

    def _show(self) -> None:
        lineup, chain = self.lineup, self.runner.chain
        self.history = dict(
            name=lineup.name,
            edited=lineup.edited,
            can_undo=bool(self._past),
            can_redo=bool(self._future),
        )
        self.shown = self.history | dict(
            slots=[self._describe(slot) for slot in lineup.slots],
            delay_ms=round(1000 * chain.delay_frames / chain.rate_hz, 1),
        )

    def _describe(self, slot: Slot) -> dict[str, Any]:
        channels, running = self.runner.places[slot.id]
        return dict(
            id=slot.id,
            effect=slot.step.effect,
            bypass=slot.step.bypass,
            running=running is not None,
            fault=self.library.in_words(self.runner.faults.get(slot.id, "")),
            channels=[int(channels), int(running.out_channels if running else channels)],
            values=forms.values_of(slot.step, self.library),
        )


def _fresh(effect: str) -> Step:
    name = installed().effect(effect).name
    return checked_steps([_STARTERS[name]])[0] if name in _STARTERS else Step(dict(effect=name))
