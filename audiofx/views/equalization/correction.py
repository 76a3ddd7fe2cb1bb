"""The report of `audiofx correct`: levels before and after, the filters, a summary and a plot."""

import os
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.text import printable
from audiofx.common.wording import first_few
from audiofx.correction.correcting import AUDIBLE_HZ, Channel, Correction
from audiofx.correction.matching import CENTRES_HZ, Match
from audiofx.correction.wording import hertz_text, roll_off_text, span_text
from audiofx.filters.grids import GRIDS
from audiofx.views.figures import COLOURS, figure, frequency_axis, legend_below
from audiofx.views.reports.tables import Column, ReportTable
from audiofx.views.reports.values import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NULLS = 8
_SHOWN_DB = 30  # below the target
_CURVES = [
    Column("measured_db", ">Measured (dB)", cell),
    Column("target_db", ">Target", cell),
    Column("correction_db", ">Correction", cell),
    Column("predicted_db", ">Predicted", cell),
]
_FILTERS = [
    Column("type", "Filter"),
    Column("freq_hz", ">Hz", "{:g}"),
    Column("gain_db", ">Gain (dB)", "{:+g}"),
    Column("q", ">Q", "{:g}"),
]


def summary(correction: Correction) -> list[str]:
    """Return what was found and done, a sentence to a line."""
    lines, preset = [f"Target: {correction.target}."], correction.preset
    own_db = {name: tone.preamp_db for name, tone in preset.by_channel}
    for c in correction.channels:
        rolled = roll_off_text(c.roll_off_hz)
        there = "" if correction.settings.past_roll_off else "; nothing is boosted there"
        sentences = [f"Averaged {c.positions} positions by power."] if c.positions > 1 else []
        sentences += [
            f"Rolls off {rolled}{there}." if rolled else "No roll-off within the measurement."
        ]
        if c.nulls_hz:
            listed = first_few(map(hertz_text, c.nulls_hz), _MOST_NULLS)
            sentences += [f"Narrow dips are not filled: {listed}."]
        trim = f", of which {c.trim_db:.1f} dB is for balance" if c.trim_db else ""
        sentences += [f"Preamp: {preset.common.preamp_db + own_db.get(c.name, 0):z.1f} dB{trim}."]
        sentences += [
            f"Corrected from {span_text(c.range_hz)}. RMS error there: {c.error_before_db:.1f} dB "
            f"before, {c.error_after_db:.1f} dB predicted."
        ]
        lines += [f"{c.name}: {line}" if c.name else line for line in sentences]
    return [printable(line) for line in lines]


def print_correction(correction: Correction) -> None:
    """Print each channel's levels by octaves, its filters if it has any, and the summary."""
    tones = dict(correction.preset.by_channel)
    for c in correction.channels:
        _band_table(c).print()
        print()
        if filters := tones.get(c.name, correction.preset.common).filters:
            ReportTable(_FILTERS, filters).print()
            print()
    print("\n".join(summary(correction)))


def _band_table(c: Channel) -> ReportTable:
    """Return the mean of each curve in each band of the corrected range."""
    grid, rows = GRIDS["octave" if c.range_hz[1] > 32 * c.range_hz[0] else "third"], []
    for label_hz, (low_hz, high_hz) in zip(grid.labels_hz, pairwise(grid.edges_hz), strict=True):
        if high_hz > c.range_hz[0] and low_hz < c.range_hz[1]:
            at_hz = np.geomspace(low_hz, high_hz, 48)
            means = {each.key: np.interp(at_hz, c.freq_hz, each.of(c)).mean() for each in _CURVES}
            rows.append({"band_hz": label_hz, **means})
    band = Column("band_hz", f">{c.name}: Hz" if c.name else ">Hz", "{:g}")
    return ReportTable([band, *_CURVES], rows)


def plot_correction(path: str | os.PathLike[str], force: bool, correction: Correction) -> None:
    """Draw each channel's levels above its correction. Grey is outside the corrected range."""
    count = len(correction.channels)
    with figure(path, force, (10, 2.2 + 3.8 * count)) as drawing:
        rows = drawing.subplots(2 * count, sharex=True, height_ratios=[5, 2] * count)
        low_hz = min(AUDIBLE_HZ[0], *(c.range_hz[0] for c in correction.channels))
        for c, levels, gains in zip(correction.channels, rows[::2], rows[1::2], strict=True):
            _draw(levels, gains, c, low_hz, printable(correction.target))
            gains.set_ylabel("Gain (dB)")
        frequency_axis(rows[-1], low_hz, AUDIBLE_HZ[1])
        title = "Smoothed by 1/6 octave. "
        if preamp_db := correction.preamp_db:
            title += f"The preset plays all {-preamp_db:.1f} dB lower, so as not to clip."
        legend_below(drawing, 3, title)


def _draw(levels: "Axes", gains: "Axes", c: Channel, low_hz: float, target: str) -> None:
    hertz = c.freq_hz
    levels.plot(hertz, c.detail_db, color=COLOURS[1], lw=0.6, alpha=0.3)
    levels.plot(hertz, c.measured_db, color=COLOURS[1], lw=1.3, label="Measured")
    levels.plot(hertz, c.target_db, "--", color="#333333", lw=1.1, label=f"Target: {target[:50]}")
    levels.plot(hertz, c.predicted_db, color=COLOURS[0], lw=1.8, label="Predicted")
    if c.nulls_hz:
        at_db = np.interp(c.nulls_hz, hertz, c.predicted_db) - 1
        levels.plot(c.nulls_hz, at_db, "^", color="#555555", ms=4, label="Dip left unfilled")
    gains.plot(hertz, c.correction_db, color=COLOURS[2], lw=1.6, label="Correction")
    gains.axhline(0, color="#888888", lw=0.8, zorder=1)
    for axes in levels, gains:
        for span in (1, c.range_hz[0]), (c.range_hz[1], 1e5):
            axes.axvspan(*span, color="#000000", alpha=0.06, lw=0)
    shown = (hertz >= low_hz) & (hertz <= AUDIBLE_HZ[1])
    curves = np.array([c.measured_db, c.target_db, c.predicted_db])[:, shown]
    bottom_db = max(curves.min(), np.median(c.target_db) - _SHOWN_DB)
    levels.set(ylabel="Level (dB)", ylim=(bottom_db - 4, curves.max() + 4))
    gains.set_ylim(min(c.correction_db.min(), -2) - 1, max(c.correction_db.max(), 2) + 1)
    levels.set_title(
        f"{f'Channel {c.name}' if c.name else 'Correction'}, {span_text(c.range_hz)}: RMS error "
        f"{c.error_before_db:.1f} dB before, {c.error_after_db:.1f} dB predicted"
    )


def draw_match(axes: "Axes", match: Match, gain_db: Floats) -> None:
    """Draw the spectra of a recording and its reference, and the recording once equalized."""
    recording, reference = (printable(os.path.basename(name))[:40] for name in match.names)
    axes.plot(CENTRES_HZ, match.recording_db, ".-", color=COLOURS[1], label=f"Input: {recording}")
    axes.plot(CENTRES_HZ, match.wanted_db, "--", color="#333333", label=f"Reference: {reference}")
    matched_db = match.recording_db + gain_db
    axes.plot(CENTRES_HZ, matched_db, ".-", color=COLOURS[2], label="Matched")
    axes.set(ylabel="Third octaves (dBFS)", title="Both spectra, at the input's level")
