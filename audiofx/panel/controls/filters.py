"""A preset's parametric filters as the rows of a table, and edits to them.

A filter is known by its `group`, which names its channels or is empty for all, and its `index`.
"""

from dataclasses import replace
from typing import Any

import msgspec

from audiofx.common.errors import SettingError
from audiofx.filters.parametric import SHELVES, WITH_GAIN, Biquad, Parametric
from audiofx.presets.channels import canonical
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone, filter_rows, with_filter_rows

_Rows = list[tuple[Parametric, bool]]


class FilterChange(msgspec.Struct, forbid_unknown_fields=True):
    """New values for a filter. A field that is None stays as it is."""

    type: str | None = None
    freq_hz: float | None = None
    gain_db: float | None = None
    q: float | None = None
    on: bool | None = None


def describe(preset: Preset, rate_hz: float) -> list[dict[str, Any]]:
    """Return the table's rows. A width is given as Q; raw coefficients show only their order."""
    return [
        dict(group=group, index=index, on=on) | _values(each, rate_hz)
        for group, tone in _groups(preset).items()
        for index, (each, on) in enumerate(filter_rows(tone))
    ]


def added(preset: Preset, group: str, freq_hz: float, gain_db: float) -> tuple[Preset, str, int]:
    """Return the preset with a new peak, and that filter's group and index."""
    group = canonical(group) if group else ""
    rows = filter_rows(_groups(preset).get(group, Tone()))
    peak = Biquad("peak", freq_hz, gain_db, q=1.0)
    return _with_rows(preset, group, [*rows, (peak, True)]), group, len(rows)


def removed(preset: Preset, group: str, index: int) -> Preset:
    rows = _rows(preset, group, index)
    del rows[index]
    return _with_rows(preset, group, rows)


def changed(preset: Preset, group: str, index: int, change: FilterChange, rate_hz: float) -> Preset:
    rows = _rows(preset, group, index)
    each, on = rows[index]
    given = {k: v for k, v in msgspec.structs.asdict(change).items() if v is not None}
    on = given.pop("on", on)
    rows[index] = _retuned(each, given, rate_hz) if given else each, on
    return _with_rows(preset, group, rows)


def _retuned(old: Parametric, given: dict[str, Any], rate_hz: float) -> Biquad:
    """Apply new values. A bandwidth or slope becomes a Q if one is given or the type needs it."""
    if not isinstance(old, Biquad):
        raise SettingError("That filter is raw coefficients; edit them in the preset's file.")
    kind = given.get("type", old.type)
    if "q" in given or (kind in SHELVES) != (old.type in SHELVES):
        given = dict(q=_q(old, rate_hz), bandwidth_oct=None, slope_db=None) | given
    if kind not in WITH_GAIN:
        given = dict(gain_db=0.0) | given
    return replace(old, **given)


def _q(each: Biquad, rate_hz: float) -> float:
    if each.q:
        return each.q
    damping = each.damping(rate_hz if each.freq_hz < rate_hz / 2 else float("inf"))
    return min(max(float(f"{1 / damping:.4g}"), 0.001), 1000.0)


def _values(each: Parametric, rate_hz: float) -> dict[str, Any]:
    if not isinstance(each, Biquad):
        return dict(type="iir", order=each.order)
    gain_db = each.gain_db if each.type in WITH_GAIN else None
    return dict(type=each.type, freq_hz=each.freq_hz, gain_db=gain_db, q=_q(each, rate_hz))


def _groups(preset: Preset) -> dict[str, Tone]:
    return {"": preset.common, **dict(preset.by_channel)}


def _rows(preset: Preset, group: str, index: int) -> _Rows:
    rows = filter_rows(_groups(preset).get(group, Tone()))
    if index not in range(len(rows)):
        raise SettingError("That filter is no longer in the preset; add it again, or undo.")
    return rows


def _with_rows(preset: Preset, group: str, rows: _Rows) -> Preset:
    tones = _groups(preset)
    tones[group] = with_filter_rows(tones.get(group, Tone()), rows)
    common = tones.pop("")
    kept = tuple((names, tone) for names, tone in tones.items() if tone != Tone())
    return replace(preset, common=common, by_channel=kept)
