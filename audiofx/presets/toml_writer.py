"""Writes a preset as TOML: in format 1, unless it has effects or filters that are switched off."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import PurePath
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.quantities import short_frequency
from audiofx.filters.grids import grid_for_count
from audiofx.filters.parametric import WITH_GAIN
from audiofx.presets.audio_arrays import AudioArray
from audiofx.presets.model import Preset
from audiofx.presets.steps import Branches
from audiofx.presets.tone import Tone, filter_rows


def write(preset: Preset, plugins: Mapping[str, str] | None = None) -> str:
    """Return text that reads back as the same preset, laid out to be edited.

    plugins: the package that offers each effect or topology, to be named if it is missing.
    """
    tones = preset.common, *(tone for _, tone in preset.by_channel)
    version = 2 if preset.effects or any(tone.off for tone in tones) else 1
    lines = [f"format = {version}", *_preset_lines(preset, "")]
    if plugins:
        lines += ["", "[plugins]", *map(_line, map(_key, plugins), plugins.values())]
    return "\n".join(lines) + "\n"


def _preset_lines(preset: Preset, prefix: str) -> Iterator[str]:
    if preset.description:
        yield _line("description", preset.description)
    if preset.vocoder:
        settings = {key: getattr(preset.vocoder, key) for key in preset.vocoder.__struct_fields__}
        yield from ("", f"[{prefix}vocoder]", *map(_line, settings, settings.values()))
    if preset.bands:
        yield from (_line("bands", preset.bands), _line("mode", preset.mode))
    yield from _tone_lines(preset.common, prefix)
    for names, tone in preset.by_channel:
        table = f"{prefix}channels.{_key(names)}"
        yield from ("", f"[{table}]", *_tone_lines(tone, f"{table}."))
    for step in preset.effects:
        inner = {key: value for key, value in step.items() if isinstance(value, Preset)}
        yield from ("", f"[[{prefix}effects]]")
        yield from (_line(_key(key), value) for key, value in step.items() if key not in inner)
        for key, value in inner.items():
            table = f"{prefix}effects.{key}"
            yield from ("", f"[{table}]", *_preset_lines(value, f"{table}."))


def _tone_lines(tone: Tone, prefix: str) -> Iterator[str]:
    if tone.preamp_db:
        yield _line("preamp_db", tone.preamp_db)
    if tone.gains_db:
        labels = map(short_frequency, grid_for_count(len(tone.gains_db)).labels_hz)
        yield from ("", f"[{prefix}gains_db]", *map(_line, labels, tone.gains_db))
    for each, on in filter_rows(tone):
        values = {"type": "iir"} | {k: v for k, v in vars(each).items() if v is not None}
        if values["type"] not in WITH_GAIN:
            values.pop("gain_db", None)
        if not on:
            values["on"] = False
        yield from ("", f"[[{prefix}filters]]", *map(_line, values, values.values()))
    for curve in tone.curves:
        yield from ("", f"[[{prefix}curves]]", _line("interpolation", curve.interpolation))
        yield from ("points = [", *(f"    {_literal(point)}," for point in curve.points), "]")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _literal(name)


def _line(key: str, value: Any) -> str:
    return f"{key} = {_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Branches):
        return "\n".join(["[", *(f"    {_literal(branch)}," for branch in value), "]"])
    if isinstance(value, Preset):  # within a branch, where it cannot have a table of its own
        return _literal(tomllib.loads("\n".join(_preset_lines(value, ""))))
    if isinstance(value, AudioArray):
        raise SettingError("A preset file cannot hold an array; write it to a file, and name that.")
    if isinstance(value, PurePath):
        return _literal(value.as_posix())
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line(_key(str(key)), each) for key, each in value.items())} }}"
    if isinstance(value, str):
        import tomli_w

        # A file name that is not Unicode can reach a description.
        return tomli_w.dumps({"_": value.encode(errors="replace").decode()})[4:-1]
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_literal, value))}]"
    if not isinstance(value, Real):  # such as a ramp, or a date among the options of a topology
        return _literal(str(value))
    value = float(value)
    return str(int(value)) if math.isfinite(value) and value % 1 == 0 else repr(value)
