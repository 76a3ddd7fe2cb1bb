"""A short-time Fourier transform with overlap-add, one frame of audio at a time.

Each segment is windowed before the FFT and again after the inverse. The second window is the first
over the sum of its overlapping squares (Griffin and Lim, "Signal estimation from modified
short-time Fourier transform", 1984), so spectra that are left alone give back the input.
"""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, record
from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range
from audiofx.dsp.fft import LARGEST, SMALLEST, RealFft
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline, wrapped


class Stft(Component):
    """Every `hop` frames, the spectrum of the last `frames`. Call `push`, then `pop`, each frame.

    window: `frames` numbers; by default the square root of a Hann window.
    padding: the fewest zeros after a segment, for finer bins.

    spectrum: complex (channels, bins). Bin k is at k / `size` of the sample rate.
    size: of the FFT. Segments are padded with zeros to this power of two.
    full_scale: the magnitude of a sine of amplitude 1 in the middle of a bin.
    latency_frames: by how much the output lags.
    """

    def __init__(
        self,
        frames: int,
        hop: int,
        channels: int = 1,
        window: ArrayLike | None = None,
        padding: int = 0,
    ) -> None:
        check_range("An STFT's segment", frames, 2, LARGEST, "frames")
        check_range("An STFT's hop", hop, 1, frames, "frames")
        self.hop, self.latency_frames = int(hop), int(frames) - 1
        self.size = max(1 << (self.latency_frames + max(padding, 0)).bit_length(), SMALLEST)
        self.bins = self.size // 2 + 1
        self.spectrum = np.zeros((channels, self.bins), complex)
        self._analysis, self._synthesis = _windows(int(frames), self.hop, window)
        self.full_scale = float(self._analysis.sum() / 2)
        self._fft, self._segment = RealFft(self.size), np.zeros(self.size)
        # The input holds each sample twice, so that a segment always lies in one piece.
        self._input = np.zeros((channels, 2 * self.size))
        self._output = np.zeros((channels, self.size))
        self._state = record(time=0, since_hop=0)

    @inline
    def push(self, frame: Array) -> bool:
        """Take one sample of each channel. Return True if `spectrum` is new, and may be changed."""
        own, size = self._state[0], self.size
        own.time += 1
        at = own.time & size - 1
        for c in range(len(self._input)):
            self._input[c, at] = self._input[c, at + size] = frame[c]
        own.since_hop += 1
        if own.since_hop < self.hop:
            return False
        own.since_hop = 0
        for c in range(len(self._input)):
            latest = self._input[c, at + size - self.latency_frames :]
            for i in range(len(self._analysis)):
                self._segment[i] = self._analysis[i] * latest[i]
            self._segment[len(self._analysis) :] = 0.0
            self._fft.forward(self._segment, self.spectrum[c])
        return True

    @inline
    def pop(self, frame: Array) -> None:
        """Write one sample of each channel. If `frame` is shorter, the rest are a sidechain."""
        own = self._state[0]
        for c in range(min(len(frame), len(self._output))):
            output = self._output[c]
            if own.since_hop == 0:
                self._fft.inverse(self.spectrum[c], self._segment)
                _add_to_ring(output, own.time & self.size - 1, self._segment, self._synthesis)
            frame[c] = output[wrapped(own.time, self.size)]
            output[wrapped(own.time, self.size)] = 0.0


@inline
def _add_to_ring(ring: Array, at: int, segment: Array, window: Array) -> None:
    count = min(len(window), len(ring) - at)
    _add_product(ring[at:], segment, window[:count])
    _add_product(ring, segment[count:], window[count:])


@inline
def _add_product(total: Array, segment: Array, window: Array) -> None:
    for i in range(len(window)):
        total[i] += window[i] * segment[i]


def _windows(frames: int, hop: int, window: ArrayLike | None) -> tuple[Array, Array]:
    """Return the windows for before and after the transform."""
    places = np.arange(frames)
    analysis = np.sin(np.pi * places / frames) if window is None else np.array(window, float)
    if analysis.shape != (frames,):
        raise SettingError(f"An STFT's window must be {frames} numbers, not {analysis.shape}.")
    overlap = np.bincount(places % hop, analysis**2)
    if not overlap.min() > 1e-6 * overlap.max():
        raise SettingError(f"The STFT's windows leave gaps at a hop of {hop}; shorten the hop.")
    synthesis = analysis / overlap[places % hop]
    analysis.flags.writeable = synthesis.flags.writeable = False
    return analysis, synthesis
