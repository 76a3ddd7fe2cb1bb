"""Target curves of a graphic equalizer's sliders, and the minimum phase of a gain curve."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain, gain_to_db
from audiofx.filters.grids import Grid
from audiofx.filters.transfer import bandpass, butterworth_poles

MODES = ("accurate", "constant-q", "bank")
MAX_GAIN_DB = 24.0
BANK_PROTOTYPE = butterworth_poles(3)

Curve = Callable[[Floats], Floats]  # from hertz to decibels


def decibels(gain: ArrayLike) -> Floats:
    """Return the level of an amplitude gain; silence reads -400 dB."""
    return np.asarray(gain_to_db(np.maximum(np.abs(gain), 1e-20)))


def smooth_db(centres_hz: ArrayLike, gains_db: ArrayLike, freq_hz: ArrayLike) -> Floats:
    """Return the monotone cubic (PCHIP) through the sliders, level beyond the outer ones.

    scipy has this curve too, but importing it would double the time of a short run.
    """
    x, y = np.log(np.asarray(centres_hz, float)), np.asarray(gains_db, float)
    at = np.log(np.clip(freq_hz, np.exp(x[0]), np.exp(x[-1])))
    if len(x) == 1:
        return np.full(at.shape, y[0])
    widths, slopes = np.diff(x), np.zeros_like(y)
    chords = np.diff(y) / widths
    left, right = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    product = chords[:-1] * chords[1:]
    weighted = left * chords[1:] + right * chords[:-1]
    np.divide((left + right) * product, weighted, out=slopes[1:-1], where=product > 0)
    i = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    t = (at - x[i]) / widths[i]
    bend = (1 - t) * (slopes[i] - chords[i]) - t * (slopes[i + 1] - chords[i])
    return np.asarray(y[i] + widths[i] * t * (chords[i] + (1 - t) * bend))


def sliders_db(grid: Grid, mode: str, gains_db: ArrayLike, freq_hz: ArrayLike) -> Floats:
    """Return the curve that these sliders ask for, for the first len(gains_db) bands.

    `constant-q` is the analog equalizer (1 + sum of boosts) / (1 + sum of cuts), on
    resonators a band wide. `bank` is the sum of `BANK_PROTOTYPE` bands through their faders.
    """
    gains = np.asarray(gains_db, float)
    if mode == "accurate":
        return smooth_db(grid.centres_hz[: len(gains)], gains, freq_hz)
    edges = grid.edges_hz[: len(gains) + 1]
    if mode == "bank":
        bands = [bandpass(BANK_PROTOTYPE, *pair).response(freq_hz) for pair in pairwise(edges)]
        return decibels(np.stack(bands, axis=-1) @ faders(gains))
    ratios = np.sqrt(edges[1:] / edges[:-1])
    s = 1j * np.asarray(freq_hz, float)[..., None] / grid.centres_hz[: len(gains)]
    damping = s * (ratios - 1 / ratios)
    resonators = damping / (s * s + damping + 1)
    boost, cut = (db_to_gain(np.maximum(sign * gains, 0)) - 1 for sign in (1, -1))
    return decibels((1 + resonators @ boost) / (1 + resonators @ cut))


def faders(gains_db: Floats) -> Floats:
    """Return each band's weight in `bank` mode. Alternate signs give the sum less ripple."""
    return np.asarray(db_to_gain(gains_db) * (-1.0) ** np.arange(len(gains_db)))


def minimum_phase(curve: Curve, freq_hz: ArrayLike, rate_hz: float) -> Floats:
    """Return the phase, in radians, of the digital filter with this curve and the least delay.

    Bode's gain-phase integral, on the logarithm of the bilinear transform's frequency.
    """
    angles, step, weights = _phase_integral()
    axis_hz, count = angles * rate_hz / np.pi, len(angles)
    slope = np.gradient(curve(axis_hz) * np.log(10) / 20, step)
    phase = np.fft.irfft(np.fft.rfft(slope, 2 * count) * weights)[:count]
    return np.asarray(np.interp(np.asarray(freq_hz, float), axis_hz, phase * step / np.pi))


def minimum_phase_spectrum(log_gain: Floats) -> Complexes:
    """Return the spectrum with the least delay, given the natural log of its gain at each bin."""
    cepstrum = np.fft.irfft(log_gain)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2  # folded onto positive times
    cepstrum[half + 1 :] = 0
    return np.exp(np.fft.rfft(cepstrum))


@cache
def _phase_integral(count: int = 8192) -> tuple[Floats, float, Complexes]:
    """Return the integral's points as half angles, their step, and the spectrum of its weights."""
    u, step = np.linspace(-17, 9, count, retstep=True)
    offsets = abs(np.fft.fftfreq(2 * count, 1 / (2 * count))) * step
    weights = -np.log(np.tanh(np.maximum(offsets, step / (2 * np.pi)) / 2))
    return np.arctan(np.exp(u)), float(step), np.fft.rfft(weights)
