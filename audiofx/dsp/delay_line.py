"""A delay line that can be read between its samples.

`read` fits a cubic through the four nearest samples (Lagrange interpolation; see Laakso and others,
"Splitting the unit delay", 1996). Its gain is never above 1, so it is safe in a feedback loop.
Halfway between two samples it loses 0.03 dB at a tenth of the rate, and 0.45 dB at a fifth.
"""

import math

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.quantities import check_range
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline, wrapped


class DelayLine(Component):
    """The last `longest_frames` of each channel. A delay of 0 is the sample written last.

    A kernel cannot raise, so a delay stops at 0 and at `longest_frames`.
    """

    def __init__(self, longest_frames: float, channels: int = 1) -> None:
        check_range("A delay line's length", longest_frames, 0, 2**28, "frames")
        self._longest = math.ceil(longest_frames)
        self._samples = np.zeros((channels, 1 << (self._longest + 2).bit_length()))
        self._newest = np.zeros(channels, np.int64)

    @inline
    def write(self, c: int, x: float) -> None:
        """Add the next sample of channel `c`."""
        newest = self._newest[c] = self._newest[c] + 1
        self._samples[c, wrapped(newest, self._samples.shape[1])] = x

    @inline
    def tap(self, c: int, frames: int) -> float:
        """Return the sample that is a whole number of frames old, bit for bit."""
        return self._at(c, min(max(frames, 0), self._longest))

    @inline
    def read(self, c: int, frames: float) -> float:
        """Return the signal as it was `frames` ago. Below one frame it interpolates linearly."""
        delay = min(frames, self._longest) if frames > 0 else 0.0
        whole = int(delay)
        d = delay - whole
        near, far = self._at(c, whole), self._at(c, whole + 1)
        straight = near + d * (far - near)
        if whole == 0:
            return straight
        # Everett's form of the cubic: the straight line, and each neighbour's second difference.
        near_bend = self._at(c, whole - 1) - 2 * near + far
        far_bend = near - 2 * far + self._at(c, whole + 2)
        return straight + d * (d - 1) * (1 / 6) * ((2 - d) * near_bend + (1 + d) * far_bend)

    @inline
    def delay(self, c: int, source: Array, sink: Array, frames: int, gains: Array) -> None:
        """For each frame of column `c`: write, tap, and scale by `gains[t]`. One call is faster."""
        ring, first, column = self._samples[c], self._newest[c] + 1, np.uint64(c)
        oldest = first - min(max(frames, 0), self._longest)
        for t in range(len(source)):
            ring[wrapped(first + t, len(ring))] = source[t, column]
            sink[t, column] = gains[t] * ring[wrapped(oldest + t, len(ring))]
        self._newest[c] += len(source)

    @inline
    def _at(self, c: int, age: int) -> float:
        return float(self._samples[c, wrapped(self._newest[c] - age, self._samples.shape[1])])
