"""Turns the detector's sums into levels: of the whole measurement, its intervals and periods."""

from typing import Any

import numpy as np

from audiofx.analyzer.levels import (
    STATISTICS,
    Intervals,
    PeriodLevels,
    Periods,
    Statistics,
)
from audiofx.analyzer.tiers import Tiers
from audiofx.analyzer.timeline import DAY_S, PENALTIES_DB, PeriodSums, Timeline
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db
from audiofx.common.errors import InputError

LEAST_COVERED = 0.9  # of a period's hours: a change of batteries does not void it

_SILENT = 1e-30  # a square below this, -300 dB, is only what is left of a decay
_WHOLE, _INTERVAL = 0, 1  # the detector's spans


class LevelLog:
    """The levels of one measurement, as they accumulate.

    Begins at the detector's present frame. Results are lists, with one for each weighting.

    columns: the detector's, as (weightings, bands and then the total, channels).
    """

    def __init__(
        self, detector: Tiers, columns: Array, offsets_db: Floats, timeline: Timeline
    ) -> None:
        self._detector, self._columns = detector, columns
        self._offsets_db, self._timeline = offsets_db, timeline
        self.first = detector.frames
        self._marks, self._count = [self.first], 0
        self.finished: list[Floats] = []  # the sums of the intervals between the marks
        self._periods = PeriodSums(timeline, self.first, columns.shape)

    def _ends(self) -> tuple[float, float]:
        interval = self._timeline.interval_end(self.first, self._marks[-1], self._count)
        return interval, self._timeline.period(self._periods.start)[1]

    def next_cut(self) -> float:
        """Return the frame at which an interval or a period ends, or infinity."""
        return min(self._ends())

    def cut(self) -> None:
        """Close what ends at the present frame."""
        now, (interval_end, period_end) = self._detector.frames, self._ends()
        if now >= interval_end:
            self.finished.append(self._sums(_INTERVAL, clear=True))
            self._marks.append(now)
            self._count += 1
        if now >= period_end:
            self._periods.close(now, self._sums(_WHOLE)[0])

    def _sums(self, span: int, clear: bool = False) -> Floats:
        return self._detector.summary(span, clear).T[:, self._columns]

    def _levels(self, sums: Floats, frames: Array) -> Floats:
        """Turn (spans, 7, weightings, ...) into (weightings, statistics, spans, ...)."""
        if not np.isfinite(sums[:, 0]).all():
            raise InputError("The audio is too loud to measure; scale it so that full scale is 1.")
        squares = sums[:, [0, 1, 2, 3, 0, 4, 5, 6]]
        squares[frames == 0] = np.nan
        squares[:, 0] /= frames[:, None, None, None]
        squares[:, 4] /= self._timeline.rate_hz
        return self.decibels(squares).swapaxes(0, 2)

    def decibels(self, squares: Floats) -> Floats:
        """Return calibrated levels. The last axis is that of the channels."""
        levels = power_to_db(np.maximum(squares, _SILENT)) + self._offsets_db
        return np.where(squares < _SILENT, -np.inf, levels)

    def whole(self) -> Floats:
        """Return (weightings, statistics, bands and then the total, channels)."""
        frames = np.array([self._detector.frames - self.first])
        return self._levels(self._sums(_WHOLE)[None], frames)[:, :, 0]

    def intervals(self, take: bool, is_last: bool) -> list[Intervals | None]:
        """With `take`, they are forgotten here. `is_last` adds the one that is under way."""
        line, now = self._timeline, self._detector.frames
        rows, marks = list(self.finished), list(self._marks)
        if take:
            self.finished, self._marks = [], marks[-1:]
        if line.interval_s and is_last and (now > marks[-1] or not self._count):
            rows.append(self._sums(_INTERVAL))
            marks.append(now)
        if not rows:
            return [None] * len(self._columns)
        starts, ends = np.array(marks[:-1]), np.array(marks[1:])
        times: list[Any] = [line.seconds(starts), line.seconds(ends)]
        if line.has_clock:
            times += line.clock(starts), line.clock(ends, is_end=True)
        return [
            Intervals(*each[:, :, :-1], Statistics(*each[:, :, -1]), *times)  # type: ignore[call-arg]
            for each in self._levels(np.stack(rows), ends - starts)
        ]

    def periods(self) -> list[Periods | None]:
        if not self._timeline.has_clock:
            return [None] * len(self._columns)
        means, covered = self._periods.means(self._detector.frames, self._sums(_WHOLE)[0])
        means[covered < LEAST_COVERED] = np.nan
        weights = self._timeline.period_lengths_s / DAY_S * db_to_power(np.array(PENALTIES_DB))
        levels = self.decibels(np.array([*means, (means.T * weights).T.sum(axis=0)]))
        return [
            Periods(*each[:, :-1], PeriodLevels(*each[:, -1]), covered)  # type: ignore[call-arg]
            for each in levels.swapaxes(0, 1)
        ]


def named(rows: Floats) -> dict[str, Any]:
    return dict(zip(STATISTICS, rows, strict=True))
