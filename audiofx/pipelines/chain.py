"""Any effects in any order, as one pipeline that can be rearranged while it runs."""

import copy
import threading
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Complexes, Floats
from audiofx.common.display import Displayable
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import notice, quietly
from audiofx.host.effect import Commit, all_of
from audiofx.host.steps import EffectLike, Effects, check_count, checked_steps
from audiofx.pipelines.base import Pipeline, attend, kernel_of, response_of, shares_of
from audiofx.pipelines.clock import Clock
from audiofx.pipelines.composite import Composite
from audiofx.pipelines.probing import impulse_responses, predict_noise, spectrum_at
from audiofx.pipelines.routing import Matrix, spread
from audiofx.pipelines.slots import Slot, prepare_slot
from audiofx.pipelines.switch import Switch
from audiofx.presets.channels import Speakers
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step, all_steps

# The steps of a chain, each with the slot that it may go on from.
_Wanted = Sequence[tuple[Step, Slot | None]]


class PreparedChange(NamedTuple):
    """A change of a chain that is ready to be made, with the latency and channels that it gives."""

    commit: Commit
    delay_frames: int
    out_channels: int


class Chain(Composite, Displayable):
    """Runs effects one after another. Any thread may change it, and no change clicks.

    effects: a list of mappings such as {"effect": "compressor", "ratio": 3}, or of text as `-e`
        takes it, or of `Effect` objects; or a `Preset`, or a preset's name or file.
    out_channels: by default, what the effects give at first. It stays so through all changes.
    """

    @explaining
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
        self._changing, self._is_closed = threading.RLock(), False
        self._slots, _ = self._built([(step, None) for step in checked_steps(effects)], False)
        stages = _stages_of(self._slots)
        natural = stages[-1].out_channels if stages else self.channels
        self.out_channels = Pipeline(rate_hz, out_channels or natural).channels
        self._switch = Switch(self._fitted(stages), self.rate_hz, self.channels, timed=True)
        self._kernel = kernel_of(self._switch)

    @property
    def effects(self) -> tuple[Step, ...]:
        """The latest effects, each a read-only mapping of `effect` and the settings given."""
        return tuple(slot.step for slot in self._slots)

    @property
    def meters(self) -> tuple[dict[str, Any], ...]:
        """For each effect, its readings at the last frame, such as `gain_reduction_db`."""
        return tuple(slot.meters() for slot in self._slots)

    def process(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels), or (frames,). The output is `delay_frames` late."""
        return self._run(block)

    @explaining
    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gains as (frequencies, to, from), without the latency.

        A chain that is not linear, or that changes with time, has no response and is refused.
        """
        points = np.asarray(freq_hz, float).ravel()
        if (declared := response_of(self, points)) is not None:
            return declared
        values = (value for step in all_steps(self.effects) for value in step.values())
        if not any(isinstance(value, Ramp) for value in values):
            with quietly(), copy.copy(self) as probed:  # this one may be running
                if predict_noise(taps := impulse_responses(probed), probed):
                    return spectrum_at(taps, points, self.rate_hz, probed.delay_frames)
        raise SettingError(
            "This chain changes with level or time, so it has no frequency response; bypass the "
            "effects that do."
        )

    def reset(self) -> None:
        """Forget past input, end any crossfade, and start ramps and sidechain files again."""
        with self._running:
            self._switch.reset()

    def close(self) -> None:
        """Free the effects' files and instances now, and not when the chain is dropped."""
        with self._changing, self._running:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the latest settings, and none of the sound that this chain has heard."""
        make = partial(Chain, out_channels=self.out_channels)
        return make, (self.rate_hz, self._speakers, self.effects)

    def __repr__(self) -> str:
        effects = ", ".join(f"{step!r:.200}" for step in self.effects)
        return f"Chain({self.rate_hz:g}, {self.channels}, [{effects}])"

    def set(self, index: int, /, **settings: Any) -> None:
        """Change some settings of the effect at `index`. None takes one back to its default."""
        with self._changing:
            at = self._index(index)
            step = self._slots[at].step.changed(**settings)
            self._splice(at, at + 1, checked_steps([step]), self._slots[at])

    def bypass(self, index: int, bypass: bool = True) -> None:
        """Pass the effect at `index` by, or take it in again."""
        self.set(index, bypass=bool(bypass))

    def insert(self, index: int, effect: EffectLike) -> None:
        """Put an effect before the one at `index`, or at the end."""
        with self._changing:
            at = index if index == len(self._slots) else self._index(index)
            self._splice(at, at, checked_steps([effect]))

    def remove(self, index: int) -> None:
        """Take out the effect at `index`."""
        with self._changing:
            at = self._index(index)
            self._splice(at, at + 1, ())

    def move(self, index: int, to: int) -> None:
        """Give the effect at `index` the place `to`."""
        with self._changing:
            at, to = self._index(index), self._index(to)
            wanted: list[tuple[Step, Slot | None]] = [(slot.step, slot) for slot in self._slots]
            if at != to:
                wanted.insert(to, (wanted.pop(at)[0], None))
            self._prepare(wanted).commit()

    def set_effects(self, effects: Effects) -> None:
        """Move to any other effects. Those that are there already keep their state."""
        steps = checked_steps(effects)
        with self._changing:
            prepare_effects(self, steps).commit()

    def _index(self, index: int) -> int:
        count = len(self._slots)
        if not isinstance(index, int | np.integer) or not -count <= index < count:
            places = f"give 0 to {count - 1}" if count else "the chain is empty"
            raise SettingError(f"There is no effect at {index!r:.40}; {places}.")
        return int(index) % count

    def _splice(
        self, start: int, stop: int, steps: Sequence[Step], first: Slot | None = None
    ) -> None:
        wanted: list[tuple[Step, Slot | None]] = [(slot.step, slot) for slot in self._slots]
        wanted[start:stop] = [(step, None if i else first) for i, step in enumerate(steps)]
        self._prepare(wanted).commit()

    def _prepare(self, wanted: _Wanted) -> PreparedChange:
        """Do all that can be refused, and change nothing that sounds."""
        self._check_open()
        check_count(step for step, _ in wanted)
        slots, commits = self._built(wanted, self._switch.has_started)
        stages = _stages_of(slots)
        if stages != _stages_of(self._slots):
            fitted = self._fitted(stages)
            if self._switch.has_started:
                self._read_ahead(fitted)
            commits.insert(0, partial(self._exchange, fitted))
        commits.append(partial(setattr, self, "_slots", slots))
        out_channels = stages[-1].out_channels if stages else self.channels
        return PreparedChange(
            all_of(commits), sum(each.delay_frames for each in stages), out_channels
        )

    def _read_ahead(self, stages: Sequence[Pipeline]) -> None:
        """A new effect's sidechain file must be there from its first frame."""
        self._switch.place_stages(stages)  # those that are running keep their time
        for stage in stages:
            attend(stage)

    def _exchange(self, stages: Sequence[Pipeline]) -> None:
        self._switch.place_stages(stages)
        self._switch.replace(stages)

    def _built(self, wanted: _Wanted, is_running: bool) -> tuple[list[Slot], list[Commit]]:
        slots, commits, channels = [], [], self._speakers
        for step, old in wanted:
            slot, commit = prepare_slot(step, old, self.rate_hz, channels, is_running)
            slots.append(slot)
            commits += [commit] if commit else []
            if slot.pipeline and slot.pipeline.out_channels != channels:
                channels = slot.pipeline.out_channels
        return slots, commits

    def _fitted(self, stages: list[Pipeline]) -> list[Pipeline]:
        count = stages[-1].out_channels if stages else self.channels
        if count == self.out_channels:
            return stages
        if count > self.out_channels:
            notice(f"The effects give {count} channels, which are mixed to {self.out_channels}.")
        return [*stages, Matrix(spread(count, self.out_channels), self.rate_hz)]

    def _check_open(self) -> None:
        if self._is_closed:
            raise AudiofxError("This chain has been closed; make a new one.")

    def _parts(self) -> Sequence[Pipeline]:
        return self._switch.stages

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._switch._place(clock, offset)

    def _attend(self) -> None:
        self._check_open()
        attend(self._switch)

    def _close(self) -> None:
        self._is_closed = True
        self._switch._close()

    def _shares(self, cores: int) -> list[Pipeline]:
        return [each for stage in self._parts() for each in shares_of(stage, cores) or [stage]]


