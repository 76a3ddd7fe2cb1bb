"""A comb filter whose delay may move at every frame: the heart of a chorus or a flanger.

It gives what a `DelayLine` gives when it is read with a cubic and then written, but sooner:
the cubic's weights are computed for many frames at once, in SIMD, before the loop that feeds back.
"""

import math

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.quantities import check_range
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline, wrapped

_MOST_FRAMES = 64


class SweptComb(Component):
    """y(t) = x(t - d) + feedback y(t - d) on each channel. d stops at 2 and at `longest_frames`."""

    def __init__(self, longest_frames: float, channels: int = 1) -> None:
        check_range("A comb's length", longest_frames, 2, 2**28, "frames")
        self._longest = float(longest_frames)
        self._size = 1 << (math.ceil(longest_frames) + 2).bit_length()
        # The first three samples are kept again after the last, so that any four are adjacent.
        self._samples = np.zeros((channels, self._size + 3))
        self._times = np.zeros(channels, np.int64)
        self._weights, self._places = np.zeros((4, _MOST_FRAMES)), np.zeros(_MOST_FRAMES, np.uint64)

    @inline
    def process(self, c: int, source: Array, sink: Array, delays: Array, feedback: Array) -> None:
        """Run column `c` of `source` into that of `sink`. The other two have a value a frame."""
        for start in range(0, len(source), _MOST_FRAMES):
            x, y, gains = source[start : start + _MOST_FRAMES], sink[start:], feedback[start:]
            self._weigh(self._times[c], delays[start : start + len(x)])
            line, time, size, w = self._samples[c], self._times[c], self._size, self._weights
            for t in range(len(x)):
                four = line[self._places[t] :]
                older = w[0, t] * four[0] + w[1, t] * four[1]
                late = y[t, np.uint64(c)] = older + (w[2, t] * four[2] + w[3, t] * four[3])
                at = wrapped(time + t, size)
                line[at] = x[t, np.uint64(c)] + gains[t] * late
                if at < 3:
                    line[size + np.int64(at)] = line[at]
            self._times[c] = time + len(x)

    @inline
    def _weigh(self, time: int, delays: Array) -> None:
        """Lagrange's weights, the oldest sample first."""
        w, longest, size = self._weights, self._longest, self._size
        for t in range(len(delays)):
            delay = min(delays[t], longest) if delays[t] > 2 else 2.0
            whole = np.int32(delay)
            d = delay - whole
            inner, outer = (d + 1) * (d - 2) * (1 / 2), d * (d - 1) * (1 / 6)
            w[0, t], w[1, t] = outer * (d + 1), -inner * d
            w[2, t], w[3, t] = inner * (d - 1), -outer * (d - 2)
            self._places[t] = wrapped(time + t - int(whole) - 2, size)
