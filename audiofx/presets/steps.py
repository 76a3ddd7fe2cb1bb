"""`Step`: one effect of a chain with its settings, parsed from `-e` text or from a mapping."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.presets.audio_arrays import AudioArray, can_only_be_audio

MAX_EFFECTS = 64
MAX_BRANCH_DEPTH = 8

_MAX_TEXT = 100_000
_MAX_LIST_DEPTH = 8
# Unless it is in quotes, a value runs up to the next key, so that a path may hold spaces.
_PAIR = re.compile(
    r"([A-Za-z][\w-]*)\s*=\s*"
    r"""(?:"([^"]*)"(?=\s|$)|'([^']*)'(?=\s|$)|(.*?)(?=\s[A-Za-z][\w-]*\s*=|$))\s*"""
)


class InstanceName(str):
    """The name of an `Effect` that was given as an object, and need not be installed."""

    instance: Any


def is_effect(value: object) -> bool:
    """Say whether a value is an `Effect` object. That class lies in a layer above this one."""
    return hasattr(value, "build") and isinstance(getattr(value, "name", None), str)


def instance_of(step: "Step") -> Any:
    """Return the `Effect` object that a step was given, or None if it names an installed one."""
    return getattr(step.effect, "instance", None)


def _with_instance_named(values: Any) -> Any:
    values = {"effect": values} if is_effect(values) else values
    if not (isinstance(values, Mapping) and is_effect(effect := values.get("effect"))):
        return values
    if isinstance(effect, type):
        raise SettingError(f"{effect.__name__} is a class; give {effect.__name__}() in its place.")
    name = InstanceName(values["effect"].name)
    name.instance = effect
    return {**values, "effect": name}


class Step(Mapping[str, Any]):
    """An immutable mapping: `effect`, the settings that were given, and `bypass` if it is true.

    A step records the size and date of the files that it names, so that it compares unequal to
    one made after such a file has changed.
    """

    def __init__(self, given: object) -> None:
        values = _parsed(given) if isinstance(given, str) else _with_instance_named(given)
        if not isinstance(values, Mapping) or not isinstance(values.get("effect"), str):
            raise SettingError(
                f"{given!r:.60} names no effect; write it as {{'effect': 'limiter', ...}}."
            )
        self._values = {key: _frozen(value) for key, value in values.items() if value is not None}
        if self._values.get("bypass") is False:
            del self._values["bypass"]
        self._stamps = {k: _stamp(v) for k, v in self._values.items() if isinstance(v, Path)}

    @property
    def effect(self) -> str:
        name: str = self["effect"]
        return name

    @property
    def bypass(self) -> bool:
        return "bypass" in self

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in ("effect", "bypass")}

    def changed(self, /, **changes: Any) -> "Step":
        """Return a copy with these settings changed. None resets a setting to its default."""
        return Step(self._values | changes)

    def differences(self, other: "Step") -> set[str]:
        """Return the keys that have another value in `other`, or name a file saved since."""
        return {
            key
            for key in {*self, *other}
            if (self.get(key), self._stamps.get(key)) != (other.get(key), other._stamps.get(key))
        }

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Step) and (
            self._stamps != other._stamps or instance_of(self) is not instance_of(other)
        ):
            return False
        return super().__eq__(other) is True

    def __hash__(self) -> int:
        return hash(frozenset(self._values))

    def __repr__(self) -> str:
        return repr(self._values)


class Branches(tuple[tuple[Any, ...], ...]):
    """The parallel chains within a step. Each holds steps, or presets not yet expanded to steps."""


def as_branches(key: str, value: Any) -> Branches:
    """Return lists of effects as `Branches`, or refuse them. A lone effect is a branch too."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise SettingError(
            f"{key} must be a list of chains, such as [[], ['reverb']], which only a preset file "
            "or Python can give."
        )
    branches = [each if isinstance(each, list | tuple) else [each] for each in value]
    if not 0 < len(branches) <= MAX_EFFECTS:
        raise SettingError(f"{key} has {len(branches)} chains; give 1 to {MAX_EFFECTS}.")
    return Branches(
        tuple(
            Step(each) if isinstance(each, str | Mapping) or is_effect(each) else each
            for each in branch
        )
        for branch in branches
    )


def check_depth(depth: int) -> None:
    """Refuse parallel branches that are nested too deeply."""
    if depth >= MAX_BRANCH_DEPTH:
        raise SettingError(
            f"Branches lie within branches more than {MAX_BRANCH_DEPTH} deep; flatten some."
        )


def all_steps(steps: Iterable[Any]) -> Iterator[Step]:
    """Yield the steps, and those within their branches at any depth."""
    for step in (each for each in steps if isinstance(each, Step)):
        yield step
        for value in step.values():
            for branch in value if isinstance(value, Branches) else ():
                yield from all_steps(branch)


def with_values(step: Step, change: Callable[[Any], Any]) -> Step:
    """Return a step with each value passed through `change`, in its branches too."""

    def changed(value: Any) -> Any:
        if not isinstance(value, Branches):
            return change(value)
        return Branches(
            tuple(with_values(s, change) if isinstance(s, Step) else change(s) for s in branch)
            for branch in value
        )

    return Step({key: changed(value) for key, value in step.items()})


def _stamp(path: Path) -> object:
    try:
        about = os.stat(path)
    except (OSError, ValueError):
        return None
    return about.st_size, about.st_mtime_ns


def _frozen(value: Any, depth: int = 0) -> Any:
    if isinstance(value, Branches):
        return value
    if can_only_be_audio(value):
        return AudioArray(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return value
    if depth > _MAX_LIST_DEPTH:
        raise SettingError("A setting holds lists within lists, deeper than any effect takes.")
    return tuple(_frozen(each, depth + 1) for each in value)


def _parsed(text: str) -> dict[str, str]:
    """Read `EFFECT KEY=VALUE ...`. A backslash is itself, as in a path on Windows."""
    if len(text) > _MAX_TEXT:
        raise SettingError(f"An effect is {len(text):,} characters long; put it in a preset.")
    name, rest, *_ = *re.sub(r"[\t\r\n]", " ", text).split(maxsplit=1), "", ""
    if not name or "=" in name:
        raise SettingError(f"{text!r:.60} names no effect; write it as 'limiter ceiling_db=-1'.")
    values, rest, at = {"effect": name}, rest.strip(), 0
    while at < len(rest):
        if not (pair := _PAIR.match(rest, at)):
            raise SettingError(f"{name}: {rest[at:]!r:.40} is no setting; write KEY=VALUE.")
        key = pair[1].lower().replace("-", "_")
        if key == "effect":
            raise SettingError(f"{text!r:.60} names two effects; give each by itself.")
        if key in values:
            notice(f"{name}: {key} is given twice, and keeps its last value.")
        values[key], at = pair[2] or pair[3] or (pair[4] or "").strip(), pair.end()
    return values
