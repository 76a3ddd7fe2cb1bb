"""An effect's declared settings, and the check of whatever a user gives for one."""

import copy
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range, parse_decibels, parse_quantity
from audiofx.common.text import plain
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp, parse_ramp, value_at
from audiofx.presets.steps import Branches, as_branches

Kind = Literal[
    "number", "integer", "numbers", "rows", "switch", "choice", "text", "texts", "table", "file",
    "preset", "branches",
]  # fmt: skip

_SWITCH = {
    **dict.fromkeys(("true", "on", "yes", "1"), True),
    **dict.fromkeys(("false", "off", "no", "0"), False),
}
_MAX_VALUES = 64


@dataclass(frozen=True)
class Setting:
    """One setting. With a `default` of None it may be left unset, unless it is `required`.

    `kind` says what `build` is given. By default it is a switch if `default` is a bool, a choice
    if there are `choices`, and else a number. Any kind takes its `choices` too, as text.

        number, integer  a float or an int from `low` to `high`
        numbers, rows    a tuple of such floats (`1,2`), or a tuple of tuples (`0,1;1,0`)
        switch, choice   a bool; one of `choices`
        text, texts      a str, or a tuple of them
        table            a dict (`a=1,b=2`)
        file, preset     an absolute Path that exists; a Preset, a name or a path
        branches         a tuple of chains, each a tuple of effects as `Chain` takes them

    A number whose name is `ratio`, or ends in `_ratio`, may also be typed as `4:1`.
    `number` and `numbers` also take a `Ramp`, which runs straight on the `scale`: by default
    "log" for hertz, and else "linear". `label` is its name in words, where the key's own will not
    do. Everyday settings have no `group`; the others are shown apart, under that heading.
    """

    name: str
    default: Any
    help: str
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    _: KW_ONLY
    choices: Sequence[str] = ()
    kind: Kind | None = None
    required: bool = False
    scale: Literal["linear", "log"] | None = None
    label: str = ""
    group: str = ""

    def __post_init__(self) -> None:
        usual = (
            "switch" if isinstance(self.default, bool) else "choice" if self.choices else "number"
        )
        object.__setattr__(self, "kind", self.kind or usual)
        object.__setattr__(self, "scale", self.scale or ("log" if self.unit == "Hz" else "linear"))
        if self.kind not in _READERS:
            raise SettingError(unknown("kind of setting", self.kind, _READERS))
        if not re.fullmatch(r"(?!(effect|bypass)$)[a-z][a-z0-9_]*", self.name):
            raise SettingError(f"{self.name!r} cannot name a setting; write it as gain_db.")
        if self.default is not None:
            object.__setattr__(self, "default", self.check(self.default))

    def check(self, value: Any) -> Any:
        """Return a value, typed or in Python's own form, as this kind has it; or refuse it."""
        if isinstance(value, str) and (word := value.strip().casefold()):
            for choice in self.choices:
                if choice.casefold() == word:
                    return choice
        is_typed_ramp = isinstance(value, str) and "@" in value
        if self.kind in ("number", "numbers") and (is_typed_ramp or isinstance(value, Ramp)):
            return self._ramp(value)
        if isinstance(value, Ramp) or (is_typed_ramp and self.kind in ("integer", "rows")):
            raise SettingError(f"{self.name} cannot follow a ramp; give it a fixed value.")
        return _READERS[self.kind or "number"](self, value)

    def _ramp(self, value: Ramp | str) -> Ramp:
        ramp = value if isinstance(value, Ramp) else parse_ramp(value, self._number)
        for _, number in ramp.points:
            self._number(number)
        return ramp

    def _number(self, value: Any) -> float:
        if isinstance(value, str):
            value = self._typed(plain(value).strip())
        elif isinstance(value, bool | Iterable) or (isinstance(value, int) and abs(value) > 1e300):
            raise self._wrong(value, "a number")
        number = check_range(self.name, value, self.low, self.high, self.unit)
        if math.isinf(number) and not (number < 0 and self.unit == "dB"):
            raise self._wrong(value, "a finite number")
        return number

    def _typed(self, text: str) -> float:
        try:
            if self.name.rpartition("_")[2] == "ratio" and text.count(":") == 1:
                above, below = map(parse_quantity, text.split(":"))
                return above / below
            if self.unit.startswith("dB"):
                return parse_decibels(re.sub(r"(?i)(?<=db)(fs|tp)$", "", text))
            bare = re.sub(rf"(?i) ?{re.escape(self.unit)}$", "", text.removeprefix("-"))
            unit: Any = self.unit if self.unit in ("Hz", "ohm", "F") and bare != "0" else ""
            return parse_quantity(bare, unit) * (-1 if text.startswith("-") else 1)
        except (SettingError, ZeroDivisionError):
            wanted = f"a number of {self.unit}" if self.unit else "a number"
            raise self._wrong(text, wanted) from None

    def _integer(self, value: Any) -> int:
        if (number := self._number(value)) % 1:
            raise self._wrong(value, "a whole number")
        return int(number)

    def _numbers(self, value: Any) -> tuple[float, ...]:
        return tuple(map(self._number, self._parts(value, r"[,;]|(?<![+-])\s(?=[\d.+-])")))

    def _rows(self, value: Any) -> tuple[tuple[float, ...], ...]:
        flat = isinstance(value, list | tuple) and all(isinstance(v, int | float) for v in value)
        rows = tuple(map(self._numbers, self._parts([value] if flat else value, ";")))
        if len(set(map(len, rows))) > 1:
            raise self._wrong(value, "rows of one length")
        return rows

    def _texts(self, value: Any) -> tuple[str, ...]:
        return tuple(map(self._text, self._parts(value, r"[,;]"))) if value != () else ()

    def _parts(self, value: Any, between: str) -> list[Any]:
        if isinstance(value, str):
            parts = [part.strip() for part in re.split(between, plain(value).strip("[]() "))]
            parts = [part for part in parts if part]
        else:
            parts = list(value) if isinstance(value, Iterable) else [value]
        if not 0 < len(parts) <= _MAX_VALUES:
            raise SettingError(f"{self.name} has {len(parts)} values; give 1 to {_MAX_VALUES}.")
        return parts

    def _switch(self, value: Any) -> bool:
        if (word := str(value).strip().lower()) not in _SWITCH:
            raise self._wrong(value, "true or false")
        return _SWITCH[word]

    def _choice(self, value: Any) -> str:
        raise SettingError(unknown(self.name, str(value)[:40], self.choices))

    def _text(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self._wrong(value, "text")
        return str(value)

    def _table(self, value: Any) -> dict[str, Any]:
        if isinstance(value, str):
            pairs = [pair.split("=", 1) for pair in re.split(r"[,; ]+(?=\w+=)", value.strip())]
            value = dict(pairs) if {*map(len, pairs)} == {2} else value
        if not isinstance(value, Mapping):
            raise self._wrong(value, "pairs such as a=1,b=2")
        return dict(value)

    def _file(self, value: Any) -> Path:
        if not isinstance(value, str | os.PathLike) or not value:
            raise self._wrong(value, "a file")
        # A command that was copied from a web page may have no-break spaces for plain ones.
        names = value, os.path.expanduser(value), os.path.expanduser(value).replace("\xa0", " ")
        path = os.path.abspath(next(filter(os.path.exists, names), value))
        if not os.path.isfile(path):
            others = f", or give {', '.join(self.choices)}" if self.choices else ""
            raise SettingError(f"There is no file {value} for {self.name}; check the path{others}.")
        return Path(path)

    def _preset(self, value: Any) -> Any:
        if not isinstance(value, Preset | str | os.PathLike):
            raise self._wrong(value, "a preset's name or file")
        return value

    def _branches(self, value: Any) -> Branches:
        return as_branches(self.name, value)

    def _wrong(self, value: Any, wanted: str) -> SettingError:
        others = f", or one of {', '.join(self.choices)}" if self.choices else ""
        return SettingError(f"{self.name} is {value!r:.40}; it must be {wanted}{others}.")


_READERS: dict[str, Callable[[Setting, Any], Any]] = {
    kind: getattr(Setting, f"_{kind}") for kind in get_args(Kind)
}


class Settings(dict[str, Any]):
    """What `build` gets: each declared setting, checked, with the defaults filled in.

    A setting that follows a ramp has its value at time 0 here; `span` gives its whole range.
    `sidechain_channels` counts the channels of the auxiliary input, which follow the main ones
    in the pipeline's source.
    """

    sidechain_channels = 0

    def __init__(self, declared: Iterable[Setting], given: Mapping[str, Any]) -> None:
        self._declared = {each.name: each for each in declared}
        super().__init__(
            {key: given.get(key, each.default) for key, each in self._declared.items()}
        )
        self.ramps = {key: value for key, value in self.items() if isinstance(value, Ramp)}
        self.update(self._ramps_at(0))

    def span(self, key: str) -> tuple[float, float]:
        """Return the lowest and the highest value that a number, or a list of them, takes."""
        if key in self.ramps:
            values = [value for _, value in self.ramps[key].points]
        else:
            values = list(self[key]) if isinstance(self[key], tuple) else [self[key]]
        return min(values), max(values)

    def at(self, time_s: float) -> "Settings":
        """Return a copy in which each ramp has its value at this time."""
        later = copy.copy(self)
        later.update(self._ramps_at(time_s))
        return later

    def _ramps_at(self, time_s: float) -> Iterator[tuple[str, Any]]:
        for key, ramp in self.ramps.items():
            value = value_at(ramp, time_s, self._declared[key].scale == "log")
            yield key, (value,) if self._declared[key].kind == "numbers" else value
