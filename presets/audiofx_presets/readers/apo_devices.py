"""Applies Equalizer APO's `Device:` and `Channel:` selections, giving a preset for each device."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from audiofx.plugin import InputError, Preset, PresetFile, Tone, named
from audiofx_presets.readers.apo_arguments import Line
from audiofx_presets.readers.apo_routing import Action, Run, routed
from audiofx_presets.readers.operations import ALL, Unsupported, build_preset

_MAX_DEVICES = 100
_MAX_PATTERN = 2000
_GUID = re.compile(r" ?\{[0-9a-f-]{36}\}", re.IGNORECASE)


@dataclass(frozen=True)
class Channels:
    """Selects the channels of the commands that follow."""

    names: str


@dataclass(frozen=True)
class DeviceFilter:
    """The commands that follow are for a device whose name has every word of some pattern."""

    patterns: tuple[str, ...]

    @classmethod
    def of(cls, line: Line) -> "DeviceFilter":
        if len(line.arguments) > _MAX_PATTERN:
            raise InputError(f"A Device line is past the limit of {_MAX_PATTERN:,} characters.")
        patterns = tuple(filter(None, map(str.strip, line.arguments.split(";"))))
        line.file.count("commands", sum(len(each.split()) for each in patterns) // 8)
        if not patterns:
            line.notice("No device is selected, so the lines that follow have no effect.")
        return cls((ALL,) if ALL in map(str.lower, patterns) else patterns)

    def matches(self, name: str) -> bool:
        name = name.lower()
        return self.patterns == (ALL,) or any(
            all(word in name for word in pattern.lower().split()) for pattern in self.patterns
        )


# A list is an included file, at whose end the device and the channels are restored.
Command: TypeAlias = Action | Channels | DeviceFilter | list["Command"]


def presets(file: PresetFile, commands: list[Command], description: str = "") -> list[Preset]:
    """Return a preset for each device that is named, or a single one if they are all the same."""
    devices = list({name.lower(): name for name in _devices(commands)}.values())
    if len(devices) > _MAX_DEVICES:
        raise InputError(f"The preset is past the limit of {_MAX_DEVICES} devices.")
    runs = {device: _run(commands, device, ALL) for device in devices or [""]}
    first, *others = runs.values()
    if all(steps == first for steps in others):
        if devices:
            file.notice(f"These settings are for the device {_short(devices)[0]!r}; they are used.")
        return [build_preset(routed(file, first), description=description)]
    found = []
    for number, (name, steps) in enumerate(zip(_short(devices), runs.values(), strict=True), 1):
        if file.rules_out(number, name):
            steps = [step for step in steps if isinstance(step[1], Tone)]
        elif file.pick is None and not file.skip_unsupported:
            steps = [(on, _with_device(action, name)) for on, action in steps]
        found.append(build_preset(routed(file, steps), name, description))
    return found


def _devices(commands: list[Command], within: str = "") -> Iterator[str]:
    """Yield the device names. An included file's patterns narrow those of the including section."""
    names = [within]
    for command in commands:
        if isinstance(command, DeviceFilter):
            own = [""] if command.patterns == (ALL,) else command.patterns
            names = [_narrowed(within, pattern) for pattern in own]
            yield from filter(None, names)
        elif isinstance(command, list) and names:
            yield from _devices(command, names[0])


def _narrowed(outer: str, pattern: str) -> str:
    missing = [word for word in outer.split() if word.lower() not in pattern.lower()]
    return " ".join([*missing, *pattern.split()])


def _short(devices: list[str]) -> list[str]:
    """Drop the identifiers that Windows adds, where the names differ without them."""
    names = [_GUID.sub("", device).strip() for device in devices]
    pairs = zip(names, devices, strict=True)
    return [(name if name and names.count(name) == 1 else whole)[:200] for name, whole in pairs]


def _run(commands: list[Command], device: str, channels: str) -> Run:
    run: Run = []
    selected = True
    for command in commands:
        if isinstance(command, DeviceFilter):
            selected = command.matches(device)
        elif not selected:
            continue
        elif isinstance(command, Channels):
            channels = command.names
        elif isinstance(command, list):
            run += _run(command, device, channels)
        elif command != Tone():
            run.append((channels, command))
    return run


def _with_device(action: Action, name: str) -> Action:
    if not isinstance(action, Unsupported):
        return action
    return replace(
        action, what=f"{action.what} (for the device {name!r}, one of several for {named('pick')})"
    )
