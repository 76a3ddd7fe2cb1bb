"""The peak level in each band of a grid, measured on a topology's bank.

Each band is a Butterworth bandpass of six poles, or as many as the topology takes. A loud tone also
shows in the bands beside its own, 18 dB down with six poles and only 7 dB with two. So each band's
power is lessened by the most that any other band could have leaked into it:

    level[k]^2 = peak[k]^2 - max over j of (leak[k, j] * peak[j])^2

where leak[k, j] is the most that band k shows of a tone in the middle half of band j, as a share of
what band j shows. A tone near Nyquist may have no sample at its crests, so a step's peak is taken
to be at least that of a sine with the step's energy.
"""

import math
from itertools import pairwise

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.dsp.peak_hold import PeakHold
from audiofx.filters.grids import Grid
from audiofx.filters.transfer import bandpass, butterworth_poles, prewarp, unwarp
from audiofx.host.topology import Topology
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, call, inline

_MOST_POLES = 6
_HIGHEST_CENTRE, _HIGHEST_EDGE = 0.46, 0.495  # of the sample rate
_SHORTEST_HOLD_S = 0.002
_PEAK, _ENERGY = range(2)


class BandLevels(Component):
    """Measures the bands of `grid` that the rate has room for, whose centres are `centres_hz`.

    The kernel gives `listen` a step of `step_frames` frames, in one piece or several, and then
    calls `measure`. A band's level is that of its loudest channel.
    """

    def __init__(
        self, topology: Topology, grid: Grid, rate_hz: float, channels: int, step_frames: int
    ) -> None:
        self.centres_hz = tuple(hz for hz in grid.centres_hz if hz < _HIGHEST_CENTRE * rate_hz)
        self.bands = len(self.centres_hz)
        edges_hz = np.minimum(grid.edges_hz[: self.bands + 1], _HIGHEST_EDGE * rate_hz)
        analog_hz = prewarp(edges_hz, rate_hz)
        poles = min(topology.limits.max_poles, _MOST_POLES)
        prototype = butterworth_poles(max(poles // 2, 1))
        functions = [bandpass(prototype, low, high) for low, high in pairwise(analog_hz)]
        for function in functions:
            topology.check(function)
        bank = topology.compile([topology.realize(each) for each in functions], rate_hz, channels)
        self._bank, self._slot = bank, bank.slot
        self._inputs = np.zeros((step_frames, channels))
        groups = bank.width // bank.lanes
        self._outputs: Vectors = Lanes(aligned_zeros((step_frames, groups, bank.lanes)))
        self._sums = aligned_zeros((2, bank.width))
        self._sums_in_lanes: Vectors = Lanes(self._sums.reshape(2, groups, bank.lanes))
        # The squares of n samples of a sine add up to at most (n + 1 / sin(w)) / 2.
        sines = np.sin(2 * np.pi * edges_hz / rate_hz)
        self._per_energy = 2 / (step_frames + 1 / np.minimum(sines[:-1], sines[1:]))
        self._hold = PeakHold(self.bands)
        hold_s = np.maximum(0.5 / edges_hz[:-1], _SHORTEST_HOLD_S)  # from one crest to the next
        self._hold_steps = hold_s * rate_hz / step_frames
        # Near Nyquist the warping moves a bandpass's peak off the grid's centre.
        self._trims = 1 / abs(np.diagonal(bank.response(self.centres_hz)))
        middles_hz = unwarp(_middle_halves(analog_hz, prewarp(self.centres_hz, rate_hz)), rate_hz)
        self._leaks = _leaks([abs(bank.response(each)) * self._trims for each in middles_hz])
        self._held = np.zeros(self.bands)

    @inline
    def listen(self, source: Array) -> None:
        """Take up to `step_frames` frames. Of more channels than it has, it takes the last."""
        inputs, sums = self._inputs[: len(source)], self._sums_in_lanes
        first = source.shape[1] - inputs.shape[1]
        for t in range(len(inputs)):
            for c in range(inputs.shape[1]):
                inputs[t, c] = source[t, first + c]
        call(self._bank[0], inputs, self._outputs)  # type: ignore[index]
        for group in range(sums.shape[1]):
            peak, energy = sums[_PEAK, group], sums[_ENERGY, group]
            for t in range(len(inputs)):
                x = self._outputs[t, group]
                peak, energy = max(peak, abs(x)), energy + x * x
            sums[_PEAK, group], sums[_ENERGY, group] = peak, energy

    @inline
    def measure(self) -> None:
        """End a step, and bring the levels up to date."""
        for band in range(self.bands):
            peak = energy = 0.0
            for c in range(self._inputs.shape[1]):
                lane = c * self._slot + band
                peak = max(peak, self._sums[_PEAK, lane])
                energy = max(energy, self._sums[_ENERGY, lane])
                self._sums[_PEAK, lane] = self._sums[_ENERGY, lane] = 0.0
            peak = self._trims[band] * max(peak, math.sqrt(energy * self._per_energy[band]))
            self._held[band] = self._hold.push(band, peak, self._hold_steps[band])

    @inline
    def level(self, band: int, floor: float = 0.0) -> float:
        """Return a band's level as an amplitude. One under `floor` may read 0, which is quicker."""
        held, leaked = self._held[band], 0.0
        if held < floor:
            return 0.0
        for other in range(self.bands):
            leaked = max(leaked, self._leaks[band, other] * self._held[other])
        return math.sqrt(max(held * held - leaked * leaked, 0.0))


def _middle_halves(edges: Floats, centres: Floats) -> Floats:
    """Return the frequencies halfway from each centre to its lower and to its upper edge."""
    return np.asarray(np.sqrt(centres * np.array([edges[:-1], edges[1:]])))


def _leaks(gains: list[Floats]) -> Floats:
    """Each of `gains` is (band that holds the tone, band that shows it). Return the transpose."""
    leaks = np.max([each.T / np.diagonal(each) for each in gains], axis=0)
    np.fill_diagonal(leaks, 0)
    return np.ascontiguousarray(leaks)
