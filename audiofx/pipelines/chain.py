"""Any effects in any order, as one pipeline that can be rearranged while it runs."""

import threading
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import notice
from audiofx.host.effect import Instrument, speaking_of, with_defaults
from audiofx.host.registry import installed
from audiofx.host.steps import EffectLike, Effects, check_count, checked_steps
from audiofx.pipelines.base import MAX_CHANNELS, Pipeline, as_frames, kernel_of, shares_of, to_float
from audiofx.pipelines.routing import Matrix, spread
from audiofx.pipelines.simple import KernelPipeline
from audiofx.pipelines.switch import Switch
from audiofx.presets.channels import Speakers
from audiofx.presets.steps import Step


class _Slot(NamedTuple):
    """`pipeline` is None while the effect is bypassed."""

    step: Step
    pipeline: Pipeline | None = None


class Chain(Pipeline):
    """Runs effects one after another. Any thread may change it, and each change is a crossfade.

    effects: a list of mappings such as {"effect": "compressor", "ratio": 3}, or of text as `-e`
        takes it; or a `Preset`, or a preset's name or file.
    out_channels: by default, what the effects give at first. It stays so through all changes.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int = 1,
        effects: Effects = (),
        *,
        out_channels: int | None = None,
    ) -> None:
        super().__init__(rate_hz, channels)
        self._speakers = channels if isinstance(channels, Speakers) else self.channels
        self._changing = threading.RLock()
        self._slots, _ = self._built([(step, None) for step in checked_steps(effects)])
        stages = _stages_of(self._slots)
        natural = stages[-1].out_channels if stages else self.channels
        self.out_channels = Pipeline(rate_hz, out_channels or natural).channels
        self._switch = Switch(self._fitted(stages), self.rate_hz, self.channels)
        self._kernel = kernel_of(self._switch)
        self._sum_up()

    @property
    def effects(self) -> tuple[Step, ...]:
        """The latest effects, each a read-only mapping of `effect` and the settings given."""
        return tuple(slot.step for slot in self._slots)

    def process(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels), or (frames,). The output is `delay_frames` late."""
        return self._run(block)

    def reset(self) -> None:
        """Forget past input, and end any crossfade."""
        with self._running:
            self._switch.reset()

    def set(self, index: int, /, **settings: Any) -> None:
        """Change some settings of the effect at `index`. None takes one back to its default."""
        with self._changing:
            at = self._place(index)
            step = self._slots[at].step.changed(**settings)
            self._splice(at, at + 1, checked_steps([step]), self._slots[at])

    def bypass(self, index: int, bypass: bool = True) -> None:
        """Pass the effect at `index` by, or take it in again."""
        self.set(index, bypass=bool(bypass))

    def insert(self, index: int, effect: EffectLike) -> None:
        """Put an effect before the one at `index`, or at the end."""
        with self._changing:
            at = index if index == len(self._slots) else self._place(index)
            self._splice(at, at, checked_steps([effect]))

    def remove(self, index: int) -> None:
        """Take out the effect at `index`."""
        with self._changing:
            at = self._place(index)
            self._splice(at, at + 1, ())

    def move(self, index: int, to: int) -> None:
        """Give the effect at `index` the place `to`."""
        with self._changing:
            at, to = self._place(index), self._place(to)
            wanted: list[tuple[Step, _Slot | None]] = [(slot.step, slot) for slot in self._slots]
            if at != to:
                wanted.insert(to, (wanted.pop(at)[0], None))
            self._become(wanted)

    def set_effects(self, effects: Effects) -> None:
        """Move to any other effects. Those that are there already keep their state."""
        steps = checked_steps(effects)
        with self._changing:
            kept = _pair_up(self.effects, steps)
            self._become(
                [(s, self._slots[kept[i]] if i in kept else None) for i, s in enumerate(steps)]
            )

    def _place(self, index: int) -> int:
        count = len(self._slots)
        if not isinstance(index, int | np.integer) or not -count <= index < count:
            places = f"give 0 to {count - 1}" if count else "the chain is empty"
            raise SettingError(f"There is no effect at {index!r}; {places}.")
        return int(index) % count

    def _splice(
        self, start: int, stop: int, steps: Sequence[Step], first: _Slot | None = None
    ) -> None:
        wanted: list[tuple[Step, _Slot | None]] = [(slot.step, slot) for slot in self._slots]
        wanted[start:stop] = [(step, None if i else first) for i, step in enumerate(steps)]
        self._become(wanted)

    def _become(self, wanted: Sequence[tuple[Step, _Slot | None]]) -> None:
        """Nothing is changed until all that is new has been built."""
        check_count(len(wanted))
        slots, changes = self._built(wanted)
        for change in changes:
            change()
        if _stages_of(slots) != _stages_of(self._slots):
            self._switch.replace(self._fitted(_stages_of(slots)))
        self._slots = slots
        self._sum_up()

    def _built(
        self, wanted: Sequence[tuple[Step, _Slot | None]]
    ) -> tuple[list[_Slot], list[Callable[[], None]]]:
        """Return the slots for steps, each given with the slot that it may go on from."""
        slots, changes, channels = [], [], self._speakers
        for step, old in wanted:
            if step.bypass:
                slots.append(_Slot(step))
                continue
            pipeline, change = _pipeline_for(step, old, self.rate_hz, channels)
            slots.append(_Slot(step, pipeline))
            changes += [change] if change else []
            channels = channels if pipeline.out_channels == channels else pipeline.out_channels
        return slots, changes

    def _fitted(self, stages: list[Pipeline]) -> list[Pipeline]:
        count = stages[-1].out_channels if stages else self.channels
        if count == self.out_channels:
            return stages
        if count > self.out_channels:
            notice(f"The effects give {count} channels, which are mixed to {self.out_channels}.")
        return [*stages, Matrix(spread(count, self.out_channels), self.rate_hz)]

    def _sum_up(self) -> None:
        stages = _stages_of(self._slots)
        self.delay_frames = sum(each.delay_frames for each in stages)
        self.memory_frames = sum(each.memory_frames for each in stages)

    def _shares(self, cores: int) -> list[Pipeline]:
        stages = self._switch.series.stages
        return [each for stage in stages for each in shares_of(stage, cores) or [stage]]


