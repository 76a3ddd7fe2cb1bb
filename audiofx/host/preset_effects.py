"""Validates the effects in a preset file, and resolves the files and presets that they name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from audiofx.common.errors import InputError
from audiofx.common.naming import as_preset_key, spelled
from audiofx.host.parameters import all_settings, checked_step
from audiofx.host.registry import installed
from audiofx.host.settings import Setting
from audiofx.presets import toml
from audiofx.presets.file import MAX_INCLUDE_DEPTH, PresetFile
from audiofx.presets.model import Preset
from audiofx.presets.steps import MAX_EFFECTS, Branches, Step, all_steps, check_depth

OpenNamed = Callable[[PresetFile, str], Preset]

_FROM_PLUGINS = ("effect", "topology")


def resolve_effects(
    file: PresetFile, preset: Preset, open_named: OpenNamed, depth: int = 0
) -> Preset:
    """Return the preset with its effects' references replaced by `Preset`s and absolute paths.

    Every format passes through here, so an uploaded preset cannot refer to a local file.
    """
    if depth > MAX_INCLUDE_DEPTH:
        raise InputError(f"Presets lie within presets past the depth limit of {MAX_INCLUDE_DEPTH}.")
    steps = _steps(file, preset.effects, open_named, depth, 0)
    if (total := sum(1 for _ in _all_steps(replace(preset, effects=steps)))) > MAX_EFFECTS:
        raise InputError(f"The preset has {total} effects; the limit is {MAX_EFFECTS}.")
    return replace(preset, effects=steps) if steps else preset


def _steps(
    file: PresetFile, effects: Iterable[Any], open_named: OpenNamed, depth: int, branch_depth: int
) -> tuple[Step, ...]:
    steps = []
    for number, given in enumerate(effects, 1):
        file.count("effects")
        with file.at(f"effect {number}"):
            step = Step(given)
            _check_plugins(file, step)
            effect = installed().effect(step.effect)
            values = dict(step)
            for key, setting in all_settings(effect, step).items():
                if key in step and setting.kind == "file":
                    values[key] = _file(file, setting, step[key])
                elif key in step and setting.kind == "preset":
                    values[key] = _preset(file, step[key], open_named, depth)
                elif key in step and setting.kind == "branches":
                    check_depth(branch_depth)
                    values[key] = Branches(
                        _steps(file, branch, open_named, depth, branch_depth + 1)
                        for branch in setting.check(step[key])
                    )
            with spelled(as_preset_key):
                steps.append(checked_step(effect, Step(values)))
    return tuple(steps)


def _check_plugins(file: PresetFile, step: Step) -> None:
    known = {"effect": set(installed().effects), "topology": set(installed().topologies)}
    for key in _FROM_PLUGINS:
        name = str(step.get(key))
        if key in step and name not in known[key] and (package := toml.plugins(file).get(name)):
            raise InputError(
                f"The {key} {name!r:.40} needs the plugin {package!r:.80}, which is missing or "
                "broken; install it, and see `audiofx plugins`."
            )


def _file(file: PresetFile, setting: Setting, value: Any) -> Any:
    if not isinstance(value, str | Path) or str(value).strip().casefold() in setting.choices:
        return value
    if found := file.find(value):
        return found
    raise InputError(f"{file.missing(str(value))}; correct {setting.name}.")


def _preset(file: PresetFile, value: Any, open_named: OpenNamed, depth: int) -> Any:
    if isinstance(value, str | Path):
        return open_named(file, str(value))
    if isinstance(value, Mapping):
        file.count("includes")
        value = toml.from_table(file, dict(value))
    return (
        resolve_effects(file, value, open_named, depth + 1) if isinstance(value, Preset) else value
    )


def _all_steps(preset: Preset) -> Iterator[Step]:
    for step in all_steps(preset.effects):
        yield step
        for inner in (value for value in step.values() if isinstance(value, Preset)):
            yield from _all_steps(inner)


def presets_within(preset: Preset) -> list[Preset]:
    return [
        each for step in _all_steps(preset) for each in step.values() if isinstance(each, Preset)
    ]


def plugins_of(preset: Preset) -> dict[str, str]:
    """Return the package of each effect and topology of a preset that is not audiofx's own."""
    used = {f"{key} {step.get(key)}" for step in _all_steps(preset) for key in _FROM_PLUGINS}
    return {
        offer.partition(" ")[2]: package
        for plugin in installed().plugins
        if (package := plugin.package.rpartition(" ")[0]) not in ("audiofx", "an unknown")
        for offer in plugin.offers
        if offer in used
    }
