"""A mixing matrix and a plain delay, as pipelines. Gains are (to, from)."""

import numpy as np

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.layout import frames
from audiofx.pipelines.base import Pipeline, diagonal
from audiofx.presets.channels import layout

_HALF_POWER = 0.5**0.5
_ABSURD = 1e6  # no driver means such a sample, and a filter would ring with it for minutes


class Matrix(Pipeline):
    """A mixing matrix of fixed gains, as a pipeline."""

    def __init__(self, gains: Floats, rate_hz: float) -> None:
        super().__init__(rate_hz, gains.shape[1], len(gains))
        self._gains, self._kernel = gains, mixer(gains)

    def reset(self) -> None:
        pass

    def _response(self, freq_hz: Floats) -> Complexes:
        return np.broadcast_to(self._gains.astype(complex), (len(freq_hz), *self._gains.shape))


def mixer(gains: Floats, source: str = "float64", sink: str = "float64") -> Kernel:
    """Return a kernel that applies the gains between samples of these types."""
    return Kernel(_mix, frames(source), frames(sink), gains=np.ascontiguousarray(gains))


def _mix(source: Array, sink: Array, gains: Array) -> None:
    """A gain of 1 is exact. NaN and infinity become silence, or they would stay for ever."""
    for t in range(len(source)):
        for to in range(len(gains)):
            total = 0.0
            for c in range(gains.shape[1]):
                total += gains[to, c] * source[t, c] if abs(source[t, c]) < _ABSURD else 0.0
            sink[t, to] = total


class Latency(Pipeline):
    """Only delays, to keep a dry path in step with an effect that has this latency."""

    def __init__(self, frames: int, rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels)
        self.delay_frames = frames
        self._line = np.zeros((frames + 1, self.channels))
        if frames:
            self._kernel = Kernel(_delay, line=self._line, place=np.zeros(1, np.int64))
        else:
            self._kernel = Kernel(wire)

    def reset(self) -> None:
        self._line[:] = 0

    def _response(self, freq_hz: Floats) -> Complexes:
        return diagonal(np.ones(len(freq_hz)), self.channels)


def wire(source: Array, sink: Array) -> None:
    """The kernel that copies."""
    for i in range(source.size):
        sink.flat[i] = source.flat[i]


def _delay(source: Array, sink: Array, line: Array, place: Array) -> None:
    for t in range(len(source)):
        oldest = place[0] + 1 if place[0] + 1 < len(line) else 0
        for c in range(source.shape[1]):
            line[place[0], c] = source[t, c]
            sink[t, c] = line[oldest, c]
        place[0] = oldest


def spread(count: int, wanted: int) -> Floats:
    """Fit channels to another number of them, such that no sum can pass full scale."""
    if count == 1 or wanted == 1:
        return np.full((wanted, count), 1 / count)
    if wanted != 2 or count <= 2:
        return np.eye(wanted, count)
    gains = np.array([_to_stereo(speaker) for speaker in layout(count)]).T
    return np.asarray(gains / gains.sum(axis=1).max())


def _to_stereo(speaker: str) -> tuple[float, float]:
    """The downmix of ITU-R BS.775, which leaves out the LFE."""
    gain = {"L": 1.0, "R": 1.0, "LFE": 0.0}.get(speaker, _HALF_POWER)
    return 0.0 if speaker[-1] == "R" else gain, 0.0 if speaker[-1] == "L" else gain
