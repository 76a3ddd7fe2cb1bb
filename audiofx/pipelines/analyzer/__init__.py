"""The band analyzer: a frequency weighting, a bank of Butterworth bands, and a detector."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import InputError, SettingError, unknown
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.filters.weightings import TIME_WEIGHTINGS, WEIGHTINGS, weighting_filter
from audiofx.host.registry import installed
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.analyzer.bands import AUDIBLE_HZ
from audiofx.pipelines.analyzer.bank import BandChoice, build_bank, choose_bands, name_bands
from audiofx.pipelines.analyzer.detector import SETTLING_TIME_CONSTANTS, Detector
from audiofx.pipelines.analyzer.levels import STATISTICS, Intervals, Levels, Meters, Statistics
from audiofx.pipelines.base import Pipeline, as_frames, kernel_of
from audiofx.pipelines.realized import RealizedFilter

INTERVAL_RANGE_S = (0.01, 1e7)
CALIBRATION_RANGE_DB = (-100, 300)

_FULL_SCALE = 1 - 2.0**-15  # the highest 16-bit sample
_SILENT = 1e-30  # a square below this, -300 dB, is only what is left of a decay
_WHOLE, _INTERVAL = 0, 1  # the detector's spans


class Analyzer(Pipeline):
    """Measures the level of each band and of the broadband total, on each channel.

    bands: "octave", "half", "third" or "1/N" up to "1/24", with mid-band frequencies within
        `range_hz`; or a rising list of band edges in hertz.
    weighting: "Z" (none), "A" or "C". time_weighting: "fast", "slow" or "impulse".
    filter_class: 1 (IEC 61260-1:2014) or 0 (IEC 61260:1995).
    interval_s: also keep the levels of each interval of this length.
    calibration_db: the sound pressure level that an RMS of 1 stands for. Levels are then in
        dB SPL; without it they are in dBFS, and a full-scale sine reads -3.01.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int = 1,
        bands: BandChoice = "third",
        *,
        range_hz: Sequence[float] = AUDIBLE_HZ,
        weighting: str = "Z",
        time_weighting: str = "fast",
        filter_class: int = 1,
        interval_s: float | None = None,
        calibration_db: float | None = None,
        topology: str | None = None,
    ) -> None:
        super().__init__(rate_hz, channels, out_channels=0)
        self.weighting = _one_of("frequency weighting", weighting, WEIGHTINGS)
        self.time_weighting = _one_of("time weighting", time_weighting, TIME_WEIGHTINGS)
        if interval_s is not None:
            interval_s = check_range("The interval", interval_s, *INTERVAL_RANGE_S, "s")
        if calibration_db is not None:
            calibration_db = check_range("The offset", calibration_db, *CALIBRATION_RANGE_DB, "dB")
        self._interval_s, self._offset_db = interval_s, calibration_db or 0.0
        self.unit = "dBFS" if calibration_db is None else "dB SPL"

        wanted = choose_bands(bands, range_hz, self.rate_hz)
        self._bands, self._bank, self.topology, self.filter_class = build_bank(
            wanted, self.rate_hz, self.channels, filter_class, topology
        )
        self.band_hz = np.array([band.label_hz for band in wanted])
        self._partial = np.array([band.high_hz > self.rate_hz / 2 for band in wanted])
        self._settling_s = np.array([band.settling_s for band in wanted])
        self._connect()
        self.clear()

    def _connect(self) -> None:
        bank = self._bank
        self._columns = bank.columns.T  # (bands and then the total, channels)
        settling_s = np.full(bank.width, np.inf)
        settling_s[self._columns] = np.append(self._settling_s, 0)[:, None]
        spans = 2 if self._interval_s else 1
        timing = TIME_WEIGHTINGS[self.time_weighting]
        self._detector = Detector(settling_s, self.rate_hz, timing, bank.precision, spans)
        self._weightings = _weightings(self.weighting, self.rate_hz, self.channels)
        self._clips = np.zeros((self.channels, 2), np.int64)
        chunk = len(self._detector.signals), self.channels
        self._kernel = Kernel(
            _analyze,
            clips=self._clips,
            weightings=[kernel_of(each) for each in self._weightings],
            weighted=np.zeros(chunk),
            inputs=np.zeros(chunk, bank.precision),
            bank=bank.splitter,
            signals=self._detector.signals,
            totals=self._columns[-1].copy(),
            detector=self._detector.kernel,
        )

    def process(self, block: ArrayLike) -> None:
        """Measure (frames, channels), or (frames,) for one channel. Integers are taken as PCM."""
        if self._interval_s:
            block = as_frames(block, self.channels)
            while len(block) >= (left := self._interval_end() - self._detector.frames):
                self._run(block[:left])
                self._history.append(self._measure(_INTERVAL, self._marks[-1], clear=True))
                self._marks.append(self._detector.frames)
                block = block[left:]
        self._run(block)

    def _interval_end(self) -> int:
        assert self._interval_s
        return self._marks[0] + round(len(self._marks) * self._interval_s * self.rate_hz)

    def levels(self) -> Levels:
        """Return the levels of all that was processed. Processing may go on afterwards."""
        now = self._detector.frames
        whole = self._measure(_WHOLE, self._marks[0])
        edges_hz = np.array([(band.low_hz, band.high_hz) for band in self._bands])
        return Levels(
            **_named(whole[:, :-1]),
            total=Statistics(*whole[:, -1]),
            intervals=self._intervals(now) if self._interval_s else None,
            band_hz=self.band_hz.copy(),
            edges_hz=np.minimum(edges_hz, self.rate_hz / 2),
            partial=self._partial.copy(),
            settled=self._settling_s <= now / self.rate_hz,
            clipped=self._clips[:, 0].copy(),
            start_s=self._marks[0] / self.rate_hz,
            end_s=now / self.rate_hz,
            rate_hz=self.rate_hz,
            unit=self.unit,
            weighting=self.weighting,
            time_weighting=self.time_weighting,
            topology=self.topology,
            filter_class=self.filter_class,
        )

    def _intervals(self, now: int) -> Intervals:
        rows, marks = list(self._history), list(self._marks)
        if now > marks[-1] or not rows:
            rows.append(self._measure(_INTERVAL, marks[-1]))
            marks.append(now)
        values, times_s = np.stack(rows, axis=1), np.array(marks) / self.rate_hz
        return Intervals(
            **_named(values[:, :, :-1]),
            total=Statistics(*values[:, :, -1]),
            start_s=times_s[:-1],
            end_s=times_s[1:],
        )

    def _measure(self, span: int, first_frame: int, clear: bool = False) -> Floats:
        """Return a span's levels as (statistics, bands and then the total, channels)."""
        frames = self._detector.frames - first_frame
        squares = self._detector.summary(span, clear).T[:, self._columns]
        if not np.isfinite(squares[0]).all():
            raise InputError("The audio is too loud to measure; scale it so that full scale is 1.")
        if not frames:
            squares[:] = np.nan
        squares = squares[[0, 1, 2, 3, 0, 4, 5, 6]]
        squares[0] /= frames
        squares[4] /= self.rate_hz
        return self._decibels(squares)

    def _decibels(self, squares: Floats) -> Floats:
        levels = 10 * np.log10(np.maximum(squares, _SILENT)) + self._offset_db
        return np.where(squares < _SILENT, -np.inf, levels)

    def meters(self) -> Meters:
        """Return the readings of this moment. Any thread may ask, and none waits for another."""
        level, peak = self._decibels(self._detector.readings()[:, self._columns])
        time_s = self._detector.frames / self.rate_hz
        return Meters(level[:-1], peak[:-1], level[-1], peak[-1], time_s)

    def clear(self) -> None:
        """Start a new measurement, with the filters and meters still settled."""
        with self._running:
            self._detector.clear()
            self._clips[:, 0] = 0
            self._marks = [self._detector.frames]
            self._history: list[Floats] = []

    def reset(self) -> None:
        with self._running:
            self._bank.reset()
            self._detector.reset()
            for weighting in self._weightings:
                weighting.reset()
            self._clips[:] = 0
        self.clear()


