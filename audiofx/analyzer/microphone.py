"""A filter that corrects a microphone's frequency response, and adds no latency.

The filter is a weighted sum of fixed resonators. Their weights come from a linear least-squares
fit to the inverse of the curve, with the minimum phase that belongs to it. A microphone has about
that phase itself, so peaks are corrected too.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import gain_to_db
from audiofx.common.notices import notice
from audiofx.filters.transfer import bandpass, prewarp, unwarp
from audiofx.host.bank import Bank
from audiofx.host.registry import installed

MOST_DB = 30.0  # where a microphone is deafer than this, its signal is noise

_RESONATORS = (32, 64, 128)  # the fewest that do
_HIGH_RATE_HZ = 60_000  # above it, many of them lie beyond the curve
_CLOSE_DB, _TOLD_DB = 0.04, 0.1
_POINTS = 2048
_TOP = 0.49  # of the rate


class Microphone(Hashable, Protocol):
    """A microphone's frequency response, as `load_microphone` returns it."""

    @property
    def name(self) -> str: ...

    @property
    def freq_hz(self) -> Floats: ...

    def at(self, freq_hz: ArrayLike) -> Floats: ...


def inverse_filter(microphones: Sequence[Microphone | None], rate_hz: float) -> tuple[Bank, Floats]:
    """Return a bank, and the taps that correct each channel, or pass one with no microphone."""
    given = [each for each in dict.fromkeys(microphones) if each]
    low_hz = min(max(min(each.freq_hz[0] for each in given) / 2, 0.25), 10, rate_hz / 100)
    for fewest in _RESONATORS:
        count = fewest * 3 // 2 if rate_hz > _HIGH_RATE_HZ else fewest
        fits = {each: _fit(each, rate_hz, low_hz, count) for each in given}
        if max(error_db for _, error_db, _ in fits.values()) < _CLOSE_DB:
            break
    for each, (_, error_db, at_hz) in fits.items():
        if error_db > _TOLD_DB:
            notice(
                f"The curve in {each.name} bends too sharply near {at_hz:.0f} Hz to be followed "
                f"closer than {error_db:.2f} dB."
            )
    bank = _resonators(rate_hz, low_hz, count, len(microphones))
    wire = np.eye(1, bank.tap_count)[0]
    return bank, np.array([fits[each][0] if each else wire for each in microphones])


def _resonators(rate_hz: float, low_hz: float, count: int, channels: int) -> Bank:
    """They lie closer together in the treble, where microphones have their ripples."""
    places = np.linspace(0, 1, count + 2)
    edges_hz = low_hz * (prewarp(_TOP * rate_hz, rate_hz) / low_hz) ** (places**0.75)
    functions = list(map(partial(bandpass, [-1]), edges_hz[:-2], edges_hz[2:]))
    topology = installed().cheapest(functions[0])
    return topology.compile(list(map(topology.realize, functions)), rate_hz, channels, "float64")


@lru_cache(maxsize=64)
def _fit(
    microphone: Microphone, rate_hz: float, low_hz: float, count: int
) -> tuple[Floats, float, float]:
    """Return the taps, and the worst error over a twelfth of an octave, with its frequency."""
    analog_hz = np.geomspace(low_hz / 8, 8 * prewarp(_TOP * rate_hz, rate_hz), _POINTS)
    freq_hz = unwarp(analog_hz, rate_hz)
    nepers = -np.clip(microphone.at(freq_hz), -MOST_DB, MOST_DB) * np.log(10) / 20
    step = np.log(analog_hz[1] / analog_hz[0])
    wanted = np.exp(nepers + 1j * _minimum_phase(nepers, step))
    relative = _resonators(rate_hz, low_hz, count, 1).state_response(freq_hz) / wanted[:, None]
    scale = abs(relative).max(axis=0) + 1e-300
    unit = relative / scale
    normal = (unit.conj().T @ unit).real + 1e-9 * np.eye(len(scale))
    taps = np.linalg.solve(normal, unit.real.sum(axis=0)) / scale
    window = np.ones(max(1, round(np.log(2) / 12 / step)))
    errors_db = abs(np.convolve(gain_to_db(abs(relative @ taps)), window / len(window), "same"))
    return taps, float(errors_db.max()), float(freq_hz[errors_db.argmax()])


def _minimum_phase(nepers: Floats, step: float) -> Floats:
    """Bode's relation on a logarithmic axis: the slope, filtered by tanh(pi k / 2) / k."""
    slope = np.gradient(nepers, step)
    k = np.maximum(2 * np.pi * np.fft.rfftfreq(2 * len(slope), step), 1e-9)
    spectrum = np.fft.rfft(slope, 2 * len(slope)) * np.tanh(np.pi * k / 2) / k
    return np.fft.irfft(spectrum)[: len(slope)]
