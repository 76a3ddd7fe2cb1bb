"""A delay line that copies whole frames, and interpolates fractions by a windowed sinc.

Each tap is a smooth function of the fraction, and is stored as cubic pieces. So a read position
that slides costs no more than one at rest.
"""

import math
from functools import cache

import numpy as np

from audiofx.plugin import Array, Component, Lanes, Vectors, aligned_zeros, inline, total

_TAPS, _KAISER = 64, 10.0  # within -90 dB of a true delay, up to 0.45 of the rate
_AHEAD = _TAPS // 2 - 1
_WHOLE = 1e-6  # of a frame: nearer than this, a time was meant to be whole
_PIECES = 128  # which leave an error of 1e-10


class SincLine(Component):
    """Keeps at least `frames` of each channel. `reach` says which delays can be read."""

    def __init__(self, frames: int, channels: int) -> None:
        self.longest_frames = (1 << frames.bit_length()) - 1
        self.past, self.clock = np.zeros((channels, self.longest_frames + 1)), np.zeros(1, np.int64)
        units = aligned_zeros((4, 4))
        units[:] = np.eye(4)
        self.cubics: Vectors = Lanes(_cubics())  # a vector holds the four powers of one tap
        self.units: Vectors = Lanes(units)

    @inline
    def write(self, source: Array, t: int) -> None:
        """Add frame `t`, which then has a delay of 0."""
        now = self.clock[0] = self.clock[0] + 1
        for c in range(source.shape[1]):
            self.past[c, np.uint64(now & self.longest_frames)] = source[t, c]

    @inline
    def read(self, c: int, delay: float) -> float:
        """Return channel `c` as it was `delay` frames ago."""
        whole = int(delay + _WHOLE)
        at, place = self.clock[0] - whole, (delay - whole) * _PIECES
        if place <= _WHOLE * _PIECES:
            return float(self.past[c, np.uint64(at & self.longest_frames)])
        cubics, u = self.cubics[int(place)], place - int(place)
        past, last, units = self.past[c], self.longest_frames, self.units
        even = odd = units[0] - units[0]
        for k in range(0, _TAPS, 2):
            even += cubics[k] * past[np.uint64(at + _AHEAD - k & last)]
            odd += cubics[k + 1] * past[np.uint64(at + _AHEAD - k - 1 & last)]
        powers = units[0] + u * (units[1] + u * (units[2] + u * units[3]))
        return float(total(powers * (even + odd)))


def reach(delays: Array) -> tuple[int, int]:
    """Return the latency that these delays need, and the age of the oldest frame that they read.

    A short delay's sinc starts before its input, so all must be read that much later.
    """
    whole, is_between = _split(delays)
    first = np.where(is_between, whole - _AHEAD, whole)
    last = np.where(is_between, first + _TAPS - 1, whole)
    return max(-int(first.min()), 0), int(last.max())


def delay_response(delays: Array, cycles: Array) -> Array:
    """Return the complex gain at `cycles` per frame, as (frequencies, delays)."""
    whole, is_between = _split(delays)
    turn = -2j * math.pi * cycles[:, None]
    sincs = np.exp(turn * (np.arange(_TAPS) - _AHEAD)) @ _taps(delays - whole).T
    return np.asarray(np.exp(turn * whole) * np.where(is_between, sincs, 1))


def _split(delays: Array) -> tuple[Array, Array]:
    whole = np.floor(delays + _WHOLE)
    return whole, delays - whole > _WHOLE


def _taps(fractions: Array) -> Array:
    offsets = np.arange(_TAPS) - _AHEAD - fractions[..., None]
    window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (2 * offsets / _TAPS) ** 2, 0)))
    taps = np.sinc(offsets) * window
    return np.asarray(taps / taps.sum(axis=-1, keepdims=True))


@cache
def _cubics() -> Array:
    """Return (pieces, taps, powers): the cubics through each piece's Chebyshev nodes."""
    nodes = (1 + np.polynomial.chebyshev.chebpts1(4)) / 2
    taps = _taps((np.arange(_PIECES)[:, None] + nodes) / _PIECES)
    cubics = aligned_zeros((_PIECES, _TAPS, 4))
    cubics[:] = np.linalg.solve(np.vander(nodes, increasing=True), taps).transpose(0, 2, 1)
    cubics.flags.writeable = False
    return cubics
