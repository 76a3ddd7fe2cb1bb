"""A look-ahead limiter: it turns all channels down together, smoothly, before a peak arrives."""

import math

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.true_peak import TruePeak

_LOOK_AHEAD_S = 0.005
_HOLD_S = 0.025  # half a cycle of 20 Hz, so that the gain does not follow a bass note's wave
_RELEASE_S = 0.08
_CHUNK_FRAMES = 256
_MARGIN = 10 ** (-0.1 / 20)
_UNITY = 2**40  # gains are integers, so that running sums are exact and return to just 1
_STATE = np.dtype(
    [(name, "f8") for name in ("threshold", "release")]
    + [(name, "i8") for name in ("hold", "time", "slot", "place", "oldest", "newest")]
    + [(name, "i8") for name in ("cut", "sum", "deepest")]
)


class Limiter(Pipeline):
    """Keeps samples within `threshold`, `delay_frames` late. Quieter audio is left bit for bit.

    The cut that each frame needs is held over the look-ahead and hold times, released
    exponentially, and averaged over the look-ahead. Every term of that average is at least the
    cut needed by the frame that is leaving, so no peak gets through.

    With `true_peak`, the wave between the samples is kept within it too. Such a peak is made of
    the samples around it, so the cut is complete before the first of those.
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
        self._start = np.zeros(1, _STATE)
        self._start["threshold"], self._start["hold"] = threshold, hold
        self._start["release"] = math.exp(-1 / (release_s * self.rate_hz))
        self._state = self._start.copy()
        self._delayed = np.zeros((self.delay_frames + 1, self.channels))
        self._cuts = np.zeros(window, np.int64)
        self._kernel = Kernel(
            _limit,
            detector=[kernel_of(self._detector)] if self._detector else [],
            room=np.zeros((_CHUNK_FRAMES, self.channels)),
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
            if self._detector:
                self._detector.reset()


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
    source: Array,
    sink: Array,
    detector: Array,
    room: Array,
    state: Array,
    delayed: Array,
    cuts: Array,
    peaks: Array,
) -> None:
    for start in range(0, len(source), _CHUNK_FRAMES):
        x = source[start : start + _CHUNK_FRAMES]
        if len(detector):
            call(detector[0], x, room)
        _turn_down(x, sink[start:], room if len(detector) else x, state, delayed, cuts, peaks)


@inline
def _turn_down(
    source: Array,
    sink: Array,
    levels: Array,
    state: Array,
    delayed: Array,
    cuts: Array,
    peaks: Array,
) -> None:
    own, window = state[0], len(cuts)
    threshold = own["threshold"]
    for t in range(len(source)):
        slot, place, peak = own["slot"], own["place"], 0.0
        for c in range(source.shape[1]):
            delayed[place, c] = source[t, c]
            peak = max(peak, abs(levels[t, c]))
        needed = _UNITY - int(_UNITY * _MARGIN * threshold / peak) if peak > threshold else 0
        cut = max(_held(own, peaks, needed), int(own["cut"] * own["release"]))
        own["cut"], own["deepest"] = cut, max(own["deepest"], cut)
        own["sum"] += cut - cuts[slot]
        cuts[slot] = cut
        own["slot"] = slot + 1 if slot + 1 < window else 0
        own["place"] = place = place + 1 if place + 1 < len(delayed) else 0
        gain = (window * _UNITY - own["sum"]) / (window * _UNITY)
        for c in range(source.shape[1]):
            sink[t, c] = delayed[place, c] * gain
