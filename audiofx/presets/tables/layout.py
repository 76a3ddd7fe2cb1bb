"""Finds the tables in a text: which lines are headers, rows and notes, and where each ends."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property

from audiofx.common.errors import InputError
from audiofx.presets.file import PresetFile
from audiofx.presets.tables import cells, columns
from audiofx.presets.tables.cells import Row

_HEAD_LINES = 100
_MAX_RIVALS = 12  # lines that compete to be one table's header
_UNIT = re.compile(r"[(\[]?(k?hz|db|oct\w*|-?)[)\]]?", re.I)
_UNIT_ROLES = {"hz": "frequency bandwidth", "db": "gain level slope", "oct": "bandwidth"}


@dataclass
class Layout:
    """One table's lines. `notes` are those around and between its rows, by their numbers."""

    delimiter: str
    names: list[str]
    line: int  # that of the header, or else of the first row
    has_header: bool = True
    title: str = ""
    rows: list[Row] = field(default_factory=list)
    notes: dict[int, Row] = field(default_factory=dict)

    @cached_property
    def roles(self) -> list[str]:
        return [columns.role(name)[0] for name in self.names]

    @cached_property
    def frequency_column(self) -> int:
        return (self.best("frequency") or self.best("") or [0])[0]

    def best(self, role: str) -> list[int]:
        """Return the columns whose headings match this role best."""
        named = ((i, columns.role(name)) for i, name in enumerate(self.names) if name)
        ranks = {i: rank for i, (found, rank) in named if found == role}
        surest = min(ranks.values(), default=0)
        return [i for i, rank in ranks.items() if rank == surest]


def starts_with_table(file: PresetFile) -> bool:
    """Say whether the first lines have a header and a row, or else are mostly rows."""
    if "\0" in file.text:
        return False
    found, delimiter = cells.rows(file, _HEAD_LINES)
    is_headed = any(_as_header(row, delimiter) for row in found)
    rows = [row for row in found if not row.is_comment or (is_headed and _is_numbered(row))]
    numeric = sum(row.numbers >= 2 for row in rows)
    first = _as_header(rows[0], delimiter) if rows else None
    is_unfilled = bool(first and any(map(columns.is_bare, first.cells)))
    return is_unfilled or numeric >= (1 if is_headed else max(2, len(rows) / 2))


def find_layouts(file: PresetFile) -> list[Layout]:
    """Return the file's tables."""
    return _Finder(file).tables()


