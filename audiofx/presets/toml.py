"""Reads audiofx's own TOML presets. Formats 1 and 2 never change meaning: see docs/presets.md."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from audiofx.common.errors import InputError, unknown
from audiofx.common.naming import as_preset_key, spelled
from audiofx.common.quantities import parse_decibels, parse_frequency
from audiofx.filters.grids import GRIDS, Grid, grid_for_count, grid_named
from audiofx.filters.parametric import WITH_GAIN, Biquad, Iir, Parametric
from audiofx.presets import toml_syntax
from audiofx.presets.file import PresetFile
from audiofx.presets.model import MAX_FILTERS, Preset
from audiofx.presets.steps import MAX_EFFECTS, Step
from audiofx.presets.toml_writer import write as write
from audiofx.presets.tone import Curve, Tone, parse_band, parse_slider, with_filter_rows

FORMATS = (1, 2)

_T = TypeVar("_T")
_TONE_KEYS = ("preamp_db", "gains_db", "filters", "curves")
_TOP_KEYS = (
    "format",
    "description",
    "bands",
    "mode",
    "channels",
    "vocoder",
    "effects",
    *_TONE_KEYS,
)
_SIGNS = re.compile(
    r"^[ \t]{0,80}(?:format\s{0,80}=|\[(?:gains_db|vocoder|\[(?:filters|effects)\])\])", re.M
)
_MEANT = {  # likely guesses that are spelled nothing like the key
    **dict.fromkeys(("name", "title", "comment"), "description"),
    **dict.fromkeys(("sliders", "eq", "equalizer", "levels"), "gains_db"),
    **dict.fromkeys(("chain", "steps", "pipeline"), "effects"),
    **{"version": "format", "grid": "bands", "fc": "freq_hz"},
}
_KINDS: dict[type, str] = {str: "text in quotes", list: "a list", dict: "a table"}


def recognizes(file: PresetFile) -> bool:
    """Say whether the file looks like an audiofx preset."""
    return bool(_SIGNS.search(file.text))


def read(file: PresetFile) -> Preset:
    """Return the file's preset, which has no name yet. Its effects are as they were written."""
    with file.at():
        top = toml_syntax.parse(file.data)
        if not top:
            raise InputError("This holds no settings; a preset starts with `format = 1`.")
        version = top.get("format", FORMATS[-1])
        if version in map(str, FORMATS):
            raise InputError(f"The format is a number: write `format = {version}`, with no quotes.")
        if version not in FORMATS or isinstance(version, bool):
            raise InputError(
                f"The format is {version!r:.20}, and this audiofx reads formats 1 and 2; "
                "correct the number, or update audiofx."
            )
        if version == 1 and "effects" in top:
            raise InputError("Format 1 holds no effects; write `format = 2`.")
        if "effects" in top:
            _get(top, "plugins", dict)
            top.pop("plugins", None)
        return from_table(file, top)


def plugins(file: PresetFile) -> dict[str, Any]:
    """Return the package that a file names for each effect or topology."""
    return dict(_get(toml_syntax.parse(file.data), "plugins", dict)) if recognizes(file) else {}


def from_table(file: PresetFile, top: dict[str, Any]) -> Preset:
    """Return the preset of a whole file, or one that is written inside an effect."""
    _check_keys(top, _TOP_KEYS)
    tables = _get(top, "channels", dict)
    own = {names: _get(tables, names, dict) for names in tables}
    grid = _grid(top, own.values())
    common = _tone(file, top, grid, (0.0,) * len(grid) if grid else None, "")
    by_channel = []
    for names, table in own.items():
        with file.at(f"channel {names:.20}"):
            _check_keys(table, _TONE_KEYS)
            tone = _tone(file, table, grid, common.gains_db, f"channel {names:.20}, ")
            by_channel.append((names, tone))
    return Preset(
        description=_get(top, "description", str),
        mode=_get(top, "mode", str) or "accurate",
        common=Tone(gains_db=(0.0,) * len(grid) if grid else None) + common,
        by_channel=tuple(by_channel),
        vocoder=_vocoder(_get(top, "vocoder", dict)) if "vocoder" in top else None,
        effects=tuple(_effects(file, top.get("effects", []))),
    )


def _effects(file: PresetFile, entries: Any) -> Iterator[Step]:
    if not isinstance(entries, list):
        raise InputError("Each effect starts with a line `[[effects]]`, in double brackets.")
    if len(entries) > MAX_EFFECTS:
        raise InputError(f"The preset has {len(entries):,} effects; the limit is {MAX_EFFECTS}.")
    for number, entry in enumerate(entries, 1):
        with file.at(f"effect {number}"):
            if isinstance(entry, dict) and "effect" not in entry:
                raise InputError('The key effect is missing; add one such as effect = "limiter".')
            yield Step(entry)


def _get(table: dict[str, Any], key: str, kind: type) -> Any:
    value = table.get(key, kind())
    if type(value) is not kind:
        raise InputError(f"{key:.30} must be {_KINDS[kind]}, not {value!r:.30}.")
    return value


def _check_keys(table: Any, known: Iterable[str], needed: Iterable[str] = ()) -> None:
    if not isinstance(table, dict):
        raise InputError(f"This must be a table, not {table!r:.30}.")
    for key, value in table.items():
        if "gains_db" in known and key not in ("gains_db", "channels") and _has_bands(value):
            raise InputError(f"There is no table {key[:40]!r}; did you mean 'gains_db'?")
        if key not in known:
            if key[:1].isdigit():
                raise InputError(f"The band {key:.20} belongs under a line `[gains_db]`.")
            if (meant := _MEANT.get(key.lower(), "")) in known:
                raise InputError(f"There is no key {key!r}; did you mean {meant!r}?")
            raise InputError(unknown("key", key[:40], known))
    for key in needed:
        if key not in table:
            raise InputError(f"The key {key} is missing; add it.")


