"""Reads frequency responses of rooms, headphones and microphones from text and CSV files."""

import os
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.text import read_bytes
from audiofx.correction.measurements.impulse_text import is_impulse_text
from audiofx.presets.file import PresetFile
from audiofx.presets.tables import cells
from audiofx.presets.tables.table import Table

Kind = Literal["measurement", "microphone", "correction", "unknown"]

MAX_BYTES, MAX_LINES, MAX_CURVES = 20_000_000, 600_000, 64
_MAX_DB, _MAX_HZ = 400.0, 1e7
_LEVEL_ROLES = ("measured", "level", "gain", "")  # the best first
_NO_LEVEL = re.compile(r"|[-+]?(nan|inf(inity)?|\u221e)|n/?a|-+|#.*", re.I)
_OHMS = re.compile(r"\bohms?\b|\u03a9|\bimpedance\b", re.I)
_ONE_NUMBER = re.compile(r"\s*[-+]?\d+([.,]\d+)?(e[-+]?\d+)?\s*", re.I)
_FORM = "give a text file with rows of hertz and decibels"


@dataclass(frozen=True, eq=False)
class Response:
    """A frequency response: levels, and perhaps phases, at rising frequencies.

    `comments` are the lines above the rows, without their comment marks. `kind` is what the file
    appears to be, and `sign` gives the evidence as a clause. `title` tells it from others in its
    file.
    """

    name: str
    freq_hz: Floats
    level_db: Floats
    phase_deg: Floats | None = None
    comments: tuple[str, ...] = ()
    kind: Kind = "unknown"
    sign: str = ""
    title: str = ""

    def at(self, freq_hz: ArrayLike) -> Floats:
        """Return the level, interpolated on a log frequency axis and held beyond the ends."""
        octaves = np.log2(np.maximum(freq_hz, self.freq_hz[0]))
        return np.asarray(np.interp(octaves, np.log2(self.freq_hz), self.level_db))


class _ResponseFile(PresetFile):
    """A `PresetFile` with higher limits: an unsmoothed measurement has far more lines."""

    def count(self, kind: str, more: int = 1) -> None:
        self._totals[kind] += more
        limit, what = {"lines": (MAX_LINES, "lines"), "presets": (MAX_CURVES, "curves")}.get(
            kind, (MAX_BYTES, kind)
        )
        if self._totals[kind] > limit:
            raise self.error(f"This is past the limit of {limit:,} {what}; export fewer.")


def read_response(
    path: str | os.PathLike[str], data: bytes | None = None, column: str | None = None
) -> Response:
    """Return the one response in a file. With `data`, `path` is only its name."""
    found = read_responses(path, data, column)
    if len(found) > 1:
        raise InputError(f"{path} holds {len(found)} curves; save the one that you mean by itself.")
    return found[0]


def read_responses(
    path: str | os.PathLike[str], data: bytes | None = None, column: str | None = None
) -> list[Response]:
    """Return a response for each table in a file, or for each curve in one.

    column: the name of the one to take, where a table has it.
    """
    data = read_bytes(path, MAX_BYTES) if data is None else data
    if is_impulse_text(data):
        raise InputError(f"{path} is an impulse response; in REW, export the measurement as text.")
    file = _ResponseFile(os.fspath(path), data.replace(b"\r\r\n", b"\r\n"))
    if not file.text.strip():
        raise InputError(f"{path} is empty; {_FORM}.")
    if not Table.is_in(file):
        if all(_ONE_NUMBER.fullmatch(line) for _, line in file.lines[-20:]):
            raise InputError(
                f"{path} is one column of numbers, with no frequencies; if it is an impulse "
                "response, export it with its header, or as a WAV file."
            )
        raise InputError(f"{path} holds no frequency response; {_FORM}.")
    with file.at():
        tables = (each for table in Table.all_in(file) for each in _curves(table, column))
        found = [_read_table(table, column) for table in tables]
    if len(found) == 1:
        return [replace(found[0], name=file.name)]
    named = enumerate(found, 1)
    return [replace(r, name=f"{file.name} ({r.name or n})", title=r.name) for n, r in named]


def _curves(table: Table, column: str | None) -> list[Table]:
    if {"q", "bandwidth", "type"} & {*table.roles}:
        raise InputError(f"This is a table of filters, not a response; {_FORM}.")
    return [table] if _named_columns(table, column) else table.curves()


def _named_columns(table: Table, column: str | None) -> list[int]:
    return [i for i, name in enumerate(table.names) if name.strip().lower() == column]


