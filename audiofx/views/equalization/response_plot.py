"""Plots of frequency response: an equalizer's against the curve asked for, and a chain's."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.notices import quietly
from audiofx.common.text import printable
from audiofx.correction.matching import CENTRES_HZ, Match
from audiofx.equalizer import Equalizer
from audiofx.equalizer.fitting import TOP
from audiofx.equalizer.stages import band_count
from audiofx.filters.curves import decibels
from audiofx.filters.grids import grid_named
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.chain_response import chain_response
from audiofx.presets.conversion import steps_of
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone
from audiofx.views.equalization.correction import draw_match
from audiofx.views.figures import COLOURS, figure, frequency_axis, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOWEST_HZ, _HIGHEST_HZ = 16, 22_000
_SHOWN_DB = 70  # below the peak; a notch would otherwise flatten all else


def plot_equalizer(
    path: str | os.PathLike[str],
    force: bool,
    preset: Preset,
    topology: str | None,
    rate_hz: float,
    channels: int,
    match: Match | None = None,
) -> None:
    """Draw one colour for each group of channels that have the same settings, below any match."""
    with quietly(), figure(path, force, (10, 8.6 if match else 5.6)) as drawing:
        equalizer = Equalizer(rate_hz, channels, preset=preset, topology=topology)
        tones = preset.tones(channels)
        freq_hz = _frequencies(tones, rate_hz)
        heights = [4, 4, 1] if match else [4, 1]
        *above, curves, errors = drawing.subplots(len(heights), sharex=True, height_ratios=heights)
        if match:
            draw_match(
                above[0], match, replace(tones[0], preamp_db=0).response_db(CENTRES_HZ, rate_hz)
            )
        levels, strays = [], []
        for number, tone in enumerate(dict.fromkeys(tones)):
            sharing = [c for c in range(channels) if tones[c] == tone]
            name = "" if len(sharing) == channels else ", ".join(str(c + 1) for c in sharing)
            suffix, colour = name and f", channel {name}", COLOURS[number % len(COLOURS)]
            asked = tone.response_db(freq_hz, rate_hz, preset.mode)
            achieved = decibels(equalizer.response(freq_hz, sharing[0]))
            curves.plot(freq_hz, asked, color=colour, lw=6, alpha=0.22, label=f"Asked for{suffix}")
            curves.plot(freq_hz, achieved, color=colour, lw=1.4, label=f"Achieved{suffix}")
            _draw_sliders(curves, preset, tone, rate_hz, colour, suffix)
            strays.append(np.where(asked > asked.max() - _SHOWN_DB, achieved - asked, np.nan))
            errors.plot(freq_hz, strays[-1], color=colour, lw=1.2)
            levels += [asked, achieved]

        _gain_axis(curves, "Gain (dB)", levels)
        curves.set_title(_title(preset, equalizer))
        reach = max(0.1, 1.15 * np.nanmax(np.abs(strays)))
        errors.set(ylabel="Error (dB)", ylim=(-reach, reach))
        frequency_axis(errors, freq_hz[0], freq_hz[-1])
        legend_below(drawing, 3)


def plot_chain(
    path: str | os.PathLike[str],
    force: bool,
    preset: Preset,
    topology: str | None,
    rate_hz: float,
    channels: int,
) -> None:
    """Save the plot of a preset that has effects."""
    with quietly(), figure(path, force, (10, 5.6)) as drawing:
        axes = drawing.subplots()
        with Chain(rate_hz, channels, steps_of(preset, topology)) as chain:
            axes.set_title(draw_chain(axes, chain, printable(preset.name) or "Chain"))
        if 0 < len(axes.get_legend_handles_labels()[0]) <= len(COLOURS):
            legend_below(drawing, 4)


def draw_chain(axes: "Axes", chain: Chain, name: str, tones: tuple[Tone, ...] = ()) -> str:
    """Draw the gain of each path from an input to an output, and return a title.

    Equal paths share a line. The chain must not be running. Its `tones` have their narrowest
    filters drawn in full.
    """
    freq_hz = _frequencies(tones or (Tone(),), chain.rate_hz)
    response = chain_response(chain)
    gains = abs(response.gains(freq_hz))
    lines: dict[bytes, tuple[Floats, list[str]]] = {}
    for to, source in np.argwhere(gains.max(axis=0) > 1e-9):
        gains_db = decibels(gains[:, to, source])
        path = f"{source + 1} to {to + 1}" if source != to else f"{to + 1}"
        lines.setdefault((gains_db.round(2) + 0.0).tobytes(), (gains_db, []))[1].append(path)
    remark = " (one quiet click)" if response.variation else ""
    for gains_db, paths in lines.values():
        axes.plot(freq_hz, gains_db, lw=1.4, label=f"Channel {', '.join(paths)}"[:60] + remark)
    label = "Gain (dB)" if response.is_declared else "Measured gain (dB)"
    _gain_axis(axes, label, [axes.dataLim.intervaly] if axes.has_data() else [])
    frequency_axis(axes, freq_hz[0], freq_hz[-1])
    effects = ", ".join(dict.fromkeys(step.effect for step in chain.effects if not step.bypass))
    title = f"{name}: {effects or 'no effects'}, {chain.rate_hz / 1000:g} kHz"
    if not lines:
        title += "\nThere is no gain to draw: a quiet click gives silence"
    elif response.variation:
        title += f"\nFor one quiet click only: the gain {response.variation}"
    return title


def _gain_axis(axes: "Axes", label: str, curves_db: list[Floats]) -> None:
    high, low = float(np.max(curves_db, initial=3)), float(np.min(curves_db, initial=-3))
    axes.set(ylabel=label, ylim=(max(low, high - _SHOWN_DB) - 1.5, high + 1.5))
    axes.axhline(0, color="#888888", lw=0.8, zorder=1)


def _frequencies(tones: tuple[Tone, ...], rate_hz: float) -> Floats:
    """A dense grid, plus the places where a narrow filter or a curve's point could hide."""
    grid = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, TOP * rate_hz), 1500)
    extra = np.concatenate([tone.landmarks_hz for tone in tones])
    return np.union1d(grid, extra[(extra > grid[0]) & (extra < grid[-1])])


def _draw_sliders(
    axes: "Axes", preset: Preset, tone: Tone, rate_hz: float, colour: str, suffix: str
) -> None:
    if preset.bands and tone.gains_db:
        grid = grid_named(preset.bands)
        count = band_count(grid, rate_hz)
        gains_db = np.add(tone.gains_db[:count], tone.preamp_db)
        label = f"Sliders{' + preamp' if tone.preamp_db else ''}{suffix}"
        axes.plot(grid.centres_hz[:count], gains_db, "o", color=colour, mfc="white", label=label)


def _title(preset: Preset, equalizer: Equalizer) -> str:
    parts = [f"{len(grid_named(preset.bands))} bands, {preset.mode}"] if preset.bands else []
    parts += [equalizer.topology, f"{equalizer.rate_hz / 1000:g} kHz"]
    return f"{printable(preset.name) or 'Equalizer'}: {', '.join(parts)}"
