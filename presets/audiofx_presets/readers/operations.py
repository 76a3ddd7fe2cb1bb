"""The readers' common form: a program's operations in order, and the preset built from them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from audiofx.plugin import Preset, PresetFile, Tone, find_effect

ALL = "all"


@dataclass(frozen=True)
class Unsupported:
    """An operation that audiofx cannot reproduce. `what` is a sentence without its full stop."""

    what: str
    file: PresetFile
    where: int | str


@dataclass(frozen=True)
class EffectAction:
    """An effect with its settings.

    `mixes` is true if filters cannot be moved past it: one channel's sound can reach another, or
    it is not linear.
    """

    settings: Mapping[str, Any]
    mixes: bool = False


@dataclass(frozen=True)
class Operation:
    """An action on some channels: ALL, names such as "L 3", or "" for none."""

    channels: str
    action: Tone | EffectAction | Unsupported


def step_in_range(effect: str, **values: Any) -> dict[str, Any]:
    """Return a built-in effect's step, with each number moved to the nearest that it takes."""
    for setting in find_effect(effect).settings:
        if setting.name in values and setting.kind in ("number", "numbers", "rows"):
            values[setting.name] = (
                np.clip(values[setting.name], setting.low, setting.high).round(6).tolist()
            )
    return {"effect": effect, **values}


def build_preset(steps: Iterable[Operation], name: str = "", description: str = "") -> Preset:
    """Return the preset. Equalization before the first mix of channels becomes its own."""
    (own, effects), *later = _split_at_mixes(steps)
    for tone, processes in later:
        effects += ([{"effect": "eq", "preset": tone}] if tone != Preset() else []) + processes
    return replace(own, name=name, description=description, effects=effects)


def _split_at_mixes(steps: Iterable[Operation]) -> Iterator[tuple[Preset, list[Mapping[str, Any]]]]:
    """Yield an equalizer and the effects for each run up to a mix, where order is irrelevant."""
    common, by_channel = Tone(), list[tuple[str, Tone]]()
    processes: list[Mapping[str, Any]] = []
    for step in steps:
        action = step.action
        if isinstance(action, Unsupported):
            action.file.unsupported(action.what, action.where)
        elif not step.channels:
            continue
        elif isinstance(action, EffectAction):
            only = {} if step.channels == ALL else {"channels": step.channels.split()}
            processes.append({**action.settings, **only})
            if action.mixes:
                yield Preset(common=common, by_channel=tuple(by_channel)), processes
                common, by_channel, processes = Tone(), [], []
        elif step.channels == ALL:
            common += action
        else:
            by_channel.append((step.channels, action))
    yield Preset(common=common, by_channel=tuple(by_channel)), processes
