"""Reverberation as a table, CSV, JSON and a plot."""

import csv
import os
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from audiofx.common.notices import notice
from audiofx.common.quantities import short_frequency
from audiofx.common.standard_streams import as_utf8
from audiofx.common.text import printable
from audiofx.pipelines.analyzer.bank import name_bands
from audiofx.pipelines.analyzer.measuring import listed
from audiofx.pipelines.analyzer.reverberation import CURVE_STEP_S, MEASURES, Reverberation
from audiofx.views.analysis.level_formats import dump_json
from audiofx.views.analysis.level_time_plots import label_bands
from audiofx.views.figures import figure, short_names
from audiofx.views.numbers import cell, csv_number, json_numbers
from audiofx.views.terminal import csv_text, print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Measured = Sequence[tuple[str, Reverberation]]

_COLUMNS = {  # the name, unit and decimals of each
    "edt_s": ("EDT", " s", 3),
    "t20_s": ("T20", " s", 3),
    "t30_s": ("T30", " s", 3),
    "c50_db": ("C50", " dB", 1),
    "c80_db": ("C80", " dB", 1),
    "d50": ("D50", "", 2),
    "range_db": ("Range", " dB", 0),
}
_MOST_PANELS, _MOST_IN_LEGEND, _FLOOR_DB = 6, 10, -70


def _channels(measured: Measured) -> Iterator[tuple[str, str, Reverberation, int]]:
    """Yield the file, what to add to its name for the channel, the result and the channel."""
    for name, found in measured:
        for c in range(len(found.onset_s)):
            yield name, f", channel {c + 1}" if len(found.onset_s) > 1 else "", found, c


def _reasons(found: Reverberation, band: int, c: int) -> dict[str, str]:
    return {each: why for each in MEASURES if (why := found.left_out.get((each, band, c)))}


def _grouped(reasons: dict[str, str]) -> list[tuple[str, str]]:
    """Return the measures that share each reason, and that reason."""
    return [
        (listed([_COLUMNS[each][0] for each in reasons if reasons[each] == why]), why)
        for why in dict.fromkeys(reasons.values())
    ]


def print_reverberation(measured: Measured) -> None:
    print("Reverberation by ISO 3382-1")
    for name, channel, found, c in _channels(measured):
        print(f"\n{printable(name)}{channel}: onset at {cell(found.onset_s[c], 3)} s\n")
        print_table(
            ["Band", *(f">{title}{unit}" for title, unit, _ in _COLUMNS.values())],
            [
                [short_frequency(hertz)]
                + [cell(getattr(found, key)[i, c], form[2]) for key, form in _COLUMNS.items()]
                for i, hertz in enumerate(found.band_hz)
            ],
        )
        groups = [_grouped(_reasons(found, i, c)) for i in range(len(found.band_hz))]
        for number, group in enumerate(dict.fromkeys(each for row in groups for each in row)):
            bands = name_bands(found.band_hz, (group in row for row in groups))
            print(("" if number else "\n") + f"Left out {group[0]} in {bands}: {group[1]}.")


def write_csv(measured: Measured) -> None:
    out = csv.writer(as_utf8(sys.stdout), lineterminator="\n")
    out.writerow(["file", "channel", "band_hz", *_COLUMNS, "left_out"])
    for name, _, found, c in _channels(measured):
        for i, hertz in enumerate(found.band_hz):
            numbers = [csv_number(getattr(found, key)[i, c]) for key in _COLUMNS]
            reasons = "; ".join(map(": ".join, _grouped(_reasons(found, i, c))))
            out.writerow([csv_text(name), c + 1, f"{hertz:g}", *numbers, reasons])


def write_json(measured: Measured) -> None:
    def channel(found: Reverberation, c: int) -> dict[str, Any]:
        bands = [
            {"band_hz": float(hertz)}
            | {key: json_numbers(getattr(found, key)[i, c]) for key in _COLUMNS}
            | {"left_out": _reasons(found, i, c)}
            for i, hertz in enumerate(found.band_hz)
        ]
        return {"channel": c + 1, "onset_s": json_numbers(found.onset_s[c]), "bands": bands}

    files = [
        {
            "file": name,
            "rate_hz": found.rate_hz,
            "channels": [channel(found, c) for c in range(len(found.onset_s))],
        }
        for name, found in measured
    ]
    dump_json({"files": files}, sys.stdout, 2)


def plot_reverberation(measured: Measured, path: str | os.PathLike[str], force: bool) -> None:
    """Draw each channel's decays, and beside them its times by band."""
    results = (found for _, found in measured)
    series = list(_channels(list(zip(short_names(measured), results, strict=True))))
    if len(series) > _MOST_PANELS:
        notice(f"The plot shows the first {_MOST_PANELS} of {len(series)} channels.")
    series = series[:_MOST_PANELS]
    with figure(path, force, (11, 0.8 + 3.8 * len(series))) as drawing:
        rows = drawing.subplots(len(series), 2, squeeze=False, width_ratios=(3, 2))
        for (decays, times), (name, channel, found, c) in zip(rows, series, strict=True):
            decays.set_title(f"Decays of {name}{channel}")
            _plot_decays(decays, found, c)
            for key, marker in ("edt_s", "^"), ("t20_s", "s"), ("t30_s", "o"):
                times.plot(getattr(found, key)[:, c], marker=marker, label=_COLUMNS[key][0])
            label_bands(times, "x", found.band_hz.tolist(), 9)
            times.set(ylabel="Time (s)", xlim=(-0.5, len(found.band_hz) - 0.5))
            times.set(title="Reverberation time", ylim=(0, 1.2 * times.get_ylim()[1]))
            times.legend(ncols=3, loc="upper right")


def _plot_decays(axes: "Axes", found: Reverberation, c: int) -> None:
    from matplotlib import colormaps

    count = len(found.band_hz)
    shown = int(np.count_nonzero((found.decay_db[:, :, c] > _FLOOR_DB).any(axis=1))) + 1
    for i, hertz in enumerate(found.band_hz):
        curve_db = found.decay_db[:shown, i, c]
        label = short_frequency(hertz) if i % -(-count // _MOST_IN_LEGEND) == 0 else None
        colour = colormaps["turbo"](0.95 - 0.9 * i / max(count - 1, 1))
        axes.plot(CURVE_STEP_S * np.arange(len(curve_db)), curve_db, color=colour, label=label)
    axes.set(ylim=(_FLOOR_DB, 2), xmargin=0, xlabel="Time (s)", ylabel="Energy left (dB)")
    axes.legend(title="Hz", ncols=2, loc="upper right")
