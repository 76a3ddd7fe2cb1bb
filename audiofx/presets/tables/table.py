"""`Table`: one table of frequencies in a text file, which tracks the parts that were used.

A reader takes cells and notes, and then calls `settle` to report all that it left unused.
"""

import re
from functools import cached_property

from audiofx.presets.file import PresetFile
from audiofx.presets.tables import cells, columns, measurement_signs
from audiofx.presets.tables.curves import curves_of
from audiofx.presets.tables.layout import Layout, find_layouts, starts_with_table

_MAX_NAMED = 12
_SETTING = re.compile(r"\d ?(?:k?hz|db)\b|pre-?amp.{0,40}\d|^[-+\d.,;|\s]+$", re.I)


class Table:
    """`rows` maps a line's number to its cells, and `notes` holds the other lines around them.

    `line` is the number of the header line, or else of the first row. `roles` gives the meaning of
    each column's heading, such as "gain", or "" if it is unknown.
    """

    def __init__(self, file: PresetFile, layout: Layout) -> None:
        self.file, self.names, self.line, self.title = file, layout.names, layout.line, layout.title
        self.roles, self.frequency_column = layout.roles, layout.frequency_column
        self._layout, self._rows, self._notes = layout, layout.rows, dict(layout.notes)
        self._used: set[int] = set()

    @staticmethod
    def is_in(file: PresetFile) -> bool:
        """Say whether the file starts with a table."""
        return starts_with_table(file)

    @staticmethod
    def all_in(file: PresetFile) -> list["Table"]:
        """Return the file's tables. Every line is in one of them, as a header, a row or a note."""
        return [Table(file, layout) for layout in find_layouts(file)]

    def curves(self) -> list["Table"]:
        """Return a table for each curve in this one, such as the left and the right ear's."""
        return [Table(self.file, layout) for layout in curves_of(self.file, self._layout)]

    @cached_property
    def rows(self) -> dict[int, list[str]]:
        """The cells of each row that has a frequency, by the number of its line."""
        return {row.number: row.cells for row in self._rows}

    @property
    def notes(self) -> dict[int, tuple[str, list[str]]]:
        """The text and the cells of each other line that is no comment, and is not yet taken."""
        return {n: (row.text, row.cells) for n, row in self._notes.items() if not row.is_comment}

    @cached_property
    def freq_hz(self) -> dict[int, float]:
        """The frequency of each row."""
        file, column = self.file, self.frequency_column
        self._check_shape()
        self._used.add(column)
        if not self.roles[column]:
            file.notice(f"The column {self.label(column)} is taken for frequencies.", self.line)
        kilo = "khz" in self.names[column].lower()
        thousands = (
            "" if kilo else cells.thousands_marks(file, self._rows, column, self._layout.delimiter)
        )
        found = {}
        for row in self._rows:
            with file.at(row.number):
                hertz = cells.number(file, row.cell(column), thousands)
            found[row.number] = hertz * (
                1000 if kilo and "k" not in row.cell(column).lower() else 1
            )
        has_unit = self._layout.has_header and "hz" in self.names[column].lower()
        if (
            len(found) > 1
            and not has_unit
            and sorted(found.values()) == [*range(1, len(found) + 1)]
        ):
            raise file.error(
                f"The column {self.label(column)} only counts the rows; add a column `frequency`.",
                self.line,
            )
        return found

    @cached_property
    def measurement(self) -> "measurement_signs.MeasurementSign | None":
        """The evidence that this is a measurement or a microphone calibration, if there is any."""
        step = len(self._rows) // 1000 + 1
        sample = [row.cells for row in self._rows[::step]]
        lines = (*self._layout.notes.values(), self._rows[0])
        remarks = [row.text for row in lines if row.number <= self._rows[0].number]
        names = self.names if self._layout.has_header else None
        return measurement_signs.recognize(self.file, remarks, names, sample, self.frequency_column)

    def best(self, role: str) -> list[int]:
        """Return the columns whose headings match this role best. Several mean it is ambiguous."""
        return self._layout.best(role)

    def speakers(self) -> list[tuple[str, int]]:
        """Return the columns of gains that are each for one channel, such as `Left (dB)`."""
        gains = [
            i
            for i, (role, name) in enumerate(zip(self.roles, self.names, strict=True))
            if role in ("", "gain", "level") or name.lower() in ("centre", "center")
            if i != self.frequency_column
        ]
        found = [(name, i) for i in gains if (name := columns.speaker(self.names[i]))]
        return found if any(name in ("L", "R") for name, _ in found) else []

    def label(self, column: int) -> str:
        """Return a column's name for a message."""
        is_named = self._layout.has_header and column < len(self.names) and self.names[column]
        return repr(self.names[column][:30]) if is_named else str(column + 1)

    def peek(self, line: int, column: int | None) -> str:
        """Return a cell, or "" if there is none."""
        row = self.rows[line]
        return row[column] if column is not None and column < len(row) else ""

    def take(self, line: int, column: int | None) -> str:
        """Return a cell, and mark its column as used."""
        if column is not None:
            self._used.add(column)
        return self.peek(line, column)

    def take_note(self, line: int) -> None:
        """Mark a note as used."""
        del self._notes[line]

    def number(self, cell: str) -> float:
        """Return the number in a cell, which may have a unit."""
        return cells.number(self.file, cell)

    def settle(self) -> None:
        """Report each column and line that was not used, apart from titles and comments."""
        filled = {i for row in self._rows for i, cell in enumerate(row.cells) if cell}
        if left := [self.label(column) for column in sorted(filled - self._used)]:
            listed = ", ".join(left[:_MAX_NAMED]) + (" and more" if len(left) > _MAX_NAMED else "")
            subject = f"columns {listed} are" if left[1:] else f"column {listed} is"
            self.file.notice(f"The {subject} ignored.", self.line)
        for line, row in sorted(self._notes.items()):
            if row.is_comment:
                if line > self.line and row.numbers >= 2:
                    self.file.notice("This row is a comment, so it is left out.", line)
            elif line > self.line:
                self.file.notice("This row has no frequency, and is ignored.", line)
            elif self._is_more_than_a_title(row):
                self.file.notice("This line is taken for a title, and is ignored.", line)

    def _is_more_than_a_title(self, row: cells.Row) -> bool:
        is_like_a_row = row.numbers and len(row.cells) == len(self.names)
        is_parted = row.filled > 1 and self._layout.delimiter != " "
        return bool(is_like_a_row or is_parted or _SETTING.search(row.text))

    def _check_shape(self) -> None:
        found = self.best("frequency") or self.best("")
        if len({tuple(row.cell(i) for row in self._rows) for i in found}) > 1:
            raise self.file.error(
                f"It is not clear which of the columns {', '.join(map(self.label, found[:9]))} has "
                "the frequencies; name just one of them `frequency`.",
                self.line,
            )
        for row in self._rows:
            if any(map(cells.is_number, row.cells[len(self.names) :])):
                raise self.file.error(
                    f"This row has more than {len(self.names)} columns, which is ambiguous; "
                    f"{self._remedy(row)}.",
                    row.number,
                )

    def _remedy(self, row: cells.Row) -> str:
        if self._layout.has_header:
            return "check its separators"
        above = [each for each in self._notes.values() if each.number < self.line]
        names = next(
            (e.cells for e in above if len(e.cells) == len(row.cells) and not e.numbers), []
        )
        if not names:
            return "add a header that names `frequency` and `gain`"
        listed = ", ".join(repr(name[:30]) for name in names[:_MAX_NAMED])
        return f"of {listed}, rename one `frequency` and one `gain`"
