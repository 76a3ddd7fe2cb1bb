"""A graphic equalizer whose sliders a kernel can move a thousand times a second.

It is one peak filter for each band, in series, so their decibels add and the phase is minimal:

    H(s) = (s^2 + G k s + 1) / (s^2 + k s + 1)

The damping k follows the gain G so that the centre of the band below always gets a third of the
filter's decibels. With u = 1/w - w at that centre and p = G^(2/3), that is k = u / sqrt(p (1 + p)).
The filters' shapes then hardly depend on their gains, and one fixed matrix turns the sliders into
the gains that undo the overlap. The method is that of Välimäki and Liski, "Accurate cascade graphic
equalizer" (IEEE Signal Processing Letters 24, 2017). Each is a state-variable filter, as in
`state_variable.py`, whose two weights move in a straight line from one step to the next.
"""

import math
from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Array, Floats, record
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, inline

_TYPICAL_DB = -15.0  # the gain at which the overlap is worked out
_NEPERS_PER_DB = math.log(10) / 20


class MovingEqualizer(Component):
    """Has a slider for each of two or more rising `centres_hz`. At 0 dB it changes no sample.

    Whenever `frames_left` is 0, the kernel sets `sliders_db` and calls `move`. The response reaches
    the sliders in the next `step_frames` frames, which `process` takes in one piece or several.
    """

    def __init__(
        self, centres_hz: Sequence[float], rate_hz: float, channels: int, step_frames: int
    ) -> None:
        below_hz = centres_hz[0] ** 2 / centres_hz[1]
        warped = np.tan(np.pi * np.array([below_hz, *centres_hz]) / rate_hz)
        self.sliders_db, self._gains_db = np.zeros((2, len(centres_hz)))
        self._step_frames, self._state = step_frames, record(frames_left=0)
        tuning = record(g=0.0, u=0.0, scale=0.0, mix=0.0, scale_step=0.0, mix_step=0.0)
        self._filters = tuning.repeat(len(centres_hz))
        g, u = warped[1:], warped[1:] / warped[:-1] - warped[:-1] / warped[1:]
        self._filters["g"], self._filters["u"] = g, u
        self._filters["scale"] = 1 / (1 + g * (g + u / math.sqrt(2)))
        self._unmixing = np.ascontiguousarray(np.linalg.inv(_overlap(g, u)))
        pairs = (channels + 1) // 2  # two channels share a register
        self._states: Vectors = Lanes(aligned_zeros((pairs, len(centres_hz), 2, 2)))
        self._frames = aligned_zeros((step_frames, 2 * pairs))
        self._pairs: Vectors = Lanes(self._frames.reshape(step_frames, pairs, 2))

    @inline
    def frames_left(self) -> int:
        """Return the most frames that `process` may take before the next `move`."""
        return int(self._state[0].frames_left)

    @inline
    def move(self) -> None:
        """Start a step towards `sliders_db`."""
        gains_db, per_frame = self._gains_db, 1 / self._step_frames
        self._state[0].frames_left = self._step_frames
        for band in range(len(gains_db)):
            gains_db[band] = 0.0
        for slider in range(len(gains_db)):
            slider_db = self.sliders_db[slider]
            if slider_db != 0:
                for band in range(len(gains_db)):
                    gains_db[band] += slider_db * self._unmixing[slider, band]
        for band in range(len(gains_db)):
            own, root = self._filters[band], math.exp(_NEPERS_PER_DB / 3 * gains_db[band])
            k = own.u / (root * math.sqrt(1 + root * root))
            scale, mix = 1 / (1 + own.g * (own.g + k)), (root * root * root - 1) * k
            own.scale_step, own.scale = (scale - own.scale) * per_frame, scale
            own.mix_step, own.mix = (mix - own.mix) * per_frame, mix

    @inline
    def process(self, source: Array, sink: Array) -> None:
        """Filter (frames, channels). Channels that `sink` has no room for are left out."""
        for t in range(len(source)):
            for c in range(sink.shape[1]):
                self._frames[t, c] = source[t, c]
        for pair in range(len(self._states)):
            for t in range(len(source)):
                frames_left = float(self._state[0].frames_left - t - 1)
                self._pairs[t, pair] = self._filter(pair, self._pairs[t, pair], frames_left)
        for t in range(len(source)):
            for c in range(sink.shape[1]):
                sink[t, c] = self._frames[t, c]
        self._state[0].frames_left -= len(source)

    @inline
    def _filter(self, pair: int, x: Vectors, frames_left: float) -> Vectors:
        states = self._states[pair]
        for band in range(len(self._filters)):
            own, first, second = self._filters[band], states[band, 0], states[band, 1]
            scale, g = own.scale - frames_left * own.scale_step, own.g
            passed = (first - second * g) * scale + x * (scale * g)
            states[band, 0], states[band, 1] = passed * 2.0 - first, second + passed * (2 * g)
            x = x + passed * (own.mix - frames_left * own.mix_step)
        return x


def _overlap(g: Floats, u: Floats) -> Floats:
    """Return the share of each filter's decibels that each centre gets, as (filter, centre)."""
    p = math.exp(_NEPERS_PER_DB * _TYPICAL_DB * 2 / 3)
    k_squared = (u * u / (p * (1 + p)))[:, None]
    distances = (g / g[:, None] - g[:, None] / g) ** 2
    powers = (distances + p**3 * k_squared) / (distances + k_squared)
    return np.asarray(10 * np.log10(powers) / _TYPICAL_DB)
