"""Parametric filters: the biquads of Bristow-Johnson's Audio EQ Cookbook, and raw coefficients.

Each gives an analog function whose plain bilinear transform is exactly that digital filter.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.filters.curves import decibels
from audiofx.filters.transfer import TransferFunction, prewarp, unwarp

SHELVES = ("lowshelf", "highshelf")
WITH_GAIN = ("peak", *SHELVES)
TYPES = (*WITH_GAIN, "lowpass", "highpass", "bandpass", "notch", "allpass")
MAX_IIR_ORDER = 32

_RANGES = {
    "freq_hz": ("A filter's frequency", 0.1, 1e6, "Hz"),
    "gain_db": ("A filter's gain", -120, 60, "dB"),
    "q": ("A filter's Q", 0.001, 1000, ""),
    "bandwidth_oct": ("A filter's bandwidth", 0.001, 20, "octaves"),
    "slope_db": ("A shelf's slope", 0.1, 120, "dB an octave"),
}


@dataclass(frozen=True)
class Biquad:
    """A cookbook filter. Its width is one of `q`, `bandwidth_oct` or, for a shelf, `slope_db`.

    A shelf has half its gain at `freq_hz`; `slope_db` is 12 times the cookbook's S.
    """

    type: str
    freq_hz: float
    gain_db: float = 0.0
    q: float | None = None
    bandwidth_oct: float | None = None
    slope_db: float | None = None

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise SettingError(unknown("filter type", self.type, TYPES))
        other = "slope_db" if self.type in SHELVES else "bandwidth_oct"
        given = [key for key in ("q", "bandwidth_oct", "slope_db") if vars(self)[key] is not None]
        if given not in (["q"], [other]):
            raise SettingError(f"A {self.type} filter needs one width: either q or {other}.")
        for key in ("freq_hz", "gain_db", *given):
            name, *limits = _RANGES[key]
            object.__setattr__(self, key, check_range(name, vars(self)[key], *limits))  # type: ignore[arg-type]
        if self.gain_db and self.type not in WITH_GAIN:
            raise SettingError(f"A {self.type} filter has no gain; remove it.")
        if self.slope_db:
            self.damping(math.inf)

    @property
    def order(self) -> int:
        """The number of poles."""
        return 2

    def within(self, rate_hz: float) -> "Parametric | None":
        """Return this or, at or above Nyquist and with a notice, what it does below that."""
        if self.freq_hz < rate_hz / 2:
            return self
        stand_in: Parametric | None = None
        fate = "is left out"
        if self.type == "lowshelf":
            stand_in = Iir((db_to_gain(self.gain_db),), (1.0,))
            fate = f"becomes a plain gain of {self.gain_db:+g} dB"
        elif self.type in ("highpass", "bandpass"):  # unwarped, its lower skirt stays in place
            freq_hz = float(unwarp(self.freq_hz, rate_hz))
            stand_in = Biquad(
                self.type, freq_hz, q=float(np.clip(1 / self.damping(math.inf), 0.001, 1000))
            )
            fate = "is followed only on its lower skirt"
        notice(
            f"The {self.type} filter at {self.freq_hz:g} Hz {fate}: audio sampled at "
            f"{rate_hz:g} Hz ends at {rate_hz / 2:g} Hz (Nyquist)."
        )
        return stand_in

    def design(self, rate_hz: float) -> TransferFunction | None:
        """Return the prewarped function, or None if the filter is left out at this rate."""
        if self.freq_hz >= rate_hz / 2:
            stand_in = self.within(rate_hz)
            return stand_in.design(rate_hz) if stand_in else None
        d, a = self.damping(rate_hz), 10 ** (self.gain_db / 40)
        root = math.sqrt(a)
        zeros, poles, gain = {
            "peak": (_pair(d * a), _pair(d / a), 1),
            "lowshelf": (_pair(d) * root, _pair(d) / root, 1),
            "highshelf": (_pair(d) / root, _pair(d) * root, a * a),
            "lowpass": ((), _pair(d), 1),
            "highpass": ((0, 0), _pair(d), 1),
            "bandpass": ((0,), _pair(d), d),
            "notch": ((1j, -1j), _pair(d), 1),
            "allpass": (-_pair(d), _pair(d), 1),
        }[self.type]
        return TransferFunction(zeros, poles, gain, float(prewarp(self.freq_hz, rate_hz)))  # type: ignore[arg-type]

    def damping(self, rate_hz: float) -> float:
        """Return 1 / Q. Only that of a bandwidth depends on the rate."""
        if self.bandwidth_oct:
            stretch = 1 / float(np.sinc(2 * self.freq_hz / rate_hz))
            # The cookbook's allowance for warping grows without bound towards Nyquist.
            return 2 * math.sinh(min(math.log(2) / 2 * self.bandwidth_oct * stretch, 14))
        if self.slope_db:
            a = 10 ** (self.gain_db / 40)
            squared = (a + 1 / a) * (12 / self.slope_db - 1) + 2
            if squared < 1e-6:
                raise SettingError(
                    f"A shelf of {self.gain_db:g} dB cannot be as steep as {self.slope_db:g} dB "
                    "an octave; use 12 or less."
                )
            return math.sqrt(squared)
        return 1 / (self.q or 1)


@dataclass(frozen=True)
class Iir:
    """H(z) = (b[0] + b[1] / z + ...) / (a[0] + a[1] / z + ...), whatever the sample rate."""

    b: tuple[float, ...]
    a: tuple[float, ...]

    def __post_init__(self) -> None:
        check_range("An IIR filter's order", self.order, 1, MAX_IIR_ORDER)
        for key in ("b", "a"):
            values = [check_range("A coefficient", each, -1e12, 1e12) for each in vars(self)[key]]
            object.__setattr__(self, key, tuple(values))
        if max(map(abs, self.b), default=0) < 1e-100 or abs(next(iter(self.a), 0)) < 1e-12:
            raise SettingError("An IIR filter needs a first a, and some b, other than 0.")
        self.design(1)

    @property
    def order(self) -> int:
        """The number of poles."""
        return max(len(self.b), len(self.a), 2) - 1

    def design(self, rate_hz: float) -> TransferFunction:
        """Return the function of s = (z - 1) / (z + 1)."""
        above, below = _in_s(self.b, self.order), _in_s(self.a, self.order)
        poles = np.roots(below)
        if len(poles) < self.order or (poles.real > -1e-12).any():
            raise SettingError(
                "The IIR filter is unstable; check its coefficients and their order."
            )
        return TransferFunction(np.roots(above), poles, above[0] / below[0], rate_hz / np.pi)


Parametric: TypeAlias = Biquad | Iir


def within(filters: tuple[Parametric, ...], rate_hz: float) -> list[Parametric]:
    """Return filters that do the same at this rate, and are all tuned below Nyquist."""
    found = (each.within(rate_hz) if isinstance(each, Biquad) else each for each in filters)
    return [each for each in found if each]


def designs(filters: tuple[Parametric, ...], rate_hz: float) -> list[TransferFunction]:
    """Return the function of each filter that can exist at this rate."""
    return [function for each in filters if (function := each.design(rate_hz))]


def response_db(filters: tuple[Parametric, ...], freq_hz: ArrayLike, rate_hz: float) -> Floats:
    """Return the gain of these digital filters in series."""
    analog_hz = prewarp(freq_hz, rate_hz)
    functions = designs(filters, rate_hz)
    return sum((decibels(f.response(analog_hz)) for f in functions), np.zeros(analog_hz.shape))


def _pair(damping: float) -> Complexes:
    """Return the roots of s^2 + damping s + 1. Their product is 1, which spares a subtraction."""
    larger = -damping / 2 - np.sqrt(complex(damping**2 / 4 - 1))
    return np.array([larger, larger.conjugate() if larger.imag else 1 / larger])


def _in_s(coefficients: tuple[float, ...], order: int) -> Floats:
    """Put (1 - s) / (1 + s) for 1 / z, in falling powers. Exactly: the terms nearly cancel."""
    total = [Fraction()] * (order + 1)
    for k, coefficient in enumerate(coefficients):
        term = np.atleast_1d(np.poly([1] * k + [-1] * (order - k))) * (-1) ** k
        total = [
            old + Fraction(coefficient) * int(new) for old, new in zip(total, term, strict=True)
        ]
    result = np.array(total, float)
    # A leading term that is only rounding stands for a root at Nyquist.
    return result[np.argmax(abs(result) > 1e-15 * sum(map(abs, coefficients))) :]
