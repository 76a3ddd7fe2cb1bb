"""The band analyzer: frequency weightings, a bank of Butterworth bands, and a detector."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.filters.weightings import TIME_WEIGHTINGS, WEIGHTINGS
from audiofx.host.bank import Precision
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.machine import register_lanes
from audiofx.kernels.ops import call
from audiofx.pipelines.analyzer.bands import AUDIBLE_HZ, Band
from audiofx.pipelines.analyzer.bank import BandChoice, build_bank, choose_bands, name_bands
from audiofx.pipelines.analyzer.detector import Detector
from audiofx.pipelines.analyzer.front import Front
from audiofx.pipelines.analyzer.levels import Levels, Meters, Statistics
from audiofx.pipelines.analyzer.log import Log, named
from audiofx.pipelines.analyzer.microphone import Microphone
from audiofx.pipelines.analyzer.scale import (
    DIGITAL,
    ByChannel,
    Calibration,
    for_each_channel,
    make_scale,
)
from audiofx.pipelines.analyzer.timeline import PERIOD_HOURS, ClockTime, Timeline
from audiofx.pipelines.base import Pipeline, as_frames

LOWEST_RATE_HZ = 100


class Analyzer(Pipeline):
    """Measures the level of each band and of the broadband total, on each channel.

    bands: "octave", "half", "third" or "1/N" up to "1/24", with mid-band frequencies within
        `range_hz`; or a rising list of band edges in hertz; or None for the totals alone.
    weighting: "Z" (none), "A" or "C", or several, as "A,C".
    time_weighting: "fast", "slow" or "impulse".
    filter_class: 1 (IEC 61260-1:2014) or 0 (IEC 61260:1995).
    interval_s: also keep the levels of each interval of this length; with `align`, the clock's.
    calibration_db: the level that an RMS of 1 stands for, or what `calibrate` returns. Levels are
        then in dB SPL, or re `reference`; without it they are in dBFS, and a full-scale sine
        reads -3.01.
    microphone: what `load_microphone` returns. Its response is taken off.
    dc_offset: the samples' offset at the start, or 0 if unknown, to take off and follow.
    clock: the time of the first sample. period_hours: when day, evening and night begin.

    `calibration_db`, `microphone` and `dc_offset` may be a list or a dict, by channel from 1.
    """

    _lowest_rate_hz = LOWEST_RATE_HZ

    def __init__(
        self,
        rate_hz: float,
        channels: int = 1,
        bands: BandChoice = "third",
        *,
        range_hz: Sequence[float] = AUDIBLE_HZ,
        weighting: str | Sequence[str] = "Z",
        time_weighting: str = "fast",
        filter_class: int = 1,
        interval_s: float | None = None,
        calibration_db: ByChannel[float] | Calibration | None = None,
        topology: str | None = None,
        reference: str | None = None,
        microphone: ByChannel[Microphone] | None = None,
        dc_offset: ByChannel[float] | None = None,
        clock: ClockTime | None = None,
        align: bool = False,
        period_hours: Sequence[float] = PERIOD_HOURS,
    ) -> None:
        super().__init__(rate_hz, channels, out_channels=0)
        self.weightings = _weightings(weighting)
        self.weighting = self.weightings[0]
        self.time_weighting = _one_of("time weighting", time_weighting, TIME_WEIGHTINGS)
        self._timeline = Timeline(self.rate_hz, interval_s, clock, align, period_hours)
        self._scale = make_scale(calibration_db, reference, self.channels)
        self.offsets_db, self.units = self._scale.offsets_db, self._scale.units
        self.unit = next((each for each in self.units if each != DIGITAL), DIGITAL)

        wanted = choose_bands(bands, range_hz, self.rate_hz)
        self._microphones = _microphones(microphone, self.channels, wanted)
        self._bands, self._bank, self.topology, self.filter_class = build_bank(
            wanted, self.rate_hz, len(self.weightings) * self.channels, filter_class, topology
        )
        self.band_hz = np.array([band.label_hz for band in wanted])
        self._partial = np.array([band.high_hz > self.rate_hz / 2 for band in wanted], bool)
        self._settling_s = np.array([band.settling_s for band in wanted])
        self._connect()
        self._front.follow(_offsets(dc_offset, self.channels))
        self.clear()

    def _connect(self) -> None:
        """Each weighting of each channel is one input of the bank."""
        bank, inputs = self._bank, len(self.weightings) * self.channels
        precision: Precision = bank.precision if bank else "float32"
        lanes = min(register_lanes(precision), 8)
        width = bank.width if bank else -(-inputs // lanes) * lanes
        columns = bank.columns if bank else np.arange(inputs)[:, None]
        settling_s = np.full(width, np.inf)
        settling_s[columns] = np.append(self._settling_s, 0)
        spans = 2 if self._timeline.interval_s else 1
        timing = TIME_WEIGHTINGS[self.time_weighting]
        self._detector = Detector(settling_s, self.rate_hz, timing, precision, spans)
        self._front = Front(self.rate_hz, self.weightings, self._microphones, precision)
        # (weightings, bands and then the total, channels)
        self._columns = columns.reshape(len(self.weightings), self.channels, -1).swapaxes(1, 2)
        self._kernel = Kernel(
            _analyze,
            front=self._front.kernel,
            inputs=np.zeros((len(self._detector.signals), inputs), precision),
            bank=[bank.splitter] if bank else [],
            signals=self._detector.signals,
            totals=columns[:, -1].copy(),
            detector=self._detector.kernel,
        )

    def process(self, block: ArrayLike) -> None:
        """Measure (frames, channels), or (frames,) for one channel. Integers are taken as PCM."""
        if self._timeline.interval_s or self._timeline.has_clock:
            block = as_frames(block, self.channels)
            while len(block) >= (left := self._log.next_cut() - self._detector.frames):
                self._run(block[: int(left)])
                self._log.cut()
                block = block[int(left) :]
        self._run(block)

    def levels(self) -> Levels:
        """Return the levels of all that was processed. Processing may go on afterwards."""
        return self._levels(take=False, is_last=True)

    def _levels(self, take: bool, is_last: bool) -> Levels:
        """With `take`, intervals are handed over for good; only `is_last` adds the open one."""
        log, now, line = self._log, self._detector.frames, self._timeline
        edges_hz = np.reshape([(band.low_hz, band.high_hz) for band in self._bands], (-1, 2))
        common: dict[str, Any] = dict(
            band_hz=self.band_hz.copy(),
            edges_hz=np.minimum(edges_hz, self.rate_hz / 2),
            partial=self._partial.copy(),
            settled=self._settling_s <= now / self.rate_hz,
            clipped=self._front.watch.clipped,
            start_s=float(line.seconds(log.first)),
            end_s=float(line.seconds(now)),
            rate_hz=self.rate_hz,
            unit=self.unit,
            time_weighting=self.time_weighting,
            topology=self.topology,
            filter_class=self.filter_class,
            units=self.units,
            calibrators=self._scale.tones,
            microphones=tuple(each.name if each else None for each in self._microphones),
            dc_offset=self._front.watch.sums / max(now - log.first, 1),
            raised=np.zeros((len(self.band_hz), self.channels), bool),
            start_clock=line.clock(log.first).item() if line.has_clock else None,
            end_clock=line.clock(now, is_end=True).item() if line.has_clock else None,
        )
        parts = zip(log.whole(), log.intervals(take, is_last), log.periods(), strict=True)
        found = {
            name: Levels(
                **named(whole[:, :-1]),
                total=Statistics(*whole[:, -1]),
                intervals=intervals,
                periods=periods,
                weighting=name,
                **common,
            )
            for name, (whole, intervals, periods) in zip(self.weightings, parts, strict=True)
        }
        return replace(found[self.weighting], weightings=found)

    def meters(self) -> Meters:
        """Return the readings of this moment. Any thread may ask, and none waits for another."""
        readings = self._log.decibels(self._detector.readings()[:, self._columns])
        time_s = self._detector.frames / self.rate_hz
        found = {
            name: Meters(level[:-1], peak[:-1], level[-1], peak[-1], time_s)
            for name, level, peak in zip(self.weightings, *readings, strict=True)
        }
        return replace(found[self.weighting], weightings=found)

    def clear(self) -> None:
        """Start a new measurement, with the filters and meters still settled."""
        with self._running:
            self._detector.clear()
            self._front.watch.clear()
            self._log = Log(self._detector, self._columns, self.offsets_db, self._timeline)

    def reset(self) -> None:
        with self._running:
            if self._bank:
                self._bank.reset()
            self._detector.reset()
            self._front.reset()
        self.clear()


def _one_of(kind: str, name: str, choices: Iterable[str]) -> str:
    for choice in choices:
        if choice.casefold() == str(name).casefold():
            return choice
    raise SettingError(unknown(kind, name, choices))


def _weightings(given: str | Sequence[str]) -> tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else re.findall(r"[^\s,;+]+", str(given))
    return tuple({_one_of("frequency weighting", n, WEIGHTINGS): None for n in names or [""]})


def _microphones(given: object, channels: int, bands: list[Band]) -> list[Microphone | None]:
    found: list[Microphone | None] = for_each_channel(given, channels, "microphone")
    for each in filter(None, dict.fromkeys(found)):
        if isinstance(each, str | os.PathLike) or not hasattr(each, "at"):
            raise SettingError(f"The microphone is {each!r}; give load_microphone(path) instead.")
        low_hz, high_hz = each.freq_hz[[0, -1]]
        if any(beyond := [band.high_hz < low_hz or band.low_hz > high_hz for band in bands]):
            notice(
                f"{each.name} reaches from {low_hz:g} to {high_hz:g} Hz, so its nearest value is "
                f"taken off {name_bands((band.label_hz for band in bands), beyond)}."
            )
    return found


def _offsets(given: object, channels: int) -> Floats:
    found = for_each_channel(given, channels, "DC offset")
    return np.array(
        [np.nan if e is None else check_range("The DC offset", e, -1e30, 1e30) for e in found]
    )


def _analyze(
    source: Array,
    sink: Array,
    front: Array,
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
        call(front[0], x, inputs)
        if len(bank):
            call(bank[0], inputs[: len(x)], signals)
        for c in range(len(totals)):
            for t in range(len(x)):
                signals[t, totals[c]] = inputs[t, c]
        call(detector[0], signals[: len(x)], signals)
