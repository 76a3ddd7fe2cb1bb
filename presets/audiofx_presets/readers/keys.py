"""`Keys`: typed access to a parsed JSON, YAML or INI mapping, with a report of unused keys."""

from collections.abc import Iterable, Iterator
from typing import Any

from audiofx.plugin import InputError, PresetFile, first_few

_MAX_NAMED = 20
_ITEMS_A_COMMAND = 200  # through aliases, a short file can have a long list read many times
_TRUE, _FALSE = ("true", "1", "yes", "on"), ("false", "0", "no", "off")


def name_list(names: Iterable[str]) -> str:
    """Return names for a message: each once, and not too many."""
    return first_few((name[:60] for name in dict.fromkeys(names)), _MAX_NAMED)


def once_each(file: PresetFile, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs as a mapping. Of a repeated key the last value holds, with a notice."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            file.notice(f"{key:.60} is given more than once; the last value is used.")
        values[key] = value
    return values


class Keys:
    """One mapping of a document. Any value may be a string, and a null is an absent key."""

    def __init__(self, file: PresetFile, values: Any, place: str = "") -> None:
        if not isinstance(values, dict) and values not in ("", None):
            raise file.error("This must hold keys with values; correct it.", place)
        self.file, self.place = file, place
        self.values: dict[str, Any] = {k: v for k, v in (values or {}).items() if v is not None}
        file.count("commands", len(self.values) // _ITEMS_A_COMMAND)
        self._read: set[str] = set()
        self._inner: dict[str, list[Keys]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def ignore(self, *keys: str) -> None:
        """Leave keys out of the report: they do not affect the sound, or have their own message."""
        self._read.update(keys)
        for key in keys:
            self._inner.pop(key, None)

    def keys(self, key: str) -> "Keys":
        """Return the mapping under this key, which is empty if there is none."""
        if key not in self._inner:
            self._inner[key] = [Keys(self.file, self._take(key, {}), self._at(key))]
        return self._inner[key][0]

    def each(self, key: str) -> list["Keys"]:
        """Return the mappings listed under this key."""
        items = self._list(key)
        self.file.count("commands", len(items))
        places = (f"{self._at(key)} {number}" for number in range(1, len(items) + 1))
        self._inner[key] = [Keys(self.file, *pair) for pair in zip(items, places, strict=True)]
        return self._inner[key]

    def text(self, key: str, default: object = None) -> str:
        """Return a single value. Without a default, it must be there."""
        return self._single(key, self._take(key, default))

    def texts(self, key: str) -> list[str]:
        """Return a list of single values, which is empty if there is none."""
        return [self._single(key, item) for item in self._list(key)]

    def number(
        self, key: str, default: float | None = None, low: float = -1e12, high: float = 1e12
    ) -> float:
        text = self.text(key, default)
        with self.file.at(self._at(key)):
            value = self.file.number(text)
            if not low <= value <= high:
                raise InputError(f"{value:g} is outside {low:g} to {high:g}; correct it.")
        return value

    def numbers(self, key: str) -> list[float]:
        with self.file.at(self._at(key)):
            return [self.file.number(text) for text in self.texts(key)]

    def flag(self, key: str, default: bool = False) -> bool:
        text = self.text(key, default).lower()
        if text not in _TRUE + _FALSE:
            raise self.file.error(f"{key} must be true or false; correct it.", self.place)
        return text in _TRUE

    def unread(self) -> Iterator[str]:
        """Yield the place of every key, here and below, that nothing has asked for."""
        yield from (self._at(key) for key in self.values if key not in self._read)
        for inner in self._inner.values():
            for each in inner:
                yield from each.unread()

    def report_unused(self) -> None:
        """Give a notice that names every key that was not read."""
        if names := name_list(self.unread()):
            self.file.notice(f"audiofx does not know these settings, and leaves them out: {names}.")

    def _take(self, key: str, default: object) -> Any:
        self._read.add(key)
        return self.values.get(key, default)

    def _list(self, key: str) -> list[Any]:
        items = self._take(key, [])
        if not isinstance(items, list) and items != "":
            raise self.file.error(f"{key} must be a list; correct it.", self.place)
        self.file.count("commands", len(items) // _ITEMS_A_COMMAND)
        return items or []

    def _single(self, key: str, value: Any) -> str:
        if value is None:
            raise self.file.error(f"A value of {key} is missing; add it.", self.place)
        if isinstance(value, dict | list):
            raise self.file.error(f"{key} must be a single value; correct it.", self.place)
        return str(value).strip()[:200]

    def _at(self, key: str) -> str:
        return f"{self.place} {key:.40}".strip()
