"""A chain's response and tone burst, as in the article's Figures 2 and 3, and a bank's bands."""

import math
import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import figure, format_quantity, frequency_axis, gain_to_db
from audiofx_mfb.bank import BandpassBank
from audiofx_mfb.burst import tone_burst
from audiofx_mfb.chain import StageChain
from audiofx_mfb.schematic import TITLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HALF_POWER_DB = gain_to_db(math.sqrt(2))
_DEPTH_DB = 40
_MOST_CYCLES = 80  # more run together, and only their envelope is drawn
_GREY = "#555555"


def plot(
    what: StageChain | BandpassBank,
    path: str | os.PathLike[str],
    gbw_hz: float = math.inf,
    force: bool = False,
) -> None:
    """Save the plot of a chain or a bank as PNG, SVG or PDF."""
    with figure(path, force, size_in(what)) as drawing:
        draw(drawing, what, gbw_hz)


def size_in(what: StageChain | BandpassBank) -> tuple[float, float]:
    """Return the size of the figure that `draw` fills."""
    return (11, 4.5) if isinstance(what, BandpassBank) else (10, 7.5)


def draw(drawing: "Figure", what: StageChain | BandpassBank, gbw_hz: float) -> None:
    """Fill an empty figure."""
    real = f", with op-amps of {format_quantity(gbw_hz, 'Hz')}" if gbw_hz < math.inf else ""
    drawing.suptitle(TITLE + real, x=0.01, ha="left", fontweight="bold")
    if isinstance(what, BandpassBank):
        _bands(drawing.subplots(), what, gbw_hz)
    else:
        above, below = drawing.subplots(2)
        _response(above, what, gbw_hz)
        _burst(below, what, gbw_hz)


def _level_db(
    chain: StageChain, gbw_hz: float, freq_hz: NDArray[np.float64]
) -> NDArray[np.float64]:
    return gain_to_db(abs(chain.response(freq_hz, gbw_hz)))


def _about(centre_hz: float, q: float, widths: float) -> NDArray[np.float64]:
    """Frequencies over so many widths of a band, which crowd at its centre."""
    offsets = np.sinh(np.linspace(-1, 1, 1201) * math.asinh(widths))
    return np.asarray(centre_hz * np.exp(np.arcsinh(offsets / (2 * q))))


def _response(axes: "Axes", chain: StageChain, gbw_hz: float) -> None:
    whole = chain.combined(gbw_hz)
    freq_hz, peak_db = _about(whole.freq_hz, whole.q, 12), gain_to_db(whole.gain)
    level_db = _level_db(chain, gbw_hz, freq_hz)
    frequency_axis(axes, freq_hz[0], freq_hz[-1])
    if freq_hz[-1] < 1.2 * freq_hz[0]:  # four digits would label every tick alike
        axes.xaxis.set_major_formatter(lambda hertz, _: f"{hertz:.7g}")
    axes.plot(freq_hz, level_db, label="with these op-amps")
    if gbw_hz < math.inf:
        axes.plot(freq_hz, _level_db(chain, math.inf, freq_hz), "--", lw=1, label="ideal")
        axes.legend(loc="upper right")
    edge_db = peak_db - _HALF_POWER_DB
    floor_db = max(level_db.min(), peak_db - 2 * _DEPTH_DB) - 1
    axes.plot([whole.low_hz, whole.high_hz], [edge_db] * 2, "o-", color=_GREY, lw=1, ms=4)
    axes.vlines([whole.low_hz, whole.high_hz], floor_db, edge_db, _GREY, ":")
    for hertz, side, sign in (whole.low_hz, "right", -1), (whole.high_hz, "left", 1):
        text = "-3 dB at " + format_quantity(hertz, "Hz", 5)
        place = (hertz, edge_db), (10 * sign, 2)
        axes.annotate(text, *place, textcoords="offset points", ha=side)
    centre, width = (format_quantity(hz, "Hz") for hz in (whole.freq_hz, whole.freq_hz / whole.q))
    axes.set(title=f"Response: Q = {centre} / {width} = {whole.q:.4g}", ylabel="Gain (dB)")
    axes.set_ylim(floor_db, peak_db + 0.08 * (peak_db - floor_db))


def _burst(axes: "Axes", chain: StageChain, gbw_hz: float) -> None:
    burst = tone_burst(chain, gbw_hz)
    time_ms, off_ms, envelope = 1000 * burst.time_s, 1000 * burst.off_s, abs(burst.phasor)
    axes.axvspan(0, off_ms, color="#f0f0f0", zorder=0, label="tone on")
    if burst.off_s * burst.freq_hz <= _MOST_CYCLES:
        output = (burst.phasor * np.exp(2j * np.pi * burst.freq_hz * burst.time_s)).imag
        axes.plot(time_ms, output, lw=1, label="output")
    else:
        axes.fill_between(time_ms, -envelope, envelope, alpha=0.6, lw=0, label="output")
    level = abs(chain.response(burst.freq_hz, gbw_hz))
    title = f"A burst of {format_quantity(burst.freq_hz, 'Hz')}"
    if gbw_hz == math.inf:
        settled_ms = 1000 * chain.settling_s(0.1)
        axes.vlines([settled_ms, off_ms + settled_ms], -level, level, _GREY, ":")
        title += f": within 10 % after {settled_ms * chain.centre_hz / 1000:.1f} cycles, on and off"
    axes.hlines([-0.9 * level, 0.9 * level], 0, off_ms, _GREY, "--", lw=0.8, label="90 %")
    axes.set(title=title, xlabel="Time (ms)", ylabel="Output for an input of 1")
    axes.set_xlim(-0.05 * off_ms, 2 * off_ms)
    axes.legend(loc="upper right")


def _bands(axes: "Axes", bank: BandpassBank, gbw_hz: float) -> None:
    peak_db = -math.inf
    for chain in bank.chains.values():
        q = max(each.q for each in chain.stages)
        freq_hz = _about(chain.centre_hz, q, 300 * max(q, 1))
        level_db = _level_db(chain, gbw_hz, freq_hz)
        axes.plot(freq_hz, level_db, lw=1.2)
        peak_db = max(peak_db, level_db.max())
    frequency_axis(axes, min(bank.chains) / 2, max(bank.chains) * 2)
    axes.axhline(peak_db - _HALF_POWER_DB, color=_GREY, ls=":", lw=1, label="-3 dB")
    axes.set(title=f"{len(bank.chains)} bands", ylabel="Gain (dB)")
    axes.set_ylim(peak_db - _DEPTH_DB, peak_db + 4)
    axes.legend(loc="upper right")
