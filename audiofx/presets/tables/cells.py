"""Splits lines of text into table cells, and parses numbers in any locale's notation."""

import csv
import re
from itertools import pairwise
from typing import NamedTuple

from audiofx.presets.file import PresetFile

DELIMITERS = ("\t", ";", "|", " ", ",")  # a comma may be a decimal mark, so it loses a tie
_SAMPLE_LINES = 200
_MAX_LINE = 10_000
_QUANTITY = re.compile(
    r"'?([+-]?[.,]?\d++(?:[.,' \u2019]\d++)*\.?(?:e[+-]?\d+)?) ?(k?)(?:hz|db)?", re.I
)
_WORD = re.compile(
    r'"[^"]*"|(?:low|high|band|all) (?:shelf|pass|cut)\b'
    r"|\S+(?: (?:[(\[][^)\]]{0,20}[)\]]|(?<=\d )(?:k?hz|db)\b))?",
    re.I,
)
_COMMENT = re.compile(r"\*|//|#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet's #DIV/0!
_EMPHASIS = re.compile(r"(\*{1,3}|_{1,3}|`)([^*`\s](?:[^*`]{0,80}[^*`\s])?)\1")  # Markdown's
_RULE = re.compile(r"[-=+|:,;\s]*")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_MARK = re.compile(r"([.,])\d*$")


class Row(NamedTuple):
    """One line split into cells. In a comment, the cells leave out the comment mark."""

    number: int
    text: str
    cells: list[str]
    numbers: int  # how many of the cells are numbers
    is_comment: bool

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def is_rule(self) -> bool:
        """Whether this is only a line drawn across, as under a header in Markdown."""
        return bool(_RULE.fullmatch(self.text))


def is_number(cell: str) -> bool:
    return bool(_QUANTITY.fullmatch(cell))


def rows(file: PresetFile, limit: int | None = None) -> tuple[list[Row], str]:
    """Return the rows that are not empty, and the delimiter that was detected."""
    lines = [(number, line[:_MAX_LINE]) for number, line in file.lines[:limit]]

    def score(delimiter: str) -> int:
        sample = (split(*line, delimiter) for line in lines[:_SAMPLE_LINES])
        return sum(row.numbers >= 2 and not row.is_comment for row in sample)

    delimiter = max(DELIMITERS, key=score)
    found = (split(*line, delimiter) for line in lines)
    return [row for row in found if row.cells], delimiter


def split(number: int, text: str, delimiter: str) -> Row:
    """Return one line as a row."""
    cells = _split(text, delimiter)
    is_comment = bool(cells and _COMMENT.match(cells[0]))
    if is_comment and cells[0] == "#" and delimiter != " " and text.count(delimiter) > 1:
        # The heading of a column of row numbers, unless the rows turn out to have none.
        return Row(number, text, cells, sum(map(is_number, cells)), is_comment)
    if is_comment:
        cells = _split(text.lstrip('"#*/ \t'), delimiter)
    return Row(number, text, cells, sum(map(is_number, cells)), is_comment)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line:
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader)]
    else:
        cells = [cell.strip() for cell in line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return [match[2] if (match := _EMPHASIS.fullmatch(cell)) else cell for cell in cells]


def number(file: PresetFile, cell: str, thousands: str = "") -> float:
    """Return the number in a cell, which may have a unit."""
    match = _QUANTITY.fullmatch(cell)
    if not match:
        return file.number(cell)
    digits = match[1].strip()
    if not match[2] and (lone := _AMBIGUOUS.fullmatch(digits)) and lone[1] in thousands:
        digits = digits.replace(lone[1], "")
    return file.number(digits) * (1000 if match[2] else 1)


def thousands_marks(file: PresetFile, data: list[Row], column: int, delimiter: str) -> str:
    """Return the thousands separator of a frequency column, or "" if it has none.

    A value such as `1.000` is decided by the table's other numbers and the order of its rows.
    """
    row = next((row for row in data if _is_doubtful(row.cell(column))), None)
    if row is None:
        return ""
    text = _digits(row.cell(column))
    mark = text[-4]
    sure = [
        cell
        for each in data
        for i, cell in enumerate(each.cells)
        if i != column or not _is_doubtful(cell)
    ]
    decimal = {m[1] for cell in sure if (m := _DECIMAL_MARK.search(_digits(cell)))}

    def in_order(thousands: str) -> bool:
        values = []
        for each in data:
            with file.at(each.number):
                values.append(number(file, each.cell(column), thousands))
        return len({a < b for a, b in pairwise(values) if a != b}) < 2

    readings = [mark, ""]
    if decimal:
        readings = [""] if mark in decimal else [mark]
    elif delimiter == ",":
        readings = [mark] if mark == "," else [""]
    if in_order(mark) != in_order(""):
        readings = [each for each in readings if in_order(each)]
    if len(readings) != 1:
        raise file.error(
            f"The frequency {text} is ambiguous; write {text.replace(mark, '')} or {text}0, "
            "whichever you mean.",
            row.number,
        )
    return readings[0]


def _digits(cell: str) -> str:
    match = _QUANTITY.fullmatch(cell)
    return match[1].strip() if match else ""


def _is_doubtful(cell: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(_digits(cell))) and "k" not in cell.lower()
