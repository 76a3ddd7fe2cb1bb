"""The base class of the live commands' terminal displays, and the display of `live analyze`."""

import math
import threading

import numpy as np

from audiofx.analyzer import Analyzer
from audiofx.common.decibels import power_mean_db
from audiofx.live.live import Live
from audiofx.views.terminal.bars import HOLD_S, BandLayout, PeakMarker

METER_TOP_DB, METER_SPAN_DB = 0, 70


class Console:
    """Band meters of the output, and a bypass key."""

    keys = "b bypass  m mute  q quit"
    typing = False  # whether keys are text just now

    def __init__(self, live: Live, title: str) -> None:
        self.live, self.title = live, title
        self.drawing = threading.Lock()  # held while `draw` runs
        self._hold = PeakMarker()

    def prepare(self) -> None:
        """Get ready to draw. This may compile, so it comes before the stream opens."""
        self.live.set_meters()

    def press(self, key: str) -> None:
        if key == "b":
            self.live.bypass = not self.live.bypass

    def draw(self, width: int, rows: int) -> list[str]:
        """Return at most `rows` lines of `width` columns."""
        assert self.live.after
        columns = BandLayout(self.live.after.band_hz, width)
        return [*self._meters(columns, rows - 1), columns.labels()]

    def _meters(self, columns: BandLayout, rows: int) -> list[str]:
        assert self.live.after
        meters = self.live.after.meters()
        level_db = power_mean_db(meters.level_db)
        peak_db = self._hold.update(level_db, meters.time_s)
        return columns.bars(level_db, peak_db, METER_TOP_DB, METER_SPAN_DB, rows)


class AnalyzerConsole(Console):
    """LED bars with peak hold."""

    keys = "↑↓ scale  c channel  h hold peaks  r reset  q quit"

    def __init__(self, live: Live, analyzer: Analyzer, offset_db: float) -> None:
        super().__init__(live, f"Analyzer, {analyzer.weighting} {analyzer.time_weighting}")
        self._analyzer, self._channel = analyzer, 0
        self._top_db = METER_TOP_DB + 10 * math.ceil(offset_db / 10)

    def prepare(self) -> None:
        pass

    def press(self, key: str) -> None:
        if key in ("up", "down"):
            self._top_db += 10 if key == "down" else -10
        elif key == "c":
            self._channel = (self._channel + 1) % (self._analyzer.channels + 1)
        elif key == "h":
            self._hold.hold_s = math.inf if self._hold.hold_s == HOLD_S else HOLD_S
        if key in ("c", "h", "r"):
            self._hold.clear()

    def draw(self, width: int, rows: int) -> list[str]:
        analyzer, meters = self._analyzer, self._analyzer.meters()
        shown = slice(self._channel - 1, self._channel) if self._channel else slice(None)
        level_db = power_mean_db(meters.level_db[:, shown])
        peak_db = self._hold.update(level_db, meters.time_s)
        columns = BandLayout(analyzer.band_hz, width)
        who = f"Channel {self._channel}" if self._channel else "All channels"
        total = f"{power_mean_db(meters.total_db[shown]):5.1f} {analyzer.unit}"
        line = f"{who}: total {total}, peak {meters.total_peak_db[shown].max():5.1f}"
        for name, each in list(meters.weightings.items())[1:]:
            total_db, peak = power_mean_db(each.total_db[shown]), each.total_peak_db[shown].max()
            line += f", {name} {total_db:5.1f}, peak {peak:5.1f}"
        if np.isfinite(level_db.max()):
            line += f", loudest {analyzer.band_hz[level_db.argmax()]:g} Hz at {level_db.max():.1f}"
        return [
            *columns.bars(level_db, peak_db, self._top_db, METER_SPAN_DB, rows - 2),
            columns.labels(),
            line + (", held" if self._hold.hold_s != HOLD_S else ""),
        ]
