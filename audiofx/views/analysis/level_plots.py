"""Plots of levels: bars for a whole measurement, or level and bands against time."""

import os
from typing import TYPE_CHECKING

import numpy as np

from audiofx.analyzer.levels import Levels
from audiofx.common.decibels import power_mean_db
from audiofx.common.errors import InputError
from audiofx.common.naming import named
from audiofx.views.analysis.level_history import Histories, Measured
from audiofx.views.analysis.level_tables import SHOWN_RANGE_DB, describe, top_db
from audiofx.views.analysis.level_time_plots import plot_over_time
from audiofx.views.figures import (
    COLOURS,
    figure,
    label_bands,
    legend_below,
    with_channel,
    with_short_names,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_LEGEND, _MOST_BARS = 16, 130

BarSeries = tuple[str, Levels, int]  # a title, and a channel of these levels


def plot_levels(
    measured: Measured, path: str | os.PathLike[str], force: bool, histories: Histories
) -> None:
    """Draw every channel of every file."""
    titled = [
        (name, with_channel(short, c, len(levels.clipped)), levels, c)
        for (name, _), (short, levels) in zip(measured, with_short_names(measured), strict=True)
        for c in range(len(levels.clipped))
    ]
    if histories:
        plot_over_time([(t, levels, c, histories[n]) for n, t, levels, c in titled], path, force)
        return
    series = [
        (f"{title}, {weighting}" if len(levels.weightings) > 1 else title, each, c)
        for weighting in measured[0][1].weightings
        for _, title, levels, c in titled
        for each in [levels.weightings[weighting]]
    ]
    _plot_bars(series, describe(measured[0][1]), path, force)


def plot_differences(measured: Measured, path: str | os.PathLike[str], force: bool) -> None:
    """Draw each file's Leq, averaged over its channels, minus the first file's."""
    if len(measured) < 2:
        raise InputError(f"{named('difference')} compares files with the first; name two or more.")
    (first_name, first), *others = with_short_names(measured)
    with figure(path, force, (11, 5.2)) as drawing, np.errstate(invalid="ignore"):
        axes = drawing.subplots()
        axes.axhline(0, color="#111111", lw=1)
        for name, levels in others:
            _, x, own = np.intersect1d(first.band_hz, levels.band_hz, return_indices=True)
            change_db = power_mean_db(levels.leq_db)[own] - power_mean_db(first.leq_db)[x]
            total_db = power_mean_db(levels.total.leq_db) - power_mean_db(first.total.leq_db)
            axes.plot(x, change_db, marker="o", ms=4, label=f" {name}: total {total_db:+z.1f} dB")
        label_bands(axes, "x", first.band_hz.tolist(), 32)
        low, high = axes.get_ylim()
        axes.set(ylabel="Difference (dB)", ylim=(min(low, -1), max(high, 1)))
        axes.set(xlim=(-0.7, len(first.band_hz) - 0.3))
        axes.set_title(f"Leq less that of {first_name}, {first.weighting} weighting")
        if len(measured) <= _MOST_IN_LEGEND + 1:
            legend_below(drawing, 3)


def _plot_bars(
    series: list[BarSeries], kind: str, path: str | os.PathLike[str], force: bool
) -> None:
    labels = sorted({label for _, levels, _ in series for label in levels.band_hz.tolist()})
    first = series[0][1]
    top = top_db(
        each.total.max_db if len(series) == 1 else each.total.leq_db for _, each, _ in series
    )
    floor = top - SHOWN_RANGE_DB - 10
    with figure(path, force, (11, 5.2)) as drawing:
        bands, total = drawing.subplots(
            1, 2, sharey=True, width_ratios=(24, 1 + len(series) ** 0.5)
        )
        width, colours = 0.84 / len(series), _colours(series)
        for i, (title, levels, c) in enumerate(series):
            colour, shift = colours[i], (i + 0.5) * width - 0.42
            x, y = np.arange(len(levels.band_hz)), np.maximum(levels.leq_db[:, c], floor - 1)
            name = "Leq" if len(series) == 1 else f" {title}"  # a leading _ would hide it
            if len(series) == 1 or len(series) * len(labels) <= _MOST_BARS:
                bands.bar(x + shift, y - floor, width, floor, color=colour, label=name)
            else:
                bands.step(x, y, where="mid", color=colour, label=name)
            total.bar(shift, max(levels.total.leq_db[c] - floor, 0), width, floor, color=colour)
        if len(series) == 1:
            _mark_spread(bands, total, first)
        label_bands(bands, "x", labels, 32)
        bands.set(xlim=(-0.7, len(labels) - 0.3), ylim=(floor, top + 2))
        bands.set_ylabel(f"{'Level' if len(series) == 1 else 'Leq'} ({first.unit})")
        bands.set_title(f"{series[0][0] if len(series) == 1 else 'Leq'} in {kind}")
        total.set(xlim=(-0.6, 0.6), xticks=[0], xticklabels=["Total"])
        for axes in bands, total:
            axes.grid(False, axis="x")
        if len(series) <= _MOST_IN_LEGEND:
            legend_below(drawing, 3 if len(series) == 1 else 4)


def _colours(series: list[BarSeries]) -> list[tuple[str, float]]:
    """A hue for each channel of one file; or for each file, with later channels paler."""
    files = np.cumsum([channel == 0 for _, _, channel in series]) - 1
    if files[-1] == 0:
        return [(COLOURS[c % len(COLOURS)], 1) for _, _, c in series]
    return [
        (COLOURS[file % len(COLOURS)], 1 - 0.8 * c / len(levels.clipped))
        for file, (_, levels, c) in zip(files, series, strict=True)
    ]


def _mark_spread(bands: "Axes", total: "Axes", levels: Levels) -> None:
    x = np.arange(len(levels.band_hz))
    for name, label, colour in ("max_db", "Maximum", COLOURS[1]), ("l90_db", "L90", "#111111"):
        bands.hlines(getattr(levels, name)[:, 0], x - 0.42, x + 0.42, colour, label=label)
        total.hlines(getattr(levels.total, name), -0.42, 0.42, colour)