class _Finder:
    """Scans the lines in order. Other lines are held until the next row shows their table."""

    def __init__(self, file: PresetFile) -> None:
        self._file = file
        self._lines, self._delimiter = cells.rows(file)
        self._tables: list[Layout] = []
        self._waiting: list[Row] = []
        self._headers: list[Row] = []
        self._is_foreign = False  # within a table of something else

    def tables(self) -> list[Layout]:
        for row in self._lines:
            if not row.is_rule:
                self._add(row)
        if not self._tables:
            names = ", ".join(repr(n[:30]) for row in self._headers[-1:] for n in row.cells[:12])
            raise InputError(
                f"No row has a frequency under {names}; add rows, or name a column `frequency`."
                if names
                else "This table has no row with a frequency and a gain; add one."
            )
        self._tables[-1].notes |= {row.number: row for row in self._waiting}
        return self._tables

    def _add(self, row: Row) -> None:
        last = self._tables[-1] if self._tables else None
        if header := _as_header(row, self._delimiter):
            self._headers.append(header)
            self._is_foreign = False
        elif row.is_comment and not (_is_numbered(row) and self._has_row_numbers()):
            pass
        elif table := self._table_for(row, last):
            table.rows.append(row)
            return
        elif last and not row.numbers and row.filled > 1 and self._delimiter != " ":
            self._is_foreign |= self._follows_gap(row, last)
        self._waiting.append(row)

    def _has_row_numbers(self) -> bool:
        """Say whether `#1` at the start of a row is a row number rather than a comment."""
        names = (
            self._headers[-1].cells if self._headers else self._tables and self._tables[-1].names
        )
        return bool(names and re.match(r"(?i)#$|(band|filter|no|nr|number)\.?( ?#)?$", names[0]))

    def _follows_gap(self, row: Row, last: Layout) -> bool:
        return row.number > (self._waiting or last.rows)[-1].number + 1

    def _table_for(self, row: Row, last: Layout | None) -> Layout | None:
        """Return the table that this row belongs to, starting one if needed; None if no row."""
        if not row.numbers or self._is_foreign or _is_preamp(row):
            return None
        header = self._best_header(row)
        if header:
            table = Layout(self._delimiter, self._with_units(header), header.number)
        elif last:
            table = last
        elif row.numbers >= 2 and not self._header_follows(row):
            blank = next(i for i, cell in enumerate(row.cells) if cell)
            table = Layout(
                self._delimiter, [""] * blank + ["Hz", "dB"], row.number, has_header=False
            )
        else:
            return None
        if not any(char.isdigit() for char in row.cell(table.frequency_column)):
            return None
        if last and (table is not last or self._waiting or self._follows_gap(row, last)):
            if table is last and _starts_again(last, row):
                table = Layout(self._delimiter, last.names, row.number, last.has_header)
            elif header and self._carries_on(last, table, row):
                table = last
        self._hand_over(table, last, header)
        return table

    def _header_follows(self, row: Row) -> bool:
        """Say whether a header comes soon after, which makes this line a title, such as a date."""
        start = bisect_right(self._lines, row.number, key=lambda each: each.number)
        following = self._lines[start : start + _HEAD_LINES]
        for count, each in enumerate([each for each in following if not each.is_comment][:10]):
            if _as_header(each, self._delimiter):
                return True
            if each.numbers >= 2 and count:
                break
        return False

    def _best_header(self, row: Row) -> Row | None:
        def merit(header: Row) -> tuple[object, ...]:
            roles = [columns.role(name)[0] for name in header.cells]
            hertz = [row.cell(i) for i, role in enumerate(roles) if role == "frequency"]
            return (
                not any(map(cells.is_number, row.cells[len(header.cells) :])),
                not header.is_comment,
                any(map(cells.is_number, hertz)),
                len({*roles} - {""}),
                header.number,
            )

        fitting = []
        for header in self._headers[-_MAX_RIVALS:]:
            if header.is_comment and len(header.cells) == len(row.cells) + 1:
                header = header._replace(cells=header.cells[header.cells[0] == "#" :])
            # Words of a title, or names with spaces in them, are not as many as the cells.
            is_doubtful = self._delimiter == " " or (header.is_comment and header.cells[0] != "#")
            if not is_doubtful or len(header.cells) == len(row.cells):
                fitting.append(header)
        return max(fitting, key=merit, default=None)

    def _with_units(self, header: Row) -> list[str]:
        """Join the units that stand in a row of their own, beneath the names."""
        for row in self._waiting[-3:]:
            units = [_UNIT.fullmatch(cell) for cell in row.cells]
            pairs = list(zip(header.cells, units, strict=False))
            is_beneath = row.number > header.number and len(pairs) == len(units)
            if is_beneath and all(unit and _is_unit_of(unit[1], name) for name, unit in pairs):
                self._waiting.remove(row)
                return [f"{name} {row.cell(i)}".strip() for i, name in enumerate(header.cells)]
        return header.cells

    def _carries_on(self, last: Layout, table: Layout, row: Row) -> bool:
        """Say whether a repeated header continues the last table, its frequencies still rising."""
        if table.names != last.names or len(self._waiting) > 1:
            return False
        before, now = (each.cell(last.frequency_column) for each in (last.rows[-1], row))
        is_apart = table.line > last.rows[-1].number + 1 and len(last.rows) < 3
        if is_apart or not (cells.is_number(before) and cells.is_number(now)):
            return False
        try:
            return cells.number(self._file, now, ".,") > cells.number(self._file, before, ".,")
        except InputError:
            return False

    def _hand_over(self, table: Layout, last: Layout | None, header: Row | None) -> None:
        """Assign the held lines: those adjoining the last table to it, the rest to this one."""
        notes = [row for row in self._waiting if not header or row.number != header.number]
        if table is not last:
            if last:
                end, count = last.rows[-1].number, 0
                while count < len(notes) and notes[count].number == end + count + 1:
                    count += 1
                is_led = min(last.notes, default=last.line) < last.line
                if end + count + 1 < table.line or not is_led:
                    last.notes |= {row.number: row for row in notes[:count]}
                    notes = notes[count:]
            self._file.count("presets")
            titles = [row for row in notes if row.number < table.line and not _is_preamp(row)]
            title = next((row for row in titles[::-1] if row.is_comment), titles and titles[-1])
            table.title = title.text.strip(' \t#*|,;:"')[:60] if title else ""
            self._tables.append(table)
        table.notes |= {row.number: row for row in notes}
        self._waiting, self._headers = [], []


def _as_header(row: Row, delimiter: str) -> Row | None:
    """Return the line as a header if it could be one, trying other delimiters too."""
    if row.numbers:
        return None
    forms = [row]
    if row.filled == 1 and len(row.text) < 200:
        forms += [cells.split(row.number, row.text, other) for other in cells.DELIMITERS]
    for form in forms:
        roles = [columns.role(name)[0] for name in form.cells if name not in ("", "#")]
        if form.numbers or len(roles) < 2:
            continue
        if form is not row or (row.is_comment and row.cells[0] != "#"):
            is_header = all(roles) and roles.count("frequency") == 1  # or it is only a remark
        else:
            is_wide = len(roles) > 2 and bool({"gain", "level", "q"} & {*roles})
            is_plain = delimiter != " " and (is_wide or any(map(columns.is_bare, form.cells)))
            is_header = "frequency" in roles or ("" in roles and is_plain)
        if is_header:
            return form
    return None


def _is_unit_of(unit: str, name: str) -> bool:
    roles = _UNIT_ROLES.get(unit.lower().lstrip("k")[:3])
    return not roles or columns.role(name)[0] in roles.split() or bool(columns.speaker(name))


def _is_numbered(row: Row) -> bool:
    return row.numbers > 2 and bool(re.match(r"\s*#\d+\b[^.]", row.text))


def _is_preamp(row: Row) -> bool:
    words = next((cell for cell in row.cells if cell[:1].isalpha() and len(cell) > 2), "")
    is_remark = row.numbers > 1 and words == row.cells[-1]
    return not is_remark and bool(re.match(r"(?i)pre-? ?(amp|gain)\w*\W*(gain|db|\d|$)", words))


def _starts_again(table: Layout, row: Row) -> bool:
    """Say whether a row repeats the table's first frequency, and so starts another table."""
    column = table.frequency_column
    is_same = row.cell(column) == table.rows[0].cell(column)
    return is_same and len(table.rows) > 1 and "channel" not in table.roles
