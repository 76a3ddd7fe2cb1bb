"""Plays a score inside the kernel, by the stream's time, so that block sizes do not matter."""

import numpy as np

from audiofx.common.arrays import record
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline
from audiofx.vocoder.score import BEND, CHANNEL, HERTZ, LANES, VELOCITY, Score


class Sequencer(Component):
    """Makes each change `lead_frames` early, which is how long it takes to be heard.

    Its owner's kernel sets `now` to the stream's frame. With no score, `has_score` is 0.
    """

    def __init__(self, score: Score | None, rate_hz: float, lead_frames: int) -> None:
        changes = score.changes if score else np.zeros((0, 3))
        self.has_score, self._frame_s = int(score is not None), 1 / rate_hz
        self._changes = changes * [rate_hz, 1, 1] - [lead_frames, 0, 0]
        self._changes.flags.writeable = False
        self.now, self._state = np.zeros(1, np.int64), record(row=0)
        self._lanes = np.zeros(LANES)
        self._lanes[BEND:] = 1

    @inline
    def catch_up(self) -> None:
        """Make the changes that are due. One that joins a stream late makes all that it missed."""
        own, changes = self._state[0], self._changes
        while own.row < len(changes) and changes[own.row, 0] <= self.now[0]:
            self._lanes[int(changes[own.row, 1])] = changes[own.row, 2]
            own.row += 1

    @inline
    def step(self, slot: int) -> float:
        """Return a slot's pitch with its channel's bend, in cycles a frame."""
        bend = self._lanes[BEND + int(self._lanes[CHANNEL + slot])]
        return float(self._lanes[HERTZ + slot] * bend * self._frame_s)

    @inline
    def velocity(self, slot: int) -> float:
        """Return a slot's velocity from 0 to 1, which is 0 once its note has ended."""
        return float(self._lanes[VELOCITY + slot])
