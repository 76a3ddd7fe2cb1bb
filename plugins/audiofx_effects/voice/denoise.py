"""A noise reducer: a Wiener gain in each bin of a short-time spectrum, the same for all channels.

With N the noise's power in a bin and S that of the speech, the gain is S / (S + N). S is the
geometric mean of two estimates: one smoothed in the cepstrum, which does not twitter, and the
decision-directed one of Ephraim and Malah, "Speech enhancement using a minimum mean-square error
short-time spectral amplitude estimator" (1984), which keeps the harmonics sharp.

The gain has a floor, so what is left of the noise sounds as it did. The floor is higher under
speech, which masks the noise, and where the noise is already far below the voice.
"""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Component,
    Effect,
    InputError,
    KernelPipeline,
    Meter,
    Setting,
    Settings,
    Sidechain,
    Stft,
    Tuning,
    inline,
    notice,
    record,
)
from audiofx_effects.voice.spectra import OVERLAP, TINY, NoiseSpectrum, SpeechSpectrum, speech_bins

_LONGEST_NOISE_S = 30
_DIRECTED = 0.9  # the weight of the last segment's result in the decision-directed estimate
_GAIN_RELEASE_S = 0.016
_NEIGHBOURS_HZ = 500  # on each side
_OPEN_IN_PAUSE, _OPEN_IN_SPEECH = 0.12, 0.01  # their mean squared gain, from which a peak is kept
_UNDER_SPEECH = 0.75  # of the reduction, in decibels
_SPEECH_RELEASE_S = 0.1
_VOICE_ATTACK_S, _VOICE_RELEASE_S = 0.2, 5.0
_MEMORY_S = 10


