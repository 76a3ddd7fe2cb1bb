"""The RMS detector: time weightings, sums and level histograms of many bands, in fixed memory.

Squares are summed in the signals' own precision for one step: a third of a millisecond, or
up to four times that at a lower rate.
All that lasts longer is float64, so an hour's sum is as good as a second's. Steps end at
fixed places in the stream, whatever the size of its blocks.
"""

import math

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power
from audiofx.filters.weightings import TimeWeighting
from audiofx.host.bank import Precision
from audiofx.kernels.kernel import Kernel, Lanes, aligned_zeros
from audiofx.kernels.layout import frames
from audiofx.kernels.machine import register_lanes
from audiofx.kernels.ops import Vectors, inline, where

SETTLING_TIME_CONSTANTS = 5  # an average is then within 0.03 dB

_STEPS_A_SECOND = 3000
_FEWEST_THINNED = 4  # samples in a step at a lower rate
_COUNT_S, _MOST_STEPS_A_COUNT = 0.008, 24  # how often the histogram takes a reading
_PEAK_FALL_DB_S = 12
_CHUNK_BYTES = 32_768  # the signals stay in the fastest caches

# The top bits of a float64 are its logarithm, near enough: 64 bins to 3 dB, from -211 dB up.
_SHIFT, _BINS_AN_OCTAVE, _LOWEST_EXPONENT, _BINS = 46, 64, -70, 104 * 64
_FIRST_BIN = (1023 + _LOWEST_EXPONENT) * _BINS_AN_OCTAVE

# The rows of the running state, and of the tally that each span of time has.
_PENDING, _AVERAGE, _READING, _FALLING_PEAK, _SETTLED_AT = range(5)
_ENERGY, _HIGHEST, _LOWEST, _PEAK = range(4)
_EXCEEDED = (0.1, 0.5, 0.9)
_NEVER = math.inf

_SETTINGS = np.dtype(
    [
        ("frames", "i8"),
        ("step", "i8"),
        ("cycle", "i8"),
        ("gain", "f8"),
        ("keep", "f8"),
        ("hold", "f8"),
        ("fall", "f8"),
    ]
)