def analyze(
    samples: ArrayLike, rate_hz: float, bands: BandChoice = "third", **settings: Any
) -> Levels:
    """Return the levels of (frames, channels) or (frames,). `settings` are those of `Analyzer`."""
    audio = as_frames(samples)
    analyzer = Analyzer(rate_hz, audio.shape[1], bands, **settings)
    analyzer.process(audio)
    return vetted(analyzer.levels(), "The audio")


def vetted(levels: Levels, name: object) -> Levels:
    """Refuse a finished measurement of nothing, and warn of what makes one less than exact."""
    seconds = levels.end_s - levels.start_s
    if not seconds:
        raise InputError(f"{name} has no samples, so there is nothing to measure.")
    if levels.clipped.any():
        channels = ", ".join(str(c + 1) for c in np.flatnonzero(levels.clipped))
        notice(
            f"{name} clips: it stays at or past full scale for {levels.clipped.sum():,} samples "
            f"(channel {channels}), so the sound's true levels may differ."
        )
    if not levels.settled.all():
        bands = name_bands(levels.band_hz, ~levels.settled)
        notice(
            f"{name} is too short ({seconds:.3g} s) for {bands} to settle: expect low levels there."
        )
    if np.isnan(levels.total.min_db).all():
        wait_s = SETTLING_TIME_CONSTANTS * TIME_WEIGHTINGS[levels.time_weighting].average_s
        notice(
            f"{name} is too short for a minimum and percentiles: the {levels.time_weighting} "
            f"time weighting takes {wait_s:g} s to settle."
        )
    return levels


