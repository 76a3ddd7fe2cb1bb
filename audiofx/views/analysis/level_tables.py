"""Band levels as text tables with bars. Rows are streamed, since there can be many thousands."""

import math
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from audiofx.analyzer.bank import name_bands
from audiofx.analyzer.levels import Levels
from audiofx.analyzer.measuring import listed
from audiofx.analyzer.timeline import clock_text
from audiofx.common.arrays import Floats
from audiofx.common.naming import named
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable
from audiofx.views.analysis.level_formats import clock_texts, has_periods, period_levels
from audiofx.views.analysis.level_history import (
    Histories,
    History,
    Measured,
    Page,
    stacked,
)
from audiofx.views.figures import with_short_names
from audiofx.views.reports.values import cell

SHOWN_RANGE_DB = 70

HEADINGS = ("Leq", "Max", "Min", "Peak", "SEL", "L10", "L50", "L90")
_SYMBOLS = ("L{0}eq", "L{0}{1}max", "L{0}{1}min", "L{0}peak", "L{0}E", "L{0}10", "L{0}50", "L{0}90")
_OF_FURTHER_WEIGHTINGS = (0, 1, 3)
_DROPPED_FIRST = r"SEL|L.E", r"L.?50", r"L.?10", r"L90|L..min", r"Min"  # on a narrow terminal
_BAR_WIDTHS = (14, 40)
_PIPE_WIDTH = 160
_EIGHTHS, _HEIGHTS, _ASCII_HEIGHTS = " ▏▎▍▌▋▊▉█", " ▁▂▃▄▅▆▇█", " .:-=+*%#"


class LevelRow(NamedTuple):
    """One line of a table. `drawn` is a spectrum to show beside the levels."""

    labels: Sequence[str]
    levels_db: Floats
    drawn: Floats | None = None


def describe(levels: Levels) -> str:
    """Name the unit, the weightings and the filters."""
    weightings = listed(list(levels.weightings) or [levels.weighting])
    words = f"{levels.unit}, {weightings} weighting, {levels.time_weighting.capitalize()}"
    meets = "no class" if levels.filter_class is None else f"class {levels.filter_class}"
    return f"{words}, {levels.topology} filters ({meets})" if len(levels.band_hz) else words


def symbol(levels: Levels, weighting: str, statistic: int) -> str:
    """Return a level's name in a report, such as LAFmax."""
    return _SYMBOLS[statistic].format(weighting, levels.time_weighting[0].upper())


def top_db(levels_db: Iterable[Floats]) -> float:
    """Return the top of a scale: the next 5 dB at or above every level."""
    highest = max(float(np.fmax.reduce(each, None, initial=-np.inf)) for each in levels_db)
    return 5 * math.ceil(highest / 5) if math.isfinite(highest) else 0


def print_levels(measured: Measured, histories: Histories) -> None:
    """Print a table for each channel of one file, or one table that compares several files."""
    _print_heading(measured)
    first = measured[0][1]
    top = top_db(e.total.leq_db for _, levels in measured for e in levels.weightings.values())
    for weighting in first.weightings if len(first.band_hz) else ():
        if len(first.weightings) > 1:
            print(f"\n{weighting} weighting")
        if len(measured) > 1:
            _print_comparison([(name, each.weightings[weighting]) for name, each in measured], top)
        else:
            _print_channels(first.weightings[weighting], top)
    if len(first.band_hz):
        print(f"\nBars show Leq from {top - SHOWN_RANGE_DB} to {top} dB.")
    if any(levels.partial.any() for _, levels in measured):
        print("* A partial band: its upper edge is above half the sample rate.")
    if _is_survey(first):
        _print_totals(measured)
    if any(has_periods(levels) for _, levels in measured):
        _print_periods(measured)
    for name, levels in measured:
        for channel in range(len(levels.clipped) if name in histories else 0):
            _print_intervals(name, levels, histories[name], channel)


