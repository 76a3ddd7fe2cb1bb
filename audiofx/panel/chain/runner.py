"""Runs as much of the edited chain as works, and says why any other effect is not heard."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import spelled
from audiofx.common.notices import quietly
from audiofx.host.registry import installed
from audiofx.panel.chain.forms import as_label
from audiofx.panel.chain.steps import with_faders
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.presets.setting import label_of
from audiofx.presets.steps import Step
from audiofx.session.runner import ChainRunner, chain_with_room
from audiofx.session.state import SessionSlot

_Made = TypeVar("_Made")
_Steps = dict[str, Step]


class RunningSlot(NamedTuple):
    """The channels that reach an effect, and its pipeline if it is running."""

    channels: int
    pipeline: Pipeline | None


class TolerantRunner(ChainRunner):
    """A runner that allows effects that are incompletely set, or do not fit the audio.

    Each of those has an entry in `faults`. It keeps its last settings that ran, or is left out.
    Those named in `strict` are refused instead, and so is an equalizer, whose curve must be true.
    """

    def __init__(
        self, slots: Sequence[SessionSlot], rate_hz: float, channels: int, strict: bool
    ) -> None:
        self._rate_hz, self._channels = rate_hz, channels
        self._steps: _Steps = {}
        self._running: dict[str, Pipeline | None] = {}
        self.chain = self._fit(slots, [slot.id for slot in slots if strict], self._start)
        self._record_places(slots)

    def run(self, slots: Sequence[SessionSlot], strict: Sequence[str] = ()) -> None:
        self._fit(slots, strict, self._move)
        self._record_places(slots)

    def _start(self, steps: _Steps) -> Chain:
        """A mono file comes out on two channels, so that an effect added later can spread it."""
        fewest = max(self._channels, 2)
        return chain_with_room(self._rate_hz, self._channels, list(steps.values()), fewest)

    def _fit(
        self, slots: Sequence[SessionSlot], strict: Sequence[str], use: Callable[[_Steps], _Made]
    ) -> _Made:
        steps = {id: _ready(step) for id, step in slots if not step.bypass}
        faults: dict[str, str] = {}
        try:
            made = use(steps)
        except AudiofxError:
            with quietly():
                steps, faults = self._sort_out_faults(steps, strict)
            made = use(steps)
        self._steps, self.faults = steps, faults
        return made

    @spelled(as_label)
    def _sort_out_faults(
        self, wanted: _Steps, strict: Sequence[str]
    ) -> tuple[_Steps, dict[str, str]]:
        steps, faults, channels = {}, {}, self._channels
        for id, step in wanted.items():
            try:
                channels, steps[id] = self._try(id, step, channels), step
            except AudiofxError as error:
                if id in strict or step.effect == "eq":
                    raise
                faults[id] = str(error).removeprefix(f"{step.effect}: ")
                with suppress(AudiofxError, KeyError):
                    channels, steps[id] = self._try(id, self._steps[id], channels), self._steps[id]
        return steps, faults

    def _try(self, id: str, step: Step, channels: int) -> int:
        """Return the number of channels that an effect puts out, or raise if it cannot run."""
        for each in installed().effect(step.effect).settings:
            if each.required and each.name not in step:
                raise SettingError(f"{label_of(each)} is not set yet.")
        running = self._running.get(id)
        if not (running and running.channels == channels and self._steps[id] == step):
            running = Chain(self._rate_hz, channels, [step])
        return channels if running.out_channels == channels else running.out_channels

    def _record_places(self, slots: Sequence[SessionSlot]) -> None:
        self._running = dict(zip(self._steps, pipelines_of(self.chain), strict=True))
        self.places, channels = {}, self._channels
        for slot in slots:
            running = self._running.get(slot.id)
            self.places[slot.id] = RunningSlot(channels, running)
            if running and running.out_channels != channels:
                channels = running.out_channels


def _ready(step: Step) -> Step:
    return step.changed(preset=with_faders(step["preset"])) if step.effect == "eq" else step