def _has_bands(value: Any) -> bool:
    return isinstance(value, dict) and any(key[:1].isdigit() for key in value)


def _number(key: str, value: Any) -> float:
    if isinstance(value, str) and key.endswith(("_hz", "_db")):
        return (parse_frequency if key.endswith("_hz") else parse_decibels)(value[:40])
    if type(value) is float or (type(value) is int and abs(value) < 1e300):
        return float(value)
    raise InputError(f"{key} must be a number, not {value!r:.30}.")


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield keys and values, rejoining `31.5`, which TOML parses as the key 5 in a table 31."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{rest}", inner) for rest, inner in value.items())
        else:
            yield key, value


def _grid(top: dict[str, Any], others: Iterable[dict[str, Any]]) -> Grid | None:
    """Return the sliders' grid: `bands`, or the grid that they fill completely, or else `third`."""
    if isinstance(top.get("bands"), list):
        raise InputError("bands names a grid, such as octave; a list of gains is `gains_db`.")
    if "bands" in top:
        return grid_named(str(top["bands"])[:40])
    rows = [table["gains_db"] for table in (top, *others) if "gains_db" in table]
    if rows and isinstance(rows[0], list):
        return grid_for_count(len(rows[0]))
    if not rows and "mode" not in top:
        return None
    named = [key for row in rows if isinstance(row, dict) for key, _ in _flattened(row)]
    for channel in (key.partition(".")[0] for key in named if key[:1].isalpha() and "." in key):
        raise InputError(f"One channel's sliders go under `[channels.{channel:.20}.gains_db]`.")
    named_hz = {parse_band(key) for key in named if key not in _TOP_KEYS}
    whole = (g for g in GRIDS.values() if {*map(g.find, named_hz)} == {*range(len(g))})
    return next(whole, GRIDS["third"])


def _sliders(given: Any, grid: Grid, start: tuple[float, ...]) -> tuple[float, ...]:
    def slider(value: Any) -> float:
        return parse_slider(value[:40]) if isinstance(value, str) else _number("A gain", value)

    if isinstance(given, list):
        if grid_for_count(len(given)) is not grid:
            raise InputError(f"The {grid.name} grid takes {len(grid)} gains, not {len(given)}.")
        return tuple(map(slider, given))
    if not isinstance(given, dict):
        raise InputError(f"gains_db must be a table of bands or a list, not {given!r:.30}.")
    gains: dict[int, float] = {}
    for key, value in _flattened(given):
        if key in _TOP_KEYS:
            raise InputError(f"{key} is no band; move it above the line `[gains_db]`.")
        index = grid.index(parse_band(key))
        if index in gains:
            raise InputError(f"The band {key} is given twice; remove one.")
        gains[index] = slider(value)
    return tuple(gains.get(index, gain_db) for index, gain_db in enumerate(start))


def _tone(
    file: PresetFile,
    table: dict[str, Any],
    grid: Grid | None,
    start: tuple[float, ...] | None,
    place: str,
) -> Tone:
    def each(key: str, reader: Callable[[Any], _T]) -> Iterator[_T]:
        entries = _get(table, key, list)
        if len(entries) > MAX_FILTERS:
            raise InputError(f"{len(entries):,} {key} are past the limit; remove some.")
        for number, entry in enumerate(entries, 1):
            with file.at(f"{place}{key[:-1]} {number}"):
                yield reader(entry)

    sliders = grid and start and "gains_db" in table and _sliders(table["gains_db"], grid, start)
    tone = Tone(_number("preamp_db", table.get("preamp_db", 0)), sliders or None)
    tone = with_filter_rows(tone, list(each("filters", _switched)))
    return dataclasses.replace(tone, curves=tuple(each("curves", _curve)))


def _switched(table: Any) -> tuple[Parametric, bool]:
    if not (isinstance(table, dict) and "on" in table):
        return _filter(table), True
    if not isinstance(table["on"], bool):
        raise InputError(f"on must be true or false, with no quotes, not {table['on']!r:.30}.")
    return _filter({key: table[key] for key in table if key != "on"}), table["on"]


def _filter(table: Any) -> Parametric:
    if isinstance(table, dict) and table.get("type") == "iir":
        _check_keys(table, ("type", "b", "a"), needed=("b", "a"))
        return Iir(*(tuple(_number(key, n) for n in _get(table, key, list)) for key in "ba"))
    _check_keys(table, [field.name for field in dataclasses.fields(Biquad)], ("type", "freq_hz"))
    kind = _get(table, "type", str)
    if kind in WITH_GAIN:
        _check_keys(table, table, needed=["gain_db"])
    return Biquad(kind[:40], **{key: _number(key, table[key]) for key in table if key != "type"})


def _curve(table: Any) -> Curve:
    _check_keys(table, ("points", "interpolation"), needed=["points"])
    points = []
    for point in _get(table, "points", list):
        if not isinstance(point, list) or len(point) != 2:
            raise InputError(f"A point is [hertz, decibels], not {point!r:.30}.")
        points.append((_number("freq_hz", point[0]), _number("gain_db", point[1])))
    return Curve(tuple(points), _get(table, "interpolation", str)[:40] or "log")


def _vocoder(table: dict[str, Any]) -> Any:
    from audiofx.presets.vocoder import VocoderSettings

    for key, value in table.items():
        for item in value if isinstance(value, list) else [value]:
            if not isinstance(item, str):
                _number(key[:40], item)
    with spelled(as_preset_key):
        return VocoderSettings().changed(**table)
