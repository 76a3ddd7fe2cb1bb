"""A look-ahead limiter: it turns all channels down together, smoothly, before a peak arrives."""

import math

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats, record
from audiofx.common.decibels import db_to_gain, gain_to_db
from audiofx.dsp.delay_line import DelayLine
from audiofx.dsp.sliding_maximum import SlidingMaximum
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.true_peak import TruePeak

_LOOK_AHEAD_S = 0.005
_HOLD_S = 0.025  # half a cycle of 20 Hz, so that the gain does not follow a bass note's wave
_RELEASE_S = 0.08
_CHUNK_FRAMES = 256
_MARGIN = db_to_gain(-0.1)
_UNITY = 2.0**40  # reductions are whole parts of it, so that their running sum is exact


class Limiter(Pipeline):
    """Keeps samples within `threshold`, `delay_frames` late. Quieter audio is left bit for bit.

    The gain reduction that each frame needs is held over the look-ahead and hold times, released
    exponentially, and averaged over the look-ahead. Every term of that average is at least the
    reduction needed by the frame that is leaving, so no peak gets through.

    With `true_peak`, the wave between the samples is kept within it too. Such a peak is made of
    the samples around it, so the reduction is complete before the first of those.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        threshold: float = 1.0,
        *,
        release_s: float = _RELEASE_S,
        true_peak: bool = False,
    ) -> None:
        super().__init__(rate_hz, channels)
        self._detector = TruePeak(rate_hz, channels) if true_peak else None
        around = TruePeak.memory_frames if true_peak else 0
        window = round(_LOOK_AHEAD_S * self.rate_hz) + 1
        hold = window + around + round(_HOLD_S * self.rate_hz)
        self.delay_frames = window - 1 + around
        self.memory_frames = hold + window + round(math.log(_UNITY) * release_s * self.rate_hz)
        self._gain = _SmoothGain(window, hold, release_s * self.rate_hz)
        self._line = DelayLine(self.delay_frames, self.channels)
        self._threshold = np.array(float(threshold))
        self._kernel = Kernel(
            _limit,
            detector=[kernel_of(self._detector)] if self._detector else [],
            true_peaks=np.zeros((_CHUNK_FRAMES, self.channels)),
            threshold=self._threshold,
            latency=np.array(self.delay_frames),
            smooth=self._gain,
            line=self._line,
        )

    @property
    def deepest_db(self) -> float:
        """The most that the audio has been turned down."""
        return gain_to_db(_UNITY / max(_UNITY - self._gain.state["deepest"][0], 1))

    def process(self, block: ArrayLike) -> Floats:
        """Limit (frames, channels), or (frames,) for one channel. State carries over."""
        return self._run(block)

    def reset(self) -> None:
        with self._running:
            self._gain.reset()
            self._line.reset()
            if self._detector:
                self._detector.reset()


class _SmoothGain(Component):
    """Holds, releases and averages the gain reduction, which it counts in parts of `_UNITY`."""

    def __init__(self, window: int, hold_frames: int, release_frames: float) -> None:
        self.peaks = SlidingMaximum(hold_frames)
        self.release = math.exp(-1 / release_frames)
        self.recent = np.zeros(window)
        self.state = record(slot=0, reduction=0.0, sum=0.0, deepest=0.0)

    @inline
    def push(self, needed: float) -> float:
        """Take the reduction that the newest frame needs, and return the oldest frame's gain."""
        own, window = self.state[0], len(self.recent)
        held, slot = self.peaks.push(needed), own.slot
        reduction = max(held, np.floor(own.reduction * self.release))
        total = own.sum + (reduction - self.recent[slot])
        own.reduction, own.deepest, own.sum = reduction, max(own.deepest, reduction), total
        own.slot = slot + 1 if slot + 1 < window else 0
        self.recent[slot] = reduction
        return float((window * _UNITY - total) / (window * _UNITY))


def _limit(
    source: Array,
    sink: Array,
    detector: Array,
    true_peaks: Array,
    threshold: float,
    latency: int,
    smooth: _SmoothGain,
    line: DelayLine,
) -> None:
    for start in range(0, len(source), _CHUNK_FRAMES):
        x, out = source[start : start + _CHUNK_FRAMES], sink[start:]
        if len(detector):
            call(detector[0], x, true_peaks)
        levels = true_peaks if len(detector) else x
        for t in range(len(x)):
            peak = 0.0
            for c in range(x.shape[1]):
                peak = max(peak, abs(levels[t, c]))
            needed = 0.0
            if peak > threshold:
                needed = _UNITY - np.floor(_UNITY * _MARGIN * threshold / peak)
            gain = smooth.push(needed)
            for c in range(x.shape[1]):
                line.write(c, x[t, c])
                out[t, c] = gain * line.tap(c, latency)
