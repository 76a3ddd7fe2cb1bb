"""The report of `analyze --conformance`: a table, CSV or JSON, and a plot against the mask."""

import csv
import json
import math
import os
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from audiofx.common.quantities import short_frequency
from audiofx.common.standard_streams import as_utf8
from audiofx.pipelines.analyzer.band_limits import bends
from audiofx.pipelines.analyzer.laboratory import Conformance, Verdict
from audiofx.views.analysis.level_formats import csv_number, json_numbers
from audiofx.views.figures import COLOURS, figure
from audiofx.views.terminal import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ("margin_db", "mask_margin_db", "bandwidth_db", "summation_min_db", "summation_max_db")


def _figures(verdict: Verdict) -> tuple[float, ...]:
    return verdict.margin_db, verdict.mask_margin_db, verdict.bandwidth_db, *verdict.summation_db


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


def print_conformance(result: Conformance) -> None:
    """Print each band's class and margins."""
    print(f"{_subject(result)}, measured with {len(result.tones_hz)} tones. All figures are dB.\n")
    print_table(
        [">Band", ">Class", ">Margin", ">Mask margin", ">Bandwidth", ">Sum, least", ">Sum, most"],
        [
            [
                short_frequency(verdict.band.label_hz) + (" (partial)" if verdict.partial else ""),
                "none" if verdict.meets is None else verdict.meets,
                *("-" if math.isnan(value) else f"{value:+z.2f}" for value in _figures(verdict)),
            ]
            for verdict in result.verdicts
        ],
    )
    below, above = result.limits.summation_db
    print(
        f"\nThe bandwidth may stray by {result.limits.bandwidth_db:g}, and the sum of neighbours "
        f"by {below:+g} to {above:+g}.\nThe margin is to the nearest of these limits and the mask."
        f"\n{_conclusion(result)}\nThis is a check by computation, not a certificate."
    )


def _records(result: Conformance, number: Any) -> list[dict[str, Any]]:
    return [
        {
            "band_hz": verdict.band.label_hz,
            "class": verdict.meets,
            "partial": verdict.partial,
            **dict(zip(_FIGURES, map(number, _figures(verdict)), strict=True)),
        }
        for verdict in result.verdicts
    ]


def print_csv(result: Conformance) -> None:
    """Print a row for each band."""
    records = _records(result, csv_number)
    writer = csv.DictWriter(as_utf8(sys.stdout), list(records[0]), lineterminator="\n")
    writer.writeheader()
    for record in records:
        meets = "none" if record["class"] is None else record["class"]
        plain = {"band_hz": f"{record['band_hz']:g}", "partial": int(record["partial"])}
        writer.writerow({**record, **plain, "class": meets})


def print_json(result: Conformance) -> None:
    """Print one document; a class of null is no class."""
    document = {
        "rate_hz": result.rate_hz,
        "bands_per_octave": result.fraction,
        "topology": result.topology,
        "limits": _standard(result),
        "class": result.meets,
        "tones": len(result.tones_hz),
        "bands": _records(result, json_numbers),
    }
    print(json.dumps(document, indent=2, allow_nan=False))


def plot_conformance(result: Conformance, path: str | os.PathLike[str], force: bool) -> None:
    """Draw all bands on one mask: the skirts, and the passband enlarged."""
    corners = bends(result.fraction)
    with figure(path, force, (11, 5.2)) as drawing:
        skirts, passband = drawing.subplots(1, 2, width_ratios=(3, 2))
        _draw(skirts, result, corners[-1] ** 1.1, (-100, 5), corners[[0, 1, 2, 3, 8]])
        _draw(passband, result, corners[12] ** 1.25, (-7, 1), corners[[4, 6, 8]])
        skirts.set(title="Skirts", ylabel="Gain (dB)")
        passband.set(title="Passband")
        drawing.suptitle(f"{_subject(result)}. {_conclusion(result)}")
        drawing.legend(*skirts.get_legend_handles_labels(), loc="outside lower center", ncols=4)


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
            label = f"{short_frequency(verdict.band.label_hz)} band" + (
                " (partial)" if verdict.partial else ""
            )
            style = dict(color=COLOURS[1 + count - i], linewidth=1.4, label=label)
        axes.plot(result.tones_hz / verdict.band.centre_hz, result.gains_db[:, i], **style)
    ticks = np.concatenate([marks, 1 / marks[-2::-1]])
    axes.set(xscale="log", xlim=(1 / reach, reach), ylim=range_db)
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.set_xlabel("Frequency over mid-band frequency")
    axes.minorticks_off()
