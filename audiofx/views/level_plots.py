"""Plots of levels: bars for a whole measurement, and a picture of bands by time."""

import os
from typing import TYPE_CHECKING

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.notices import notice
from audiofx.common.quantities import short_frequency
from audiofx.pipelines.analyzer.levels import Levels
from audiofx.views.figures import COLOURS, figure
from audiofx.views.level_formats import Measured
from audiofx.views.level_tables import SHOWN_RANGE_DB, describe, short_names, top_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_IN_LEGEND, _MOST_BARS, _MOST_COLUMNS = 12, 16, 130, 2000

Series = tuple[str, Levels, int]  # a title, and a channel of these levels


def plot_levels(measured: Measured, path: str | os.PathLike[str], force: bool) -> None:
    """Draw every channel of every file."""
    series = [
        (name + f", channel {c + 1}" * (len(levels.clipped) > 1), levels, c)
        for name, (_, levels) in zip(short_names(measured), measured, strict=True)
        for c in range(len(levels.clipped))
    ]
    (_plot_over_time if series[0][1].intervals else _plot_bars)(series, path, force)


def _plot_bars(series: list[Series], path: str | os.PathLike[str], force: bool) -> None:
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
        _label_bands(bands, "x", labels, 32)
        bands.set(xlim=(-0.7, len(labels) - 0.3), ylim=(floor, top + 2))
        bands.set_ylabel(f"{'Level' if len(series) == 1 else 'Leq'} ({first.unit})")
        bands.set_title(f"{series[0][0] if len(series) == 1 else 'Leq'} in {describe(first)}")
        total.set(xlim=(-0.6, 0.6), xticks=[0], xticklabels=["Total"])
        for axes in bands, total:
            axes.grid(False, axis="x")
        if len(series) <= _MOST_IN_LEGEND:
            drawing.legend(loc="outside lower center", ncols=3 if len(series) == 1 else 4)


def _colours(series: list[Series]) -> list[tuple[str, float]]:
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


def _label_bands(axes: "Axes", which: str, labels: list[float], most: int) -> None:
    every = -(-len(labels) // most)
    axis = axes.xaxis if which == "x" else axes.yaxis
    names = [short_frequency(label) for label in labels[::every]]
    axis.set_ticks(range(0, len(labels), every), names, fontsize=9, rotation=90 * (len(names) > 16))
    axis.set_label_text("Band (Hz)")


def _plot_over_time(series: list[Series], path: str | os.PathLike[str], force: bool) -> None:
    if len(series) > _MOST_PANELS:
        notice(f"The plot shows only the first {_MOST_PANELS} of {len(series)} channels.")
        series = series[:_MOST_PANELS]
    pictures = [_picture(levels, c) for _, levels, c in series]
    top = top_db(values for _, values in pictures)
    floor = top - SHOWN_RANGE_DB
    with figure(path, force, (11, 1.6 + 2.8 * len(series))) as drawing:
        panels = drawing.subplots(len(series), sharex=True, squeeze=False)[:, 0]
        for axes, (title, levels, _), (times, values) in zip(panels, series, pictures, strict=True):
            rows, shown = np.arange(values.shape[1] + 1) - 0.5, np.maximum(values.T, floor)
            mesh = axes.pcolormesh(
                times, rows, shown, cmap="magma", vmin=floor, vmax=top, rasterized=True
            )
            _label_bands(axes, "y", levels.band_hz.tolist(), 11)
            axes.set_title(title)
            axes.grid(False)
        panels[-1].set_xlabel("Time (s)")
        drawing.suptitle(f"Leq of each interval in {describe(series[0][1])}")
        drawing.colorbar(mesh, ax=panels.tolist(), label=series[0][1].unit, pad=0.015, aspect=35)


def _picture(levels: Levels, channel: int) -> tuple[Floats, Floats]:
    """Return the columns' edges in time, and their levels. Those too thin to see are merged."""
    over = levels.intervals
    assert over
    firsts = np.arange(0, len(over.start_s), -(-len(over.start_s) // _MOST_COLUMNS))
    times_s = np.append(over.start_s[firsts], over.end_s[-1])
    energy = np.add.reduceat(10 ** (over.exposure_db[..., channel] / 10), firsts)
    return times_s, 10 * np.log10(np.maximum(energy / np.diff(times_s)[:, None], 1e-40))
