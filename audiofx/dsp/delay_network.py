"""Sixteen delay lines whose outputs are mixed without loss: the part that a reverb is made of.

The mix is a Hadamard matrix over 4, which is orthogonal, so it keeps the energy and turns one echo
into sixteen. The network works on a row of frames for each line, so that its loops run in SIMD.
It keeps float32, which is half as much for the cache; the rounding is about 130 dB under the sound.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats, record
from audiofx.common.errors import SettingError
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import aligned_zeros
from audiofx.kernels.ops import copy, inline

_LINES, _MOST_FRAMES = 16, 256
_STAGGER = 16  # samples between rings, so that their pieces do not share the cache's sets
_SIGNS = np.array([[1, 1], [1, -1]])
_MIX = np.kron(np.kron(_SIGNS, _SIGNS), np.kron(_SIGNS, _SIGNS)) / 4


class DelayNetwork(Component):
    """Lines of `lengths_frames`, which are 16 whole numbers. `rows` is float32 (16, frames).

    What enters a line of m frames at frame t is scaled by exp(-m `losses[t]`). So with the same
    losses everywhere, every path through any number of networks decays at the same rate.

    most_frames: that it takes at once.
    """

    def __init__(self, lengths_frames: ArrayLike) -> None:
        lengths = np.array(lengths_frames)
        if lengths.shape != (_LINES,) or not ((lengths >= 1) & (lengths % 1 == 0)).all():
            raise SettingError(f"A delay network takes {_LINES} whole lengths of 1 frame or more.")
        self.most_frames, self._lengths = _MOST_FRAMES, lengths.astype(np.int64)
        # Each ring's start is kept again after its end, so that what is read lies in one piece.
        self._sizes = (self._lengths // _MOST_FRAMES + 2) * _MOST_FRAMES
        self._starts = np.r_[0, np.cumsum(self._sizes + _MOST_FRAMES + _STAGGER)]
        for table in self._lengths, self._sizes, self._starts:
            table.flags.writeable = False
        self._samples = aligned_zeros((self._starts[-1],), np.float32)
        self._next = np.zeros(_LINES, np.int64)
        self._gains, self._state = np.zeros(_LINES, np.float32), record(loss=math.nan)

    @inline
    def process(self, rows: Array, losses: Array) -> None:
        """Replace the first `len(losses)` frames of `rows` by what comes out meanwhile."""
        self.write(rows, losses)
        self._mix(rows, len(losses), len(losses))

    @inline
    def read(self, rows: Array, frames: int) -> None:
        """For a loop: fill `rows` with the next `frames` to come out, up to the shortest line."""
        self._mix(rows, frames, 0)

    @inline
    def write(self, rows: Array, losses: Array) -> None:
        """For a loop: put in the next `len(losses)` frames. Equal ends count as a steady loss."""
        frames = len(losses)
        if not frames:
            return
        if losses[0] != self._state[0].loss:
            self._state[0].loss = losses[0]
            for i in range(_LINES):
                self._gains[i] = math.exp(-self._lengths[i] * losses[0]) / 4
        for i in range(_LINES):
            ring, at, size = self._samples[self._starts[i] :], self._next[i], self._sizes[i]
            piece, gain = ring[at:], self._gains[i]
            if losses[0] == losses[-1]:
                for t in range(frames):
                    piece[t] = gain * rows[i, t]
            else:
                for t in range(frames):
                    piece[t] = np.float32(math.exp(-self._lengths[i] * losses[t]) / 4) * rows[i, t]
            copy(ring[at : min(at + frames, _MOST_FRAMES)], piece[size:])
            copy(ring[size : at + frames], ring)
            self._next[i] = at + frames if at + frames < size else at + frames - size

    @inline
    def _mix(self, rows: Array, frames: int, written: int) -> None:
        """Two rounds of sums and differences in fours. The gains held the mix's quarter."""
        x = self._samples
        for i in range(0, _LINES, 4):
            a, b = x[self._place(i, written) :], x[self._place(i + 1, written) :]
            c, d = x[self._place(i + 2, written) :], x[self._place(i + 3, written) :]
            for t in range(frames):
                mixed = _mix_four(a[t], b[t], c[t], d[t])
                rows[i, t], rows[i + 1, t], rows[i + 2, t], rows[i + 3, t] = mixed
        for i in range(4):
            a, b, c, d = rows[i], rows[i + 4], rows[i + 8], rows[i + 12]
            for t in range(frames):
                a[t], b[t], c[t], d[t] = _mix_four(a[t], b[t], c[t], d[t])

    @inline
    def _place(self, i: int, written: int) -> int:
        at = self._next[i] - written - self._lengths[i]
        return int(self._starts[i] + (at if at >= 0 else at + self._sizes[i]))

    def response(self, cycles_per_frame: Floats, loss: float) -> Complexes:
        """Return the complex gain as (frequencies, to, from). This is for Python, not kernels."""
        lines = np.exp(-np.outer(loss + 2j * np.pi * cycles_per_frame, self._lengths))
        return np.asarray(_MIX * lines[:, None, :])


@inline
def _mix_four(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    return (a + b) + (c + d), (a - b) + (c - d), (a + b) - (c + d), (a - b) - (c - d)
