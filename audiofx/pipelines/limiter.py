"""A look-ahead limiter: it turns all channels down together, smoothly, before a peak arrives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from audiofx.common.arrays import Array, record
from audiofx.common.decibels import db_to_gain, gain_to_db
from audiofx.dsp.delay_line import DelayLine
from audiofx.dsp.sliding_maximum import SlidingMaximum
from audiofx.kernels.component import Component
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.controls import PerFrame
from audiofx.pipelines.kernel_pipeline import Declared, KernelPipeline, Tuning
from audiofx.pipelines.true_peak import TruePeak

_LOOK_AHEAD_S = 0.005
_HOLD_S = 0.025  # half a cycle of 20 Hz, so that the gain does not follow a bass note's wave
_RELEASE_S = 0.08
_CHUNK_FRAMES = 256
_MARGIN = db_to_gain(-0.1)
_UNITY = 2.0**40  # reductions are whole parts of it, so that their running sum is exact


class Limiter(KernelPipeline):
    """Keeps samples within `threshold`, `delay_frames` late. Quieter audio is left bit for bit.

    The gain reduction that each frame needs is held over the look-ahead and hold times, released
    exponentially, and averaged over the look-ahead. Every term of that average is at least the
    reduction needed by the frame that is leaving, so no peak gets through.

    With `true_peak`, the wave between the samples is kept within it too. Such a peak is made of
    the samples around it, so the reduction is complete before the first of those.

    For an effect: `tuning` is a `Tuning` that returns `threshold`, `release_s` or both, and
    `meter` names the meter that is to show the gain reduction.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        threshold: float = 1.0,
        *,
        release_s: float = _RELEASE_S,
        true_peak: bool = False,
        tuning: Tuning | None = None,
        meter: str | None = None,
    ) -> None:
        Pipeline.__init__(self, rate_hz, channels)  # checks the format that the parts are made for
        around = TruePeak.memory_frames if true_peak else 0
        window = round(_LOOK_AHEAD_S * self.rate_hz) + 1
        hold, latency = window + around + round(_HOLD_S * self.rate_hz), window - 1 + around
        self._given = dict(threshold=threshold, release_s=release_s)
        self._frames_before_release = hold + window
        self._gain = gain = _SmoothGain(window, hold)
        super().__init__(
            _limit,
            rate_hz,
            channels,
            delay_frames=latency,
            tail_frames=0,
            max_gain_db=0.0,
            tuning=tuning,
            control_frames=32,
            read_meters=lambda: {meter: gain.reduction_db()} if meter else {},
            detector=TruePeak(rate_hz, channels) if true_peak else None,
            true_peaks=np.zeros((_CHUNK_FRAMES, self.channels)),
            latency=np.array(latency),
            smooth=gain,
            line=DelayLine(latency, self.channels),
        )

    @property
    def deepest_db(self) -> float:
        """The most that the audio has been turned down."""
        return gain_to_db(_UNITY / max(_UNITY - self._gain.state["deepest"][0], 1))

    def _sorted(self, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], Declared]:
        values = {**self._given, **keywords}
        threshold, release_frames = float(values["threshold"]), values["release_s"] * self.rate_hz
        memory_frames = self._frames_before_release + round(math.log(_UNITY) * release_frames)
        return super()._sorted(
            dict(
                threshold=PerFrame(threshold),
                release=math.exp(-1 / release_frames),
                memory_frames=memory_frames,
                ceiling_db=gain_to_db(threshold),
            )
        )


class _SmoothGain(Component):
    """Holds, releases and averages the gain reduction, which it counts in parts of `_UNITY`."""

    def __init__(self, window: int, hold_frames: int) -> None:
        self.peaks = SlidingMaximum(hold_frames)
        self.recent = np.zeros(window)
        self.state = record(slot=0, reduction=0.0, sum=0.0, deepest=0.0)

    def reduction_db(self) -> float:
        """Return the gain reduction of the frame that left last."""
        mean = self.state["sum"][0] / len(self.recent)
        return gain_to_db(_UNITY / max(_UNITY - mean, 1))

    @inline
    def push(self, needed: float, release: float) -> float:
        """Take the reduction that the newest frame needs, and return the oldest frame's gain."""
        own, window = self.state[0], len(self.recent)
        held, slot = self.peaks.push(needed), own.slot
        reduction = max(held, np.floor(own.reduction * release))
        total = own.sum + (reduction - self.recent[slot])
        own.reduction, own.deepest, own.sum = reduction, max(own.deepest, reduction), total
        own.slot = slot + 1 if slot + 1 < window else 0
        self.recent[slot] = reduction
        return float((window * _UNITY - total) / (window * _UNITY))


def _limit(
    source: Array,
    sink: Array,
    detector: Array | None,
    true_peaks: Array,
    threshold: Array,
    release: float,
    latency: int,
    smooth: _SmoothGain,
    line: DelayLine,
) -> None:
    for start in range(0, len(source), _CHUNK_FRAMES):
        x, out = source[start : start + _CHUNK_FRAMES], sink[start:]
        levels, thresholds = x, threshold[start:]
        if detector is not None:
            call(detector[0], x, true_peaks)
            levels = true_peaks
        for t in range(len(x)):
            peak = 0.0
            for c in range(x.shape[1]):
                peak = max(peak, abs(levels[t, c]))
            needed = 0.0
            if peak > thresholds[t]:
                needed = _UNITY - np.floor(_UNITY * _MARGIN * thresholds[t] / peak)
            gain = smooth.push(needed, release)
            for c in range(x.shape[1]):
                line.write(c, x[t, c])
                out[t, c] = gain * line.tap(c, latency)
