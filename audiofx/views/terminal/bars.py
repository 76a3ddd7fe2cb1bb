"""The live displays' level meters and equalizer sliders, drawn as lines of text."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.quantities import short_frequency
from audiofx.views.terminal.screen import BOLD, CYAN, DIM, GREEN, INVERSE, RED, YELLOW, styled

HOLD_S = 2.0

_AXIS = 5  # characters
_FALL_DB_S = 20
_WIDEST = 7
_EIGHTHS = " ▁▂▃▄▅▆▇"  # a full cell keeps a gap, as between LEDs
_KNOBS = {0: "█", 0.5: "▀", -0.5: "▄"}  # by how far a knob is above a row
_DOTS, _POINTS = "⣀⠤⠒⠉", 17  # of a curve: heights in a character, and frequencies
_ROUND_HZ = (1000, 125, 8000, 31.5, 250, 4000, 63, 500, 2000, 16_000)


class PeakMarker:
    """Each band's highest level. It stays for `hold_s`, and then falls."""

    def __init__(self) -> None:
        self.hold_s = HOLD_S
        self.clear()

    def clear(self) -> None:
        self._peak_db: Floats = np.empty(0)

    def update(self, level_db: Floats, time_s: float) -> Floats:
        """Return the peaks, given the levels at this time."""
        if self._peak_db.shape != level_db.shape:
            self._peak_db, self._since_s = level_db, np.full_like(level_db, time_s)
        fallen = self._peak_db - _FALL_DB_S * np.maximum(time_s - self._since_s - self.hold_s, 0)
        risen = level_db >= fallen
        self._peak_db = np.where(risen, level_db, self._peak_db)
        self._since_s[risen] = time_s
        return np.asarray(np.maximum(fallen, level_db))


