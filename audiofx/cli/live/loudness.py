"""The live loudness meter: its display, and its readings as lines."""

import math
from typing import cast

from audiofx.analyzer.loudness import LoudnessMeter
from audiofx.cli.live.console import Console
from audiofx.cli.live.lines import ReadingLines
from audiofx.cli.live.running import run
from audiofx.live.live import Live
from audiofx.views.analysis.loudness import describe, summary
from audiofx.views.reports.values import cell, json_numbers
from audiofx.views.terminal import say
from audiofx.views.terminal.screen import DIM, GREEN, RED, YELLOW, can_draw, styled

_FLOOR_LUFS, _LABEL = -60, 23
_ZONES = ((-23, GREEN), (-14, YELLOW), (0, RED))  # broadcast's target, then streaming's
_COLUMNS = ("time_s", "momentary", "short_term", "integrated", "range_lu", "true_peak")


class LoudnessConsole(Console):
    """Bars of momentary, short-term and integrated loudness."""

    keys = "r start anew  q quit"

    def __init__(self, live: Live, meter: LoudnessMeter) -> None:
        super().__init__(live, "Loudness")
        self._meter = meter

    def prepare(self) -> None:
        pass

    def press(self, key: str) -> None:
        if key == "r":
            self._meter.clear()

    def draw(self, width: int, rows: int) -> list[str]:
        now, whole = self._meter.meters(), self._meter.loudness()
        room = max(width - _LABEL, 1)
        readings = {
            "Momentary": now.momentary_lufs,
            "Short-term": now.short_term_lufs,
            "Integrated": whole.integrated_lufs,
        }
        scale = ""
        for mark in range(_FLOOR_LUFS, 0, 10) if room >= 24 else ():
            scale += f"{mark:>{_cells(mark, room) + 2 - len(scale)}}"
        lines = [
            *(f"{name:10} {cell(at):>6} LUFS {_bar(at, room)}" for name, at in readings.items()),
            styled(" " * _LABEL + scale, DIM),
            f"Range {cell(whole.range_lu)} LU, true peak {cell(whole.true_peak_db)} dB"[:width],
            f"Most: momentary {cell(whole.max_momentary_lufs)}, short-term "
            f"{cell(whole.max_short_term_lufs)} LUFS, in {now.time_s:.0f} s"[:width],
        ]
        return ["", *lines][-rows:] if rows >= len(lines) else lines[:rows]


def _cells(lufs: float, room: int) -> int:
    return round(room * min(1 - lufs / _FLOOR_LUFS, 1)) if lufs > _FLOOR_LUFS else 0


def _bar(lufs: float, room: int) -> str:
    bar, drawn = "", 0
    for top, colour in _ZONES:
        cells = 0 if math.isnan(lufs) else _cells(min(lufs, top), room)
        bar, drawn = bar + styled("█" * (cells - drawn), colour), cells
    return bar


class LoudnessLines(ReadingLines):
    cell_width = 10

    def __init__(self, meter: LoudnessMeter, interval_s: float, as_json: bool) -> None:
        super().__init__(interval_s, as_json)
        self._meter = meter

    def _fields(self) -> dict[str, object]:
        momentary, short_term, time_s = json_numbers(self._meter.meters())
        loudness = dict(momentary_lufs=momentary, short_term_lufs=short_term)
        return dict(time_s=time_s, loudness=loudness | summary(self._meter.loudness()))

    def _cells(self) -> list[tuple[str, str]]:
        now, whole = self._meter.meters(), self._meter.loudness()
        values = now.time_s, *now[:2], whole.integrated_lufs, whole.range_lu, whole.true_peak_db
        return list(zip(_COLUMNS, map(cell, values), strict=True))


def run_meter(live: Live, interval_s: float, as_json: bool) -> None:
    """Show the loudness until the run ends, and then say what it came to."""
    meter = cast(LoudnessMeter, live.pipeline)
    lines = LoudnessLines(meter, interval_s, as_json) if as_json or not can_draw() else None
    run(LoudnessConsole(live, meter), frames=lines)
    say(f"loudness: {describe(meter.loudness())}")
