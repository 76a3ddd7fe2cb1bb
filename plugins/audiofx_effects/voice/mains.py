"""Reads single frequencies off a spectrum, and searches them for the harmonics of the mains.

The search keeps, for each candidate frequency f and harmonic k, a fading sum of the readings at
k f, turned back by the phase that k f would have run through. Readings are scaled to a length
under 1, and shortened where the sound between the harmonics is loud, so speech adds little. Only a
tone that keeps its phase for seconds makes the sum long. This is Rayleigh's test for a preferred
direction (Mardia and Jupp, "Directional Statistics", 2000).
"""

import cmath
import math

import numpy as np

from audiofx.plugin import Array, Component, Stft, inline

_WINDOW_S, HOPS_PER_WINDOW = 0.1, 4  # a Hann window of this length has nulls at 50 and at 60 Hz
_STEP_HZ, _STEPS = 0.02, 15  # on each side of a nominal frequency
_HARMONICS = 8
_FADE_S = 1.5
_LEAKAGE = 1e-4  # of the strongest bin's power: a fainter reading may be only its sidelobe
_CHANCE = 6.0  # a harmonic's score, which noise and speech seldom pass


@inline
def power_of(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


class Tones(Component):
    """The amplitude and phase of any frequency, in the middle of the last 100 ms."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.hop = round(_WINDOW_S * rate_hz / HOPS_PER_WINDOW)
        self.hop_s, frames = self.hop / rate_hz, HOPS_PER_WINDOW * self.hop
        self.stft = Stft(frames, self.hop, channels, np.hanning(frames + 1)[:-1])
        self._bin_hz = rate_hz / self.stft.size
        turns = np.arange(self.stft.bins) * frames / 2 / self.stft.size
        self._centring = np.exp(2j * np.pi * turns) / self.stft.full_scale
        # The window's response to a tone that is up to half a bin away.
        away = np.linspace(0, 0.5, 257) * frames / self.stft.size
        self._evening = (1 - away**2) / np.sinc(away)
        self._centring.flags.writeable = self._evening.flags.writeable = False

    @inline
    def at(self, c: int, freq_hz: float) -> complex:
        place = freq_hz / self._bin_hz
        k = int(place + 0.5)
        evening = self._evening[int(512 * abs(place - k) + 0.5)]
        return complex(self.stft.spectrum[c, k] * self._centring[k] * evening)

    @inline
    def strongest(self, c: int) -> float:
        """Return the highest power in any bin."""
        highest = 0.0
        for value in self.stft.spectrum[c]:
            highest = max(highest, power_of(value))
        return highest / self.stft.full_scale**2

    @inline
    def beside(self, c: int, harmonic: int, mains_hz: float) -> float:
        """Return the mean power halfway to the harmonics on either side."""
        below, above = (harmonic - 0.5) * mains_hz, (harmonic + 0.5) * mains_hz
        return (power_of(self.at(c, below)) + power_of(self.at(c, above))) / 2


class MainsSearch(Component):
    """Looks for hum within 0.3 Hz of two nominal frequencies."""

    def __init__(self, hop_s: float, channels: int) -> None:
        self._hop_s, self._fade = hop_s, math.exp(-hop_s / _FADE_S)
        self._sums = np.zeros((2, channels, _HARMONICS, 2 * _STEPS + 1), complex)
        self._chance = np.zeros((2, channels, _HARMONICS))  # a sum's power, with random phases
        self._leakage = np.zeros(channels)
        self._scores = np.zeros((_HARMONICS, 2 * _STEPS + 1))
        offsets_hz = (
            np.outer(np.arange(1, _HARMONICS + 1), np.arange(-_STEPS, _STEPS + 1)) * _STEP_HZ
        )
        self._turns = self._fade * np.exp(2j * np.pi * offsets_hz * hop_s)
        self._turns.flags.writeable = False

    @inline
    def push(self, tones: Tones, nominals_hz: Array) -> tuple[float, float]:
        """Take a new spectrum. Return the best candidate's score, and its frequency."""
        best_score, best_hz = 0.0, 0.0
        for c in range(len(self._leakage)):
            self._leakage[c] = _LEAKAGE * tones.strongest(c) + 1e-20
        for n in range(2):
            self._scores[:] = 0.0
            for c in range(self._sums.shape[1]):
                for k in range(_HARMONICS):
                    self._add(tones, n, c, k, nominals_hz[n])
            for step in range(2 * _STEPS + 1):
                score = self._score(step)
                if score > best_score:
                    best_score, best_hz = score, nominals_hz[n] + (step - _STEPS) * _STEP_HZ
        return best_score, best_hz

    @inline
    def _add(self, tones: Tones, n: int, c: int, k: int, nominal_hz: float) -> None:
        reading = tones.at(c, (k + 1) * nominal_hz)
        power = power_of(reading)
        others = 2 * tones.beside(c, k + 1, nominal_hz) + self._leakage[c]
        reading *= math.sqrt(power) / (power + others)
        chance = self._fade**2 * self._chance[n, c, k] + power_of(reading)
        self._chance[n, c, k] = chance
        turn = cmath.rect(1.0, 2 * math.pi * (k + 1) * nominal_hz * self._hop_s)
        sums, scale = self._sums[n, c, k], 1 / (chance + 1)
        for step in range(len(sums)):
            sums[step] = sums[step] * turn * self._turns[k, step] + reading
            self._scores[k, step] = max(self._scores[k, step], scale * power_of(sums[step]))

    @inline
    def _score(self, step: int) -> float:
        """One tone alone is hum only as the first or second harmonic. Higher up, it is a note."""
        total = highest = 0.0
        for k in range(_HARMONICS):
            excess = max(self._scores[k, step] - _CHANCE, 0.0)
            total += excess
            if k >= 2:
                highest = max(highest, excess)
        return total - highest + min(highest, total - highest)