class Detector:
    """Measures each column of `signals`, when `kernel` is called on the first rows of it.

    It keeps `spans` tallies of the same readings, which can be cleared one by one. A column's
    minimum and percentiles wait for its `settling_s`, and then for the average to settle.
    The signals have one sample for `thinning` frames, which must divide `cycle_frames`.
    """

    def __init__(
        self,
        settling_s: Floats,
        rate_hz: float,
        weighting: TimeWeighting,
        precision: Precision,
        spans: int,
        thinning: int,
    ) -> None:
        width = len(settling_s)
        lanes = math.gcd(width, register_lanes(precision))
        chunk = max(64, _CHUNK_BYTES // (width * np.dtype(precision).itemsize))
        self.signals = aligned_zeros((1 << chunk.bit_length() - 1, width), precision)
        self._settings = _settings(rate_hz, weighting, thinning)
        self._thinning = thinning
        self._state = aligned_zeros((5, width))
        wait_s = settling_s + SETTLING_TIME_CONSTANTS * weighting.average_s
        self._state[_SETTLED_AT] = wait_s * rate_hz / thinning
        self._tallies = aligned_zeros((spans, 4, width))
        self._tallies[:, _LOWEST] = _NEVER
        counts = np.zeros((spans, width, _BINS), np.uint32)

        def in_lanes(array: Array) -> Lanes:
            return Lanes(array.reshape(*array.shape[:-1], -1, lanes))

        self.kernel = Kernel(
            _detect,
            frames(precision),
            frames(precision),
            signals=in_lanes(self.signals),
            settings=self._settings,
            state=in_lanes(self._state),
            tallies=in_lanes(self._tallies),
            bits=self._state.view(np.int64),
            counts=counts,
        )
        self._summaries = [
            Kernel(_summarize, tally=tally, bits=tally.view(np.int64), counts=histogram)
            for tally, histogram in zip(self._tallies, counts, strict=True)
        ]

    def readings(self) -> Floats:
        """Return the time-weighted square and the falling squared peak: (2, columns)."""
        return self._state[[_READING, _FALLING_PEAK]]

    def summary(self, span: int, clear: bool = False) -> Floats:
        """Return squares as (columns, 7): sum, highest, lowest, peak, and three percentiles."""
        rows = np.full((self._state.shape[1], 7), float(clear))
        self._summaries[span](rows, rows)
        rows[:, _ENERGY] *= self._thinning
        # The step that is under way may hold all the sound there has been.
        under_way = self._state[_PENDING] * self._settings["gain"]
        rows[:, _HIGHEST] = np.maximum(rows[:, _HIGHEST], under_way)
        return rows

    def clear(self) -> None:
        """Empty all tallies."""
        for span in range(len(self._summaries)):
            self.summary(span, clear=True)

    def reset(self) -> None:
        """Forget past input."""
        self._settings["frames"] = self._state[:_SETTLED_AT] = 0
        self.clear()


def cycle_frames(rate_hz: float) -> int:
    """Streams that begin a multiple of this apart are read at the same moments."""
    step = _step(rate_hz)
    return step * min(math.ceil(_COUNT_S * rate_hz / step), _MOST_STEPS_A_COUNT)


def _step(rate_hz: float) -> int:
    return max(1, int(rate_hz / _STEPS_A_SECOND))


def _settings(rate_hz: float, weighting: TimeWeighting, thinning: int) -> Array:
    step, cycle = _step(rate_hz), cycle_frames(rate_hz) // thinning
    if thinning > 1:
        longest = max(2 * step // thinning, _FEWEST_THINNED)
        step = max(each for each in range(1, longest + 1) if cycle % each == 0)
    step_s = step * thinning / rate_hz
    keep = math.exp(-step_s / weighting.average_s)
    hold = math.exp(-step_s / weighting.fall_s) if weighting.fall_s else 0
    fall = db_to_power(-_PEAK_FALL_DB_S * step_s * (cycle // step))
    return np.array([(0, step, cycle, (1 - keep) / step, keep, hold, fall)], _SETTINGS)


@inline
def _bin(bits: int) -> int:
    return min(max((bits >> _SHIFT) - _FIRST_BIN, 0), _BINS - 1)


@inline
def _follow(signals: Vectors, s: Array, state: Vectors, tallies: Vectors, g: int) -> None:
    """Take one register of columns through a run of steps, with all that changes in registers."""
    pending, average, reading = state[_PENDING, g], state[_AVERAGE, g], state[_READING, g]
    now, step, keep, gain, hold = s["frames"], s["step"], s["keep"], s["gain"], s["hold"]
    settled_at, start, left = state[_SETTLED_AT, g], 0, step - now % step
    total = highest = min(pending, 0.0)  # zeros, as wide and as exact as the state
    lowest, peak = _NEVER, 0.0
    while start < len(signals):
        energy, stop = 0.0, min(start + left, len(signals))
        t = max(start, 0)  # the bound spares tests for a negative index
        while t + 1 < stop:  # in pairs, which halves the chain of dependent sums
            one, other = signals[t, g], signals[t + 1, g]
            energy += one * one + other * other
            peak, t = max(peak, max(one * one, other * other)), t + 2
        if t < stop:
            one = signals[t, g]
            energy, peak = energy + one * one, max(peak, one * one)
        total, pending = total + energy, pending + energy
        if stop == start + left:
            average, pending = gain * pending + keep * average, 0.0
            reading = max(average, hold * reading)
            highest = max(highest, reading)
            lowest = min(lowest, where(settled_at < now + stop, reading, _NEVER))
        start, left = stop, step
    state[_PENDING, g], state[_AVERAGE, g], state[_READING, g] = pending, average, reading
    state[_FALLING_PEAK, g] = max(state[_FALLING_PEAK, g], peak)
    for span in range(len(tallies)):
        tallies[span, _ENERGY, g] += total
        tallies[span, _PEAK, g] = max(tallies[span, _PEAK, g], peak)
        tallies[span, _HIGHEST, g] = max(tallies[span, _HIGHEST, g], highest)
        tallies[span, _LOWEST, g] = min(tallies[span, _LOWEST, g], lowest)


def _detect(
    source: Array,
    sink: Array,
    signals: Vectors,
    settings: Array,
    state: Vectors,
    tallies: Vectors,
    bits: Array,
    counts: Array,
) -> None:
    """`signals` is `source` in lanes, and `bits` is `state` as integers."""
    s, start = settings[0], 0
    cycle = s["cycle"]
    while start < len(source):
        left = cycle - s["frames"] % cycle
        run = signals[start : min(start + left, len(source))]
        for g in range(state.shape[1]):
            state[_FALLING_PEAK, g] *= s["fall"] if left == cycle else 1.0
            _follow(run, s, state, tallies, g)
        s["frames"] += len(run)
        start += len(run)
        if len(run) == left:
            now = np.float64(s["frames"]).view(np.int64)  # positive floats sort as their bits do
            for span in range(len(counts)):
                for i in range(bits.shape[1]):
                    counts[span, i, _bin(bits[_READING, i])] += bits[_SETTLED_AT, i] < now


@inline
def _exceeded(counts: Array, top: int, wanted: float, lowest: float, highest: float) -> float:
    """Return the square that `wanted` readings lie above, taking a bin's as evenly spread."""
    while top > 0 and counts[top] < wanted:  # another thread may be clearing them
        top, wanted = top - 1, wanted - counts[top]
    if top == 0:
        return lowest
    octave, place = top // _BINS_AN_OCTAVE, top % _BINS_AN_OCTAVE + _BINS_AN_OCTAVE
    width: float = 2.0 ** float(octave + _LOWEST_EXPONENT) / _BINS_AN_OCTAVE
    below, above = max(lowest, width * place), min(highest, width * (place + 1))
    return float(above - (above - below) * wanted / counts[top])


def _summarize(source: Array, sink: Array, tally: Array, bits: Array, counts: Array) -> None:
    """Write a row for each column, and clear its tally if the row of `source` starts with 1."""
    for i in range(len(source)):
        clear, lowest, highest = source[i, 0], tally[_LOWEST, i], tally[_HIGHEST, i]
        bottom, top = _bin(bits[_LOWEST, i]), _bin(bits[_HIGHEST, i])
        readings = 0.0
        for b in range(bottom, top + 1):
            readings += counts[i, b]
        for k in range(4):
            sink[i, k] = tally[k, i]
        sink[i, _LOWEST] = lowest if lowest < _NEVER else math.nan
        for k in range(len(_EXCEEDED)):
            sink[i, 4 + k] = sink[i, _LOWEST]
            if readings:
                sink[i, 4 + k] = _exceeded(counts[i], top, _EXCEEDED[k] * readings, lowest, highest)
        if clear:
            for b in range(bottom, top + 1):
                counts[i, b] = 0
            tally[_ENERGY, i] = tally[_HIGHEST, i] = tally[_PEAK, i] = 0.0
            tally[_LOWEST, i] = _NEVER
