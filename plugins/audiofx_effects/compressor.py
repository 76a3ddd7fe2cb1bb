"""A compressor, which turns all channels down together.

It holds the highest peak, turns that into a gain reduction, and smooths it in decibels, as in
Giannoulis, Massberg and Reiss, "Digital dynamic range compressor design" (JAES 60, 2012).
"""

import math
from functools import partial
from typing import Any

from audiofx.plugin import (
    Array,
    Effect,
    EnvelopeFollower,
    GainComputer,
    KernelPipeline,
    Meter,
    PerFrame,
    Setting,
    Settings,
    Sidechain,
    SlidingMaximum,
    Tuning,
    db_to_gain,
    sidechain_peak,
)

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
        Setting("attack_ms", 10, "The time constant as the gain falls", 0, 1000, "ms"),
        Setting("release_ms", 150, "The time constant as it recovers", 1, _MAX_RELEASE_MS, "ms"),
        Setting("knee_db", 6, "The width of the bend around the threshold", 0, 48, "dB"),
        Setting("makeup_db", 0, "Gain afterwards", -40, 60, "dB"),
    )
    meters = (Meter("gain_reduction_db", "Gain reduction, before the makeup gain", 0, 24, "dB"),)
    sidechain = Sidechain()

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        follower = EnvelopeFollower(rate_hz)
        return KernelPipeline(
            _compress,
            rate_hz,
            channels,
            sidechain_channels=settings.sidechain_channels,
            tuning=Tuning(partial(_tune, rate_hz), settings),
            control_frames=32,
            tail_frames=0,
            read_meters=lambda: {"gain_reduction_db": follower.envelope(0)},
            peaks=SlidingMaximum(math.ceil(_HELD * _MAX_RELEASE_MS * rate_hz / 1000) + 1),
            curve=GainComputer(),
            follower=follower,
        )


def _tune(
    rate_hz: float,
    threshold_db: float,
    ratio: float,
    knee_db: float,
    attack_ms: float,
    release_ms: float,
    makeup_db: float,
) -> dict[str, Any]:
    return dict(
        # With a short attack these two reach the gain at once, so they move at every frame.
        sensitivity=PerFrame(10 ** (-threshold_db / 20)),
        slope=PerFrame(1 - 1 / ratio),
        knee_db=knee_db,
        attack_ms=attack_ms,
        release_ms=(1 - _HELD) * release_ms,
        hold_frames=_HELD * (release_ms * rate_hz / 1000),
        makeup=PerFrame(db_to_gain(makeup_db)),
        memory_frames=round(_FORGOTTEN * (attack_ms + release_ms) * rate_hz / 1000),
        max_gain_db=makeup_db,
    )


def _compress(
    source: Array,
    sink: Array,
    sensitivity: Array,
    slope: Array,
    knee_db: float,
    attack_ms: float,
    release_ms: float,
    hold_frames: float,
    makeup: Array,
    peaks: SlidingMaximum,
    curve: GainComputer,
    follower: EnvelopeFollower,
) -> None:
    curve.tune(0.0, math.inf, knee_db)  # for levels relative to the threshold, and a slope of 1
    follower.tune(attack_ms, release_ms)
    knee_start, window = curve.knee_start(0), int(hold_frames) + 1
    for t in range(len(source)):
        level = sidechain_peak(source, sink, t)
        is_loud = level * sensitivity[t] > knee_start
        level = peaks.push(level if is_loud else 0.0, window)  # zeros cost less
        wanted_db = slope[t] * curve.compress(0, level * sensitivity[t])
        reduction_db = follower.process_peak(0, wanted_db)
        gain = makeup[t] * 2.0 ** (-_DOUBLINGS_PER_DB * reduction_db)  # quicker than exp
        for c in range(sink.shape[1]):
            sink[t, c] = gain * source[t, c]
