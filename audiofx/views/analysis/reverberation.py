"""The report of `analyze --reverberation`: decay times and clarity by band, and a plot."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from audiofx.analyzer.bank import name_bands
from audiofx.analyzer.measuring import listed
from audiofx.analyzer.reverberation import CURVE_STEP_S, MEASURES, Reverberation
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable
from audiofx.views.figures import figure, first_panels, label_bands, with_channel, with_short_names
from audiofx.views.reports import Report
from audiofx.views.reports.tables import BAND, Column, ReportTable
from audiofx.views.reports.values import cell, json_numbers, write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_IN_LEGEND, _FLOOR_DB = 6, 10, -70


def _grouped(reasons: dict[str, str]) -> list[tuple[str, str]]:
    """Return each reason for leaving measures out, after the names of those measures."""
    return [
        (listed([_name(each) for each in reasons if reasons[each] == why]), why)
        for why in dict.fromkeys(reasons.values())
    ]


def describe_left_out(reasons: dict[str, str]) -> str:
    return "; ".join(map(": ".join, _grouped(reasons)))


def _name(measure: str) -> str:
    return measure.partition("_")[0].upper()


COLUMNS = [
    Column("file", only="csv"),
    Column("channel", only="csv"),
    BAND,
    Column("edt_s", ">EDT s", "{:z.3f}"),
    Column("t20_s", ">T20 s", "{:z.3f}"),
    Column("t30_s", ">T30 s", "{:z.3f}"),
    Column("c50_db", ">C50 dB", "{:z.1f}"),
    Column("c80_db", ">C80 dB", "{:z.1f}"),
    Column("d50", ">D50", "{:z.2f}"),
    Column("range_db", ">Range dB", "{:z.0f}"),
    Column("left_out", csv=describe_left_out),
]


def _bands(name: str, found: Reverberation, c: int) -> ReportTable:
    """Return a row for each band of one channel, from every (bands, channels) array."""
    arrays = {key: each for key, each in vars(found).items() if np.ndim(each) == 2}
    rows = [
        {key: each[i, c] for key, each in arrays.items()}
        | {"file": name, "channel": c + 1, "band_hz": hertz}
        | {"left_out": {key: why for key in MEASURES if (why := found.left_out.get((key, i, c)))}}
        for i, hertz in enumerate(found.band_hz)
    ]
    return ReportTable(COLUMNS, rows)


def _channels(
    measured: Sequence[tuple[str, Reverberation]],
) -> list[tuple[str, Reverberation, int]]:
    return [(name, found, c) for name, found in measured for c in range(len(found.onset_s))]


@dataclass(frozen=True)
class ReverberationReport(Report):
    measured: Sequence[tuple[str, Reverberation]]

    def table(self) -> ReportTable:
        tables = [_bands(*channel) for channel in _channels(self.measured)]
        return ReportTable(COLUMNS, [row for table in tables for row in table.rows])

    def print_text(self) -> None:
        print("Reverberation by ISO 3382-1")
        for name, found, c in _channels(self.measured):
            title, table = with_channel(name, c, len(found.onset_s)), _bands(name, found, c)
            print(f"\n{printable(title)}: onset at {cell(found.onset_s[c], 3)} s\n")
            table.print()
            groups = [_grouped(row["left_out"]) for row in table.rows]
            if any(groups):
                print()
            for group in dict.fromkeys(each for row in groups for each in row):
                bands = name_bands(found.band_hz, (group in row for row in groups))
                print(f"Left out {group[0]} in {bands}: {group[1]}.")

    def print_json(self) -> None:
        files = []
        for name, found in self.measured:
            channels = [
                {"channel": c + 1, "onset_s": onset_s, "bands": _bands(name, found, c).records()}
                for c, onset_s in enumerate(json_numbers(found.onset_s))
            ]
            files.append({"file": name, "rate_hz": found.rate_hz, "channels": channels})
        write_json({"files": files})

    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        """Draw each channel's decays, and beside them its times by band."""
        series = first_panels(_channels(with_short_names(self.measured)), _MOST_PANELS, "channels")
        with figure(path, force, (11, 0.8 + 3.8 * len(series))) as drawing:
            rows = drawing.subplots(len(series), 2, squeeze=False, width_ratios=(3, 2))
            for (decays, times), (name, found, c) in zip(rows, series, strict=True):
                decays.set_title(f"Decays of {with_channel(name, c, len(found.onset_s))}")
                _plot_decays(decays, found, c)
                for key, marker in ("edt_s", "^"), ("t20_s", "s"), ("t30_s", "o"):
                    times.plot(getattr(found, key)[:, c], marker=marker, label=_name(key))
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
