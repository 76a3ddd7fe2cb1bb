"""The reverb's damping: a first-order shelf, H = 1 - cut s / (1 + s), on each of 16 lines.

s is in units of 5 kHz, by the bilinear transform. Four neighbouring lines share a cut, and run side
by side so that the processor never waits for one filter's state.
"""

import math

import numpy as np

from audiofx.plugin import Array, Component, inline

_CORNER_HZ = 5000


class Damping(Component):
    def __init__(self, rate_hz: float) -> None:
        self.warped = math.tan(math.pi * min(_CORNER_HZ / rate_hz, 0.4))
        self.lows = np.zeros((4, 4), np.float32)

    @inline
    def process(self, rows: Array, cuts: Array) -> None:
        """Filter float32 `rows` of (16, frames) in place. `cuts` is (frames, 4)."""
        scale = 1 / (1 + self.warped)
        speed = np.float32(2 * self.warped * scale)
        for group in range(4):
            own, lows = rows[4 * group :], self.lows[group]
            a, b, c, d = lows[0], lows[1], lows[2], lows[3]
            for t in range(len(cuts)):
                cut = np.float32(scale * cuts[t, group])
                own[0, t], a = _shelf(own[0, t], a, speed, cut)
                own[1, t], b = _shelf(own[1, t], b, speed, cut)
                own[2, t], c = _shelf(own[2, t], c, speed, cut)
                own[3, t], d = _shelf(own[3, t], d, speed, cut)
            lows[0], lows[1], lows[2], lows[3] = a, b, c, d

    def response(self, step: Array, cuts: Array) -> Array:
        """Return each line's gain along the last axis. `step` is z^-1."""
        return np.asarray(1 - cuts.repeat(4) * (1 - step) / (self.warped * (1 + step) + 1 - step))


@inline
def _shelf(
    x: np.float32, low: np.float32, speed: np.float32, cut: np.float32
) -> tuple[np.float32, np.float32]:
    return x - cut * (x - low), (np.float32(1) - speed) * low + speed * x
