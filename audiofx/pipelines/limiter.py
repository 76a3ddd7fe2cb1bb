"""A look-ahead limiter: it turns all channels down together, smoothly, before a peak arrives."""

import math

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import inline
from audiofx.pipelines.base import Pipeline

_LOOK_AHEAD_S = 0.005
_HOLD_S = 0.025  # half a cycle of 20 Hz, so that the gain does not follow a bass note's wave
_RELEASE_S = 0.08
_MARGIN = 10 ** (-0.1 / 20)
_UNITY = 2**40  # gains are integers, so that running sums are exact and return to just 1
_STATE = np.dtype(
    [(name, "f8") for name in ("threshold", "release")]
    + [(name, "i8") for name in ("hold", "time", "slot", "oldest", "newest")]
    + [(name, "i8") for name in ("cut", "sum", "deepest")]
)


class Limiter(Pipeline):
    """Keeps samples within `threshold`, `delay_frames` late. Quieter audio is left bit for bit.

    The cut that each frame needs is held over the look-ahead and hold times, released
    exponentially, and averaged over the look-ahead. Every term of that average is at least the
    cut needed by the frame that is leaving, so no peak gets through.
    """

    def __init__(self, rate_hz: float, channels: int, threshold: float = 1.0) -> None:
        super().__init__(rate_hz, channels)
        self.delay_frames = round(_LOOK_AHEAD_S * self.rate_hz)
        window = self.delay_frames + 1
        hold = window + round(_HOLD_S * self.rate_hz)
        self._start = np.zeros(1, _STATE)
        self._start["threshold"], self._start["hold"] = threshold, hold
        self._start["release"] = math.exp(-1 / (_RELEASE_S * self.rate_hz))
        self._state = self._start.copy()
        self._delayed = np.zeros((window, self.channels))
        self._cuts = np.zeros(window, np.int64)
        self._kernel = Kernel(
            _limit,
            state=self._state,
            delayed=self._delayed,
            cuts=self._cuts,
            peaks=np.zeros((1 << (hold + 1).bit_length(), 2), np.int64),
        )

    @property
    def deepest_db(self) -> float:
        """The most that the audio has been turned down."""
        return 20 * math.log10(_UNITY / max(_UNITY - int(self._state["deepest"][0]), 1))

    def process(self, block: ArrayLike) -> Floats:
        """Limit (frames, channels), or (frames,) for one channel. State carries over."""
        return self._run(block)

    def reset(self) -> None:
        with self._running:
            self._state[:] = self._start
            self._delayed[:] = self._cuts[:] = 0


@inline
def _held(own: Array, peaks: Array, cut: int) -> int:
    """The largest cut of the last `hold` frames. `peaks` is a ring of (time, falling cuts)."""
    last = len(peaks) - 1
    if cut:
        while own["newest"] > own["oldest"] and peaks[own["newest"] - 1 & last, 1] <= cut:
            own["newest"] -= 1
        peaks[own["newest"] & last, 0], peaks[own["newest"] & last, 1] = own["time"], cut
        own["newest"] += 1
    oldest = own["oldest"] & last
    if own["newest"] > own["oldest"] and peaks[oldest, 0] <= own["time"] - own["hold"]:
        own["oldest"] += 1
    own["time"] += 1
    return peaks[own["oldest"] & last, 1] if own["newest"] > own["oldest"] else 0


def _limit(
    source: Array, sink: Array, state: Array, delayed: Array, cuts: Array, peaks: Array
) -> None:
    own, window = state[0], len(cuts)
    threshold = own["threshold"]
    for t in range(len(source)):
        slot, peak = own["slot"], 0.0
        for c in range(source.shape[1]):
            delayed[slot, c] = source[t, c]
            peak = max(peak, abs(source[t, c]))
        needed = _UNITY - int(_UNITY * _MARGIN * threshold / peak) if peak > threshold else 0
        cut = max(_held(own, peaks, needed), int(own["cut"] * own["release"]))
        own["cut"], own["deepest"] = cut, max(own["deepest"], cut)
        own["sum"] += cut - cuts[slot]
        cuts[slot] = cut
        own["slot"] = slot = slot + 1 if slot + 1 < window else 0
        gain = (window * _UNITY - own["sum"]) / (window * _UNITY)
        for c in range(source.shape[1]):
            sink[t, c] = delayed[slot, c] * gain
