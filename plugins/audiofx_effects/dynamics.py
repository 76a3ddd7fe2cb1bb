"""The compressor and the limiter. Both turn all channels down together.

The compressor holds the highest peak, turns it into a gain reduction, and smooths that in decibels,
as in Giannoulis, Massberg and Reiss, "Digital dynamic range compressor design" (JAES 60, 2012).
"""

import math
from collections.abc import Mapping
from typing import Any

from audiofx.plugin import (
    Effect,
    EnvelopeFollower,
    GainComputer,
    KernelPipeline,
    Limiter,
    Setting,
    SlidingMaximum,
)
from audiofx_effects.convolution import Array

_MAX_RELEASE_MS = 5000
_HELD = 0.05  # of the release time, so that the gain does not sag between the crests of a wave
_FORGOTTEN = 21  # time constants, after which 1e-9 is left
_DOUBLINGS_PER_DB = math.log2(10) / 20


class Compressor(Effect):
    name = "compressor"
    summary = "Evens out loudness, by turning down what passes a threshold"
    settings = (
        Setting("threshold_db", -20, "The peak level from which it acts", -100, 20, "dB"),
        Setting("ratio", 4, "Decibels in for each decibel out, above the threshold", 1, 1000),
        Setting("attack_ms", 10, "The time for 63 % of a cut", 0, 1000, "ms"),
        Setting("release_ms", 150, "The time for 63 % of the way back", 1, _MAX_RELEASE_MS, "ms"),
        Setting("knee_db", 6, "The width of the bend around the threshold", 0, 48, "dB"),
        Setting("makeup_db", 0, "Gain afterwards", -40, 60, "dB"),
    )

    def build(self, settings: Mapping[str, Any], rate_hz: float, channels: int) -> KernelPipeline:
        frames_per_ms = rate_hz / 1000
        settling_ms = _FORGOTTEN * (settings["attack_ms"] + settings["release_ms"])
        return KernelPipeline(
            _compress,
            rate_hz,
            channels,
            memory_frames=round(settling_ms * frames_per_ms),
            threshold_db=float(settings["threshold_db"]),
            ratio=float(settings["ratio"]),
            knee_db=float(settings["knee_db"]),
            attack_ms=float(settings["attack_ms"]),
            release_ms=(1 - _HELD) * settings["release_ms"],
            hold_frames=_HELD * (settings["release_ms"] * rate_hz / 1000),
            makeup=10 ** (settings["makeup_db"] / 20),
            peaks=SlidingMaximum(math.ceil(_HELD * _MAX_RELEASE_MS * frames_per_ms) + 1),
            curve=GainComputer(),
            follower=EnvelopeFollower(rate_hz),
        )


class PeakLimiter(Effect):
    name = "limiter"
    summary = "Keeps true peaks under a ceiling, and leaves quieter audio as it is"
    settings = (
        Setting("ceiling_db", -1, "The highest true peak", -60, 20, "dB"),
        Setting("release_ms", 80, "The time for 63 % of the way back", 1, 2000, "ms"),
    )

    def build(self, settings: Mapping[str, Any], rate_hz: float, channels: int) -> Limiter:
        ceiling, release_s = 10 ** (settings["ceiling_db"] / 20), settings["release_ms"] / 1000
        return Limiter(rate_hz, channels, ceiling, release_s=release_s, true_peak=True)


def _compress(
    source: Array,
    sink: Array,
    threshold_db: float,
    ratio: float,
    knee_db: float,
    attack_ms: float,
    release_ms: float,
    hold_frames: float,
    makeup: float,
    peaks: SlidingMaximum,
    curve: GainComputer,
    follower: EnvelopeFollower,
) -> None:
    curve.tune(threshold_db, ratio, knee_db)
    follower.tune(attack_ms, release_ms)
    knee_start, window = curve.knee_start(0), int(hold_frames) + 1
    for t in range(len(source)):
        level = 0.0
        for c in range(source.shape[1]):
            level = max(level, abs(source[t, c]))
        level = peaks.push(level if level > knee_start else 0.0, window)  # zeros cost less
        reduction_db = follower.process_peak(0, curve.compress(0, level))
        gain = makeup * 2.0 ** (-_DOUBLINGS_PER_DB * reduction_db)  # quicker than exp
        for c in range(source.shape[1]):
            sink[t, c] = gain * source[t, c]
