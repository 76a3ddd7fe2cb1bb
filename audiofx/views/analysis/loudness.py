"""The report of `analyze --loudness`: LUFS, loudness range and true peak."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from audiofx.analyzer.loudness import MOMENTARY_S, SHORT_TERM_S, STEP_S, Loudness
from audiofx.common.arrays import Floats
from audiofx.views.figures import COLOURS, figure, first_panels, legend_below, with_short_names
from audiofx.views.reports import Report
from audiofx.views.reports.tables import Column, ReportTable
from audiofx.views.reports.values import cell, json_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = [
    Column("integrated_lufs", ">Integrated LUFS", cell),
    Column("range_lu", ">Range LU", cell),
    Column("true_peak_db", ">True peak dB", cell),
    Column("max_momentary_lufs", ">Max momentary", cell),
    Column("max_short_term_lufs", ">Max short-term", cell),
    Column("start_s", only="csv"),
    Column("end_s", only="csv"),
]
_FILE = Column("file", "File")
_OVER_TIME = {"time_s": "Time (s)", "momentary_lufs": "Momentary", "short_term_lufs": "Short-term"}
_MOST_PANELS, _TIME_SLICES, _SHOWN_LU = 8, 600, 40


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
    """Return the figures of the whole programme, for JSON."""
    return ReportTable(COLUMNS, [found]).records()[0]


def json_entry(found: Loudness, interval_s: float | None) -> dict[str, Any]:
    entry = summary(found) | {
        "true_peaks_db": json_numbers(found.true_peaks_db),
        "weights": found.weights.tolist(),
    }
    if interval_s:
        entry["readings"] = dict(zip(_OVER_TIME, over_time(found, interval_s), strict=True))
    return entry


@dataclass(frozen=True)
class LoudnessReport(Report):
    """The loudness of each file. With an interval, the CSV has a row for each reading instead."""

    measured: Sequence[tuple[str, Loudness]]
    interval_s: float | None = None

    def _by_file(self) -> ReportTable:
        rows = [dict(vars(found), file=name) for name, found in self.measured]
        return ReportTable([_FILE, *COLUMNS], rows)

    def table(self) -> ReportTable:
        if not self.interval_s:
            return self._by_file()
        rows = [
            dict(zip(_OVER_TIME, reading, strict=True), file=name)
            for name, found in self.measured
            for reading in over_time(found, self.interval_s).T
        ]
        return ReportTable([_FILE, *map(Column, _OVER_TIME)], rows)

    def print_text(self) -> None:
        print("Loudness by ITU-R BS.1770-4 and EBU R 128\n")
        self._by_file().print()
        for name, found in with_short_names(self.measured):
            if self.interval_s:
                print(f"\n{name}, in LUFS")
                print(*(f"{heading:>10}" for heading in _OVER_TIME.values()))
                for row in over_time(found, self.interval_s).T:
                    print(*(f"{cell(value):>10}" for value in row))

    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        shown = first_panels(with_short_names(self.measured), _MOST_PANELS, "files")
        floor, top = shown_range([found for _, found in shown])
        with figure(path, force, (11, 1.2 + 2.6 * len(shown))) as drawing:
            panels = drawing.subplots(len(shown), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
            for axes, (name, found) in zip(panels, shown, strict=True):
                draw(axes, found, floor)
                axes.set(ylim=(floor, top), ylabel="Loudness (LUFS)", xmargin=0)
                axes.set_title(f"{name}: {describe(found)}")
            panels[-1].set_xlabel("Time (s)")
            legend_below(drawing, 3)


def shown_range(shown: Sequence[Loudness]) -> tuple[float, float]:
    """Return the bottom and the top of a plot, in LUFS."""
    highest = max(each.momentary_lufs.max(initial=-_SHOWN_LU) for each in shown)
    top = 5 * math.ceil(highest / 5 + 0.1)
    quietest = min((e.integrated_lufs for e in shown if e.integrated_lufs > -math.inf), default=0)
    return min(top - _SHOWN_LU, quietest - 15), top


def draw(axes: "Axes", found: Loudness, floor: float, colour: str | None = None) -> None:
    """Momentary loudness is drawn as a range in each slice of time, so that no event is hidden."""
    time_s, momentary, short_term = np.maximum(over_time(found, STEP_S), floor - 1)
    starts = np.arange(0, len(time_s), max(len(time_s) // _TIME_SLICES, 1))
    low, high = (extreme.reduceat(momentary, starts) for extreme in (np.fmin, np.fmax))
    pale = (colour, 0.4) if colour else "#9cc5e3"
    axes.fill_between(time_s[starts], low, high, color=pale, lw=1, label="Momentary")
    axes.plot(time_s, short_term, color=colour or COLOURS[0], label="Short-term")
    level = found.integrated_lufs if found.integrated_lufs > floor else floor - 1
    axes.axhline(level, color=colour or COLOURS[1], ls="--", label="Integrated")
