"""A vocoder's band frequencies, with its analysis filters and its synthesis filters."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.filters.grids import grid_named
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction, bandpass, butterworth_poles, prewarp
from audiofx.host.topology import Topology

_LOWEST_HZ, _HIGHEST_HZ = 60, 11_000
_KNEE_HZ = 600  # as in the ear, bands are evenly spaced below this and widen in proportion above
_NARROWEST_VOICE_HZ = 85  # a narrower filter answers too late to follow speech
_TOP = 0.48  # of the sample rate
_POLE_PAIRS = 2  # steeper filters are slower, and that costs more than their sharpness gains
_FLAT_WIDTH = 0.75  # of the spacing: neighbours then cross near -6 dB, and their sum is level
_MUTED = 1e-9


class Bands:
    """`count` bands or a grid, as far as they fit under half the sample rate."""

    def __init__(self, count: int | str, rate_hz: float, topology: Topology) -> None:
        self._rate_hz, self._topology, self._top_hz = rate_hz, topology, _TOP * rate_hz
        self._pairs = min(_POLE_PAIRS, topology.limits.max_poles // 2)
        if isinstance(count, str):
            grid = grid_named(count)
            fitting = sum(centre < self._top_hz for centre in grid.centres_hz)
            edges = np.minimum(grid.edges_hz[: fitting + 1], self._top_hz)
        else:
            span = np.array([_LOWEST_HZ, min(_HIGHEST_HZ, self._top_hz)]) + _KNEE_HZ
            edges = np.geomspace(span[0], span[1], count + 1) - _KNEE_HZ
        self.centres_hz: Floats = np.sqrt(edges[:-1] * edges[1:])
        self.widths_hz: Floats = np.diff(edges)
        # A Butterworth filter passes this much more noise than its width would.
        self._excess = 1 / float(np.sinc(0.5 / self._pairs))

    def voice(self, shift_semitones: float) -> list[Realization]:
        """Return filters whose output powers add up to the voice's.

        To move formants up, each band listens lower down. One with nothing to hear is muted.
        """
        ratio = 2 ** (-shift_semitones / 12)
        centres, shares = self.centres_hz * ratio, self.widths_hz * ratio
        widths = np.maximum(shares, np.minimum(_NARROWEST_VOICE_HZ, centres))
        gains = np.where(centres < self._top_hz, np.sqrt(shares / widths / self._excess), _MUTED)
        return self._realize(np.minimum(centres, self._top_hz), widths, gains)

    def carrier(self, width: float) -> list[Realization]:
        """Return the carrier's filters, of alternating polarity. At a `width` of 1 they sum flat.

        Where they cross, neighbours are out of phase: with one sign, they would cancel. They
        pass the same power at any width, so the levelling need not chase a change.
        """
        signs = (-1.0) ** np.arange(len(self.centres_hz))
        return self._realize(
            self.centres_hz, self.widths_hz * width * _FLAT_WIDTH, signs / width**0.5
        )

    def noise(self) -> list[Realization]:
        """Return filters that each make an RMS of about 1 from white noise with an RMS of 1."""
        signs = (-1.0) ** np.arange(len(self.centres_hz))
        gains = np.sqrt(self._rate_hz / 2 / self.widths_hz / self._excess)
        return self._realize(self.centres_hz, self.widths_hz, signs * gains)

    def treble(self, shift_semitones: float = 0) -> Floats:
        """Return how strongly energy in each band indicates an unvoiced sound, from 0 to 1.

        A vowel has most of its power in its first formant; an s has it above the third.
        """
        heard_hz = self.centres_hz * 2 ** (-shift_semitones / 12)
        corners_hz = np.array([[1500], [min(3000, self._top_hz * 0.6)]])
        return np.asarray([0.7, 0.3] @ (1 / (1 + (corners_hz / heard_hz) ** 8)))

    def _realize(self, centres: Floats, widths: Floats, gains: Floats) -> list[Realization]:
        lows = np.hypot(centres, widths / 2) - widths / 2
        highs = np.minimum(lows + widths, self._rate_hz * (_TOP + 0.01))
        edges = prewarp([lows, highs], self._rate_hz).T
        return [self._one(each, gain) for each, gain in zip(edges, gains, strict=True)]

    def _one(self, edges_hz: Sequence[float], gain: float) -> Realization:
        f = bandpass(butterworth_poles(self._pairs), *edges_hz)
        return self._topology.realize(
            TransferFunction(f.zeros, f.poles, f.gain * gain, f.reference_hz)
        )
