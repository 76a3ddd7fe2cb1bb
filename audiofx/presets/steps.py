"""One effect of a chain with its settings, as users write it and presets keep it."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice

MAX_EFFECTS = 64

_MAX_TEXT = 100_000
# Unless it is in quotes, a value runs up to the next key, so that a path may hold spaces.
_PAIR = re.compile(
    r"([A-Za-z][\w-]*) *= *"
    r"""(?:"([^"]*)"(?= |$)|'([^']*)'(?= |$)|(.*?)(?= [A-Za-z][\w-]* *=|$)) *"""
)


class Step(Mapping[str, Any]):
    """An immutable mapping: `effect`, the settings that were given, and `bypass` if it is true.

    Two steps differ if a file that they name was saved between their making.
    """

    def __init__(self, given: "Mapping[str, Any] | str") -> None:
        values = _parsed(given) if isinstance(given, str) else given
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
        return str(self["effect"])

    @property
    def bypass(self) -> bool:
        return "bypass" in self

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in ("effect", "bypass")}

    def changed(self, /, **changes: Any) -> "Step":
        """Return it with other settings. None takes one back to its default."""
        return Step(self._values | changes)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        same_files = not isinstance(other, Step) or self._stamps == other._stamps
        return same_files and super().__eq__(other) is True

    def __hash__(self) -> int:
        return hash(frozenset(self._values))

    def __repr__(self) -> str:
        return repr(self._values)


def _stamp(path: Path) -> object:
    try:
        about = os.stat(path)
    except (OSError, ValueError):
        return None
    return about.st_size, about.st_mtime_ns


def _frozen(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _parsed(text: str) -> dict[str, str]:
    """Read `EFFECT KEY=VALUE ...`. A backslash is itself, as in a path on Windows."""
    if len(text) > _MAX_TEXT:
        raise SettingError(f"An effect is {len(text):,} characters long; put it in a preset.")
    name, _, rest = re.sub(r"[\t\r\n\xa0]", " ", text).strip().partition(" ")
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