def chain_maker(effects: Effects) -> Callable[[float, int], Chain]:
    """Check `effects` now, and return a picklable function from a rate and channels."""
    return partial(Chain, effects=checked_steps(effects))


def pipelines_of(chain: Chain) -> list[Pipeline | None]:
    """Return what runs for each effect, for a display to read. A bypassed one has nothing."""
    return [slot.pipeline for slot in chain._slots]


def _stages_of(slots: Sequence[_Slot]) -> list[Pipeline]:
    return [slot.pipeline for slot in slots if slot.pipeline]


def _pipeline_for(
    step: Step, old: _Slot | None, rate_hz: float, channels: int
) -> tuple[Pipeline, Callable[[], None] | None]:
    """Return a new pipeline, or the old one with what will take it to the new settings."""
    effect = installed().effect(step.effect)
    settings = with_defaults(effect, step)
    running = old.pipeline if old and old.step.effect == step.effect else None
    if old and running and running.channels == channels:
        if old.step == step:
            return running, None
        before = with_defaults(effect, old.step)
        if isinstance(effect, Instrument) and effect.can_change(before, settings):
            return running, partial(effect.change, running, settings)
    with speaking_of(effect):
        new = effect.build(settings, rate_hz, channels)
        shape = isinstance(new, Pipeline) and (new.rate_hz, new.channels)
        if shape != (rate_hz, channels) or new.out_channels not in range(1, MAX_CHANNELS + 1):
            raise AudiofxError(
                f"It built no pipeline from {channels} channels at {rate_hz:g} Hz to between 1 "
                f"and {MAX_CHANNELS}; report this to its author."
            )
    if isinstance(running, KernelPipeline) and (glide := running._glide_to(new)):
        return running, glide
    return new, None


def _pair_up(old: Sequence[Step], new: Sequence[Step]) -> dict[int, int]:
    """Map places in `new` to places in `old`, in order: equal steps, and then equal effects."""
    pairs: dict[int, int] = {}
    for tag, i, i_end, j, j_end in SequenceMatcher(None, old, new, False).get_opcodes():
        was, now = ([step.effect for step in part] for part in (old[i:i_end], new[j:j_end]))
        if tag in ("equal", "replace"):
            for a, b, count in SequenceMatcher(None, was, now).get_matching_blocks():
                pairs |= {j + b + k: i + a + k for k in range(count)}
    return pairs


def apply(audio: ArrayLike, rate_hz: float, effects: Effects) -> Floats:
    """Return (frames, channels) or (frames,) after `effects`: as long, and with no delay."""
    given = np.asarray(audio)
    out = to_float(as_frames(given)).copy()
    for stage in _stages_of(Chain(rate_hz, out.shape[1], effects)._slots):
        late = stage.delay_frames
        source = np.pad(out, ((0, late), (0, 0))) if late else out
        sink = np.empty((len(source), stage.out_channels))
        kernel_of(stage)(source, sink)
        out = sink[late:]
    out = out.astype(np.float32) if given.dtype == np.float32 else out
    return out[:, 0] if given.ndim == 1 and out.shape[1] == 1 else out
