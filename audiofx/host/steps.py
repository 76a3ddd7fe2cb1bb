"""From a preset, or a list of effects as users give it, to checked steps."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from audiofx.common.errors import SettingError
from audiofx.host.effect import Instrument, checked_step, speaking_of
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.presets.model import Preset
from audiofx.presets.series import steps_of as steps_of
from audiofx.presets.steps import MAX_EFFECTS, Step

EffectLike: TypeAlias = Mapping[str, Any] | str
Effects: TypeAlias = Iterable[EffectLike | Preset] | Preset | str | os.PathLike[str]


def checked_steps(effects: Effects) -> tuple[Step, ...]:
    """Return steps that need no more opening and no working folder, or refuse one of them.

    `effects` is a list, a `Preset`, or a preset's name or file.
    """
    if isinstance(effects, str | os.PathLike):
        effects = load_preset(effects)
    if isinstance(effects, Preset | Mapping) or not isinstance(effects, Iterable):
        effects = [effects]
    steps: list[Step] = []
    for given in effects:
        for step in steps_of(given) if isinstance(given, Preset) else [Step(given)]:
            effect = installed().effect(step.effect)
            step = checked_step(effect, step)
            with speaking_of(effect):
                steps += effect.expand(step) if isinstance(effect, Instrument) else [step]
            check_count(len(steps))
    return tuple(steps)


def check_count(effects: int) -> None:
    if effects > MAX_EFFECTS:
        raise SettingError(f"A chain holds at most {MAX_EFFECTS} effects; remove some.")
