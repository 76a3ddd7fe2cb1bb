"""Loudness as a table, CSV, a part of the JSON, a plot and a live meter."""

import csv
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.notices import notice
from audiofx.common.standard_streams import as_utf8
from audiofx.pipelines.analyzer.loudness import MOMENTARY_S, SHORT_TERM_S, STEP_S, Loudness
from audiofx.views.figures import COLOURS, figure, short_names
from audiofx.views.numbers import cell, csv_number, json_numbers
from audiofx.views.terminal import csv_text, print_table

Measured = Sequence[tuple[str, Loudness]]

HEADINGS = {
    "integrated_lufs": "Integrated LUFS",
    "range_lu": "Range LU",
    "true_peak_db": "True peak dB",
    "max_momentary_lufs": "Max momentary",
    "max_short_term_lufs": "Max short-term",
}
_OVER_TIME = ("time_s", "momentary_lufs", "short_term_lufs")
_MOST_PANELS, _COLUMNS, _SHOWN_LU = 8, 600, 40


def over_time(found: Loudness, interval_s: float) -> Floats:
    """Return the time and both readings at the end of each interval. An unfilled window is NaN."""
    rows = np.array([getattr(found, name) for name in _OVER_TIME])
    for row, window_s in zip(rows[1:], (MOMENTARY_S, SHORT_TERM_S), strict=True):
        row[: round(window_s / STEP_S) - 1] = np.nan
    steps = round(interval_s / STEP_S)
    return rows[:, steps - 1 :: steps]


def describe(found: Loudness) -> str:
    return (
        f"{cell(found.integrated_lufs)} LUFS, range {cell(found.range_lu)} LU, "
        f"true peak {cell(found.true_peak_db)} dB"
    )


def summary(found: Loudness) -> dict[str, Any]:
    """Return the five figures, for JSON."""
    return {name: json_numbers(getattr(found, name)) for name in HEADINGS}


def json_entry(found: Loudness, interval_s: float | None) -> dict[str, Any]:
    entry = summary(found) | {
        "true_peaks_db": json_numbers(found.true_peaks_db),
        "weights": found.weights.tolist(),
    }
    if interval_s:
        entry["readings"] = dict(zip(_OVER_TIME, over_time(found, interval_s), strict=True))
    return entry


def print_loudness(measured: Measured, interval_s: float | None) -> None:
    print("Loudness by ITU-R BS.1770-4 and EBU R 128\n")
    print_table(
        ["File", *(f">{heading}" for heading in HEADINGS.values())],
        [[name, *(cell(getattr(found, key)) for key in HEADINGS)] for name, found in measured],
    )
    for name, (_, found) in zip(short_names(measured), measured, strict=True):
        if interval_s:
            print(f"\n{name}, in LUFS\n{'Time (s)':>10} {'Momentary':>10} {'Short-term':>10}")
            for row in over_time(found, interval_s).T:
                print(*(f"{cell(value):>10}" for value in row))


def write_csv(measured: Measured, interval_s: float | None) -> None:
    """Write a row for each file or, given an interval, for each reading."""
    out = csv.writer(as_utf8(sys.stdout), lineterminator="\n")
    names = _OVER_TIME if interval_s else (*HEADINGS, "start_s", "end_s")
    out.writerow(["file", *names])
    for name, found in measured:
        rows = over_time(found, interval_s).T if interval_s else [[vars(found)[n] for n in names]]
        out.writerows([csv_text(name), *map(csv_number, row)] for row in rows)


def plot_loudness(measured: Measured, path: str | os.PathLike[str], force: bool) -> None:
    """Draw each file against time. A column shows its highest and lowest, so no event is hidden."""
    if len(measured) > _MOST_PANELS:
        notice(f"The plot shows the first {_MOST_PANELS} of {len(measured)} files.")
    shown = list(zip(short_names(measured), (each for _, each in measured), strict=True))
    shown = shown[:_MOST_PANELS]
    highest = max(each.momentary_lufs.max(initial=-_SHOWN_LU) for _, each in shown)
    top = 5 * math.ceil(highest / 5 + 0.1)
    quietest = min(
        (e.integrated_lufs for _, e in shown if e.integrated_lufs > -math.inf), default=0
    )
    floor = min(top - _SHOWN_LU, quietest - 15)
    with figure(path, force, (11, 1.2 + 2.6 * len(shown))) as drawing:
        panels = drawing.subplots(len(shown), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, (name, found) in zip(panels, shown, strict=True):
            time_s, momentary, short_term = np.maximum(over_time(found, STEP_S), floor - 1)
            starts = np.arange(0, len(time_s), max(len(time_s) // _COLUMNS, 1))
            low, high = (extreme.reduceat(momentary, starts) for extreme in (np.fmin, np.fmax))
            axes.fill_between(time_s[starts], low, high, color="#9cc5e3", lw=1, label="Momentary")
            axes.plot(time_s, short_term, color=COLOURS[0], label="Short-term")
            level = found.integrated_lufs if found.integrated_lufs > floor else floor - 1
            axes.axhline(level, color=COLOURS[1], ls="--", label="Integrated")
            axes.set(ylim=(floor, top), ylabel="Loudness (LUFS)", xmargin=0)
            axes.set_title(f"{name}: {describe(found)}")
        panels[-1].set_xlabel("Time (s)")
        drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
