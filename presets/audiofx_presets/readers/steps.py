"""A program's settings as the steps that it runs, in order, and the preset that they add up to."""

from collections.abc import Iterable
from dataclasses import dataclass

from audiofx.plugin import Preset, PresetFile, Tone

ALL = "all"


@dataclass(frozen=True)
class Unsupported:
    """What changes the sound in a way that no preset holds. `what` lacks its full stop."""

    what: str
    file: PresetFile
    where: int | str


@dataclass(frozen=True)
class Step:
    """`channels` is ALL, names such as "L 3", or "" for none."""

    channels: str
    action: Tone | Unsupported


def assemble(steps: Iterable[Step], name: str = "", description: str = "") -> Preset:
    """Return the preset. Tones commute, so their order matters only around other actions."""
    common, by_channel = Tone(), []
    for step in steps:
        if isinstance(step.action, Unsupported):
            step.action.file.unsupported(step.action.what, step.action.where)
        elif step.channels == ALL:
            common += step.action
        elif step.channels:
            by_channel.append((step.channels, step.action))
    return Preset(name=name, description=description, common=common, by_channel=tuple(by_channel))
