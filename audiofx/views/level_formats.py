"""Levels as CSV and JSON."""

import csv
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.standard_streams import as_utf8
from audiofx.pipelines.analyzer.levels import STATISTICS, Intervals, Levels, Statistics
from audiofx.views.terminal import csv_text

Measured: TypeAlias = Sequence[tuple[str, Levels]]  # each file's name and levels

_DECIMALS = 4
_SETTINGS = ("unit", "weighting", "time_weighting")


def stacked(span: Levels | Intervals, index: Any = ...) -> Floats:
    """Return the levels at `index` as (bands and then the total, channels, statistics)."""
    bands, total = (
        np.stack([getattr(part, name)[index] for name in STATISTICS], axis=-1)
        for part in (span, span.total)
    )
    return np.concatenate([bands, total[None]])


def write_csv(measured: Measured, file: TextIO) -> None:
    """Write a row for each file, interval, channel and band."""
    writer = csv.writer(as_utf8(file), lineterminator="\n")
    writer.writerow(
        ["file", "channel", "band_hz", *STATISTICS, "start_s", "end_s", *_SETTINGS, "partial"]
    )
    for name, levels in measured:
        cell, settings = csv_text(name), [getattr(levels, key) for key in _SETTINGS]
        labels = [*(f"{label:g}" for label in levels.band_hz), "total"]
        partial = [*levels.partial.astype(int).tolist(), 0]
        for times_s, values in _spans(levels):
            rest = [*(round(float(time_s), 6) for time_s in times_s), *settings]
            for channel, rows in enumerate(values.swapaxes(0, 1).tolist(), 1):
                writer.writerows(
                    [cell, channel, label, *map(csv_number, row), *rest, flag]
                    for label, row, flag in zip(labels, rows, partial, strict=True)
                )


def _spans(levels: Levels) -> Iterator[tuple[tuple[float, float], Floats]]:
    if levels.intervals is None:
        yield (levels.start_s, levels.end_s), stacked(levels)
        return
    for i, times_s in enumerate(zip(levels.intervals.start_s, levels.intervals.end_s, strict=True)):
        yield times_s, stacked(levels.intervals, i)


def csv_number(value: float) -> str:
    """Silence is `-inf`, and what was not measured is left empty."""
    return "" if math.isnan(value) else f"{value:z.{_DECIMALS}f}"


def json_numbers(values: ArrayLike, decimals: int = _DECIMALS) -> Any:
    """Return a number or nested lists for JSON, which has only null for infinity and NaN."""
    numbers = np.asarray(values, float)
    cells = np.array(numbers.round(decimals), object)
    cells[~np.isfinite(numbers)] = None
    return cells.tolist()


def write_json(measured: Measured, file: TextIO) -> None:
    """Write one document for all files. Arrays become lists only as they are written."""
    document = {"files": [_file(name, levels) for name, levels in measured]}
    indent = None if any(levels.intervals for _, levels in measured) else 2
    json.dump(document, file, indent=indent, allow_nan=False, default=json_numbers)
    file.write("\n")


def _file(name: str, levels: Levels) -> dict[str, Any]:
    facts = ("rate_hz", "start_s", "end_s", *_SETTINGS, "topology", "filter_class")
    return {
        "file": name,
        **{key: getattr(levels, key) for key in facts},
        "channels": [_channel(levels, c) for c in range(len(levels.clipped))],
    }


def _channel(levels: Levels, c: int) -> dict[str, Any]:
    result = {
        "channel": c + 1,
        "clipped_samples": int(levels.clipped[c]),
        "total": _at(levels.total, c),
        "bands": [
            {
                "band_hz": float(label),
                "edges_hz": levels.edges_hz[i],
                "partial": bool(levels.partial[i]),
                "settled": bool(levels.settled[i]),
                **_at(levels, i, c),
            }
            for i, label in enumerate(levels.band_hz)
        ],
    }
    if over := levels.intervals:
        result["intervals"] = {
            "start_s": over.start_s,
            "end_s": over.end_s,
            "total": _at(over.total, ..., c),
            "bands": [
                {"band_hz": float(label), **_at(over, ..., i, c)}
                for i, label in enumerate(levels.band_hz)
            ],
        }
    return result


def _at(statistics: Statistics, *index: Any) -> dict[str, Floats]:
    return {name: np.asarray(getattr(statistics, name)[index]) for name in STATISTICS}
