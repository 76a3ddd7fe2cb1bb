"""Fits an equalizer's gain curve with parallel fixed poles, by solving for their output taps."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.filters.curves import Curve, minimum_phase
from audiofx.filters.transfer import TransferFunction, bandpass, prewarp, unwarp

TOP = 0.48  # of the rate: no band's centre lies higher

# Lowpass prototypes with evenly spaced, equally damped poles. Butterworth poles fit worse.
_STAGGERED = (-2.2 + 1j * np.arange(-3, 4, 2)) / 4
_OUTER = (-4 + 1j * np.arange(-3, 4, 2)) / 5
_POINTS_PER_BAND = 14
_ROUNDS = 6


def analog_edges(edges_hz: ArrayLike, rate_hz: float) -> Floats:
    """Prewarp rising band edges. The last may pass Nyquist, and is then pulled back."""
    *edges, last = np.asarray(edges_hz, float)
    analog = prewarp(edges, rate_hz)
    limit_hz = 0.485 * rate_hz
    top = prewarp(last, rate_hz) if last < limit_hz else 2 * analog[-1]
    return np.append(analog, max(top, prewarp(min(last, limit_hz), rate_hz)))


def band_functions(prototype: ArrayLike, analog_edges_hz: Floats) -> list[TransferFunction]:
    """Return one bandpass for each two neighbouring edges."""
    return [bandpass(prototype, low, high) for low, high in pairwise(analog_edges_hz)]


def fixed_poles(analog_edges_hz: Floats) -> list[TransferFunction]:
    """Return four pole pairs for each band, and four more to shape the two ends.

    A bandpass over the whole range has half its poles at either end, so 31 bands make
    32 filters of one order, which fill SIMD lanes exactly.
    """
    outer = bandpass(_OUTER, analog_edges_hz[0] / 1.1, analog_edges_hz[-1] * 1.1)
    return [*band_functions(_STAGGERED, analog_edges_hz), outer]


def fitting_points(analog_edges_hz: Floats, rate_hz: float) -> Floats:
    """Return frequencies several times as dense as the poles, from near 0 Hz to near Nyquist."""
    logs = np.log(np.r_[analog_edges_hz[0] / 3, analog_edges_hz, analog_edges_hz[-1] * 3])
    steps = np.arange((len(logs) - 1) * _POINTS_PER_BAND + 1) / _POINTS_PER_BAND
    inside, beyond = np.interp(steps, range(len(logs)), logs), np.geomspace(0.1, 5, 12)
    return unwarp(np.exp(np.r_[logs[0] - beyond[::-1], inside, logs[-1] + beyond]), rate_hz)


_limiting = threading.RLock()


@cache
def _blas() -> Any:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread: rounding, and so dither, is then the same in every process.

    Its other threads would also spin on after each small product, on cores that the sound needs.
    The limit is the whole process's, and only the thread that set it can lift it, so fits queue.
    """
    with _limiting, _blas().limit(limits=1, user_api="blas"):
        yield


def _least_squares(rows: Floats) -> Callable[[Complexes], Floats]:
    """Return a function from a target to the nearest taps. Real parts are above imaginary ones."""
    gram = rows.T @ rows
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-200))
    scales = np.outer(scale, scale)
    inverse = scales * np.linalg.inv(gram * scales + 1e-13 * np.eye(len(scale)))

    def solve(target: Complexes) -> Floats:
        wanted = np.concatenate([target.real, target.imag])
        taps = inverse @ (rows.T @ wanted)
        # A second step wins back the digits that the normal equations lose.
        return np.asarray(taps + inverse @ (rows.T @ (wanted - rows @ taps)))

    return solve


class Fitter:
    """A solver for the output taps that give a gain curve.

    `basis` is (freqs, taps): the response of the input itself, then of each state.
    """

    def __init__(self, basis: Complexes, freq_hz: Floats, weights: Floats, rate_hz: float) -> None:
        self.freq_hz, self._weights, self._rate_hz = freq_hz, weights, rate_hz
        self._rows = np.concatenate([basis.real, basis.imag])

    def response(self, taps: Floats) -> Complexes:
        """Return the gain of these taps at each of `freq_hz`."""
        real, imaginary = (self._rows @ taps).reshape(2, -1)
        return np.asarray(real + 1j * imaginary)

    def exact_taps(self, responses: Complexes) -> Floats:
        """Return (taps, count) for (freqs, count) responses that are sums of the states."""
        with one_thread():
            return _least_squares(self._rows)(responses)

    def taps(self, curve: Curve) -> Floats:
        """Return the taps with the least relative error from the curve.

        The first round asks for minimum phase; later ones give up phase for level.
        A level curve gives the input's tap alone, so flat is a true bypass.
        """
        gain = db_to_gain(curve(self.freq_hz))
        if np.ptp(gain) == 0:
            return np.asarray(np.eye(1, self._rows.shape[1])[0] * gain[0])
        phase = minimum_phase(curve, self.freq_hz, self._rate_hz)
        with one_thread():
            solve = _least_squares(self._rows * np.tile(self._weights / gain, 2)[:, None])
            for _ in range(_ROUNDS):
                taps = solve(self._weights * np.exp(1j * phase))
                phase = np.angle(self.response(taps))
        return taps
