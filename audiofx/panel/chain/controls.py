"""The page's list of effects: its edits, what it shows of each effect, and its preset."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import collect_notices, notice, quietly
from audiofx.host.registry import installed
from audiofx.host.steps import checked_steps
from audiofx.panel.chain import forms
from audiofx.panel.chain.runner import TolerantRunner
from audiofx.panel.chain.steps import new_slot, preset_of
from audiofx.panel.dispatch import command
from audiofx.panel.library import Library
from audiofx.presets.conversion import with_one_preset
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step, all_steps
from audiofx.session.editing import ChainSession
from audiofx.session.state import ChainState, SessionSlot

UNDO_STEPS = 200

_STARTERS = {"filter": "filter type=highpass order=2 edges_hz=80"}  # it has no defaults to run on


class ChainControls(ChainSession):
    """The panel's `ChainSession`, which outlasts its sources. `shown` is the page's section.

    changed: is told of each change, with the notices that it gave.
    """

    runner: TolerantRunner

    def __init__(
        self, state: ChainState, library: Library, changed: Callable[[list[str]], None]
    ) -> None:
        super().__init__(state, UNDO_STEPS)
        self.library, self._changed = library, changed
        self._effects_shown: dict[str, Any] = {}

    @property
    def shown(self) -> dict[str, Any]:
        return self._effects_shown | dict(
            name=self.state.name,
            edited=self.state.edited,
            can_undo=bool(self.past),
            can_redo=bool(self.future),
        )

    def attach(self, runner: TolerantRunner, notices: list[str]) -> None:
        self.runner = runner
        self._follow(notices)

    def add(self, effect: str) -> str:
        """Put an effect at the end, and return its slot."""
        slot = new_slot(_fresh(effect))
        self.change(self.state.with_slots([*self.state.slots, slot]))
        return slot.id

    @command("set")
    def set(self, slot: str, settings: dict[str, Any], gesture: float | None = None) -> None:
        """Change settings as the page sends them. None takes one back to its default."""
        step = self.state.step(slot)
        values = {
            key: forms.taken(step.effect, key, value, self.library)
            for key, value in settings.items()
        }
        step = step.changed(**values)
        if step.effect in ("eq", "vocoder"):  # whose views need settings that make sense together
            step, *more = checked_steps([step])
            if more:
                raise SettingError("That preset is a whole chain; load it as one.")
        self.change(self.state.with_slot(SessionSlot(slot, with_one_preset(step))), gesture)

    def reset(self, slot: str) -> None:
        step = self.state.step(slot)
        step = with_one_preset(_fresh(step.effect).changed(bypass=step.bypass))
        self.change(self.state.with_slot(SessionSlot(slot, step)))

    def saved_as(self, name: str) -> None:
        self.state, self._gesture = replace(self.state, name=name, edited=False), None

    def enabled_steps(self) -> list[Step]:
        """Return the effects that are on, or refuse if one of them is not running as it is set."""
        for id, fault in self.runner.faults.items():
            title = forms.title_of(self.state.step(id).effect)
            raise SettingError(f"{title} is not ready, so set it or turn it off first: {fault}")
        return [step for step in self.state.steps if not step.bypass]

    def preset(self) -> Preset:
        """Return the whole chain as a preset, including the effects that are bypassed."""
        self.enabled_steps()
        steps: list[Step] = []
        for step in self.state.steps:
            try:
                with quietly():
                    steps += checked_steps([step])
            except AudiofxError:
                if not step.bypass:
                    raise
                notice(f"{forms.title_of(step.effect)} is off and half set, so it is left out.")
        preset, state = preset_of(steps), self.state
        return replace(preset, name=state.name, description=state.description or preset.description)

    def files(self) -> list[Path]:
        """Return the files that the effects read."""
        steps = all_steps(self.state.steps)
        return [value for step in steps for value in step.values() if isinstance(value, Path)]

    def _run(self, state: ChainState, strict: str = "") -> None:
        before = self.state
        with collect_notices() as notices:
            super()._run(state, strict)
        try:
            self._follow(notices)
        except AudiofxError:  # an equalizer that is off, and could not even be drawn
            self._run(before)
            raise

    def _follow(self, notices: list[str]) -> None:
        self._changed(notices)
        chain = self.runner.chain
        self._effects_shown = dict(
            slots=[self._describe(slot) for slot in self.state.slots],
            delay_ms=round(1000 * chain.delay_frames / chain.rate_hz, 1),
        )

    def _describe(self, slot: SessionSlot) -> dict[str, Any]:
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


for _edit in "bypass", "move", "remove", "undo", "redo":
    command(_edit)(getattr(ChainSession, _edit))


def _fresh(effect: str) -> Step:
    name = installed().effect(effect).name
    return checked_steps([_STARTERS[name]])[0] if name in _STARTERS else Step(dict(effect=name))
