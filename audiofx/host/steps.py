"""From a preset, or a list of effects as users give it, to checked steps."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, TypeAlias

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import as_preset_key, spelled
from audiofx.host.effect import Effect, speaking_of
from audiofx.host.parameters import checked_step, host_settings
from audiofx.host.presets import exists, load_preset
from audiofx.host.registry import installed
from audiofx.presets.conversion import steps_of
from audiofx.presets.model import Preset
from audiofx.presets.steps import MAX_EFFECTS, Branches, Step, all_steps, check_depth

EffectLike: TypeAlias = Mapping[str, Any] | str | Effect
if TYPE_CHECKING:  # mypy takes a list that mixes text and mappings for one of Collection[str]
    _Listed: TypeAlias = EffectLike | Preset | Collection[str]
else:
    _Listed = EffectLike | Preset
Effects: TypeAlias = Iterable[_Listed] | EffectLike | Preset | os.PathLike[str]

_MAX_EXPANSIONS = 32  # of one within another; presets cannot lie that deep


def checked_steps(effects: Effects) -> tuple[Step, ...]:
    """Return steps that need no more opening and no working folder, or refuse one of them.

    `effects` is a list, a `Preset`, a preset's name or file, or one effect as `-e` takes it.
    """
    if isinstance(effects, str | os.PathLike) and not _names_an_effect(effects):
        effects = load_preset(effects)
    if isinstance(effects, Preset | Mapping | str) or not isinstance(effects, Iterable):
        return _checked([effects], 0)
    return _checked(effects, 0)


def _checked(effects: Iterable[Any], depth: int) -> tuple[Step, ...]:
    steps: list[Step] = []
    for given in effects:
        is_preset = isinstance(given, Preset)
        with spelled(as_preset_key) if is_preset else nullcontext():
            for step in steps_of(given) if is_preset else [Step(given)]:
                steps += _expanded(step, depth, _MAX_EXPANSIONS)
                check_count(steps)
    return tuple(steps)


def check_count(steps: Iterable[Step]) -> None:
    if sum(1 for _ in all_steps(steps)) > MAX_EFFECTS:
        raise SettingError(f"A chain holds at most {MAX_EFFECTS} effects; remove some.")


def _names_an_effect(text: str | os.PathLike[str]) -> bool:
    """A preset or a file of the same name comes first."""
    if not isinstance(text, str) or not text.split() or exists(text):
        return False
    try:
        installed().effect(text.split()[0])
    except AudiofxError:
        return False
    return True


def _expanded(step: Step, depth: int, expansions_left: int) -> list[Step]:
    """`depth` counts the branches that the step lies within."""
    effect = installed().effect(step.effect)
    step = checked_step(effect, step)
    if not expansions_left:
        raise SettingError(f"The effect {effect.name} stands for itself without end.")
    for key, value in step.items():
        if isinstance(value, Branches):
            check_depth(depth)
            step = step.changed(**{key: Branches(_checked(each, depth + 1) for each in value)})
    own = step.settings
    from_host = {key: own.pop(key) for key in host_settings(effect, step) if key in own}
    with speaking_of(effect):
        parts = effect.expand_step(own)
    if parts is None:
        return [step]
    steps = [each for part in parts for each in _expanded(Step(part), depth, expansions_left - 1)]
    is_same_effect = [each.effect for each in steps] == [effect.name]
    if is_same_effect and not from_host.keys() & steps[0].keys():
        steps = [steps[0].changed(**from_host)]
    elif from_host:  # `wet` and `channels` are meant for all of them together
        together = {"effect": "audiofx:parallel", "branches": [steps], **from_host}
        steps = _expanded(Step(together), depth, expansions_left - 1)
    return [each.changed(bypass=each.bypass or step.bypass) for each in steps]