def _read_table(table: Table, column: str | None) -> Response:
    file, first = table.file, min(table.rows)
    if file.name.lower().endswith(".zma") or any(map(_OHMS.search, table.names)):
        raise InputError(f"This is an impedance, in ohms; {_FORM}.")
    kind, sign = _kind(table)
    phase = _phase_column(table, is_usual=kind != "unknown")
    freq_hz = dict(table.freq_hz)
    above = [line for line in table.notes if line < first]
    if _starts_with_sensitivity(table):
        del freq_hz[first]
        first, kind, sign = first + 1, "microphone", "it starts with a sensitivity at 1 kHz"
    for line in above:
        table.take_note(line)
    comments = (text.strip(' \t"*#/,;') for line, text in file.lines[:200] if line < first)
    facts = tuple(filter(None, comments)), kind, sign
    level = (_named_columns(table, column) or [_level_column(table)])[0]
    found = Response(table.title, *_curve(table, freq_hz, level, phase), *facts)
    if table.label(table.frequency_column).isdigit():  # it has no header
        _check_for_ohms(found, file)
    table.settle()
    return found


def _check_for_ohms(found: Response, file: PresetFile) -> None:
    """Refuse what looks like an impedance: a few ohms, a resonance, phase within 90 degrees."""
    least, most, phase = found.level_db.min(), found.level_db.max(), found.phase_deg
    is_like = 1 < least < 17 and most > 2 * least and np.median(found.level_db) < 4 * least
    is_named = any(map(_OHMS.search, found.comments))
    if is_like and (is_named or (phase is not None and 0 < abs(phase).max() <= 90)):
        raise InputError("This looks like an impedance; if it is decibels, add a header `Hz dB`.")
    if is_like:
        file.notice(f"Levels of {least:.3g} to {most:.3g} are taken for decibels, and not ohms.")


def _kind(table: Table) -> tuple[Kind, str]:
    if found := table.measurement:
        return "microphone" if found.kind == "microphone" else "measurement", found.sign
    if "gain" in table.roles and "measured" not in table.roles:
        return "correction", f"it has a column {table.label(table.roles.index('gain'))}"
    return "unknown", ""


def _has_numbers(table: Table, column: int) -> bool:
    return any(cells.is_number(table.peek(line, column)) for line in table.rows)


def _level_column(table: Table) -> int:
    def rank(column: int) -> tuple[bool, int]:
        is_derived = bool(re.search(r"(?i)error|smooth|target", table.names[column]))
        return is_derived, _LEVEL_ROLES.index(table.roles[column])

    usable = (i for i, role in enumerate(table.roles) if role in _LEVEL_ROLES)
    for column in sorted(usable, key=rank):
        if column != table.frequency_column and _has_numbers(table, column):
            return column
    raise table.file.error("No column has levels; name that of the decibels `dB`.", table.line)


def _phase_column(table: Table, is_usual: bool) -> int | None:
    """Find the phase column. An unnamed third one must fill every row: `20,-1,5` may be -1.5 dB."""
    column = len(table.names)
    is_third = column == table.frequency_column + 2
    if is_third and all(cells.is_number(table.peek(line, column)) for line in table.rows):
        table.names.append("phase")
        table.roles.append("phase")
        if not is_usual and any(table.peek(line, column).strip("-0.,") for line in table.rows):
            table.file.notice("The third column is taken for phase.", table.line)
    named = (i for i, role in enumerate(table.roles) if role == "phase")
    return next((i for i in named if _has_numbers(table, i)), None)


def _starts_with_sensitivity(table: Table) -> bool:
    """Detect Dayton's first line, `*1000Hz -41.1`, which looks like a data row without its star."""
    hertz = list(table.freq_hz.values())
    return len(hertz) > 2 and hertz[0] == 1000 and hertz[1] < min(hertz[2], 1000)


def _curve(
    table: Table, freq_hz: dict[int, float], level: int, phase: int | None
) -> tuple[Floats, Floats, Floats | None]:
    file, rows = table.file, []
    for line, hertz in freq_hz.items():
        cell, degrees = table.take(line, level), table.take(line, phase)
        if hertz == 0:
            continue  # the first row of a spectrum, which has no place on a logarithmic axis
        if _NO_LEVEL.fullmatch(cell):
            file.notice("This row has no level, and is ignored.", line)
            continue
        try:
            level_db = table.number(cell)
            phase_deg = table.number(degrees) if cells.is_number(degrees) else np.nan
        except InputError as error:
            raise file.error(str(error), line) from None
        if not (0 < hertz <= _MAX_HZ and abs(level_db) <= _MAX_DB):
            raise file.error(f"No sound has {level_db:g} dB at {hertz:g} Hz; correct it.", line)
        rows.append((hertz, level_db, phase_deg))
    all_hz, levels_db, phases_deg = np.reshape(rows, (-1, 3)).T
    unique_hz, firsts, places, counts = np.unique(all_hz, True, True, True)
    if len(unique_hz) < 2:
        raise file.error("A response needs levels at two frequencies or more.", table.line)
    if np.median(counts) > 1 and (np.diff(all_hz) < 0).any():
        raise file.error("The frequencies come twice; save each curve by itself.", table.line)
    means_db = np.bincount(places, levels_db) / counts  # rounding can make neighbours equal
    if (abs(levels_db - means_db[places]) > 1).any():
        hertz = all_hz[np.argmax(abs(levels_db - means_db[places]))]
        file.notice(f"Rows at {hertz:g} Hz differ, so their mean is taken.")
    return unique_hz, means_db, None if phase is None else phases_deg[firsts]