def _named(rows: Floats) -> dict[str, Any]:
    return dict(zip(STATISTICS, rows, strict=True))


def _one_of(kind: str, name: str, choices: Iterable[str]) -> str:
    for choice in choices:
        if choice.casefold() == str(name).casefold():
            return choice
    raise SettingError(unknown(kind, name, choices))


def _weightings(name: str, rate_hz: float, channels: int) -> list[RealizedFilter]:
    if name == "Z":
        return []
    function = weighting_filter(name, rate_hz)
    topology = installed().cheapest(function)
    return [RealizedFilter(topology, [topology.realize(function)] * channels, rate_hz)]


@inline
def _count_clips(x: Array, clips: Array) -> None:
    """A lone sample at full scale is a normalized peak; two in a row are a flat top."""
    for c in range(x.shape[1]):
        count, before = clips[c, 0], clips[c, 1]
        for t in range(len(x)):
            full = abs(x[t, c]) >= _FULL_SCALE
            count, before = count + (before & full), np.int64(full)
        clips[c, 0], clips[c, 1] = count, before


def _analyze(
    source: Array,
    sink: Array,
    clips: Array,
    weightings: Array,
    weighted: Array,
    inputs: Array,
    bank: Array,
    signals: Array,
    totals: Array,
    detector: Array,
) -> None:
    """Measure `source` a chunk at a time. `sink` is not touched."""
    start = 0
    while start < len(source):
        x = source[start : start + len(signals)]
        start += len(x)
        _count_clips(x, clips)
        if len(weightings):
            call(weightings[0], x, weighted)
            x = weighted[: len(x)]
        for c in range(len(totals)):
            for t in range(len(x)):
                inputs[t, c] = x[t, c]
        call(bank[0], inputs[: len(x)], signals)
        for c in range(len(totals)):
            for t in range(len(x)):
                signals[t, totals[c]] = inputs[t, c]
        call(detector[0], signals[: len(x)], signals)
