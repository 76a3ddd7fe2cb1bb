"""The exponential sine sweep: generating it, recognizing it, and deconvolving a recording of it.

The sweep spends `pace_s` on each factor e of frequency. So dividing by its spectrum gathers the
linear response at the time of arrival, and harmonic k at `pace_s` ln k before that (Farina, 2000).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, signal

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.errors import InputError, SettingError
from audiofx.common.naming import named

FULL_RANGE_HZ = (20.0, 20_000.0)

_TOP, _TOP_SWEPT = 0.455, 0.495  # as fractions of the sample rate
# Regularization, relative to the sweep's power: keeps noise beyond its ends from being amplified.
_FLOOR = 1e-3
_CORNER, _LOWEST_CORNER_HZ = 1.19, 14.0  # a lower highpass would ring for longer than the window
_EDGE = 0.03  # the share of the highest frequency over which the response fades, to either side
# A sweep's peak must exceed the median before and after it by these factors. Noise alone peaks at 8
# times its median; a knock deconvolves to a long chirp, which hardly decays.
_OVER_BEFORE, _OVER_AFTER = 12, 3.5
_FAINTEST = 0.03  # of the strongest sweep in a recording


@dataclass(frozen=True, eq=False)
class Sweep:
    """An exponential sweep from `low_hz` to `high_hz`, which would pass 1 Hz at `origin_s`."""

    samples: Floats
    rate_hz: float
    low_hz: float
    high_hz: float
    pace_s: float
    origin_s: float

    @classmethod
    def make(cls, rate_hz: float, seconds: float, range_hz: tuple[float, float]) -> Self:
        """Return a sweep with a peak of 1, which fades in over the octave below the range."""
        low_hz, high_hz = within(range_hz, 0, _TOP * rate_hz, f"A rate of {rate_hz:g} Hz")
        first_hz, last_hz = low_hz / 2, min(high_hz * 2**0.25, _TOP_SWEPT * rate_hz)
        pace_s = seconds / math.log(last_hz / first_hz)
        rise = np.exp(np.arange(round(seconds * rate_hz)) / rate_hz / pace_s)
        fade_in, fade_out = np.log2(rise), 12 * np.log2(rise[-1] / rise)
        fade = np.sin(np.pi / 2 * np.minimum(np.minimum(fade_in, fade_out), 1)) ** 2
        samples = fade * np.sin(2 * np.pi * first_hz * pace_s * (rise - 1))
        band_hz = first_hz * 2**0.5, last_hz * 2 ** (-1 / 24)
        return cls(samples, rate_hz, *band_hz, pace_s, -pace_s * math.log(first_hz))

    @classmethod
    def recognize(cls, samples: Floats, rate_hz: float, name: str) -> Self:
        """Find the frequency range and the speed of a sweep that any program made."""
        size = fft.next_fast_len(len(samples), True)
        freq_hz, spectrum = fft.rfftfreq(size, 1 / rate_hz), fft.rfft(samples, size)
        power = abs(spectrum) ** 2 * freq_hz
        spread = power[np.geomspace(1, len(power) - 1, 1000).astype(int)]
        usual = np.median(spread[spread >= spread.max() / 10])
        low, high = np.flatnonzero(power >= usual / 4)[[0, -1]]
        if high > 2 * low > 0:
            bins = np.geomspace(low, high, 200).astype(int)[20:-20]
            moment = fft.rfft(samples * np.arange(len(samples)) / rate_hz, size)
            times_s, logs = (moment[bins] / spectrum[bins]).real, np.log(freq_hz[bins])
            pace_s, origin_s = np.polyfit(logs, times_s, 1)
            straying_s = np.median(abs(origin_s + pace_s * logs - times_s))
            if pace_s > 0.02 and straying_s < 0.05 * pace_s:
                return cls(samples, rate_hz, freq_hz[low], freq_hz[high], pace_s, origin_s)
        raise InputError(
            f"{name} is not a rising exponential sweep; give the file that was played, such as "
            "one from `audiofx measure --save-sweep`."
        )

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    def covers(self, range_hz: tuple[float, float]) -> tuple[float, float]:
        """Return the part of a range that this sweep can measure."""
        top_hz = min((1 - _EDGE) * self.high_hz, _TOP * self.rate_hz)
        return within(range_hz, self.low_hz, top_hz, "The sweep")

    def frame_at(self, freq_hz: Floats | float) -> Floats:
        """Return the frame at which the sweep passes a frequency."""
        return np.asarray((self.origin_s + self.pace_s * np.log(freq_hz)) * self.rate_hz)

    def band(self, freq_hz: Floats) -> Complexes:
        """Return the band-pass response that `divide` applies to its result.

        The low end is causal, or its ringing would start before any window opens.
        """
        corner_hz = max(_CORNER * self.low_hz, _LOWEST_CORNER_HZ)
        s = 1j * freq_hz / corner_hz
        highpass = (s * s) ** 4 / np.polyval(signal.butter(8, 1, analog=True)[1], s)
        beyond = np.clip((freq_hz / self.high_hz - 1 + _EDGE) / (2 * _EDGE), 0, 1)
        return np.asarray(highpass * np.cos(np.pi / 2 * beyond) ** 2)

    def divide(self, heard: Floats) -> tuple[Floats, Floats]:
        """Deconvolve: return the impulse response, and its magnitude with equal weight per octave.

        Both are circular: what comes before the recording's start is at their end.
        """
        size = 2 * fft.next_fast_len((len(heard) + 2 * len(self.samples)) // 2, True)
        freq_hz, played = fft.rfftfreq(size, 1 / self.rate_hz), fft.rfft(self.samples, size)
        pink, power = 1 / np.maximum(freq_hz, 1), abs(played) ** 2
        middle = np.searchsorted(freq_hz, math.sqrt(self.low_hz * self.high_hz))
        power += _FLOOR * power[middle] * freq_hz[middle] * pink
        gains = fft.rfft(heard, size) * played.conj() * self.band(freq_hz) * (1 + _FLOOR) / power
        return fft.irfft(gains), abs(fft.irfft(gains * np.sqrt(pink)))

    def arrivals(self, heard: Floats) -> list[int]:
        """Return the frame at which each sweep in a recording starts. That may be negative."""
        length = len(self.samples)
        size = np.roll(self.divide(heard)[1], length)[: len(heard) + length]
        left, least, found = size.copy(), _FAINTEST * size.max(), []
        while left[peak := int(left.argmax())] > least:
            before, after = size[max(peak - length // 2, 0) : peak + 1], size[peak:][: length // 2]
            if size[peak] > max(_OVER_BEFORE * np.median(before), _OVER_AFTER * np.median(after)):
                found.append(peak - length)
            left[max(peak - length, 0) : peak + length] = 0
        return sorted(found)


def within(
    range_hz: tuple[float, float], low_hz: float, high_hz: float, what: str
) -> tuple[float, float]:
    """Return a frequency range clipped to two limits. Refuse less than half an octave."""
    low, high = max(range_hz[0], low_hz), min(range_hz[1], high_hz)
    if high < 1.4 * low:
        raise SettingError(
            f"{what} reaches only from {low_hz:.0f} to {high_hz:.0f} Hz; give a "
            f"{named('range_hz')} within it."
        )
    return float(low), float(high)
