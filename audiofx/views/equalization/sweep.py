"""The report of `audiofx measure`: a table of the takes, and a plot with noise and distortion."""

import os

import numpy as np

from audiofx.common.quantities import short_frequency
from audiofx.correction.measurements.smoothing import smoothed_db
from audiofx.sweeps.results import Measurement
from audiofx.sweeps.takes import Take
from audiofx.views.figures import COLOURS, figure, frequency_axis, legend_below
from audiofx.views.reports.tables import Column, ReportTable

_DEPTH_DB = 85  # below the highest level; a digital loop has no floor to speak of
_PANEL_IN = 3.8


def _position(take: Take) -> str:
    if take.input_channel > 1:
        return f"{take.position} (in {take.input_channel})"
    return str(take.position)


def _range(take: Take) -> str:
    ends_hz = take.freq_hz[take.passband][[0, -1]]
    return "-".join(short_frequency(float(f"{hertz:.2g}")) for hertz in ends_hz)


_COLUMNS = [
    Column("speaker", "Speaker", value=lambda take: take.speaker or None),
    Column("position", ">Position", value=_position),
    Column("played_db", ">Played", "{:.0f} dB"),
    Column("heard_db", ">Heard", "{:.0f} dB"),
    Column("delay_s", ">Delay", lambda seconds: f"{1000 * seconds:.1f} ms"),
    Column("range_hz", ">Range, Hz", value=_range),
    Column("above_noise_db", ">Noise", lambda above_db: f"{-above_db:.0f} dB"),
    Column("distortion_percent", ">THD", "{:.1f} %"),
]


def print_takes(measurement: Measurement) -> None:
    """Print a row for each take. Columns that no take has are left out."""
    columns = [each._replace(optional=True, missing="") for each in _COLUMNS]
    ReportTable(columns, measurement.takes).print()


def plot_measurement(path: str | os.PathLike[str], force: bool, measurement: Measurement) -> None:
    """Draw each loudspeaker by itself, all on one scale."""
    speakers, top_db = measurement.speakers, max(t.level_db.max() for t in measurement.takes)
    floor_db = max(np.percentile(measurement.mean_db("noise_db"), 5) - 10, top_db - _DEPTH_DB)
    with figure(path, force, (10, 1 + _PANEL_IN * len(speakers))) as drawing:
        panels = drawing.subplots(len(speakers), squeeze=False)[:, 0]
        for axes, speaker in zip(panels, speakers, strict=True):
            part = measurement.of(speaker)
            freq_hz, count = part.freq_hz, len(part.takes)
            each = "Each position" if count > 1 else "1/48 octave"
            for take in part.takes:
                axes.plot(take.freq_hz, take.level_db, "#a9c9e2", lw=0.7, label=each)
                each = ""
            broad_db = smoothed_db(freq_hz, part.level_db, freq_hz, 1 / 6)
            axes.plot(freq_hz, broad_db, COLOURS[0], lw=2, label="Response, 1/6 octave")
            distortion_db, noise_db = part.mean_db("distortion_db"), part.mean_db("noise_db")
            axes.plot(freq_hz, distortion_db, COLOURS[1], lw=1.2, label="Harmonics 2 to 5")
            axes.fill_between(freq_hz, floor_db, noise_db, color="#cfcfcf", label="Noise floor")
            frequency_axis(axes, freq_hz[0], freq_hz[-1])
            title = f"Loudspeaker {speaker}" if speaker else "Response"
            title += f", {count} positions" if count > 1 else ""
            title += f", through {measurement.preset}" if measurement.preset else ""
            axes.set(title=title, ylabel="Gain (dB)", ylim=(floor_db, top_db + 5))
        legend_below(drawing, 4)
