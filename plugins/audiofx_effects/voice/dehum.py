"""Removes mains hum by subtracting a copy of it, so the voice passes through no filter.

The hum is the sum over k of Re(a[k] exp(i k phase)). Once `MainsSearch` has found its frequency,
Kalman filters follow it, 40 times a second: one for the phase and frequency that all harmonics
share, and one for each amplitude a[k] of each channel (Kay, "Fundamentals of Statistical Signal
Processing: Estimation Theory", 1993). The variance of a reading is taken from the sound beside the
harmonic, and from how fast the reading changes. So they learn in the gaps of speech, and coast
through its vowels. A harmonic is subtracted only if it stands clear of its own uncertainty.
"""

import cmath
import math
from functools import partial
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Component,
    Effect,
    KernelPipeline,
    Meter,
    RealFft,
    Setting,
    Settings,
    Tuning,
    Unsmoothed,
    inline,
    record,
)
from audiofx_effects.voice.mains import HOPS_PER_WINDOW, MainsSearch, Tones, power_of

_MOST_HARMONICS = 60
_TABLE = 2048  # samples in a period of the copy
_FOUND, _LOST = 40.0, 6.0  # scores of the search
_STRAYED_HZ = 0.12  # from what the search says, after which the tracking starts again
_FIRST_SPREAD_HZ = 0.03
_DRIFT = 0.012**2  # the variance that the frequency gains in a second, in Hz^2
_WANDER = 0.01**2  # and that of an amplitude, as a part of its power
_CLEAR = 8.0  # the power of an amplitude over its variance, from which it is subtracted
# A steady error of _JUMP times the variance means that the hum changed, as at a cut. If the reading
# has grown, it may be a held vowel instead, so the error must last for longer.
_JUMP, _JUMP_HOPS, _GROWTH_HOPS = 8.0, 8, 30
_MEMORY_S = 5