class Denoise(Effect):
    name = "denoise"
    summary = "Turns down steady noise behind a voice, such as hiss or a fan"
    settings = (
        Setting("reduction_db", 22, "The most that it turns the noise down", 0, 60, "dB"),
        Setting(
            "noise", None, "A recording of the noise alone; by default it follows the noise",
            kind="file", label="Noise recording",
        ),
        Setting(
            "clearance_db", 46, "Noise is turned no further than this below the voice",
            20, 120, "dB", group="Detector",
        ),
        Setting(
            "window_ms", 32, "The length of a segment, which is its latency", 16, 64, "ms",
            scale="log", group="Timing",
        ),
    )  # fmt: skip
    meters = (
        Meter("gain_reduction_db", "How much quieter the sound comes out", 0, 40, "dB"),
        Meter("noise_db", "The RMS level of the noise in the input", -120, 0, "dB"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        hop = round(settings["window_ms"] * rate_hz / 1000 / OVERLAP)
        window = np.sin(np.pi * np.arange(OVERLAP * hop) / (OVERLAP * hop))
        stft = Stft(len(window), hop, channels, window)
        bin_hz, hop_s = rate_hz / stft.size, hop / rate_hz
        learnt = None
        if path := settings["noise"]:
            learnt = _mean_spectrum(_read_noise(path, settings, rate_hz), window, stft.size)
        noise = NoiseSpectrum(stft.bins, bin_hz, hop_s, learnt)
        gains = _Gains(stft.bins, bin_hz, hop_s)
        full_scale = stft.size * len(window) / 4  # the sum over the bins, at an RMS level of 1
        return KernelPipeline(
            _denoise,
            rate_hz,
            channels,
            tuning=Tuning(_tune, settings),
            control_frames=32,
            delay_frames=stft.latency_frames,
            memory_frames=round(_MEMORY_S * rate_hz),
            tail_frames=stft.latency_frames,
            max_gain_db=0.0,
            read_meters=lambda: {
                "gain_reduction_db": -10 * math.log10(gains.state[0]["kept"]),
                "noise_db": 10 * math.log10(max(noise.power.sum() / full_scale, 1e-12)),
            },
            stft=stft,
            power=np.zeros(stft.bins),
            noise=noise,
            speech=SpeechSpectrum(stft.bins, bin_hz, hop_s),
            gains=gains,
        )


def _read_noise(path: Path, settings: Settings, rate_hz: float) -> Array:
    most, blocks, frames = round(_LONGEST_NOISE_S * rate_hz), [], 0
    with closing(Sidechain().open(path, rate_hz, settings).blocks(0)) as file:
        for block in file:
            blocks.append(block)
            frames += len(block)
            if frames > most:
                notice(f"denoise: only the first {_LONGEST_NOISE_S} s of {path.name} are used.")
                break
    if frames < 0.2 * rate_hz or not any(block.any() for block in blocks):
        raise InputError(
            f"{path.name} is silent or lasts under 0.2 s; give a second or more of the noise alone."
        )
    return np.concatenate(blocks)[:most]


def _mean_spectrum(audio: Array, window: Array, size: int) -> Array:
    """Return the mean power in each bin, over the channels and the segments that hold sound."""
    total, count = np.zeros(size // 2 + 1), 0
    for start in range(0, len(audio) - len(window) + 1, len(window) // OVERLAP):
        if (segment := audio[start : start + len(window)].T).any():
            total += np.square(np.abs(np.fft.rfft(segment * window, size))).mean(axis=0)
            count += 1
    return total / max(count, 1)


class _Gains(Component):
    """The gain of each bin, in `gains`."""

    def __init__(self, bins: int, bin_hz: float, hop_s: float) -> None:
        self.gains, self._wiener, self._cleaned = np.zeros(bins), np.zeros(bins), np.zeros(bins)
        self._hop_s, self._falling = hop_s, math.exp(-hop_s / _GAIN_RELEASE_S)
        self._sums, self._reach = np.zeros(bins + 1), round(_NEIGHBOURS_HZ / bin_hz)
        self._low, self._high = speech_bins(bins, bin_hz)
        # The noise that may remain: 5 dB an octave down from 500 Hz, with a sum of 1 to 8 kHz.
        shape = np.hypot(1, np.arange(bins) * bin_hz / 500) ** -1.6
        self._remaining = shape / shape[: round(8000 / bin_hz)].sum()
        self._remaining.flags.writeable = False
        self.state = record(voice=0.0, speaking=0.0, kept=1.0)

    @inline
    def update(
        self, power: Array, noise: Array, speech: Array, reduction_db: float, clearance: float
    ) -> None:
        own, wiener, cleaned = self.state[0], self._wiener, self._cleaned
        for k in range(len(power)):
            directed = _DIRECTED * cleaned[k] + (1 - _DIRECTED) * max(power[k] - noise[k], 0.0)
            estimate = math.sqrt(speech[k] * directed)
            gain = estimate / (estimate + noise[k])
            cleaned[k], wiener[k] = gain * gain * power[k], max(gain, self._falling * wiener[k])
        self._listen(power)
        self._drop_lone_peaks()
        floor = 10 ** (-reduction_db * (1 - (1 - _UNDER_SPEECH) * own.speaking) / 20)
        before = after = 0.0
        for k in range(len(power)):
            enough = min(math.sqrt(own.voice * clearance * self._remaining[k] / noise[k]), 1.0)
            self.gains[k] = max(self.gains[k], floor, enough)
        for k in range(len(power)):
            before += power[k]
            after += power[k] * self.gains[k] ** 2
        own.kept = (after + 1e-20) / (before + 1e-20)

    @inline
    def _drop_lone_peaks(self) -> None:
        """Set `gains` to the Wiener gains, turned down where their neighbours are nearly shut."""
        wiener, sums, reach = self._wiener, self._sums, self._reach
        scale = 1 / (_OPEN_IN_PAUSE + (_OPEN_IN_SPEECH - _OPEN_IN_PAUSE) * self.state[0].speaking)
        for k in range(len(wiener)):
            sums[k + 1] = sums[k] + wiener[k] ** 2
        for k in range(len(wiener)):
            low, high = max(k - reach, 0), min(k + reach + 1, len(wiener))
            around = (sums[high] - sums[low]) / (high - low)
            self.gains[k] = wiener[k] * min(around * scale, 1.0)

    @inline
    def _listen(self, power: Array) -> None:
        """Follow the voice's power, and how surely somebody speaks, from 0 to 1."""
        own, total, passed = self.state[0], 0.0, 0.0
        for k in range(len(power)):
            total += self._cleaned[k]
        for k in range(self._low, self._high):
            passed += self._wiener[k] ** 2
        time_s = _VOICE_ATTACK_S if total > own.voice else _VOICE_RELEASE_S
        own.voice += self._hop_s / time_s * (total - own.voice)
        speaking = min(4 * passed / (self._high - self._low), 1.0)
        own.speaking = max(speaking, own.speaking * (1 - self._hop_s / _SPEECH_RELEASE_S))


def _tune(reduction_db: float, clearance_db: float) -> dict[str, Any]:
    return dict(reduction_db=reduction_db, clearance=10 ** (-clearance_db / 10))


def _denoise(
    source: Array,
    sink: Array,
    reduction_db: float,
    clearance: float,
    stft: Stft,
    power: Array,
    noise: NoiseSpectrum,
    speech: SpeechSpectrum,
    gains: _Gains,
) -> None:
    channels = source.shape[1]
    for t in range(len(source)):
        if stft.push(source[t]):
            power[:] = TINY
            for c in range(channels):
                spectrum = stft.spectrum[c]
                for k in range(stft.bins):
                    power[k] += (spectrum[k].real ** 2 + spectrum[k].imag ** 2) * (1 / channels)
            noise.update(power, power[1] == TINY and power[2] == TINY)
            speech.update(power, noise.power, noise.is_starting())
            gains.update(power, noise.power, speech.power, reduction_db, clearance)
            for c in range(channels):
                spectrum = stft.spectrum[c]
                for k in range(stft.bins):
                    gain = gains.gains[k]
                    spectrum[k] = complex(gain * spectrum[k].real, gain * spectrum[k].imag)
        stft.pop(sink[t])
