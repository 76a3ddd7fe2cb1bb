"""A pitch shifter that moves each peak of the spectrum together with the bins around it.

See Laroche and Dolson, "New phase-vocoder techniques for pitch-shifting, harmonizing and other
exotic effects", 1999. A peak's frequency w comes from how far its phase has turned since the last
hop. Its region, from valley to valley, moves by d = (ratio - 1) w and is turned by one angle, which
grows by d hop with each hop. So the phases within a partial stay locked.

A peak that has just risen is an attack, and has no past to continue. Its angle is that of the peak
below, less (d - d below) times the attack's time in the window, so that all of the attack's parts
still arrive together. All channels share the peaks and the angles, which keeps the stereo image.
"""

import cmath
import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Component,
    Effect,
    KernelPipeline,
    Setting,
    Settings,
    Stft,
    Tuning,
    inline,
)

_OVERLAP = 8
_ONSET_RATIO = 4.0  # a peak whose power rises by this factor within one hop is a transient


class Pitch(Effect):
    name = "pitch"
    summary = "Shifts the pitch, and keeps the length"
    settings = (
        Setting("semitones", 0, "How far up, or below 0 down", -12, 12),
        Setting(
            "window_ms", 100, "Longer suits low chords, shorter speech and drums", 20, 200, "ms",
            scale="log", group="Analysis",
        ),
    )  # fmt: skip

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        hop = round(settings["window_ms"] * rate_hz / 1000 / _OVERLAP)
        frames = _OVERLAP * hop
        # Without the padding, the valley between two close notes can fall between two bins.
        stft = Stft(frames, hop, channels, np.hanning(frames + 1)[:-1], padding=frames // 2)
        return KernelPipeline(
            _shift,
            rate_hz,
            channels,
            delay_frames=stft.latency_frames,
            memory_frames=2 * frames,
            tail_frames=frames,
            max_gain_db=0,
            stft=stft,
            peaks=_Peaks(stft),
            tuning=Tuning(_tune, settings),
            control_frames=32,
        )


def _tune(semitones: float) -> dict[str, Any]:
    return dict(ratio=2 ** (semitones / 12))


class _Peaks(Component):
    """Frequencies are in bins. The spectra that it keeps have their time zero in mid-window."""

    def __init__(self, stft: Stft) -> None:
        channels, self.bins = stft.spectrum.shape
        self.turn = 2 * math.pi * stft.hop / stft.size  # of a frequency of one bin, in a hop
        self.centring = np.exp(0.5j * _OVERLAP * self.turn * np.arange(self.bins))
        self.centring.flags.writeable = False
        self.now, self.before = np.zeros((2, channels, self.bins), complex)
        self.power, self.power_before, self.angles = np.zeros((3, self.bins))

    @inline
    def shift(self, spectrum: Array, ratio: float) -> None:
        self._take(spectrum)
        power, start, angle, below = self.power, 0, 0.0, 0.0
        while start < self.bins:
            peak = start
            while peak + 1 < self.bins and power[peak + 1] >= power[peak]:
                peak += 1
            stop = peak + 1
            while stop + 1 < self.bins and power[stop + 1] < power[stop]:
                stop += 1
            freq, lateness = self._measure(peak)
            move = (ratio - 1) * freq
            if power[peak] > _ONSET_RATIO * self.power_before[peak]:
                angle -= (move - below) * lateness
            else:
                angle = (self.angles[peak] + move * self.turn) % (2 * math.pi)
            for k in range(start, stop):
                self.angles[k] = angle - (ratio - 1) * (k - peak) * lateness
            self._move(spectrum, start, stop, move, cmath.rect(1.0, angle))
            start, below = stop, move
        for c in range(len(spectrum)):
            for k in range(self.bins):
                spectrum[c, k] *= self.centring[k].conjugate()

    @inline
    def _take(self, spectrum: Array) -> None:
        for k in range(self.bins):
            self.power_before[k], self.power[k] = self.power[k], 0.0
        for c in range(len(spectrum)):
            for k in range(self.bins):
                z = spectrum[c, k] * self.centring[k]
                self.before[c, k], self.now[c, k], spectrum[c, k] = self.now[c, k], z, 0
                self.power[k] += z.real**2 + z.imag**2

    @inline
    def _measure(self, k: int) -> tuple[float, float]:
        """Return a peak's frequency, and its time in the window as a lag in radians a bin."""
        turned = slope = 0j
        for c in range(len(self.now)):
            z, lower, upper = self.now[c, k], max(k - 1, 0), min(k + 1, self.bins - 1)
            turned += z * self.before[c, k].conjugate()
            slope += self.now[c, lower] * z.conjugate() + z * self.now[c, upper].conjugate()
        surplus = (cmath.phase(turned) - k * self.turn + math.pi) % (2 * math.pi) - math.pi
        return k + surplus / self.turn if turned else float(k), cmath.phase(slope)

    @inline
    def _move(self, spectrum: Array, start: int, stop: int, move: float, turn: complex) -> None:
        """Add a region to `spectrum`, `move` bins higher, by cubic interpolation."""
        whole = int(np.floor(move))
        d = move - whole
        a, b, e, f = d + 1, d, d - 1, d - 2
        weights = -b * e * f / 6, a * e * f / 2, -a * b * f / 2, a * b * e / 6
        for c in range(len(spectrum)):
            for k in range(start, stop):
                z = turn * self.now[c, k]
                for i, weight in enumerate(weights):
                    to = k + whole + i - 1
                    if to >= 0 and to < self.bins:
                        spectrum[c, to] += complex(weight * z.real, weight * z.imag)


def _shift(source: Array, sink: Array, ratio: float, stft: Stft, peaks: _Peaks) -> None:
    for t in range(len(source)):
        if stft.push(source[t]):
            peaks.shift(stft.spectrum, ratio)
        stft.pop(sink[t])
