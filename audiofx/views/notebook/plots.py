"""A plot of each kind of result on one pair of axes, in the user's own matplotlib style."""

from copy import copy
from functools import singledispatch

import numpy as np
from matplotlib.axes import Axes

from audiofx.analyzer.levels import Levels
from audiofx.analyzer.loudness import Loudness
from audiofx.analyzer.reverberation import Reverberation
from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.common.notices import quietly
from audiofx.common.text import printable
from audiofx.filters.curves import decibels
from audiofx.filters.transfer import prewarp
from audiofx.host.registry import installed
from audiofx.pipelines.chain import Chain
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import VocoderSettings
from audiofx.views.analysis import level_tables, loudness
from audiofx.views.design.plot import draw_response
from audiofx.views.equalization.response_plot import draw_chain
from audiofx.views.figures import frequency_axis
from audiofx.views.reports.values import cell
from audiofx.vocoder.bands import Bands
from audiofx.workbench.design import Design

_PRESET_RATE_HZ = 48_000
_MOST_IN_LEGEND = 12


def plot(result: object, axes: Axes | None, label: str) -> Axes:
    """Draw a result beside whatever the axes hold. A title that they have stays."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(8, 4), layout="constrained")[1]
        axes.grid(alpha=0.3)
    elif not isinstance(axes, Axes):
        raise SettingError(f"ax must be one matplotlib Axes, not {type(axes).__name__}.")
    earlier = axes.get_legend_handles_labels()[0]
    title = _draw(result, axes)
    handles = axes.get_legend_handles_labels()[0]
    if label:
        added = [each for each in handles if each not in earlier]
        for each in added:
            each.set_label(f"{label}: {each.get_label()}")
    elif not any(map(axes.get_title, ("left", "center", "right"))):  # type: ignore[arg-type]
        axes.set_title(title, fontsize="medium", parse_math=False)
    if 0 < len(handles) <= _MOST_IN_LEGEND:
        for text in axes.legend(handles=handles, fontsize="small").get_texts():
            text.set_parse_math(False)
    return axes


@singledispatch
def _draw(result: object, axes: Axes) -> str:
    """Draw the result, and return a title for it."""
    raise NotImplementedError(type(result))


def _band_axis(axes: Axes, band_hz: Floats) -> None:
    frequency_axis(axes, band_hz.min() / 1.3, band_hz.max() * 1.3)


@_draw.register
def _levels(levels: Levels, axes: Axes) -> str:
    for c, total_db in enumerate(levels.total.leq_db):
        name = f"Channel {c + 1}, total {cell(total_db)} {levels.units[c]}"
        if len(levels.band_hz):
            axes.plot(levels.band_hz, levels.leq_db[:, c], marker="o", ms=4, label=name)
        else:
            axes.plot(c + 1, total_db, "o", label=name)
    if len(levels.band_hz):
        _band_axis(axes, levels.band_hz)
    else:
        axes.set(xlabel="Channel", xticks=range(1, len(levels.units) + 1))
    low_db, high_db = axes.dataLim.intervaly
    if not np.isfinite(high_db):  # silence has no level to draw
        low_db, high_db = -np.inf, 0
    axes.set_ylim(max(low_db, high_db - level_tables.SHOWN_RANGE_DB) - 3, high_db + 3)
    axes.set_ylabel(f"Leq ({levels.unit if len(set(levels.units)) == 1 else 'dB'})")
    return f"Leq, {levels.weighting} weighting"


@_draw.register
def _loudness(found: Loudness, axes: Axes) -> str:
    floor, top = loudness.shown_range([found])
    if axes.has_data():
        floor, top = min(floor, axes.get_ylim()[0]), max(top, axes.get_ylim()[1])
    loudness.draw(axes, found, floor, f"C{len(axes.collections)}")
    axes.set(ylim=(floor, top), xlabel="Time (s)", ylabel="Loudness (LUFS)", xmargin=0)
    return loudness.describe(found)


@_draw.register
def _reverberation(found: Reverberation, axes: Axes) -> str:
    measures = ("EDT", found.edt_s, "^"), ("T20", found.t20_s, "s"), ("T30", found.t30_s, "o")
    for c in range(len(found.onset_s)):
        suffix = f", channel {c + 1}" if len(found.onset_s) > 1 else ""
        for name, times_s, marker in measures:
            axes.plot(found.band_hz, times_s[:, c], marker=marker, label=name + suffix)
    _band_axis(axes, found.band_hz)
    axes.set(ylabel="Time (s)", ylim=(0, 1.2 * max(axes.dataLim.y1, 0.1)))
    return "Reverberation time"


@_draw.register
def _design(design: Design, axes: Axes) -> str:
    draw_response(axes, design)
    return str(design)


@_draw.register
def _chain(chain: Chain, axes: Axes) -> str:
    # A probe would disturb a chain that is running, so it gets a copy.
    with quietly(), copy(chain) as twin:
        return draw_chain(axes, twin, "Chain")


@_draw.register
def _preset(preset: Preset, axes: Axes) -> str:
    name = printable(preset.name) or "Preset"
    if preset.vocoder and not preset.effects:
        return f"{name}: {_vocoder_bands(preset.vocoder, axes)}"
    with quietly(), Chain(_PRESET_RATE_HZ, preset.channels, preset) as chain:
        tones = preset.tones(preset.channels) if preset.kind == "equalizer" else ()
        return draw_chain(axes, chain, name, tones)


def _vocoder_bands(settings: VocoderSettings, axes: Axes) -> str:
    """A vocoder has no gain of its own, so draw the filters that shape its carrier."""
    bands = Bands(settings.bands, _PRESET_RATE_HZ, installed().topology("cascade"))
    freq_hz = np.geomspace(20, 20_000, 3000)
    analog_hz = prewarp(freq_hz, _PRESET_RATE_HZ)
    gains_db = [decibels(each.response(analog_hz)) for each in bands.carrier(settings.width)]
    axes.plot(freq_hz, np.transpose(gains_db), color="C0", lw=1)
    frequency_axis(axes, freq_hz[0], freq_hz[-1])
    axes.set(ylabel="Gain (dB)", ylim=(-30, np.max(gains_db) + 3))
    return f"the {len(gains_db)} bands of the vocoder's carrier"