def _print_heading(measured: Measured) -> None:
    for name, levels in measured:
        times = f"{levels.start_s:.6g} to {round(levels.end_s, 3):.9g} s at {levels.rate_hz:g} Hz"
        if levels.start_clock and levels.end_clock:
            times += f", from {clock_text(levels.start_clock)} to {clock_text(levels.end_clock)}"
        print(f"{printable(name)}: {times}")
    print(f"Levels in {describe(measured[0][1])}")
    for line in dict.fromkeys(line for _, levels in measured for line in _remarks(levels)):
        print(printable(line))
    for name, levels in measured:
        if (raised := np.any([e.raised for e in levels.weightings.values()], axis=(0, 2))).any():
            bands = name_bands(levels.band_hz, raised)
            print(
                f"{printable(name)} begins abruptly, which raises {bands}; see {named('start_s')}."
            )


def _remarks(levels: Levels) -> Iterator[str]:
    for c, tone in enumerate(levels.calibrators):
        parts = [] if levels.units[c] == levels.unit else [f"in {levels.units[c]}"]
        if tone:
            parts += [f"calibrated at {tone.freq_hz:.0f} Hz, offset {tone.offset_db:.2f} dB"]
            parts += [] if tone.drift_db is None else [f"drift {tone.drift_db:+z.2f} dB"]
        if levels.microphones[c]:
            parts += [f"corrected by {levels.microphones[c]}"]
        if parts:
            yield f"Channel {c + 1}: {', '.join(parts)}"


def _is_survey(levels: Levels) -> bool:
    return len(levels.weightings) > 1 or not len(levels.band_hz)


def _columns(levels: Levels) -> tuple[list[str], list[int], list[int]]:
    """Return the headings for the totals, and the weighting and the statistic of each."""
    names = list(levels.weightings)
    pairs = [(0, i) for i in range(len(HEADINGS))]
    pairs += [(k, i) for k in range(1, len(names)) for i in _OF_FURTHER_WEIGHTINGS]
    headings = [
        symbol(levels, names[k], i) if _is_survey(levels) else HEADINGS[i] for k, i in pairs
    ]
    return headings, [k for k, _ in pairs], [i for _, i in pairs]


def _print_totals(measured: Measured) -> None:
    headings, weightings, statistics = _columns(measured[0][1])
    rows = []
    for name, levels in with_short_names(measured):
        totals = np.array([stacked(each)[-1] for each in levels.weightings.values()])
        channels = enumerate(totals[weightings, :, statistics].T, 1)
        rows += [LevelRow([name, str(c)], row) for c, row in channels]
    _print_by_file(measured, ["Ch"], headings, rows)


def _print_periods(measured: Measured) -> None:
    rows = [
        LevelRow([name, str(c), weighting], row)
        for name, levels in with_short_names(measured)
        for weighting, each in levels.weightings.items()
        for c, row in enumerate(period_levels(each)[-1], 1)
    ]
    _print_by_file(measured, ["Ch", "Weighting"], ["Lday", "Levening", "Lnight", "Lden"], rows)


def _print_by_file(
    measured: Measured, titles: list[str], headings: list[str], rows: list[LevelRow]
) -> None:
    """Each row's first label is its file, which is left out if there is only one."""
    first = 0 if len(measured) > 1 else 1
    rows = [LevelRow(row.labels[first:], row.levels_db) for row in rows]
    print()
    _print_rows(["File", *titles][first:], headings, rows, least_room=0)


def _labels(levels: Levels) -> list[str]:
    bands = zip(levels.band_hz, levels.partial, strict=True)
    return [*(short_frequency(label) + ("*" if part else "") for label, part in bands), "Total"]


def _print_channels(levels: Levels, top: float) -> None:
    channels = stacked(levels).swapaxes(0, 1)
    for channel, values in enumerate(channels, 1):
        print(f"\nChannel {channel}" if len(channels) > 1 else "")
        rows = [LevelRow([label], row) for label, row in zip(_labels(levels), values, strict=True)]
        _print_rows(["Band"], HEADINGS, rows, partial(_bar, top))


def _print_comparison(measured: Measured, top: float) -> None:
    """Print all files in one table, by band. `Change` is the difference from the first's Leq."""
    groups: dict[tuple[float, int], list[LevelRow]] = {}
    firsts: dict[tuple[float, int], float] = {}
    for number, (name, levels) in enumerate(with_short_names(measured)):
        bands = zip([*levels.band_hz, math.inf], _labels(levels), stacked(levels), strict=True)
        for hertz, label, channels in bands:
            for channel, values in enumerate(channels, 1):
                key, leq_db = (hertz, channel), float(values[0])
                row = np.insert(values, 1, leq_db - firsts.get(key, math.nan))
                groups.setdefault(key, []).append(LevelRow([label, str(channel), name], row))
                if number == 0:
                    firsts[key] = leq_db
    rows = [row for key in sorted(groups) for row in groups[key]]
    headings = (HEADINGS[0], "Change", *HEADINGS[1:])
    print()
    _print_rows(["Band", "Ch", "File"], headings, rows, partial(_bar, top))


