"""The declaration of a setting, and the one parser of whatever a user gives for it."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.quantities import check_range, parse_decibels, parse_quantity, without_unit
from audiofx.common.text import plain
from audiofx.common.times import parse_seconds
from audiofx.presets.audio_arrays import AudioArray, checked_audio
from audiofx.presets.ramps import Ramp, parse_ramp
from audiofx.presets.steps import Branches, as_branches

Kind = Literal[
    "number", "integer", "numbers", "rows", "switch", "choice", "text", "texts", "table", "file",
    "preset", "branches",
]  # fmt: skip

_SWITCH = {
    **dict.fromkeys(("true", "on", "yes", "1"), True),
    **dict.fromkeys(("false", "off", "no", "0"), False),
}
_WANTED = {"": "a number", "s": "a time such as 2.5, 500ms, 1:30 or 15min"}
_MAX_VALUES = 64
# `3 400`, `12 000` and `300,12 500` group thousands, while `100 200` is two frequencies.
_SPACE_IN_THOUSANDS = r"(?<=(?<![\d.])\d) (?=\d{3}\b)|(?<=\d) (?=0\d\d\b)|(?<=,\d\d) (?=\d{3}\b)"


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
            raise SettingError(f"{named(self.name)} cannot follow a ramp; give it a fixed value.")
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
        try:
            number = check_range(named(self.name), value, self.low, self.high, self.unit)
        except SettingError as error:
            if self.unit != "F":
                raise
            raise SettingError(f"{error} Give its prefix, as in 10n.") from None
        if math.isinf(number) and not (number < 0 and self.unit == "dB"):
            raise self._wrong(value, "a finite number")
        return number

    def _typed(self, text: str) -> float:
        try:
            if self.name.rpartition("_")[2] == "ratio" and text.count(":") == 1:
                above, below = map(parse_quantity, text.split(":"))
                return above / below
            if self.unit.startswith(("dB", "LUFS")):
                return parse_decibels(re.sub(r"(?i)((?<=db)(fs|tp)|l[uk]fs)$", "", text))
            return -self._unsigned(text[1:]) if text.startswith("-") else self._unsigned(text)
        except (SettingError, ZeroDivisionError):
            wanted = _WANTED.get(self.unit, f"a number of {self.unit}")
            if not self.unit and math.isfinite(self.high - self.low):
                wanted += f" from {self.low:.10g} to {self.high:.10g}"
            raise self._wrong(text, wanted) from None

    def _unsigned(self, text: str) -> float:
        if self.unit == "s":
            return parse_seconds(text)
        bare = re.sub(rf"(?i) ?{re.escape(self.unit)}$", "", text)
        if self.unit == "octaves" and bare.count("/") == 1:
            above, below = map(parse_quantity, bare.split("/"))
            return above / below if below else math.inf
        unit: Any = self.unit if self.unit in ("Hz", "ohm", "F", "V") and bare != "0" else ""
        return parse_quantity(bare, unit)

    def _integer(self, value: Any) -> int:
        if (number := self._number(value)) % 1:
            raise self._wrong(value, "a whole number")
        return int(number)

    def _numbers(self, value: Any) -> tuple[float, ...]:
        between = r"[,;]|(?<![+-])\s(?=[\d.+-])"
        if isinstance(value, str) and self.unit == "Hz":
            value = re.sub(_SPACE_IN_THOUSANDS, "", plain(value))
            if ";" in value:  # then its commas are decimal marks
                between = ";"
            elif re.search(r",0\d", value):
                raise SettingError(
                    f"{named(self.name)} is {value!r:.40}, in which a comma parts two "
                    "frequencies; write 1000 or 1k, not 1,000."
                )
        return tuple(map(self._number, self._parts(value, between)))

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
            raise SettingError(
                f"{named(self.name)} has {len(parts)} values; give 1 to {_MAX_VALUES}."
            )
        return parts

    def _switch(self, value: Any) -> bool:
        if (word := str(value).strip().lower()) not in _SWITCH:
            raise self._wrong(value, "true or false")
        return _SWITCH[word]

    def _choice(self, value: Any) -> str:
        letters = re.sub(r"[\W_]", "", str(value)).casefold()
        for choice in self.choices:
            if letters.isalpha() and letters == choice.replace("-", "").casefold():
                return choice  # as `band-pass` or `Sallen Key` stands for it
        name = named(self.name).removesuffix("=")
        raise SettingError(unknown(name, str(value)[:40], self.choices))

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

    def _file(self, value: Any) -> Path | AudioArray:
        if isinstance(value, AudioArray | tuple | list) or hasattr(value, "__array__"):
            return checked_audio(self.name, value)
        if not isinstance(value, str | os.PathLike) or not value:
            raise self._wrong(value, "a file")
        # A command that was copied from a web page may have no-break spaces for plain ones.
        names = value, os.path.expanduser(value), os.path.expanduser(value).replace("\xa0", " ")
        path = os.path.abspath(next(filter(os.path.exists, names), value))
        if not os.path.isfile(path):
            others = f", or give {', '.join(self.choices)}" if self.choices else ""
            raise SettingError(
                f"There is no file {value} for {named(self.name)}; check the path{others}."
            )
        return Path(path)

    def _preset(self, value: Any) -> Any:
        from audiofx.presets.model import Preset  # which needs numpy, and `--help` does not

        if not isinstance(value, Preset | str | os.PathLike):
            raise self._wrong(value, "a preset's name or file")
        return value

    def _branches(self, value: Any) -> Branches:
        return as_branches(named(self.name), value)

    def _wrong(self, value: Any, wanted: str) -> SettingError:
        others = "".join(f", or {choice}" for choice in self.choices)
        return SettingError(f"{named(self.name)} is {value!r:.40}; it must be {wanted}{others}.")


_READERS: dict[str, Callable[[Setting, Any], Any]] = {
    kind: getattr(Setting, f"_{kind}") for kind in get_args(Kind)
}


def as_text(value: Any) -> str:
    """Write a setting's value as it is typed."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={as_text(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return (";" if value and isinstance(value[0], tuple) else ",").join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def label_of(setting: Setting) -> str:
    """Return a setting's label, or else its name in words."""
    name = without_unit(setting.name) if setting.unit else setting.name
    return setting.label or name.replace("_", " ").capitalize()


def help_of(setting: Setting, names: Mapping[str, str]) -> str:
    """Return a setting's help, with a front end's names for the keys that it quotes."""
    return re.sub(r"`(\w+)`", lambda key: names.get(key[1], key[0]), setting.help)
