"""The band analyzer: frequency weightings, a bank of Butterworth bands, and a detector."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.bands import AUDIBLE_HZ, Band
from audiofx.analyzer.bank import (
    BandBank,
    BandChoice,
    build_bank,
    choose_bands,
    name_bands,
)
from audiofx.analyzer.input_stage import InputStage
from audiofx.analyzer.level_log import LevelLog, named
from audiofx.analyzer.levels import Levels, Meters, Statistics
from audiofx.analyzer.microphone import Microphone
from audiofx.analyzer.scale import (
    DIGITAL,
    ByChannel,
    Calibration,
    for_each_channel,
    make_scale,
)
from audiofx.analyzer.tiers import Tiers
from audiofx.analyzer.timeline import PERIOD_HOURS, ClockTime, Timeline
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.filters.weightings import TIME_WEIGHTINGS, WEIGHTINGS
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, as_frames, to_float

LOWEST_RATE_HZ = 100
_CHUNK_SAMPLES = 4096
_FEWEST_SHARED, _MOST_SHARED = 1 << 13, 1 << 17  # samples that threads are given at once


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

    @explaining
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
        inputs, interval_s = len(self.weightings) * self.channels, self._timeline.interval_s
        built = build_bank(wanted, self.rate_hz, inputs, filter_class, topology, interval_s)
        self._bands = [band for tier in built.tiers for band in tier.bands]
        self.topology, self.filter_class = built.topology, built.filter_class
        self.band_hz = np.array([band.label_hz for band in wanted])
        self._partial = np.array([band.high_hz > self.rate_hz / 2 for band in wanted], bool)
        self._settling_s = np.array([band.settling_s for band in wanted])
        self._connect(built, inputs)
        self._front.follow(_offsets(dc_offset, self.channels))
        self.clear()

    def _connect(self, built: BandBank, inputs: int) -> None:
        """Each weighting of each channel is one input of the banks."""
        spans = 2 if self._timeline.interval_s else 1
        timing, precision = TIME_WEIGHTINGS[self.time_weighting], built.precision
        self._tiers = Tiers(built.tiers, self.rate_hz, inputs, timing, precision, spans)
        self._front = InputStage(self.rate_hz, self.weightings, self._microphones, precision)
        # (weightings, bands and then the total, channels)
        shape = len(self.weightings), self.channels, -1
        self._columns = self._tiers.columns.reshape(shape).swapaxes(1, 2)
        self._inputs = np.zeros((max(_CHUNK_SAMPLES // inputs, 1024), inputs), precision)
        self._helpers: tuple[ThreadPoolExecutor, int] | None = None
        self._kernel = Kernel(
            _analyze,
            front=self._front.kernel,
            inputs=self._inputs,
            listeners=self._tiers.listeners,
            heard=self._tiers.heard,
        )

    @contextmanager
    def _on_cores(self, cores: int) -> Iterator[None]:
        """Within this, other threads measure a block while the caller fetches the next."""
        count = min(cores - 1, len(self._tiers.listeners))
        with ThreadPoolExecutor(max(count, 1)) as pool:  # it starts no thread unless it is used
            self._helpers = (pool, count) if count else None
            try:
                yield
            finally:
                self._helpers = None
                self._tiers.finish()

    def _hear(self, block: ArrayLike) -> None:
        if not self._helpers or np.size(block) < _FEWEST_SHARED:
            self._tiers.finish()
            self._run(block)
            return
        samples, step = as_frames(block, self.channels), _MOST_SHARED // self.channels
        for start in range(0, len(samples), step):
            source = to_float(samples[start : start + step])
            inputs = np.empty((len(source), self._inputs.shape[1]), self._inputs.dtype)
            self._front.kernel(source, inputs)
            self._tiers.share(inputs, *self._helpers)

    def process(self, block: ArrayLike) -> None:
        """Measure (frames, channels), or (frames,) for one channel. Integers are taken as PCM."""
        if self._timeline.interval_s or self._timeline.has_clock:
            block = as_frames(block, self.channels)
            while len(block) >= (left := self._log.next_cut() - self._tiers.frames):
                self._hear(block[: int(left)])
                self._log.cut()
                block = block[int(left) :]
        self._hear(block)

    def levels(self) -> Levels:
        """Return the levels of all that was processed. Processing may go on afterwards."""
        return self._levels(take=False, is_last=True)

    def _levels(self, take: bool, is_last: bool) -> Levels:
        """With `take`, intervals are handed over for good; only `is_last` adds the open one."""
        log, now, line = self._log, self._tiers.frames, self._timeline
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
        readings = self._log.decibels(self._tiers.readings()[:, self._columns])
        time_s = self._tiers.frames / self.rate_hz
        found = {
            name: Meters(level[:-1], peak[:-1], level[-1], peak[-1], time_s)
            for name, level, peak in zip(self.weightings, *readings, strict=True)
        }
        return replace(found[self.weighting], weightings=found)

    def clear(self) -> None:
        """Start a new measurement, with the filters and meters still settled."""
        with self._running:
            self._tiers.clear()
            self._front.watch.clear()
            self._log = LevelLog(self._tiers, self._columns, self.offsets_db, self._timeline)

    def reset(self) -> None:
        with self._running:
            self._tiers.reset()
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
    source: Array, sink: Array, front: Array, inputs: Array, listeners: Array, heard: Array
) -> None:
    """Measure `source` a chunk at a time. `sink` is not touched."""
    start = 0
    while start < len(source):
        x = source[start : start + len(inputs)]
        start += len(x)
        call(front[0], x, inputs)
        for i in range(len(listeners)):
            call(listeners[i], inputs[: len(x)], inputs)
        heard[0] += len(x)
