"""The loudness meter of ITU-R BS.1770-4, EBU Tech 3341 and EBU Tech 3342."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.loudness_gates import Windows, lufs
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_gain, gain_to_db
from audiofx.common.display import Displayable
from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.base import Pipeline, as_frames, to_float
from audiofx.pipelines.true_peak import HighestPeak, TruePeak
from audiofx.presets.channels import layout

STEP_S, MOMENTARY_S, SHORT_TERM_S = 0.1, 0.4, 3.0
SURROUND_WEIGHT = 1.41
_TICKS_A_SECOND = 100  # a burst between two ticks reads 0.06 LU low at most
_STEP_TICKS, _MOMENTARY_TICKS, _SHORT_TERM_TICKS = 10, 40, 300
_LOWEST_DB, _BINS_A_DB, _BINS = -140, 100, 18_000
_RECENT_STEPS = 1024
# The analog filters whose bilinear transforms at 48 kHz are the standard's two tables.
_SHELF_HZ, _SHELF_Q, _SHELF_DB, _SHELF_MIDDLE = 1681.97445096, 0.70717523696, 3.99984385, 0.49966677
_HIGHPASS_HZ, _HIGHPASS_Q = 38.135470876, 0.50032703732
_PEAK_DELAY = TruePeak.delay_frames
_STATE = np.dtype(
    [("rate_hz", "f8"), ("energy", "f8"), ("frames", "i8"), ("ticks", "i8"), ("clearing", "i8")]
)


class LoudnessMeters(NamedTuple):
    """The readings of one moment. Each is minus infinity in silence."""

    momentary_lufs: float
    short_term_lufs: float
    time_s: float


@dataclass(frozen=True, eq=False)
class Loudness(Displayable):
    """The loudness of a programme. Silence is minus infinity; what it is too short for is NaN.

    true_peaks_db, weights: of each channel.
    time_s, momentary_lufs, short_term_lufs: the readings at every 0.1 s.
    """

    integrated_lufs: float
    range_lu: float
    true_peak_db: float
    max_momentary_lufs: float
    max_short_term_lufs: float
    true_peaks_db: Floats
    weights: Floats
    start_s: float
    end_s: float
    time_s: Floats = field(repr=False)
    momentary_lufs: Floats = field(repr=False)
    short_term_lufs: Floats = field(repr=False)


def channel_weights(channels: int) -> list[float]:
    """Loudspeakers 60 to 120 degrees to a side count more. Behind a side pair, none do."""
    speakers = layout(channels)
    surround = {"SL", "SR"} & set(speakers) or {"RL", "RR"}
    if speakers[-1].isdigit() and not getattr(channels, "names", ()):
        return [1.0] * channels  # more than any layout has
    return [0.0 if n == "LFE" else SURROUND_WEIGHT if n in surround else 1.0 for n in speakers]


def k_weighting(rate_hz: float) -> Floats:
    """Return b0, b1, b2, a1 and a2 of the shelf and of the highpass."""
    k, high = math.tan(math.pi * _SHELF_HZ / rate_hz), db_to_gain(_SHELF_DB)

    def section(squared: float, middle: float, k: float) -> Floats:
        return np.array(
            [squared + middle * k + k * k, 2 * (k * k - squared), squared - middle * k + k * k]
        )

    zeros, poles = section(high, high**_SHELF_MIDDLE / _SHELF_Q, k), section(1, 1 / _SHELF_Q, k)
    low = section(1, 1 / _HIGHPASS_Q, math.tan(math.pi * _HIGHPASS_HZ / rate_hz))
    return np.array([np.append(zeros, poles[1:]) / poles[0], [1, -2, 1, *low[1:] / low[0]]])


class LoudnessMeter(Pipeline):
    """Measures momentary, short-term and integrated loudness, its range, and the true peak.

    weights: of each channel's power. By default 1, but 1.41 for surround channels and 0 for the
        subwoofer's, with the channels in the order of WAV: L R C LFE RL RR.
    """

    @explaining
    def __init__(
        self, rate_hz: float, channels: int = 1, weights: Sequence[float] | None = None
    ) -> None:
        super().__init__(rate_hz, channels, out_channels=0)
        if weights is None:
            weights = channel_weights(channels if isinstance(channels, int) else self.channels)
        if np.shape(weights) != (self.channels,):
            raise SettingError(f"Give one weight for each channel, {self.channels} in all.")
        self.weights = np.array([check_range("A weight", each, 0, 100) for each in weights])
        self._detector = HighestPeak(self.channels)
        self._state, self._memory = np.zeros(1, _STATE), np.zeros((self.channels, 4))
        self._peaks, self._energies = self._detector.peaks, np.zeros(_SHORT_TERM_TICKS)
        # The first axis of these three is momentary, then short-term.
        self._powers = np.zeros((2, 2))  # now, and the most
        self._recent = np.zeros((2, _RECENT_STEPS))
        self._histograms = np.zeros((2, 2, _BINS))  # summed powers, and counts
        self._kernel = Kernel(
            _measure,
            detector=self._detector.kernel,
            deaf=self._detector.deaf,
            peaks=self._peaks,
            sections=k_weighting(self.rate_hz),
            memory=self._memory,
            weights=self.weights,
            state=self._state,
            energies=self._energies,
            powers=self._powers,
            recent=self._recent,
            histograms=self._histograms,
        )
        self.reset()

    def process(self, block: ArrayLike) -> None:
        """Measure (frames, channels), or (frames,) for one channel. Integers are taken as PCM."""
        samples, size = as_frames(block, self.channels), int(STEP_S * self.rate_hz) * 1000
        for start in range(0, len(samples), size):
            first = self._steps()
            self._run(samples[start : start + size])
            if (last := self._steps()) > first:
                self._history.append(self._recent[:, np.arange(first, last) % _RECENT_STEPS])

    def meters(self) -> LoudnessMeters:
        """Return the readings of this moment. Any thread may ask, and none waits for another."""
        momentary, short_term = lufs(self._powers[:, 0]).tolist()
        return LoudnessMeters(momentary, short_term, int(self._state["frames"][0]) / self.rate_hz)

    def loudness(self) -> Loudness:
        """Return the loudness so far. Any thread may ask, and processing may go on afterwards.

        The true peak lacks the last 32 frames until more follow, or `finish` is called. Only
        `process` keeps the readings over time; a sound card does not.
        """
        ticks, history = int(self._state["ticks"][0]), lufs(np.hstack(self._history))
        is_full = [ticks >= _MOMENTARY_TICKS, ticks >= _SHORT_TERM_TICKS]
        most = np.where(is_full, lufs(self._powers[:, 1]), math.nan).tolist()
        peaks_db = gain_to_db(self._peaks)
        return Loudness(
            integrated_lufs=self.windows().integrated_lufs() if is_full[0] else math.nan,
            range_lu=self.windows(short_term=True).range_lu(),
            true_peak_db=float(peaks_db.max()),
            max_momentary_lufs=most[0],
            max_short_term_lufs=most[1],
            true_peaks_db=peaks_db,
            weights=self.weights.copy(),
            start_s=0.0,
            end_s=self.meters().time_s,
            time_s=STEP_S * np.arange(1, history.shape[1] + 1),
            momentary_lufs=history[0],
            short_term_lufs=history[1],
        )

    def finish(self, after: ArrayLike | None = None) -> Loudness:
        """Return the loudness of a programme that ends here. A cut has sound `after` it."""
        following = np.zeros((_PEAK_DELAY, self.channels))
        if after is not None:
            known = to_float(as_frames(after, self.channels)[:_PEAK_DELAY])
            following[: len(known)] = known
        with self._running:
            self._detector.kernel(following, following)
        return self.loudness()

    def windows(self, short_term: bool = False) -> Windows:
        """Return what the gates work on. A sound shorter than any momentary window is its own."""
        sums, counts = self._histograms[int(short_term)].copy()
        own = self._state[0].copy()
        if not short_term and own["frames"] and own["ticks"] < _MOMENTARY_TICKS:
            power = (self._energies.sum() + own["energy"]) / own["frames"]
            return Windows(np.array([power]), np.ones(1))
        return Windows(sums[counts > 0] / counts[counts > 0], counts[counts > 0])

    def clear(self) -> None:
        """Start a new measurement. The kernel clears again, in case a sound card was inside it."""
        with self._running:
            for each in self._peaks, self._energies, self._powers, self._histograms:
                each[:] = 0
            self._state[0] = self.rate_hz, 0, 0, 0, 1
            self._history = [np.empty((2, 0))]

    def reset(self) -> None:
        with self._running:
            self._detector.past[:] = self._memory[:] = 0
        self.clear()

    def _steps(self) -> int:
        return int(self._state["ticks"][0]) // _STEP_TICKS


@inline
def _zero(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0


@inline
def _weighted_energy(x: Array, c: int, sections: Array, memory: Array) -> float:
    b0, b1, b2 = sections[0, 0], sections[0, 1], sections[0, 2]
    a1, a2, c1, c2 = sections[0, 3], sections[0, 4], sections[1, 3], sections[1, 4]
    s1, s2, s3, s4 = memory[c, 0], memory[c, 1], memory[c, 2], memory[c, 3]
    energy = 0.0
    for t in range(len(x)):
        y = b0 * x[t, c] + s1
        s1, s2 = b1 * x[t, c] + s2 - a1 * y, b2 * x[t, c] - a2 * y
        z = y + s3
        s3, s4 = s4 - 2 * y - c1 * z, y - c2 * z
        energy += z * z
    memory[c, 0], memory[c, 1], memory[c, 2], memory[c, 3] = s1, s2, s3, s4
    return energy


@inline
def _tick(own: Array, energies: Array, powers: Array, recent: Array, histograms: Array) -> None:
    """Each window is summed anew: a running sum would keep the rounding of loud passages."""
    energies[own["ticks"] % _SHORT_TERM_TICKS] = own["energy"]
    ticks, energy, slot = own["ticks"] + 1, 0.0, own["ticks"] % _SHORT_TERM_TICKS
    for kind in range(2):
        length = _SHORT_TERM_TICKS if kind else _MOMENTARY_TICKS
        for _ in range(length - kind * _MOMENTARY_TICKS):
            energy += energies[slot]
            slot = slot - 1 if slot else _SHORT_TERM_TICKS - 1
        power = energy * _TICKS_A_SECOND / (length * own["rate_hz"])
        powers[kind, 0], powers[kind, 1] = power, max(powers[kind, 1], power)
        if ticks % _STEP_TICKS == 0:
            recent[kind, (ticks // _STEP_TICKS - 1) % _RECENT_STEPS] = power
            place = (10 * math.log10(power + 1e-30) - _LOWEST_DB) * _BINS_A_DB
            if ticks >= length and place >= 0:
                index = int(min(place, _BINS - 1.0))
                histograms[kind, 0, index] += power
                histograms[kind, 1, index] += 1
    own["ticks"], own["energy"] = ticks, 0.0


def _measure(
    source: Array,
    sink: Array,
    detector: Array,
    deaf: Array,
    peaks: Array,
    sections: Array,
    memory: Array,
    weights: Array,
    state: Array,
    energies: Array,
    powers: Array,
    recent: Array,
    histograms: Array,
) -> None:
    """Measure `source` up to one tick at a time. `sink` is not touched."""
    own, start = state[0], 0
    if own["clearing"]:
        own["clearing"], own["energy"], own["frames"], own["ticks"] = 0, 0.0, 0, 0
        deaf[0] = _PEAK_DELAY  # what it has yet to give is from before
        _zero(peaks)
        _zero(energies)
        for kind in range(2):
            _zero(powers[kind])
            _zero(histograms[kind, 0])
            _zero(histograms[kind, 1])
    call(detector[0], source, source)
    while start < len(source):
        due = int((own["ticks"] + 1) * own["rate_hz"] / _TICKS_A_SECOND)
        x = source[start : start + max(due - own["frames"], 1)]
        start += len(x)
        for c in range(len(weights)):
            own["energy"] += weights[c] * _weighted_energy(x, c, sections, memory)
        own["frames"] += len(x)
        if own["frames"] >= due:
            _tick(own, energies, powers, recent, histograms)
