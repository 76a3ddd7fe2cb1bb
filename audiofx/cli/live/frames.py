"""The live analyzer's readings as lines: JSON for programs, or columns for people."""

import json
import sys
import time

from audiofx.common.decibels import power_mean_db
from audiofx.common.quantities import short_frequency
from audiofx.pipelines.analyzer import Analyzer
from audiofx.pipelines.analyzer.levels import Meters
from audiofx.views.analysis.level_formats import json_numbers
from audiofx.views.terminal.feed import Feed


class Lines:
    """Writes a line to standard output each interval, if the reader has taken the one before."""

    def __init__(self, interval_s: float, as_json: bool) -> None:
        self._interval_s, self._as_json = interval_s, as_json
        self._feed = Feed(sys.stdout.fileno())
        self._start_s: float | None = None
        self._sent = 0

    def tick(self) -> float:
        """Write a frame if one is due, and return the seconds until the next."""
        self._start_s = self._start_s or time.monotonic()
        frame, past_s = divmod(time.monotonic() - self._start_s, self._interval_s)
        if self._feed.ready() and frame > self._sent:
            self._feed.send(self._json(int(frame)) if self._as_json else self._columns())
            self._sent = int(frame)
        return self._interval_s - past_s

    def close(self) -> None:
        self._feed.close()

    def _json(self, frame: int) -> str:
        raise NotImplementedError

    def _columns(self) -> str:
        raise NotImplementedError


class Frames(Lines):
    """The levels of the bands."""

    def __init__(self, analyzer: Analyzer, interval_s: float, as_json: bool) -> None:
        super().__init__(interval_s, as_json)
        self._analyzer = analyzer

    def _json(self, frame: int) -> str:
        meters = self._analyzer.meters()
        line = dict(
            frame=frame,
            skipped=frame - self._sent - 1,
            time_s=round(meters.time_s, 4),
            unit=self._analyzer.unit,
            band_hz=self._analyzer.band_hz.tolist(),
            **_readings(meters),
        )
        if len(meters.weightings) > 1:
            line["weightings"] = {name: _readings(each) for name, each in meters.weightings.items()}
        return json.dumps(line, separators=(",", ":"))

    def _columns(self) -> str:
        meters = self._analyzer.meters()
        values = meters.time_s, power_mean_db(meters.total_db), *power_mean_db(meters.level_db)
        names = "time_s", "total", *map(short_frequency, self._analyzer.band_hz)
        for name, each in list(meters.weightings.items())[1:]:
            names, values = (*names, f"total{name}"), (*values, power_mean_db(each.total_db))
        heading = " ".join(f"{name:>6}" for name in names) + "\n"
        return ("" if self._sent else heading) + " ".join(f"{value:6.1f}" for value in values)


def _readings(meters: Meters) -> dict[str, object]:
    names = "level_db", "peak_db", "total_db", "total_peak_db"
    return {name: json_numbers(getattr(meters, name).T, 2) for name in names}
