"""A simulated loudspeaker in a small room, with faults that are easy to hear."""

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power, gain_to_db
from audiofx.filters.curves import minimum_phase_spectrum
from audiofx.filters.parametric import Biquad, response_db
from audiofx.filters.weightings import k_weights

_LOUDSPEAKER = (
    Biquad("highpass", 42, q=0.7),
    Biquad("peak", 650, 6, q=1.3),  # a boxy cabinet
    Biquad("peak", 2200, -5, q=1.2),  # a gap at the crossover
    Biquad("peak", 5200, 5, q=1.8),
    Biquad("lowpass", 19_000, q=0.7),
)
_MODES = (Biquad("peak", 57, 9, q=5), Biquad("peak", 112, 11, q=4), Biquad("peak", 172, -4, q=4))
_REFLECTIONS = ((0.0023, 0.16), (0.0071, 0.12), (0.0113, 0.1))  # seconds, and gain
_LOUDNESS_DB = -20
_FRAMES = 1 << 15  # by then the modes have died away


def impulse_response(rate_hz: int) -> Floats:
    """Return what arrives at the seat."""
    freq_hz = np.fft.rfftfreq(_FRAMES, 1 / rate_hz)
    level_db = response_db(_LOUDSPEAKER + _MODES, freq_hz.clip(1, 0.499 * rate_hz), rate_hz)
    resonances = minimum_phase_spectrum(np.maximum(level_db, -80) * np.log(10) / 20)
    walls = 1 + sum(gain * np.exp(-2j * np.pi * freq_hz * late_s) for late_s, gain in _REFLECTIONS)
    return np.fft.irfft(resonances * walls)


def measurement(response: Floats, rate_hz: int) -> str:
    """Return rows of hertz and decibels, as `audiofx correct` reads them."""
    freq_hz = np.geomspace(20, 20_000, 480)
    gain = np.interp(freq_hz, np.fft.rfftfreq(_FRAMES, 1 / rate_hz), abs(np.fft.rfft(response)))
    rows = (f"{hz:.2f} {75 + gain_to_db(each):.2f}" for hz, each in zip(freq_hz, gain, strict=True))
    return "\n".join(["* A simulated loudspeaker in a room", "* Freq(Hz) SPL(dB)", *rows, ""])


def heard(audio: Floats, response: Floats, rate_hz: int) -> Floats:
    """Return (frames, channels) as it sounds at the seat, always at the same loudness.

    Of two versions, the louder would seem the better.
    """
    size = 1 << (len(audio) + len(response)).bit_length()
    spectrum = np.fft.rfft(audio, size, axis=0) * np.fft.rfft(response, size)[:, None]
    weights = k_weights(np.fft.rfftfreq(size, 1 / rate_hz))
    power = 2 * (weights @ abs(spectrum) ** 2).sum() / size / len(audio)
    gain = float(np.sqrt(db_to_power(_LOUDNESS_DB) / power))
    return np.fft.irfft(spectrum, axis=0)[: len(audio)] * gain
