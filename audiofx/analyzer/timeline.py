"""Maps frames to intervals and to clock time, for the day, evening and night levels."""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import check_range
from audiofx.common.text import plain

ClockTime: TypeAlias = datetime | time | str

INTERVAL_RANGE_S = (0.01, 1e7)
PERIOD_HOURS = (7.0, 19.0, 23.0)  # where day, evening and night begin
PENALTIES_DB = (0, 5, 10)
NO_DATE = date(1900, 1, 1)  # stands in where only the time of day is known
DAY_S = 86_400

_CLOCK = re.compile(
    r"(?:(\d{4})[-/.:](\d\d?)[-/.:](\d\d?)[t _,]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:([ap])\.?m\.?)?(?:z| ?utc| ?[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


def parse_clock(given: ClockTime) -> datetime:
    """Return the time on the clock's face. A time zone is not converted."""
    if isinstance(given, datetime | time):
        moment = given if isinstance(given, datetime) else datetime.combine(NO_DATE, given)
        return moment.replace(tzinfo=None)
    if match := _CLOCK.fullmatch(plain(str(given)).strip().lower()):
        hour, seconds = int(match[4]), float((match[6] or "0").replace(",", "."))
        if match[7] and hour <= 12:
            hour = hour % 12 + (12 if match[7] == "p" else 0)
        with suppress(ValueError):
            day = date(*map(int, match.group(1, 2, 3))) if match[1] else NO_DATE
            face = time(hour, int(match[5]), int(seconds), int(seconds % 1 * 1e6))
            if NO_DATE <= day < date(9000, 1, 1):
                return datetime.combine(day, face)
    raise SettingError(f"{given!r} is not a clock time; write it as 2026-06-15T14:55:03, or 14:55.")


def clock_text(moment: datetime, decimals: bool = False) -> str:
    """Write a time as spreadsheets read it, without a date that was never given."""
    moment += timedelta(microseconds=500)
    exact = decimals or moment.microsecond >= 1000
    text = moment.isoformat(" ", "milliseconds" if exact else "seconds")
    return text[11:] if moment.year == NO_DATE.year else text


class Timeline:
    """The positions of a measurement's intervals and periods.

    Frames count from the first that the analyzer was given, which is `origin` of the recording.

    The clock runs with the samples, and jumps where a joined recording has a gap.
    """

    def __init__(
        self,
        rate_hz: float,
        interval_s: float | None,
        clock: ClockTime | None,
        align: bool,
        period_hours: Sequence[float],
    ) -> None:
        self.rate_hz, self.align, self.origin = rate_hz, align, 0
        if interval_s is not None:
            interval_s = check_range("The interval", interval_s, *INTERVAL_RANGE_S, "s")
        elif align:
            raise SettingError(
                f"Only intervals can fall on the clock; add {named('interval_s', '15min')}."
            )
        self.interval_s = interval_s
        self._period_starts_s = _period_starts_s(period_hours)
        self.period_lengths_s = np.diff([*self._period_starts_s, self._period_starts_s[0] + DAY_S])
        self._frames: list[int] = []  # of the recording, at which the clock is set
        self._seconds: list[float] = []  # since the first midnight
        self._midnight: datetime | None = None
        if clock is not None:
            self.set_clock(0, parse_clock(clock))
        elif align:
            raise SettingError(
                f"The recording has no time stamp to align to; add {named('clock')}."
            )

    @property
    def has_clock(self) -> bool:
        return self._midnight is not None

    def set_clock(self, recording_frame: int, moment: datetime) -> None:
        """Say what time it is at a frame that has not been measured yet."""
        self._midnight = self._midnight or datetime.combine(moment.date(), time())
        self._frames.append(recording_frame)
        self._seconds.append((moment - self._midnight).total_seconds())

    def seconds(self, frames: Array | int) -> Floats:
        """Return the place in the recording."""
        return np.asarray((frames + self.origin) / self.rate_hz)

    def clock(self, frames: Array | int, is_end: bool = False) -> Array:
        """Return the clock's time as datetime64. What ends at a gap ends before it."""
        places = np.asarray(frames) + self.origin
        part = np.maximum(np.searchsorted(self._frames, places - is_end, "right") - 1, 0)
        seconds = (
            np.take(self._seconds, part) + (places - np.take(self._frames, part)) / self.rate_hz
        )
        since = np.round(seconds * 1e6).astype("timedelta64[us]")
        return np.asarray(np.datetime64(self._midnight, "us") + since)

    def _clock_s(self, frame: int) -> tuple[float, float]:
        """Return the seconds since the first midnight, and the frames until the next gap."""
        place = frame + self.origin
        part = bisect_right(self._frames, place)
        seconds = self._seconds[part - 1] + (place - self._frames[part - 1]) / self.rate_hz
        return seconds, self._frames[part] - place if part < len(self._frames) else math.inf

    def _until(self, frame: int, starts_s: Sequence[float], cycle_s: float) -> tuple[int, int]:
        """Return which of these times of a cycle was the last, and the frame of the next."""
        seconds, to_gap = self._clock_s(frame)
        half_s = 0.501 / self.rate_hz
        place_s = (seconds + half_s - starts_s[0]) % cycle_s + starts_s[0]
        which = bisect_right(starts_s, place_s)
        next_s = [*starts_s, starts_s[0] + cycle_s][which]
        left = min(round((next_s - place_s + half_s) * self.rate_hz), to_gap)
        return which - 1, frame + max(1, int(left))

    def interval_end(self, first: int, last: int, count: int) -> float:
        """Return where the interval ends that began at `last`, after `count` since `first`."""
        if not self.interval_s:
            return math.inf
        if self.align:
            return self._until(last, [0], self.interval_s)[1]
        return first + round((count + 1) * self.interval_s * self.rate_hz)

    def period(self, frame: int) -> tuple[int, float]:
        """Return 0, 1 or 2 for day, evening or night, and the frame at which that ends."""
        return self._until(frame, self._period_starts_s, DAY_S) if self.has_clock else (0, math.inf)

    def time_of_day_s(self, frame: int) -> float:
        """Count from the start of the day period, so that no period wraps round."""
        return (self._clock_s(frame)[0] + 0.501 / self.rate_hz - self._period_starts_s[0]) % DAY_S


def _period_starts_s(hours: Sequence[float]) -> list[float]:
    if np.shape(hours) == (3,):
        day, evening, night = (check_range("An hour of the day", each, 0, 24) for each in hours)
        if night < day:
            night += 24
        if day < evening < night < day + 24:
            return [3600 * day, 3600 * evening, 3600 * night]
    raise SettingError("Give the hours at which day, evening and night begin, such as 7,19,23.")


class PeriodSums:
    """The energy of day, evening and night, and the times of day that they have covered."""

    def __init__(self, timeline: Timeline, first_frame: int, shape: tuple[int, ...]) -> None:
        self._timeline, self.start = timeline, first_frame
        self._before: Floats = np.zeros(shape)
        self._energy: Floats = np.zeros((3, *shape))
        self._spans: list[tuple[int, float, int]] = []  # a period, a time of day, and frames

    def close(self, frame: int, energy: Floats) -> None:
        """End a period, given the sum of all squares since the measurement began."""
        self._energy, self._spans = self._with(frame, energy)
        self.start, self._before = frame, energy

    def _with(self, frame: int, energy: Floats) -> tuple[Floats, list[tuple[int, float, int]]]:
        which, sums = self._timeline.period(self.start)[0], self._energy.copy()
        sums[which] += energy - self._before
        span = which, self._timeline.time_of_day_s(self.start), frame - self.start
        return sums, [*self._spans, span]

    def means(self, frame: int, energy: Floats) -> tuple[Floats, Floats]:
        """Return each period's mean square, and the share of its hours that was measured."""
        sums, spans = self._with(frame, energy)
        frames, covered_s, reached_s = np.zeros(3), np.zeros(3), 0.0
        for which, start_s, length in sorted(spans):
            end_s = start_s + length / self._timeline.rate_hz
            frames[which] += length
            covered_s[which] += max(end_s - max(start_s, reached_s), 0)
            reached_s = max(reached_s, end_s)
        means = (sums.T / np.maximum(frames, 1)).T
        return means, np.minimum(covered_s / self._timeline.period_lengths_s, 1)
