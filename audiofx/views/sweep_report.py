"""A measurement's table of takes, and its plot with the noise floor and distortion."""

import math
import os

import numpy as np

from audiofx.common.quantities import short_frequency
from audiofx.correction.smoothing import smoothed_db
from audiofx.correction.sweep_results import Measurement
from audiofx.correction.sweep_takes import Take
from audiofx.views.figures import COLOURS, figure, frequency_axis
from audiofx.views.terminal import print_table

_DEPTH_DB = 85  # below the highest level; a digital loop has no floor to speak of
_PANEL_IN = 3.8


def print_takes(measurement: Measurement) -> None:
    """Print a row for each take. Columns that no take has are left out."""
    rows = [_cells(take) for take in measurement.takes]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    print_table(headings, [[row[heading] for heading in headings] for row in rows])


def _cells(take: Take) -> dict[str, str]:
    percent, ends_hz = take.distortion_percent, take.freq_hz[take.passband][[0, -1]]
    return {
        "Speaker": take.speaker or "",
        ">Position": str(take.position)
        + (f" (in {take.input_channel})" if take.input_channel > 1 else ""),
        ">Played": "" if take.played_db is None else f"{take.played_db:.0f} dB",
        ">Heard": f"{take.heard_db:.0f} dB",
        ">Delay": "" if take.delay_s is None else f"{1000 * take.delay_s:.1f} ms",
        ">Range, Hz": "-".join(short_frequency(float(f"{hertz:.2g}")) for hertz in ends_hz),
        ">Noise": f"{-take.above_noise_db:.0f} dB",
        ">THD": "" if math.isnan(percent) else f"{percent:.1f} %",
    }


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
            if count > 1:
                title += f", {count} positions"
            title += f", through {measurement.preset}" if measurement.preset else ""
            axes.set(title=title, ylabel="Gain (dB)", ylim=(floor_db, top_db + 5))
        drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
