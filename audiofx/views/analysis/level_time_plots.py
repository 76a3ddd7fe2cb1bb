"""The plot of levels over time, with a heat map of the bands beneath it.

Time is cut into columns that are each wider than a pixel, and a column shows the highest of the
intervals that touch it. So no event is hidden, however short it is.
"""

import os
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from audiofx.analyzer.levels import Levels
from audiofx.analyzer.timeline import NO_DATE
from audiofx.common.arrays import Array, Floats
from audiofx.views.analysis.level_history import History, as_clock
from audiofx.views.analysis.level_tables import SHOWN_RANGE_DB, describe, symbol, top_db
from audiofx.views.figures import (
    COLOURS,
    figure,
    first_panels,
    label_bands,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _COLUMNS = 12, 560
_LINES_IN, _HEAT_MAP_IN, _BANDS_AN_INCH = 2.0, 2.6, 60
_LEQ, _MAX, _L90 = 0, 1, 7

TimeSeries = tuple[str, Levels, int, History]  # a title, and a channel of this recording


class _TimeSlices(NamedTuple):
    """The extremes in each column of the plot, as (columns, weightings, ...); NaN in a gap."""

    edges: Array
    highest: Floats  # ..., bands and then the total, statistics
    lowest: Floats  # ..., statistics of the total


def plot_over_time(series: list[TimeSeries], path: str | os.PathLike[str], force: bool) -> None:
    """Draw each series on one axis of time, which is the clock's if all have one."""
    series = first_panels(series, _MOST_PANELS, "channels")
    first = series[0][1]
    by_clock, span = _span([levels for _, levels, _, _ in series])
    columns = [_time_slices(history, c, by_clock, span) for _, _, c, history in series]
    top = top_db(e.highest[:, 0, :-1, _LEQ] for e in columns)
    bands = max(len(levels.band_hz) for _, levels, _, _ in series)
    heights = [_LINES_IN, max(_HEAT_MAP_IN, bands / _BANDS_AN_INCH)] if bands else [1.6 * _LINES_IN]
    with figure(path, force, (11, 1.2 + sum(heights) * len(series))) as drawing:
        panels = drawing.subplots(
            len(heights) * len(series),
            sharex=True,
            squeeze=False,
            height_ratios=heights * len(series),
        ).reshape(len(series), -1)
        for row, (title, levels, c, _), each in zip(panels, series, columns, strict=True):
            _draw_lines(row[0], levels, each)
            row[0].set(title=title, ylabel=levels.units[c])
            if bands:
                mesh = _draw_heat_map(row[1], levels, each, top)
        _label_time(panels[-1, -1], columns[0].edges, first)
        drawing.suptitle(f"The levels of each interval in {describe(first)}")
        if bands:
            label = f"{symbol(first, first.weighting, _LEQ)} ({first.unit})"
            for axes in panels[:, 1]:
                drawing.colorbar(mesh, ax=axes, label=label, pad=0.015)


def _span(recordings: list[Levels]) -> tuple[bool, tuple[float, float]]:
    """Return whether the axis is clock time, and its limits. It is not for recordings far apart."""
    clocks = np.array([(e.start_clock, e.end_clock) for e in recordings], "datetime64[us]")
    if not np.isnat(clocks).any():
        times = clocks.astype(np.int64)
        if np.ptp(times) <= 3 * np.diff(times).sum():
            return True, (float(times.min()), float(times.max()))
    return False, (min(e.start_s for e in recordings), max(e.end_s for e in recordings))


def _time_slices(
    history: History, channel: int, by_clock: bool, span: tuple[float, float]
) -> _TimeSlices:
    highest = lowest = np.empty(0)
    for times, values in history.pages():
        values = values[:, :, :, channel]
        if not highest.size:
            highest = np.full((_COLUMNS, *values.shape[1:]), np.nan)
            lowest = highest[:, :, -1].copy()
        places = (times[2:] if by_clock else times[:2]) - span[0]
        starts, ends = (places * _COLUMNS / (span[1] - span[0])).clip(0, _COLUMNS - 1e-6)
        firsts = starts.astype(int)
        lasts = np.maximum(np.ceil(ends - 1e-6).astype(int) - 1, firsts)
        for column in range(firsts.min(), lasts.max() + 1):
            if len(within := values[(firsts <= column) & (column <= lasts)]):
                highest[column] = np.fmax(highest[column], np.fmax.reduce(within))
                lowest[column] = np.fmin(lowest[column], np.fmin.reduce(within[:, :, -1]))
    edges = np.linspace(*span, _COLUMNS + 1)
    return _TimeSlices(as_clock(edges) if by_clock else edges, highest, lowest)


def _draw_lines(axes: "Axes", levels: Levels, columns: _TimeSlices) -> None:
    highest, lowest, names = columns.highest[:, :, -1], columns.lowest, list(levels.weightings)
    lines = [
        (symbol(levels, names[0], _MAX), highest[:, 0, _MAX], COLOURS[1]),
        (symbol(levels, names[0], _LEQ), highest[:, 0, _LEQ], COLOURS[0]),
        (symbol(levels, names[0], _L90), lowest[:, 0, _L90], COLOURS[7]),
        *(
            (symbol(levels, n, _LEQ), highest[:, k, _LEQ], COLOURS[k + 1])
            for k, n in enumerate(names)
            if k
        ),
    ]
    top = top_db(values for _, values, _ in lines)
    least = np.fmin.reduce([lowest[:, 0, _LEQ], *(values for _, values, _ in lines)], axis=None)
    floor = float(np.clip(least - 3, top - SHOWN_RANGE_DB - 20, top - 20))

    def steps(values: Floats) -> Floats:
        return np.asarray(np.maximum(np.append(values, values[-1]), floor - 1))

    for label, values, colour in lines:
        zorder = 3 if label.endswith("eq") else 2
        axes.step(
            columns.edges, steps(values), where="post", label=label, c=colour, lw=1, zorder=zorder
        )
    ends = steps(lowest[:, 0, _LEQ]), steps(highest[:, 0, _LEQ])
    axes.fill_between(columns.edges, *ends, step="post", color=COLOURS[0], alpha=0.3, linewidth=0)
    axes.set_ylim(floor, top + 2)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(lines), borderaxespad=0)


def _draw_heat_map(axes: "Axes", levels: Levels, columns: _TimeSlices, top: float) -> Any:
    floor, rows = top - SHOWN_RANGE_DB, np.arange(len(levels.band_hz) + 1) - 0.5
    shown = np.maximum(columns.highest[:, 0, :-1, _LEQ].T, floor)
    label_bands(axes, "y", levels.band_hz.tolist(), 11)
    axes.grid(False)
    return axes.pcolormesh(
        columns.edges, rows, shown, cmap="magma", vmin=floor, vmax=top, rasterized=True
    )


def _label_time(axes: "Axes", edges: Array, levels: Levels) -> None:
    axes.set(xlim=(edges[0], edges[-1]), xlabel="Time (s)")
    if edges.dtype.kind == "M" and levels.start_clock:
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=4)  # type: ignore[no-untyped-call]
        formatter: Any = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        if levels.start_clock.year == NO_DATE.year:
            formatter.offset_formats = [""] * 5 + ["%H:%M"]
            formatter.zero_formats[3] = "%H:%M"
        axes.xaxis.set(major_locator=locator, major_formatter=formatter, label_text="Clock time")
