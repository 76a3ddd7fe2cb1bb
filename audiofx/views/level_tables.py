"""Levels as tables with bars, in plain text: there can be many thousands of rows."""

import math
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import PurePath

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable
from audiofx.pipelines.analyzer.levels import Levels
from audiofx.views.level_formats import Measured, stacked

SHOWN_RANGE_DB = 70

_HEADINGS = ("Leq", "Max", "Min", "Peak", "SEL", "L10", "L50", "L90")
_SPARED_FIRST = ("SEL", "L50", "L10", "L90", "Min")  # where a terminal is too narrow
_BAR_WIDTHS = (14, 40)
_PIPE_WIDTH = 160
_EIGHTHS, _HEIGHTS, _ASCII_HEIGHTS = " ▏▎▍▌▋▊▉█", " ▁▂▃▄▅▆▇█", " .:-=+*%#"

Row = tuple[Sequence[str], Floats]  # its labels, and its levels


def describe(levels: Levels) -> str:
    """Name the unit, the weightings and the filters."""
    meets = "no class" if levels.filter_class is None else f"class {levels.filter_class}"
    return (
        f"{levels.unit}, {levels.weighting} weighting, {levels.time_weighting.capitalize()}, "
        f"{levels.topology} filters ({meets})"
    )


def short_names(measured: Measured) -> list[str]:
    """Return the files' names without the folders that they share."""
    paths = [PurePath(name).parts for name, _ in measured]
    while all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    return [printable(PurePath(*parts)) for parts in paths]


def top_db(levels_db: Iterable[Floats]) -> float:
    """Return the top of a scale: the next 5 dB at or above every level."""
    highest = max(float(np.max(each, initial=-np.inf)) for each in levels_db)
    return 5 * math.ceil(highest / 5) if math.isfinite(highest) else 0


def print_levels(measured: Measured) -> None:
    """Print a table for each channel of one file, or one table that compares several files."""
    for name, levels in measured:
        times = f"{levels.start_s:.6g} to {round(levels.end_s, 3):.9g} s"
        print(f"{printable(name)}: {times} at {levels.rate_hz:g} Hz")
    print(f"Levels in {describe(measured[0][1])}")
    top = top_db(levels.total.leq_db for _, levels in measured)
    if len(measured) > 1:
        _print_comparison(measured, top)
    else:
        _print_channels(measured[0][1], top)
    print(f"\nBars show Leq from {top - SHOWN_RANGE_DB} to {top} dB.")
    if any(levels.partial.any() for _, levels in measured):
        print("* A partial band: its upper edge is above half the sample rate.")
    for name, levels in measured:
        for channel in range(len(levels.clipped) if levels.intervals else 0):
            _print_intervals(name, levels, channel)


def _labels(levels: Levels) -> list[str]:
    bands = zip(levels.band_hz, levels.partial, strict=True)
    return [*(short_frequency(label) + "*" * bool(part) for label, part in bands), "Total"]


def _print_channels(levels: Levels, top: float) -> None:
    channels = stacked(levels).swapaxes(0, 1)
    for channel, values in enumerate(channels, 1):
        print(f"\nChannel {channel}" if len(channels) > 1 else "")
        rows = [([label], row) for label, row in zip(_labels(levels), values, strict=True)]
        _print_rows(["Band"], _HEADINGS, rows, partial(_bar, rows, top))


def _print_comparison(measured: Measured, top: float) -> None:
    """The rows of a band stand together. `Change` is from the first file's Leq."""
    groups: dict[tuple[float, int], list[Row]] = {}
    firsts: dict[tuple[float, int], float] = {}
    for number, (name, (_, levels)) in enumerate(zip(short_names(measured), measured, strict=True)):
        bands = zip([*levels.band_hz, math.inf], _labels(levels), stacked(levels), strict=True)
        for hertz, label, channels in bands:
            for channel, values in enumerate(channels, 1):
                key, leq_db = (hertz, channel), float(values[0])
                row = np.insert(values, 1, leq_db - firsts.get(key, math.nan))
                groups.setdefault(key, []).append(([label, str(channel), name], row))
                if number == 0:
                    firsts[key] = leq_db
    rows = [row for key in sorted(groups) for row in groups[key]]
    headings = (_HEADINGS[0], "Change", *_HEADINGS[1:])
    print()
    _print_rows(["Band", "Ch", "File"], headings, rows, partial(_bar, rows, top))


def _print_intervals(name: str, levels: Levels, channel: int) -> None:
    over, labels = levels.intervals, _labels(levels)
    assert over
    top = top_db([over.leq_db])
    glyphs = _HEIGHTS if _can_show(_HEIGHTS) else _ASCII_HEIGHTS

    def spectrum(i: int, room: int) -> str:
        shares = _share(over.leq_db[i, :, channel], top)
        merged = np.maximum.reduceat(shares, range(0, len(shares), -(-len(shares) // room)))
        return "".join(glyphs[round(8 * share)] for share in merged.tolist())

    print(f"\n{printable(name)}, channel {channel + 1}: the total in each interval,")
    print(f"and the bands from {labels[0]} to {labels[-2]} Hz (their numbers are in CSV and JSON)")
    rows = [
        ([f"{start_s:.3f}".rstrip("0").rstrip(".")], stacked(over, i)[-1, channel].copy())
        for i, start_s in enumerate(over.start_s)
    ]
    _print_rows(["From (s)"], _HEADINGS, rows, spectrum, min(len(labels) - 1, 31))


def _print_rows(
    titles: Sequence[str],
    headings: Sequence[str],
    rows: Sequence[Row],
    picture: Callable[[int, int], str],
    least_room: int = _BAR_WIDTHS[0],
) -> None:
    """`picture(row, room)` draws the last column."""
    widths = [max(len(t), *(len(row[0][i]) for row in rows)) for i, t in enumerate(titles)]
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH
    free = columns - sum(widths) - len(widths) - 2
    shown = list(headings)
    for spared in _SPARED_FIRST:
        if sys.stdout.isatty() and free - 7 * len(shown) < least_room:
            shown.remove(spared)
    picked = [headings.index(heading) for heading in shown]
    room = min(max(free - 7 * len(shown), 1), _BAR_WIDTHS[1])

    def line(labels: Sequence[str], cells: Iterable[str], drawn: str) -> None:
        left = " ".join(map(str.ljust, labels, widths))
        print(f"{left}{''.join(f' {cell:>6}' for cell in cells)}  {drawn}".rstrip())

    line(titles, shown, "")
    for i, (labels, values) in enumerate(rows):
        line(labels, (_cell(headings[k], values[k]) for k in picked), picture(i, room))


def _cell(heading: str, value: float) -> str:
    if heading == "Change":
        return "" if math.isnan(value) else f"{value:+z.1f}"
    return "-" if math.isnan(value) else f"{value:z.1f}"


def _share(level_db: Floats | float, top: float) -> Floats:
    return np.asarray(np.clip(1 + (level_db - top) / SHOWN_RANGE_DB, 0, 1))


def _bar(rows: Sequence[Row], top: float, i: int, room: int) -> str:
    whole, eighths = divmod(round(8 * room * float(_share(rows[i][1][0], top))), 8)
    return _EIGHTHS[-1] * whole + _EIGHTHS[eighths] if _can_show(_EIGHTHS) else "#" * whole


def _can_show(glyphs: str) -> bool:
    return b"?" not in glyphs.encode(sys.stdout.encoding or "utf-8", "replace")
