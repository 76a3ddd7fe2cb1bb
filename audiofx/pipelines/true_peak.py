"""Measures true peaks: the peaks between samples, which a converter or a codec will find."""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel, Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, inline
from audiofx.pipelines.base import Pipeline

_PHASES = 8  # a crest of 20 kHz at 44.1 kHz is then missed by 0.14 dB at most
_TAPS, _KAISER = 64, 7.0  # within 0.01 dB up to 0.46 of the rate
_CHUNK_FRAMES, _WORTH_A_LOOK = 256, 0.5
_BEND = 0.6  # enough to show a crest of 0.46 of the rate, whose two samples are 18 dB lower


class TruePeak(Pipeline):
    """Gives each channel's largest magnitude from one sample to the next, `delay_frames` late.

    It oversamples 8 times, where ITU-R BS.1770 asks for at least 4. To meter audio, follow it with
    `memory_frames` of silence, and take the largest output.
    """

    delay_frames, memory_frames = _TAPS // 2, _TAPS

    def __init__(self, rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels)
        room = aligned_zeros((1, _PHASES))
        self._past, self._slot = np.zeros((self.channels, 2 * _TAPS)), np.zeros(1, np.int64)
        self._kernel = Kernel(
            _true_peak,
            taps=Lanes(_taps()),
            past=self._past,
            slot=self._slot,
            room=Lanes(room),
            phases=room[0],
        )

    def process(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels), or (frames,) for one channel."""
        return self._run(block)

    def reset(self) -> None:
        with self._running:
            self._past[:] = self._slot[:] = 0


class HighestPeak:
    """Keeps in `peaks` the largest output that `TruePeak` would give, for a small part of the work.

    It oversamples only where a sample, or the wave's bend, is within 6 dB of the highest
    so far; only a burst above 0.46 of the rate can hide from that. `kernel` leaves its sink alone,
    and passes over the next `deaf[0]` frames.
    """

    def __init__(self, channels: int) -> None:
        self.peaks, self.deaf = np.zeros(channels), np.zeros(1, np.int64)
        self.past, room = np.zeros((channels, _TAPS + _CHUNK_FRAMES)), aligned_zeros((1, _PHASES))
        self.kernel = Kernel(
            _highest_peak,
            taps=Lanes(_taps()),
            past=self.past,
            peaks=self.peaks,
            deaf=self.deaf,
            room=Lanes(room),
            phases=room[0],
        )


def _taps() -> Floats:
    offsets = np.arange(1, _TAPS + 1)[:, None] - _TAPS // 2 - np.arange(_PHASES) / _PHASES
    window = np.i0(_KAISER * np.sqrt(1 - (2 * offsets / _TAPS) ** 2)) / np.i0(_KAISER)
    taps = aligned_zeros((_TAPS, _PHASES))
    taps[:] = np.sinc(offsets) * window
    taps[:, 0] = offsets[:, 0] == 0
    return taps


@inline
def _crest(x: Array, taps: Vectors, room: Vectors, phases: Array) -> float:
    """The largest magnitude between the middle two of the first `_TAPS` samples."""
    even, odd = taps[0] * x[0], taps[1] * x[1]
    for k in range(2, _TAPS, 2):
        even += taps[k] * x[k]
        odd += taps[k + 1] * x[k + 1]
    room[0] = abs(even + odd)
    peak = 0.0
    for i in range(_PHASES):
        peak = max(peak, phases[i])
    return peak


def _highest_peak(
    source: Array,
    sink: Array,
    taps: Vectors,
    past: Array,
    peaks: Array,
    deaf: Array,
    room: Vectors,
    phases: Array,
) -> None:
    for start in range(0, len(source), _CHUNK_FRAMES):
        chunk = source[start : start + _CHUNK_FRAMES]
        for c in range(len(peaks)):
            x, new, near, peak = past[c], past[c, _TAPS:], past[c, _TAPS // 2 - 1 :], peaks[c]
            for t in range(len(chunk)):
                new[t] = chunk[t, c]
            for t in range(max(deaf[0], 0), len(chunk)):
                bend = _BEND * (near[t + 1] + near[t + 2] - near[t] - near[t + 3])
                if max(abs(near[t + 1]), abs(near[t + 2]), abs(bend)) > _WORTH_A_LOOK * peak:
                    peak = max(peak, _crest(x[t + 1 :], taps, room, phases))
            for k in range(_TAPS):
                x[k] = x[k + len(chunk)]
            peaks[c] = peak
        deaf[0] = max(deaf[0] - len(chunk), 0)


def _true_peak(
    source: Array,
    sink: Array,
    taps: Vectors,
    past: Array,
    slot: Array,
    room: Vectors,
    phases: Array,
) -> None:
    """`past` holds each sample twice, so that the latest always lie in a row."""
    for t in range(len(source)):
        at = slot[0] = slot[0] + 1 & _TAPS - 1
        for c in range(source.shape[1]):
            past[c, at] = past[c, at + _TAPS] = source[t, c]
            sink[t, c] = _crest(past[c, at + 1 :], taps, room, phases)