def prepare_effects(chain: Chain, steps: Sequence[Step]) -> PreparedChange:
    """Prepare `set_effects` with checked steps."""
    kept = _pair_up(chain.effects, steps)
    slots = [chain._slots[kept[i]] if i in kept else None for i in range(len(steps))]
    return chain._prepare(list(zip(steps, slots, strict=True)))


def chain_maker(effects: Effects) -> Callable[[float, int], Chain]:
    """Check `effects` now, and return a picklable function from a rate and channels."""
    return partial(Chain, effects=checked_steps(effects))


def pipelines_of(chain: Chain) -> list[Pipeline | None]:
    """Return what runs for each effect, for a display to read. A bypassed one has nothing."""
    return [slot.pipeline for slot in chain._slots]


def _stages_of(slots: Sequence[Slot]) -> list[Pipeline]:
    return [slot.pipeline for slot in slots if slot.pipeline]


def _pair_up(old: Sequence[Step], new: Sequence[Step]) -> dict[int, int]:
    """Map places in `new` to places in `old`, in order: equal steps, and then equal effects."""
    pairs: dict[int, int] = {}
    for tag, i, i_end, j, j_end in SequenceMatcher(None, old, new, False).get_opcodes():
        was, now = ([step.effect for step in part] for part in (old[i:i_end], new[j:j_end]))
        if tag in ("equal", "replace"):
            for a, b, count in SequenceMatcher(None, was, now).get_matching_blocks():
                pairs |= {j + b + k: i + a + k for k in range(count)}
    return pairs
