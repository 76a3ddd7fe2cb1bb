"""The report of `analyze --conformance`: each band's margins to IEC 61260, and a plot."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from audiofx.analyzer.band_limits import bends
from audiofx.analyzer.iec_check import BandVerdict, Conformance
from audiofx.common.quantities import short_frequency
from audiofx.views.figures import COLOURS, figure, legend_below
from audiofx.views.reports import Report
from audiofx.views.reports.tables import BAND, Column, ReportTable
from audiofx.views.reports.values import write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNED = "{:+z.2f}"


def _band_name(verdict: BandVerdict, noun: str = "") -> str:
    name = short_frequency(verdict.band.label_hz) + noun
    return f"{name} (partial)" if verdict.partial else name


COLUMNS = [
    BAND._replace(heading="", value=lambda v: v.band.label_hz),
    Column("band", ">Band", value=_band_name, only="text"),
    Column(
        "class", ">Class", value=lambda v: v.meets, missing="none", csv=lambda n: str(n).lower()
    ),
    Column("partial"),
    Column("margin_db", ">Margin", _SIGNED),
    Column("mask_margin_db", ">Mask margin", _SIGNED),
    Column("bandwidth_db", ">Bandwidth", _SIGNED),
    Column("summation_min_db", ">Sum, least", _SIGNED, lambda v: v.summation_db[0]),
    Column("summation_max_db", ">Sum, most", _SIGNED, lambda v: v.summation_db[1]),
]


def _subject(result: Conformance) -> str:
    width = "Octave" if result.fraction == 1 else f"1/{result.fraction}-octave"
    return f"{width} bands on the {result.topology} topology at {result.rate_hz:g} Hz"


def _standard(result: Conformance) -> str:
    part = "IEC 61260:1995" if result.limits.edition == 1995 else "IEC 61260-1:2014"
    return f"class {result.limits.number} of {part}"


def _conclusion(result: Conformance) -> str:
    if result.meets == result.limits.number:
        return f"Every band meets {_standard(result)}."
    meets = "no class" if result.meets is None else f"only class {result.meets}"
    short = sum(verdict.margin_db < 0 for verdict in result.verdicts)
    return f"It meets {meets}: {short} of {len(result.verdicts)} bands miss {_standard(result)}."


@dataclass(frozen=True)
class ConformanceReport(Report):
    result: Conformance

    def table(self) -> ReportTable:
        return ReportTable(COLUMNS, self.result.verdicts)

    def print_text(self) -> None:
        result, limits, tones = self.result, self.result.limits, len(self.result.tones_hz)
        print(f"{_subject(result)}, measured with {tones} tones. All figures are dB.\n")
        self.table().print()
        below, above = limits.summation_db
        print(
            f"\nThe bandwidth may stray by {limits.bandwidth_db:g}, and the sum of neighbours by "
            f"{below:+g} to {above:+g}.\nThe margin is to the nearest of these limits and the mask."
            f"\n{_conclusion(result)}\nThis is a check by computation, not a certificate."
        )

    def print_json(self) -> None:
        document = {
            "rate_hz": self.result.rate_hz,
            "bands_per_octave": self.result.fraction,
            "topology": self.result.topology,
            "limits": _standard(self.result),
            "class": self.result.meets,
            "tones": len(self.result.tones_hz),
            "bands": self.table().records(),
        }
        write_json(document)

    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        """Draw all bands on one mask: the skirts, and the passband enlarged."""
        result = self.result
        corners = bends(result.fraction)
        with figure(path, force, (11, 5.2)) as drawing:
            skirts, passband = drawing.subplots(1, 2, width_ratios=(3, 2))
            _draw(skirts, result, corners[-1] ** 1.1, (-100, 5), corners[[0, 1, 2, 3, 8]])
            _draw(passband, result, corners[12] ** 1.25, (-7, 1), corners[[4, 6, 8]])
            skirts.set(title="Skirts", ylabel="Gain (dB)")
            passband.set(title="Passband")
            drawing.suptitle(f"{_subject(result)}. {_conclusion(result)}")
            legend_below(drawing, 4)


def _draw(
    axes: "Axes", result: Conformance, reach: float, range_db: tuple[float, float], marks: Any
) -> None:
    ratio = np.geomspace(1 / reach, reach, 2001)
    least, most = result.limits.mask(ratio, result.fraction)
    barred: dict[str, Any] = dict(color="#f3d9d2", linewidth=0)
    axes.fill_between(ratio, -least, 100, label="Outside the limits", **barred)
    axes.fill_between(ratio, -np.minimum(most, 200), -200, **barred)
    count = len(result.verdicts)
    for i, verdict in enumerate(result.verdicts):
        style: dict[str, Any] = dict(color=COLOURS[0], linewidth=0.6, alpha=0.6)
        style["label"] = "Lower bands" if i == 0 else None
        if i >= count - 2:  # the two that the bilinear transform bends most
            label = _band_name(verdict, " band")
            style = dict(color=COLOURS[1 + count - i], linewidth=1.4, label=label)
        axes.plot(result.tones_hz / verdict.band.centre_hz, result.gains_db[:, i], **style)
    ticks = np.concatenate([marks, 1 / marks[-2::-1]])
    axes.set(xscale="log", xlim=(1 / reach, reach), ylim=range_db)
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.set_xlabel("Frequency over mid-band frequency")
    axes.minorticks_off()
