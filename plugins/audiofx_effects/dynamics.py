"""The compressor and the limiter. Both turn all channels down together.

The compressor's curve and its smoothing in decibels follow Giannoulis, Massberg and Reiss, "Digital
dynamic range compressor design" (JAES 60, 2012). With the level `over` the threshold, the cut is
(1 - 1/ratio) times 0 below the knee, (over + knee/2)^2 / (2 knee) within it, and `over` above it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from audiofx.plugin import Effect, KernelPipeline, Limiter, Setting, inline
from audiofx_effects.convolution import Array

_MAX_RELEASE_MS = 5000
_HELD = 0.05  # of the release time, so that the gain does not sag between the crests of a wave
_FORGOTTEN = 21  # time constants, after which 1e-9 is left
_NEPERS = math.log(10) / 20
_STATE = np.dtype(
    [(name, "i8") for name in ("time", "oldest", "newest")] + [("falling", "f8"), ("cut", "f8")]
)
_PEAK = np.dtype([("time", "i8"), ("level", "f8")])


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
        attack, release = (settings[key] * rate_hz / 1000 for key in ("attack_ms", "release_ms"))
        longest = math.ceil(_HELD * _MAX_RELEASE_MS * rate_hz / 1000)
        return KernelPipeline(
            _compress,
            rate_hz,
            channels,
            memory_frames=round(_FORGOTTEN * (attack + release)),
            foot=10 ** ((settings["threshold_db"] - settings["knee_db"] / 2) / 20),
            knee=settings["knee_db"] * _NEPERS,
            slope=1 - 1 / settings["ratio"],
            attack=math.exp(-1 / attack) if attack else 0.0,
            release=math.exp(-1 / ((1 - _HELD) * release)),
            hold=_HELD * release,
            makeup=10 ** (settings["makeup_db"] / 20),
            state=np.zeros(1, _STATE),
            peaks=np.zeros(1 << (longest + 2).bit_length(), _PEAK),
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


@inline
def _highest(own: Any, peaks: Array, level: float, hold: float) -> Any:
    """The highest level of the last `hold` frames. `peaks` is a ring of falling levels."""
    last = len(peaks) - 1
    while own.newest > own.oldest and peaks[own.newest - 1 & last].level <= level:
        own.newest -= 1
    peaks[own.newest & last].time, peaks[own.newest & last].level = own.time, level
    own.newest += 1
    while own.time - peaks[own.oldest & last].time > hold:
        own.oldest += 1
    own.time += 1
    return peaks[own.oldest & last].level


def _compress(
    source: Array,
    sink: Array,
    foot: float,
    knee: float,
    slope: float,
    attack: float,
    release: float,
    hold: float,
    makeup: float,
    state: Array,
    peaks: Array,
) -> None:
    """Levels are in nepers above `foot`, where the knee starts."""
    own, known, wanted = state[0], foot, 0.0
    for t in range(len(source)):
        level = foot
        for c in range(source.shape[1]):
            level = max(level, abs(source[t, c]))
        level = _highest(own, peaks, level if level > foot else 0.0, hold)
        if level != known:
            known, over = level, math.log(max(level / foot, 1.0))
            wanted = slope * (over * over / (2 * knee) if over < knee else over - knee / 2)
        own.falling = max(wanted, wanted + release * (own.falling - wanted))
        own.cut = min(own.falling, own.falling + attack * (own.cut - own.falling))
        gain = makeup * math.exp(-own.cut)
        for c in range(source.shape[1]):
            sink[t, c] = gain * source[t, c]
