"""Band levels as CSV and JSON, streamed so that a long survey needs little memory."""

import csv
import io
from itertools import product, starmap
from operator import methodcaller
from typing import Any, NamedTuple, TextIO

import numpy as np

from audiofx.analyzer.levels import PERIOD_LEVELS, STATISTICS, Levels
from audiofx.analyzer.timeline import clock_text
from audiofx.common.arrays import Floats
from audiofx.views.analysis.level_history import Histories, History, Measured, Page, as_clock
from audiofx.views.reports.tables import BAND, Column, ReportTable
from audiofx.views.reports.values import DECIMALS, csv_cell, json_numbers

_SETTINGS = ("unit", "weighting", "time_weighting")
_CLOCKS = ("start_clock", "end_clock")
_PLACEHOLDERS = dict(file="\1", start_s="\2", end_s="\3", start_clock="\4", end_clock="\5")
_PLACEHOLDERS |= dict.fromkeys(STATISTICS, f"%.{DECIMALS}f")


def has_periods(levels: Levels) -> bool:
    """Say whether the recording covers a day, an evening or a night."""
    return bool(levels.periods and not np.isnan(period_levels(levels)).all())


def period_levels(levels: Levels) -> Floats:
    """Return (bands and then the total, channels, Lday to Lden)."""
    if not (periods := levels.periods):
        return np.full((len(levels.band_hz) + 1, len(levels.clipped), len(PERIOD_LEVELS)), np.nan)
    rows = [np.vstack([getattr(periods, n), getattr(periods.total, n)]) for n in PERIOD_LEVELS]
    return np.stack(rows, axis=-1)


def clock_texts(microseconds: Floats) -> list[str]:
    """Format a row of `Page.times`. Without a clock, each text is empty."""
    if np.isnan(microseconds).any():
        return [""] * len(microseconds)
    return list(map(clock_text, as_clock(microseconds).tolist()))


class _Band(NamedTuple):
    """A row of the report: one band of a channel, or its total if `i` is past the last band."""

    file: str
    levels: Levels
    c: int
    i: int

    def pick(self, name: str, total: Any = None) -> Any:
        """Return this band's entry in an array of `levels`, or `total` in the total's row."""
        if self.i == len(self.levels.band_hz):
            return total
        return getattr(self.levels, name)[self.i]

    def statistic(self, name: str) -> Any:
        return self.pick(name, getattr(self.levels.total, name))[self.c]


def _of_levels(name: str) -> Column:
    return Column(name, value=lambda row: getattr(row.levels, name), only="csv")


_PARTIAL = Column("partial", value=lambda row: row.pick("partial", False))
COLUMNS = [
    Column("file", only="csv"),
    Column("channel", value=lambda row: row.c + 1, only="csv"),
    BAND._replace(
        value=lambda row: row.pick("band_hz"), csv=lambda hz: "total" if hz is None else f"{hz:g}"
    ),
    Column("edges_hz", value=lambda row: row.pick("edges_hz"), only="json"),
    _PARTIAL._replace(only="json"),
    Column("settled", value=lambda row: row.pick("settled"), only="json"),
    *(Column(name, value=methodcaller("statistic", name)) for name in STATISTICS),
    Column("raised", value=lambda row: row.pick("raised")[row.c], only="json"),
    *map(_of_levels, ("start_s", "end_s")),
    Column("unit", value=lambda row: row.levels.units[row.c], only="csv"),
    *map(_of_levels, ("weighting", "time_weighting")),
    _PARTIAL._replace(only="csv"),
]


def _period_column(index: int, name: str) -> Column:
    return Column(name, value=lambda row: period_levels(row.levels)[row.i, row.c, index])


PERIOD_COLUMNS = list(starmap(_period_column, enumerate(PERIOD_LEVELS)))


def band_rows(name: str, levels: Levels) -> list[_Band]:
    """Return a row for each weighting, channel and band, with the total after the bands."""
    places = np.ndindex(len(levels.units), len(levels.band_hz) + 1)
    return [_Band(name, each, *at) for each, at in product(levels.weightings.values(), places)]


