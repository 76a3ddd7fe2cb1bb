"""Splits a table with several curves, side by side or by a channel column, into one for each."""

import re
from dataclasses import replace
from itertools import pairwise

from audiofx.presets.file import PresetFile
from audiofx.presets.tables import cells, columns
from audiofx.presets.tables.cells import Row
from audiofx.presets.tables.layout import Layout

_LEVELS = ("measured", "level", "gain", "")
_NUMBERED_CHANNEL = re.compile(r"\bch(?:an(?:nel)?)?\.? ?(\d{1,2})\b")
_HIGHEST_LEVEL = 400  # a column that rises past this holds neither decibels nor degrees
_SAMPLE_ROWS = 50

_Groups = list[tuple[str, list[int]]]  # each curve's title, and its columns with frequency first


def curves_of(file: PresetFile, table: Layout) -> list[Layout]:
    """Return a table for each curve, with its channel for a title if it names one."""
    width = max(len(table.names), *(len(row.cells) for row in table.rows))
    names = table.names if table.has_header else []
    names = [*names, *[""] * (width - len(names))]
    starts = _frequency_columns(file, table, names)
    groups = _by_frequencies(table, names, starts) if len(starts) > 1 else _by_sides(table, names)
    found = _side_by_side(file, table, names, groups) if groups else _by_channel_column(table)
    file.count("presets", len(found) - 1)
    return found


def _channel(text: str) -> str | None:
    numbered = _NUMBERED_CHANNEL.search(columns.tidy(text))
    return columns.speaker(text) or (numbered[1] if numbered else None)


def _frequency_columns(file: PresetFile, table: Layout, names: list[str]) -> list[int]:
    """Return the frequency columns: the first, and each later one between columns of levels."""
    found = [table.frequency_column]
    sample = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    for column in range(found[0] + 2, len(names) - 1):
        role = columns.role(names[column])[0]
        if column < found[-1] + 2 or role not in ("frequency", ""):
            continue
        texts = [row.cell(column) for row in sample if cells.is_number(row.cell(column))]
        hertz = [cells.number(file, text, ".,") for text in texts]
        rises = sum(one < other for one, other in pairwise(hertz)) > 0.8 * (len(hertz) - 1) > 0
        repeats = all(row.cell(column) == row.cell(found[0]) for row in sample)
        is_named = role == "frequency" and not _is_centre(names[column])
        if texts and (repeats or is_named or (rises and max(hertz) > _HIGHEST_LEVEL)):
            found.append(column)
    return found


def _is_centre(name: str) -> bool:
    """Say whether a heading is `Centre`, which beside other speakers means the centre channel."""
    return name.strip().lower() in ("centre", "center")


def _headings(table: Layout) -> list[Row]:
    """Return the lines beside the header, the nearest to the rows first."""
    above = (row for number, row in table.notes.items() if number < table.rows[0].number)
    return sorted(above, key=lambda row: -row.number)[:4]


def _by_frequencies(table: Layout, names: list[str], starts: list[int]) -> _Groups:
    """`Hz, dB, Hz, dB`: each curve has frequencies of its own."""
    spans = [list(range(start, end)) for start, end in pairwise([*starts, len(names)])]
    candidates = [[" ".join(names[column] for column in span) for span in spans]]
    for row in _headings(table):
        if len(filled := list(filter(None, row.cells))) == len(spans):
            candidates.append(filled)
        elif table.delimiter != " ":
            candidates.append([" ".join(map(row.cell, span)).strip() for span in spans])
    for titles in candidates:
        channels = [_channel(title) for title in titles]
        if all(channels) and len({*channels}) > 1:
            return list(zip(map(str, channels), spans, strict=True))
    distinct = (each for each in candidates[1:] if len({*each}) == len(spans))
    places = [f"column {span[1] + 1}" for span in spans]  # a bare number would mean a channel
    return list(zip(next(distinct, places), spans, strict=True))


def _by_sides(table: Layout, names: list[str]) -> _Groups:
    """`Hz, left, right`: the curves share their frequencies."""
    first = table.frequency_column
    others = [column for column in range(len(names)) if column != first]
    for labels in (names, *(_spread(table, row, len(names)) for row in _headings(table))):
        groups: dict[str, list[int]] = {}
        for column in others:
            if channel := _channel(labels[column]):
                groups.setdefault(channel, []).append(column)
        curves = [
            (channel, [first, *own])
            for channel, own in groups.items()
            if any(columns.role(names[c])[0] in _LEVELS or _is_centre(names[c]) for c in own)
        ]
        if len(curves) > 1 and {"L", "R", "1"} & {channel for channel, _ in curves}:
            return curves
    return []


def _spread(table: Layout, row: Row, width: int) -> list[str]:
    """Return the heading of each column, repeating one that spans several columns."""
    if table.delimiter == " ":  # which leaves no empty cells
        fits = len(row.cells) in (width - 1, width)
        return ["", *row.cells][-width:] if fits else [""] * width
    labels = [row.cell(0)]
    for column in range(1, width):
        labels.append(row.cell(column) or labels[-1])
    return labels


def _side_by_side(
    file: PresetFile, table: Layout, names: list[str], groups: _Groups
) -> list[Layout]:
    first = table.rows[0].number
    # Where the first curve is the shorter, the other's rows have been taken for notes.
    later = (row for row in table.notes.values() if row.number > first and not row.is_comment)
    rows = sorted([*table.rows, *later], key=lambda row: row.number)
    found = []
    for title, chosen in groups:
        own_rows = [
            _narrowed(row, chosen) for row in rows if any(map(str.isdigit, row.cell(chosen[0])))
        ]
        if not own_rows:
            continue
        own_names = [names[column] for column in chosen]
        own_names[1:] = [f"{name} dB" if _is_centre(name) else name for name in own_names[1:]]
        own_names = own_names if table.has_header else ["Hz", "dB"]
        notes = {number: row for number, row in table.notes.items() if number < first}
        found.append(replace(table, names=own_names, title=title, rows=own_rows, notes=notes))
    taken = {row.number for each in found for row in each.rows}
    found[0].notes |= {number: row for number, row in table.notes.items() if number not in taken}
    used = {column for _, chosen in groups for column in chosen}
    for column in sorted({*range(len(names))} - used):
        if any(row.cell(column) for row in table.rows):
            label = repr(names[column][:30]) if names[column] else column + 1
            file.notice(f"The column {label} is ignored.", table.line)
    return found


def _narrowed(row: Row, chosen: list[int]) -> Row:
    own = [row.cell(column) for column in chosen]
    return row._replace(cells=own, numbers=sum(map(cells.is_number, own)))


def _by_channel_column(table: Layout) -> list[Layout]:
    if "channel" not in table.roles:
        return [table]
    column = table.roles.index("channel")
    others = [each for each in range(len(table.names)) if each != column]
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        channel = _channel(row.cell(column)) or row.cell(column)
        rows.setdefault(channel, []).append(_narrowed(row, others))
    if len(rows) < 2:
        return [table]
    names = [table.names[each] for each in others]
    return [replace(table, names=names, title=title, rows=own) for title, own in rows.items()]
