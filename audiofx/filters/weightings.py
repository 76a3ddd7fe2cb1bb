"""The frequency and time weightings of a sound level meter (IEC 61672-1)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power
from audiofx.filters.parametric import Biquad, response_db
from audiofx.filters.transfer import TransferFunction, prewarp

WEIGHTINGS = ("Z", "A", "C")

_HIGHPASS_POLES_HZ = {
    "A": (20.598997, 20.598997, 107.65265, 737.86223),
    "C": (20.598997, 20.598997),
}
_LOWPASS_POLE_HZ = 12194.217  # a double pole
_FITTED_ZEROS, _LOW_RATE_HZ = 4, 4000  # below it, A's upper poles are near Nyquist: twice as many
_K_WEIGHTING = (Biquad("highshelf", 1500, 4, q=0.7071), Biquad("highpass", 38, q=0.5))


class TimeWeighting(NamedTuple):
    """The time constants of the average of the square, and of the fastest fall of the reading."""

    average_s: float
    fall_s: float = 0.0


TIME_WEIGHTINGS = {
    "fast": TimeWeighting(0.125),
    "slow": TimeWeighting(1.0),
    "impulse": TimeWeighting(0.035, 1.5),
}


def weighting_gain(name: str, freq_hz: ArrayLike) -> Floats:
    """Return the amplitude of the analytic A or C curve, which is 1 at 1 kHz."""
    poles = -np.array([*_HIGHPASS_POLES_HZ[name], _LOWPASS_POLE_HZ, _LOWPASS_POLE_HZ])
    curve = TransferFunction([0] * (len(poles) - 2), poles, 1, 1)
    return np.asarray(abs(curve.response(freq_hz) / curve.response(1000)))


def k_weights(freq_hz: ArrayLike) -> Floats:
    """Return about how much the power at each frequency adds to loudness, by ITU-R BS.1770."""
    return db_to_power(response_db(_K_WEIGHTING, freq_hz, 48_000))


def weighting_filter(name: str, rate_hz: float) -> TransferFunction:
    """Return a function whose plain bilinear transform follows the A or C curve.

    Transforming the curve itself would leave it 6 dB low at 16 kHz. So the poles are put where
    sampling puts them, and a few zeros make up the rest: their squared gain is a polynomial
    in sin(pi f / rate) squared, which a linear least-squares fit finds.
    """
    highpass, count = _HIGHPASS_POLES_HZ[name], _FITTED_ZEROS * (1 + (rate_hz < _LOW_RATE_HZ))
    sampled = [*highpass, _LOWPASS_POLE_HZ, _LOWPASS_POLE_HZ]
    # With this reference, s = j tan(pi f / rate), and s = -1 is a plain delay.
    reference_hz = rate_hz / math.pi
    poles = [-math.tanh(each / reference_hz) for each in sampled] + [-1.0] * (count - 2)
    zeros = [0.0] * len(highpass)
    fixed = TransferFunction(zeros + [-1.0] * count, poles, 1, reference_hz)

    freq_hz = np.linspace(0.001, 0.46, 200) * rate_hz
    wanted = (weighting_gain(name, freq_hz) / abs(fixed.response(prewarp(freq_hz, rate_hz)))) ** 2
    care = np.where(freq_hz <= 16_000, 1, 0.2)
    x = np.sin(freq_hz / reference_hz) ** 2
    roots = polynomial.polyroots(polynomial.polyfit(x, wanted, count, w=care / wanted))
    fitted = [*zeros, *-np.sqrt(roots / (roots - 1) + 0j)]
    exact_hz = min(1000, rate_hz / 8)
    unscaled = TransferFunction(fitted, poles, 1, reference_hz).response(prewarp(exact_hz, rate_hz))
    gain = float(weighting_gain(name, exact_hz) / abs(unscaled))
    return TransferFunction(fitted, poles, gain, reference_hz)