class Dehum(Effect):
    name = "dehum"
    summary = "Finds mains hum, and removes it with its harmonics"
    settings = (
        Setting(
            "mains_hz", None, "The mains frequency, within 0.3 Hz; by default 50 or 60, as found",
            45, 65, "Hz", label="Mains frequency",
        ),
        Setting(
            "harmonics", 40, "The highest harmonic that it may remove", 1, _MOST_HARMONICS,
            kind="integer", group="Detector",
        ),
    )  # fmt: skip
    meters = (
        Meter("mains_hz", "The hum's frequency, or 0 if there is none", 0, 65, "Hz"),
        Meter("hum_db", "The RMS level of what is removed", -120, 0, "dB"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        tones = Tones(rate_hz, channels)
        tracker = _Tracker(tones.hop_s, channels)
        return KernelPipeline(
            _dehum,
            rate_hz,
            channels,
            tuning=Tuning(partial(_tune, rate_hz), settings),
            control_frames=32,
            memory_frames=round(_MEMORY_S * rate_hz),
            tail_frames=0,
            max_gain_db=0.0,
            read_meters=tracker.meters,
            tones=tones,
            search=MainsSearch(tones.hop_s, channels),
            tracker=tracker,
            copy=_Copy(rate_hz, tones.hop, channels),
        )


class _Tracker(Component):
    """The hum in the middle of the last window. Phases are in cycles; `freq_hz` is 0 for no hum."""

    def __init__(self, hop_s: float, channels: int) -> None:
        self._hop_s, shape = hop_s, (channels, _MOST_HARMONICS + 1)
        self.mains = record(
            phase=0.0, freq_hz=0.0, phase_variance=0.0, covariance=0.0, freq_variance=0.0
        )
        self.removed = np.zeros(shape, complex)
        self._amplitudes, self._readings = np.zeros(shape, complex), np.zeros(shape, complex)
        self._harmonics = np.tile(record(variance=0.0, noise=0.0, astray=0), shape)

    def meters(self) -> dict[str, float]:
        power = np.square(np.abs(self.removed)).sum(axis=1).mean() / 2
        hum_db = 10 * math.log10(max(power, 1e-12))
        return {"mains_hz": float(self.mains[0]["freq_hz"]), "hum_db": hum_db}

    @inline
    def start(self, freq_hz: float) -> None:
        own = self.mains[0]
        own.freq_hz, own.freq_variance = freq_hz, _FIRST_SPREAD_HZ**2
        own.phase_variance = own.covariance = 0.0
        for c in range(len(self._harmonics)):
            for k in range(_MOST_HARMONICS + 1):
                harmonic = self._harmonics[c, k]
                harmonic.variance, harmonic.noise, harmonic.astray = 1.0, 0.0, 0
                self._amplitudes[c, k] = self._readings[c, k] = self.removed[c, k] = 0

    @inline
    def update(self, tones: Tones, harmonics: int) -> None:
        own, step_s = self.mains[0], self._hop_s
        own.phase = (own.phase + own.freq_hz * step_s) % 1
        own.phase_variance += step_s * (2 * own.covariance + step_s * own.freq_variance)
        own.covariance += step_s * own.freq_variance
        own.freq_variance += step_s * _DRIFT
        pull = information = 0.0
        back, turn = 1 + 0j, cmath.rect(1.0, -2 * math.pi * own.phase)
        self.removed[:] = 0
        for k in range(1, harmonics + 1):
            back *= turn
            for c in range(len(self._harmonics)):
                reading = tones.at(c, k * own.freq_hz) * back
                error = reading - self._amplitudes[c, k]
                noise = self._follow(c, k, reading, tones.beside(c, k, own.freq_hz))
                slope = 2j * math.pi * k * self.removed[c, k]  # of the reading, by the phase
                weight = 2 / (noise + power_of(error) + self._harmonics[c, k].variance)
                pull += weight * (error * slope.conjugate()).real
                information += weight * power_of(slope)
        # The channels often hear the same, so they count as one reading.
        pull, information = pull / len(self._harmonics), information / len(self._harmonics)
        kept = 1 / (1 + information * own.phase_variance)
        own.phase += kept * own.phase_variance * pull
        own.freq_hz += kept * own.covariance * pull
        own.freq_variance -= kept * information * own.covariance**2
        own.phase_variance *= kept
        own.covariance *= kept

    @inline
    def _follow(self, c: int, k: int, reading: complex, beside: float) -> float:
        """Update one amplitude, and return the variance of its reading."""
        own, amplitude = self._harmonics[c, k], self._amplitudes[c, k]
        change = power_of(reading - self._readings[c, k])
        self._readings[c, k] = reading
        own.noise = max(beside + 2 * change, 0.3 * own.noise, 1e-20)
        error = power_of(reading - amplitude)
        own.astray = own.astray + 1 if error > _JUMP * own.noise else 0
        has_grown = power_of(reading) > 1.5 * power_of(amplitude)
        if own.astray >= (_GROWTH_HOPS if has_grown else _JUMP_HOPS):
            own.variance += error
        own.variance += self._hop_s * _WANDER * max(power_of(amplitude), 100 * own.variance)
        share = own.variance / (own.variance + own.noise + min(error, _JUMP * own.noise))
        amplitude += share * (reading - amplitude)
        own.variance *= 1 - share
        self._amplitudes[c, k] = amplitude
        clearness = power_of(amplitude) / (_CLEAR * own.variance + 1e-30)
        self.removed[c, k] = amplitude * min(max(clearness - 1, 0.0), 1.0)
        return float(own.noise)


class _Copy(Component):
    """Plays the hum from a table of one period. Each new table fades in over a hop."""

    def __init__(self, rate_hz: float, hop: int, channels: int) -> None:
        self._rate_hz, self._hop = float(rate_hz), hop
        self._fft, self._spectrum = RealFft(_TABLE), np.zeros(_TABLE // 2 + 1, complex)
        self._tables = np.zeros((2, channels, _TABLE + 1))
        self._players = record(phase=0.0, step=0.0).repeat(2)
        self._state, self._last = record(newest=0, age=0), np.zeros(channels)

    @inline
    def load(self, amplitudes: Array, phase: float, freq_hz: float) -> None:
        """`phase` is that of half a window ago."""
        own = self._state[0]
        own.newest, own.age = 1 - own.newest, 0
        player = self._players[own.newest]
        player.step = freq_hz / self._rate_hz
        player.phase = phase + player.step * (HOPS_PER_WINDOW * self._hop / 2 - 1)
        for c in range(len(amplitudes) if freq_hz else 0):
            for k in range(amplitudes.shape[1]):
                self._spectrum[k] = amplitudes[c, k] * (_TABLE / 2)
            table = self._tables[own.newest, c]
            self._fft.inverse(self._spectrum, table)
            table[_TABLE] = table[0]

    @inline
    def subtract(self, source: Array, frame: Array) -> None:
        """Set `frame` to `source` less the hum."""
        own = self._state[0]
        for c in range(len(frame)):
            frame[c] = source[c]
        for i in range(2):
            player = self._players[i]
            if player.step:
                share = own.age / self._hop if i == own.newest else 1 - own.age / self._hop
                place = (player.phase + 1 + own.age * player.step) * _TABLE
                at, part = int(place) & _TABLE - 1, place - int(place)
                for c in range(len(frame)):
                    near, far = self._tables[i, c, at], self._tables[i, c, at + 1]
                    frame[c] -= share * (near + part * (far - near))
        for c in range(len(frame)):
            # A zero is either digital silence, which has no hum, or a sound that cancels the hum.
            if source[c] == 0 and abs(self._last[c]) <= abs(frame[c] - self._last[c]):
                frame[c] = 0.0
            self._last[c] = frame[c]
        own.age += 1
        if own.age == self._hop:
            self._players[own.newest].phase += self._hop * self._players[own.newest].step


def _tune(rate_hz: float, mains_hz: float | None, harmonics: int) -> dict[str, Any]:
    return dict(
        nominals_hz=Unsmoothed([mains_hz or 50, mains_hz or 60]),
        harmonics=Unsmoothed(min(harmonics, rate_hz / 2 // 67 - 1)),
    )


def _dehum(
    source: Array,
    sink: Array,
    nominals_hz: Array,
    harmonics: float,
    tones: Tones,
    search: MainsSearch,
    tracker: _Tracker,
    copy: _Copy,
) -> None:
    mains = tracker.mains[0]
    for t in range(len(source)):
        if tones.stft.push(source[t]):
            score, found_hz = search.push(tones, nominals_hz)
            has_strayed = abs(found_hz - mains.freq_hz) > _STRAYED_HZ
            if score > _FOUND and has_strayed:
                tracker.start(found_hz)
            elif mains.freq_hz and (score < _LOST or not 44 < mains.freq_hz < 66):
                tracker.start(0.0)
            if mains.freq_hz:
                tracker.update(tones, int(harmonics))
            copy.load(tracker.removed, mains.phase, mains.freq_hz)
        copy.subtract(source[t], sink[t])