class CsvWriter:
    """Streams a row for each file, interval, weighting, channel and band.

    There can be millions. So a file's rows are formatted once, as a template with a placeholder in
    each cell that changes, and each interval fills that in.
    """

    def __init__(self, file: TextIO, with_clocks: bool, with_periods: bool = False) -> None:
        columns = list(COLUMNS)
        if with_clocks:
            columns += map(_of_levels, _CLOCKS)
        if with_periods:
            columns += PERIOD_COLUMNS
        self._columns = [
            c._replace(csv=_PLACEHOLDERS[c.key].format) if c.key in _PLACEHOLDERS else c
            for c in columns
        ]
        self._file, self._name, self._template = file, "", ""
        ReportTable(columns, []).write_csv(file)

    def write(self, name: str, levels: Levels, page: Page) -> None:
        if name != self._name:
            rows = io.StringIO()
            ReportTable(self._columns, band_rows(name, levels)).write_csv(rows, header=False)
            self._name, self._template = name, rows.getvalue()
        quoted = io.StringIO()
        csv.writer(quoted, lineterminator="").writerow([csv_cell(name)])
        values = page.values.swapaxes(2, 3).reshape(len(page.values), -1)
        values = np.where(abs(values) < 0.5 * 10.0**-DECIMALS, 0, values)  # never -0.0000
        for row, start_s, end_s, start, end in zip(
            values, *page.times[:2].tolist(), *map(clock_texts, page.times[2:]), strict=True
        ):
            text = (self._template % tuple(row.tolist())).replace(",nan", ",")
            text = text.replace("\2,\3", f"{round(start_s, 6)},{round(end_s, 6)}")
            text = text.replace("\4,\5", f"{start},{end}")
            self._file.write(text.replace("\1", quoted.getvalue()))
        self._file.flush()


def write_csv(measured: Measured, file: TextIO, histories: Histories | None = None) -> None:
    """Write the intervals of each recording or, where there are none, its whole levels."""
    histories = histories or {}
    wholes = [each for name, each in measured if name not in histories]
    with_clocks = any(levels.start_clock for _, levels in measured)
    writer = CsvWriter(file, with_clocks, any(map(has_periods, wholes)))
    for name, levels in measured:
        for page in histories[name].pages() if name in histories else [Page.of(levels)]:
            writer.write(name, levels, page)


def file_entry(name: str, levels: Levels, history: History | None, k: int) -> dict[str, Any]:
    """Return the JSON of one file and weighting. `k` is the weighting's index in `history`."""
    facts = ("rate_hz", "start_s", "end_s", *_SETTINGS, "topology", "filter_class")
    return {
        "file": name,
        **{key: getattr(levels, key) for key in facts},
        "channels": [_channel(levels, c, history, k) for c in range(len(levels.clipped))],
        **{key: clock_text(clock) for key in _CLOCKS if (clock := getattr(levels, key))},
    }


def _channel(levels: Levels, c: int, history: History | None, k: int) -> dict[str, Any]:
    bands = [_Band("", levels, c, i) for i in range(len(levels.band_hz))]
    result = {
        "channel": c + 1,
        "clipped_samples": int(levels.clipped[c]),
        "total": _at(levels.total, STATISTICS, c),
        "bands": ReportTable(COLUMNS, bands).records(),
    }
    if history:
        result["intervals"] = _intervals(levels, history, k, c)
    result |= {"unit": levels.units[c], "dc_offset": float(f"{levels.dc_offset[c]:.4g}")}
    if tone := levels.calibrators[c]:
        result["calibrator"] = dict(zip(tone._fields, json_numbers(tone), strict=True))  # type: ignore[arg-type]
    if levels.microphones[c]:
        result["microphone"] = levels.microphones[c]
    if (periods := levels.periods) and has_periods(levels):
        result["periods"] = {
            "covered": periods.covered,
            "total": _at(periods.total, PERIOD_LEVELS, c),
            "bands": [
                {"band_hz": float(label), **_at(periods, PERIOD_LEVELS, i, c)}
                for i, label in enumerate(levels.band_hz)
            ],
        }
    return result


def _intervals(levels: Levels, history: History, k: int, c: int) -> dict[str, Any]:
    def over_time(band: int) -> dict[str, Any]:
        return {
            name: map(json_numbers, history.series(k, band, c, i))
            for i, name in enumerate(STATISTICS)
        }

    clocks = enumerate(_CLOCKS if levels.start_clock else (), 2)
    return {
        "start_s": map(json_numbers, history.times(0)),
        "end_s": map(json_numbers, history.times(1)),
        "total": over_time(len(levels.band_hz)),
        "bands": [{"band_hz": float(hz), **over_time(i)} for i, hz in enumerate(levels.band_hz)],
        **{key: map(clock_texts, history.times(row)) for row, key in clocks},
    }


def _at(part: object, names: tuple[str, ...], *index: int) -> dict[str, Floats]:
    return {name: np.asarray(getattr(part, name)[index]) for name in names}