class BandLayout:
    """Lays bands out across a width. If there are too many, neighbours share a column."""

    def __init__(self, band_hz: Sequence[float] | Floats, width: int) -> None:
        room = max(width - _AXIS - 1, 1)
        self._share = math.ceil(len(band_hz) / room)
        self._band_hz = list(band_hz[:: self._share])
        self._step = min(room // len(self._band_hz), _WIDEST)
        self._ink = max(self._step - 1, 1)

    def _merged(self, values: Sequence[float] | Floats) -> Floats:
        """Return each column's highest value, or minus infinity for a band above Nyquist."""
        merged = np.full(len(self._band_hz), -np.inf)
        np.maximum.at(merged, np.arange(len(values)) // self._share, values)
        return merged

    def _line(self, mark: str, cells: list[str]) -> str:
        return styled(f"{mark:>{_AXIS - 1}} ", DIM) + (" " * (self._step - self._ink)).join(cells)

    def bars(
        self, level_db: Floats, peak_db: Floats, top_db: float, span_db: float, rows: int
    ) -> list[str]:
        """Return LED bars with their peaks, from `top_db` down by about `span_db`."""
        row_db = next((s for s in (1, 2, 3, 4, 5, 6, 10, 15) if s * rows >= 0.9 * span_db), 20)
        levels, peaks = (
            np.clip(rows + (self._merged(each) - top_db) / row_db, -1, rows).tolist()
            for each in (level_db, peak_db)
        )
        lines = []
        for row in reversed(range(rows)):
            below_db = (rows - 1 - row) * row_db
            colour = RED if below_db < 6 else YELLOW if below_db < 18 else GREEN
            cells = []
            for level, peak in zip(levels, peaks, strict=True):
                if level > row:
                    glyph = _EIGHTHS[min(math.ceil((level - row) * 7), 7)]
                    cells.append(styled(glyph * self._ink, colour))
                elif row < peak <= row + 1:
                    cells.append(styled("━" * self._ink, colour))
                else:
                    cells.append(styled("·".center(self._ink), DIM))
            marked = (rows - row) % 2 or rows < 10
            lines.append(self._line(f"{top_db - below_db:.0f}" if marked else "", cells))
        return lines

    def curve_hz(self) -> Floats:
        """Return (characters, points): the frequencies that each character of a row stands for."""
        logs, count = np.log(self._band_hz), len(self._band_hz)
        width = (count - 1) * self._step + self._ink
        places = np.arange(width)[:, None] + np.linspace(-0.5, 0.5, _POINTS) - (self._ink - 1) / 2
        return np.asarray(np.exp(logs[0] + places / self._step * np.ptp(logs) / max(count - 1, 1)))

    def sliders(
        self, gains_db: Sequence[float], selected: int, rows: int, curve_db: Floats | None = None
    ) -> list[str]:
        """Return faders in an odd number of rows, over a curve with these gains at `curve_hz`.

        They span 12 dB, or 24 if a fader or a boost needs it.
        """
        half, gains = max((rows - 1) // 2, 1), self._merged(gains_db)
        curve = np.empty(0) if curve_db is None else _extremes(curve_db)
        span_db = 12 if abs(gains).max() <= 12 and not (curve > 13).any() else 24
        # Any gain at all leaves the middle, so that flat looks different from nearly flat.
        half_rows = np.clip(2 * abs(gains) * half / span_db, 1, 2 * half).round()
        places = (np.sign(gains) * half_rows / 2).tolist()
        heights = np.clip(curve * half / span_db, -half - 0.49, half + 0.49).tolist()
        lines = []
        for row in range(half, -half - 1, -1):
            cells: list[tuple[str, str]] = []
            for i, place in enumerate(places):
                colour = YELLOW if i == selected // self._share else CYAN
                if knob := _KNOBS.get(place - row):
                    fader = knob * self._ink
                elif min(place, 0) <= row <= max(place, 0):
                    fader = "┃".center(self._ink)
                else:
                    fader, colour = "│".center(self._ink), colour if colour == YELLOW else DIM
                cells += [(each, colour) for each in fader.ljust(self._step)]
            del cells[len(cells) - self._step + self._ink :]
            for at, height in enumerate(heights):
                if -0.5 <= height - row < 0.5 and cells[at][0] not in _KNOBS.values():
                    cells[at] = _DOTS[min(int((height - row + 0.5) * 4), 3)], GREEN
            runs = groupby(cells, key=lambda cell: cell[1])
            text = "".join(styled("".join(each for each, _ in run), style) for style, run in runs)
            gain_db = row * span_db / half
            lines.append(
                self._line("" if gain_db % 6 else f"{gain_db:+.0f}" if row else "0", [text])
            )
        return lines

    def labels(self, selected: int | None = None) -> str:
        """Return as many frequencies as fit: the selected one, then the octaves, then the rest."""
        bands = self._band_hz
        first = [] if selected is None else [selected // self._share]
        octaves = [int(abs(np.log(np.array(bands) / hertz)).argmin()) for hertz in _ROUND_HZ]
        placed: list[tuple[int, str, str]] = []
        for i in [*first, *octaves, *range(len(bands) if self._step > 4 else 0)]:
            text = short_frequency(bands[i])
            start = _AXIS + i * self._step + (self._ink - len(text) + 1) // 2
            if all(start > at + len(other) or at > start + len(text) for at, other, _ in placed):
                placed.append((start, text, INVERSE if i in first else BOLD))
        line, end = "", 0
        for start, text, style in sorted(placed):
            line, end = line + " " * (start - end) + styled(text, style), start + len(text)
        return line


def _extremes(gains_db: Floats) -> Floats:
    """Return each row's middle value, or else its peak or notch, which a column could hide."""
    low, high = gains_db.min(axis=1), gains_db.max(axis=1)
    ends = gains_db[:, [0, -1]]
    middle = np.where(high > ends.max(axis=1), high, gains_db[:, _POINTS // 2])
    return np.asarray(np.where(low < ends.min(axis=1) - 1, low, middle)).round(1)
