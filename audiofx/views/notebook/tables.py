"""A table of each kind of result, as columns for pandas and as HTML for a notebook."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial, singledispatch
from typing import Any

import msgspec

from audiofx.analyzer.levels import STATISTICS, Levels
from audiofx.analyzer.loudness import Loudness
from audiofx.analyzer.reverberation import Reverberation
from audiofx.common.quantities import short_frequency
from audiofx.common.wording import counted
from audiofx.filters.grids import grid_for_count
from audiofx.pipelines.chain import Chain
from audiofx.presets.conversion import steps_of
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step
from audiofx.presets.tone import Tone
from audiofx.views.analysis import level_formats, level_tables, loudness
from audiofx.views.analysis.reverberation import ReverberationReport, describe_left_out
from audiofx.views.design.tables import tunings_table
from audiofx.views.reports.tables import Column, ReportTable
from audiofx.views.reports.values import cell
from audiofx.workbench.design import Design

_CHANNEL = Column("channel", ">Channel")
_MOST_CHARACTERS = 200
_TONE_COLUMNS = [
    Column("channels", "Channels"),
    Column("type", "Type"),
    Column("freq_hz", ">Frequency", short_frequency, missing=""),
    Column("gain_db", ">Gain dB", "{:z.2f}", missing=""),
    Column("q", ">Q", "{:.4g}", missing="", optional=True),
    Column("bandwidth_oct", ">Octaves", "{:.4g}", missing="", optional=True),
    Column("slope_db", ">Slope dB", "{:.4g}", missing="", optional=True),
    Column("b", "Numerator", missing="", optional=True),
    Column("a", "Denominator", missing="", optional=True),
    Column("bypass", only="csv"),
]
_BYPASS = Column(
    "state", "State", value=lambda row: "off" if row["bypass"] else None, missing="", optional=True
)._replace(only="text")


def columns(result: object) -> dict[str, list[Any]]:
    return _table(result)[1].to_columns()


def html(result: object) -> str:
    caption, table = _table(result)
    return table.html(caption)


@singledispatch
def _table(result: object) -> tuple[str, ReportTable]:
    """Return a caption and the table."""
    raise NotImplementedError(type(result))


@_table.register
def _levels(levels: Levels) -> tuple[str, ReportTable]:
    if not levels.weightings:
        levels = replace(levels, weightings={levels.weighting: levels})
    found = {each.key: each for each in level_formats.COLUMNS if each.only != "json"}
    del found["file"]
    shown = dict(zip(STATISTICS, level_tables.HEADINGS, strict=True))
    if level_formats.has_periods(levels):
        found |= {each.key: each for each in level_formats.PERIOD_COLUMNS}
        shown |= dict(lday_db="Lday", levening_db="Levening", lnight_db="Lnight", lden_db="Lden")
    for key, heading in shown.items():
        found[key] = found[key]._replace(heading=f">{heading}", cell=cell)
    found["channel"] = found["channel"]._replace(heading=_CHANNEL.heading, only=None)
    found["band_hz"] = found["band_hz"]._replace(missing="Total")
    for key, count in ("weighting", len(levels.weightings)), ("unit", len(set(levels.units))):
        if count > 1:
            found[key] = found[key]._replace(heading=key.capitalize(), only=None)
    table = ReportTable(list(found.values()), level_formats.band_rows("", levels))
    return f"Levels in {level_tables.describe(levels)}", table


@_table.register
def _loudness(found: Loudness) -> tuple[str, ReportTable]:
    return "Loudness by ITU-R BS.1770-4", ReportTable(loudness.COLUMNS, [found])


@_table.register
def _reverberation(found: Reverberation) -> tuple[str, ReportTable]:
    table = ReverberationReport([("", found)]).table()
    measures = [each for each in table.columns if each.heading]
    left_out = Column(
        "left_out", "Left out", value=lambda row: describe_left_out(row["left_out"]) or None
    )._replace(missing="", optional=True)
    return "Reverberation by ISO 3382-1", table._replace(columns=[_CHANNEL, *measures, left_out])


@_table.register
def _design(design: Design) -> tuple[str, ReportTable]:
    table = tunings_table(design)
    return str(design), table._replace(columns=[c._replace(only=None) for c in table.columns])


@_table.register
def _chain(chain: Chain) -> tuple[str, ReportTable]:
    caption = (
        f"Chain at {chain.rate_hz:g} Hz, {counted(chain.channels, 'channel')} in and "
        f"{chain.out_channels} out, with a latency of {counted(chain.delay_frames, 'frame')}"
    )
    return caption, _steps_table(chain.effects)


@_table.register
def _preset(preset: Preset) -> tuple[str, ReportTable]:
    caption = ": ".join(filter(None, [preset.name or "Preset", preset.description]))
    if preset.effects:
        return caption, _steps_table(steps_of(preset))
    if preset.vocoder:
        step = Step({"effect": "vocoder", **msgspec.structs.asdict(preset.vocoder)})
        return caption, _steps_table([step])
    blank = dict.fromkeys(each.key for each in _TONE_COLUMNS) | {"bypass": False}
    rows = [
        blank | row | {"channels": channels}
        for channels, tone in (("all", preset.common), *preset.by_channel)
        for row in _tone_rows(tone)
    ]
    return caption, ReportTable([*_TONE_COLUMNS, _BYPASS], rows)


def _tone_rows(tone: Tone) -> Iterator[dict[str, Any]]:
    if tone.preamp_db:
        yield dict(type="preamp", gain_db=tone.preamp_db)
    if tone.gains_db:
        labels_hz = grid_for_count(len(tone.gains_db)).labels_hz
        for freq_hz, gain_db in zip(labels_hz, tone.gains_db, strict=True):
            yield dict(type="slider", freq_hz=freq_hz, gain_db=gain_db)
    filters = [{"type": "iir"} | asdict(each) for each in tone.filters]
    for place, each in tone.off:
        filters.insert(place, {"type": "iir", "bypass": True} | asdict(each))
    yield from filters
    for number, curve in enumerate(tone.curves, 1):
        for freq_hz, gain_db in curve.points:
            yield dict(type=f"curve {number}", freq_hz=freq_hz, gain_db=gain_db)


def _steps_table(steps: Sequence[Step]) -> ReportTable:
    """Return a row for each effect. The columns hold each setting, and the HTML a summary."""
    keys = dict.fromkeys(key for step in steps for key in step.settings)
    rows = [
        keys | dict(step) | {"bypass": step.bypass, "#": index, "Settings": _text(step.settings)}
        for index, step in enumerate(steps)
    ]
    declared = [
        Column("#", ">Index", only="text"),
        Column("effect", "Effect"),
        Column("bypass"),
        *(Column(key, value=partial(_setting, key)) for key in keys),
        Column("Settings", "Settings", only="text"),
        _BYPASS,
    ]
    return ReportTable(declared, rows)


def _setting(key: str, row: Mapping[str, Any]) -> Any:
    return _text(row[key]) if isinstance(row[key], Preset) else row[key]


def _summary(preset: Preset) -> str:
    """Say what a preset without a name holds."""
    tones = preset.common, *(tone for _, tone in preset.by_channel)
    rows = (row for tone in tones for row in _tone_rows(tone) if not row.get("bypass"))
    counts = Counter(row["type"] for row in rows)
    return f"({', '.join(f'{count} x {kind}' for kind, count in counts.items()) or preset.kind})"


def _text(value: Any) -> str:
    """Write a setting's value briefly, much as it is typed."""
    if isinstance(value, Step):
        return f"{value.effect} {_text(value.settings)}".strip()
    if isinstance(value, Mapping):
        return " ".join(f"{key}={_text(each)}" for key, each in value.items())
    if isinstance(value, Preset):
        return value.name or _summary(value)
    if isinstance(value, Ramp):
        text = " ".join(f"{level:g}@{time_s:g}" for time_s, level in value.points)
    elif isinstance(value, tuple):
        text = f"[{', '.join(map(_text, value[:_MOST_CHARACTERS]))}]"
    else:
        text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."
