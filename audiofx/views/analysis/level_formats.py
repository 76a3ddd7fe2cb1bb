"""Levels as CSV and JSON. New columns and keys go after those that there are."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.standard_streams import as_utf8
from audiofx.pipelines.analyzer.levels import PERIOD_LEVELS, STATISTICS, Levels
from audiofx.pipelines.analyzer.timeline import clock_text
from audiofx.views.analysis.level_history import Histories, History, Page, all_histories, as_clock
from audiofx.views.analysis.level_history import Measured as Measured
from audiofx.views.analysis.level_history import stacked as stacked
from audiofx.views.analysis.loudness import json_entry
from audiofx.views.numbers import DECIMALS
from audiofx.views.numbers import csv_number as csv_number
from audiofx.views.numbers import json_numbers as json_numbers
from audiofx.views.terminal import csv_text

_SETTINGS = ("unit", "weighting", "time_weighting")
_CLOCKS = ("start_clock", "end_clock")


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
    """Write a row of `Page.times`; a recording without a clock has empty texts."""
    if np.isnan(microseconds).any():
        return [""] * len(microseconds)
    return list(map(clock_text, as_clock(microseconds).tolist()))


class CsvWriter:
    """Writes a row for each file, interval, weighting, channel and band."""

    def __init__(self, file: TextIO, with_clocks: bool, with_periods: bool = False) -> None:
        self._file, self._with_clocks, self._with_periods = as_utf8(file), with_clocks, with_periods
        names = ["file", "channel", "band_hz", *STATISTICS, "start_s", "end_s", *_SETTINGS]
        names += ["partial", *(_CLOCKS if with_clocks else ())]
        names += PERIOD_LEVELS if with_periods else ()
        self._file.write(",".join(names) + "\n")

    def write(self, name: str, levels: Levels, page: Page) -> None:
        """There can be millions of rows, so all those of an interval are formatted in one go."""
        quoted = io.StringIO()
        csv.writer(quoted, lineterminator="").writerow([csv_text(name)])
        form = self._form(levels)
        values = page.values.swapaxes(2, 3).reshape(len(page.values), -1)
        values = np.where(abs(values) < 0.5 * 10.0**-DECIMALS, 0, values)  # never -0.0000
        for row, start_s, end_s, *clocks in zip(
            values, *page.times[:2].tolist(), *map(clock_texts, page.times[2:]), strict=True
        ):
            text = (form % tuple(row.tolist())).replace(",nan", ",")
            text = text.replace("\2", f"{round(start_s, 6)},{round(end_s, 6)}")
            text = text.replace("\3", ",".join(clocks)) if self._with_clocks else text
            self._file.write(text.replace("\1", quoted.getvalue()))
        self._file.flush()

    def _form(self, levels: Levels) -> str:
        """The characters 1, 2 and 3 stand for the name, the times and the clock's times."""
        labels = [*(f"{label:g}" for label in levels.band_hz), "total"]
        partial = [*levels.partial.astype(int).tolist(), 0]
        numbers, lines = ",".join([f"%.{DECIMALS}f"] * len(STATISTICS)), []
        for weighting, each in levels.weightings.items():
            periods = period_levels(each)
            for c, unit in enumerate(levels.units):
                for i, label in enumerate(labels):
                    cells = [f"\1,{c + 1},{label},{numbers},\2,{unit},{weighting}"]
                    cells += [
                        levels.time_weighting,
                        str(partial[i]),
                        *("\3" if self._with_clocks else ""),
                    ]
                    cells += map(csv_number, periods[i, c] if self._with_periods else ())
                    lines.append(",".join(cells) + "\n")
        return "".join(lines)


def write_csv(measured: Measured, file: TextIO, histories: Histories | None = None) -> None:
    """Write the intervals of each recording or, where there are none, its whole levels."""
    histories = histories or {}
    wholes = [each for name, each in measured if not (each.intervals or name in histories)]
    with_clocks = any(levels.start_clock for _, levels in measured)
    writer = CsvWriter(file, with_clocks, any(map(has_periods, wholes)))
    for name, levels in measured:
        for page in histories[name].pages() if name in histories else [Page.of(levels)]:
            writer.write(name, levels, page)


def write_json(
    measured: Measured,
    file: TextIO,
    histories: Histories | None = None,
    interval_s: float | None = None,
) -> None:
    """Write one document, with an entry for each recording and weighting.

    `interval_s` is that of the readings of any loudness.
    """
    with all_histories(measured, histories) as known:
        entries = [
            file_entry(name, each, known.get(name), k)
            | ({"loudness": json_entry(levels.loudness, interval_s)} if levels.loudness else {})
            for name, levels in measured
            for k, each in enumerate(levels.weightings.values())
        ]
        dump_json({"files": entries}, file, None if known else 2)


def dump_json(document: object, file: TextIO, indent: int | None) -> None:
    """Arrays become text only as they are written. An iterator of lists becomes one long list."""
    waiting: list[Iterator[list[Any]]] = []

    def default(value: Any) -> Any:
        if not isinstance(value, Iterator):
            return json_numbers(value)
        waiting.append(value)
        return None  # its `null` is the next piece, and is replaced

    for text in json.JSONEncoder(indent=indent, allow_nan=False, default=default).iterencode(
        document
    ):
        if waiting:
            for number, piece in enumerate(waiting.pop()):
                file.write((", " if number else "[") + json.dumps(piece)[1:-1])
            text = "]"
        file.write(text)
    file.write("\n")


def file_entry(name: str, levels: Levels, history: History | None, k: int) -> dict[str, Any]:
    """Return the entry for one weighting, which is number `k` of those in `history`."""
    facts = ("rate_hz", "start_s", "end_s", *_SETTINGS, "topology", "filter_class")
    return {
        "file": name,
        **{key: getattr(levels, key) for key in facts},
        "channels": [_channel(levels, c, history, k) for c in range(len(levels.clipped))],
        **{key: clock_text(clock) for key in _CLOCKS if (clock := getattr(levels, key))},
    }


def _channel(levels: Levels, c: int, history: History | None, k: int) -> dict[str, Any]:
    result = {
        "channel": c + 1,
        "clipped_samples": int(levels.clipped[c]),
        "total": _at(levels.total, STATISTICS, c),
        "bands": [
            {
                "band_hz": float(label),
                "edges_hz": levels.edges_hz[i],
                "partial": bool(levels.partial[i]),
                "settled": bool(levels.settled[i]),
                **_at(levels, STATISTICS, i, c),
                "raised": bool(levels.raised[i, c]),
            }
            for i, label in enumerate(levels.band_hz)
        ],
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