def _print_intervals(name: str, levels: Levels, history: History, channel: int) -> None:
    labels, (headings, weightings, statistics) = _labels(levels), _columns(levels)
    drawn = slice(0, max(len(levels.band_hz), 1))
    top = top_db(page.values[:, 0, drawn, :, 0] for page in history.pages())
    glyphs = _HEIGHTS if _can_show(_HEIGHTS) else _ASCII_HEIGHTS

    def spectrum(row: LevelRow, room: int) -> str:
        shares = _share(np.asarray(row.drawn), top)
        merged = np.maximum.reduceat(shares, range(0, len(shares), -(-len(shares) // room)))
        return "".join(glyphs[round(8 * share)] for share in merged.tolist())

    def starts(page: Page) -> list[str]:
        if levels.start_clock:
            return clock_texts(page.times[2])
        return [f"{start_s:.3f}".rstrip("0").rstrip(".") for start_s in page.times[0].tolist()]

    rows = (
        LevelRow([start], values[weightings, -1, channel, statistics], values[0, :-1, channel, 0])
        for page in history.pages()
        for start, values in zip(starts(page), page.values, strict=True)
    )
    print(f"\n{printable(name)}, channel {channel + 1}: the total in each interval", end="")
    bands = f",\nand the bands from {labels[0]} to {labels[-2:][0]} Hz"
    print(f"{bands} (their numbers are in CSV and JSON)" if len(levels.band_hz) else "")
    width = max(len(start) for page in history.pages() for start in starts(page))
    title = ("From" if levels.start_clock else "From (s)").ljust(width)
    picture = spectrum if len(levels.band_hz) else partial(_bar, top)
    _print_rows([title], headings, rows, picture, min(len(labels) - 1, 31))


def _print_rows(
    titles: Sequence[str],
    headings: Sequence[str],
    rows: Iterable[LevelRow],
    picture: Callable[[LevelRow, int], str] = lambda row, room: "",
    least_room: int = _BAR_WIDTHS[0],
) -> None:
    """`picture(row, room)` draws the last column. Streamed rows' labels must fit their titles."""
    known = [row.labels for row in rows] if isinstance(rows, list) else []
    widths = [max(map(len, column)) for column in zip(titles, *known, strict=True)]
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH
    shown = {k: max(len(heading), 6) for k, heading in enumerate(headings)}

    def free() -> int:
        return columns - sum(widths) - len(widths) - 2 - sum(shown.values()) - len(shown)

    for dropped in _DROPPED_FIRST:
        if sys.stdout.isatty() and free() < least_room:
            shown = {k: size for k, size in shown.items() if not re.fullmatch(dropped, headings[k])}
    room = min(max(free(), 1), _BAR_WIDTHS[1])

    def line(labels: Sequence[str], cells: Iterable[str], drawn: str) -> None:
        left = " ".join(map(str.ljust, labels, widths))
        print(f"{left} {' '.join(map(str.rjust, cells, shown.values()))}  {drawn}".rstrip())

    line(titles, (headings[k] for k in shown), "")
    for row in rows:
        line(row.labels, (_cell(headings[k], row.levels_db[k]) for k in shown), picture(row, room))


def _cell(heading: str, value: float) -> str:
    if heading == "Change":
        return "" if math.isnan(value) else f"{value:+z.1f}"
    return cell(value)


def _share(level_db: Floats | float, top: float) -> Floats:
    return np.asarray(np.clip(1 + (level_db - top) / SHOWN_RANGE_DB, 0, 1))


def _bar(top: float, row: LevelRow, room: int) -> str:
    whole, eighths = divmod(round(8 * room * float(_share(row.levels_db[0], top))), 8)
    return _EIGHTHS[-1] * whole + _EIGHTHS[eighths] if _can_show(_EIGHTHS) else "#" * whole


def _can_show(glyphs: str) -> bool:
    return b"?" not in glyphs.encode(sys.stdout.encoding or "utf-8", "replace")
