"""Streams the readings of `live analyze` to standard output, as JSON lines or as columns."""

import json
import os
import sys
import time
from abc import ABC, abstractmethod

from audiofx.analyzer import Analyzer
from audiofx.analyzer.levels import Meters
from audiofx.common.decibels import power_mean_db
from audiofx.common.quantities import short_frequency
from audiofx.views.reports.values import json_numbers
from audiofx.views.terminal.feed import Feed


class ReadingLines(ABC):
    """Writes a line to standard output each interval, if the reader has taken the one before."""

    cell_width = 6

    def __init__(self, interval_s: float, as_json: bool) -> None:
        self._interval_s, self._as_json = interval_s, as_json
        self._feed = Feed(os.dup(sys.stdout.fileno()))  # a native plugin may divert the original
        self._start_s: float | None = None
        self._sent = 0

    def tick(self) -> float:
        """Write a frame if one is due, and return the seconds until the next."""
        self._start_s = self._start_s or time.monotonic()
        frame, past_s = divmod(time.monotonic() - self._start_s, self._interval_s)
        if self._feed.ready() and frame > self._sent:
            self._feed.send(self._json(int(frame)) if self._as_json else self._text())
            self._sent = int(frame)
        return self._interval_s - past_s

    def close(self) -> None:
        self._feed.close()

    def _json(self, frame: int) -> str:
        line = dict(frame=frame, skipped=frame - self._sent - 1, **self._fields())
        return json.dumps(line, separators=(",", ":"))

    def _text(self) -> str:
        """The first line comes with the headings above it."""
        headings, cells = zip(*self._cells(), strict=True)
        rows = [cells] if self._sent else [headings, cells]
        return "\n".join(" ".join(each.rjust(self.cell_width) for each in row) for row in rows)

    @abstractmethod
    def _fields(self) -> dict[str, object]:
        """Return the readings of this moment, for JSON."""

    @abstractmethod
    def _cells(self) -> list[tuple[str, str]]:
        """Return each column's heading, and its reading of this moment."""


class BandLines(ReadingLines):
    """The levels of the bands."""

    def __init__(self, analyzer: Analyzer, interval_s: float, as_json: bool) -> None:
        super().__init__(interval_s, as_json)
        self._analyzer = analyzer

    def _fields(self) -> dict[str, object]:
        meters = self._analyzer.meters()
        line: dict[str, object] = dict(
            time_s=round(meters.time_s, 4),
            unit=self._analyzer.unit,
            band_hz=self._analyzer.band_hz.tolist(),
            **_readings(meters),
        )
        if len(meters.weightings) > 1:
            line["weightings"] = {name: _readings(each) for name, each in meters.weightings.items()}
        return line

    def _cells(self) -> list[tuple[str, str]]:
        meters = self._analyzer.meters()
        values = meters.time_s, power_mean_db(meters.total_db), *power_mean_db(meters.level_db)
        names = "time_s", "total", *map(short_frequency, self._analyzer.band_hz)
        for name, each in list(meters.weightings.items())[1:]:
            names, values = (*names, f"total{name}"), (*values, power_mean_db(each.total_db))
        return [(name, f"{value:.1f}") for name, value in zip(names, values, strict=True)]


def _readings(meters: Meters) -> dict[str, object]:
    names = "level_db", "peak_db", "total_db", "total_peak_db"
    return {name: json_numbers(getattr(meters, name).T, 2) for name in names}
