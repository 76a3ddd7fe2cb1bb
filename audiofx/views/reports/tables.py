"""Columns that are declared once, and the text table, CSV and JSON records made from them."""

import csv
import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TextIO

import numpy as np

from audiofx.common.quantities import short_frequency
from audiofx.common.standard_streams import as_utf8
from audiofx.common.text import printable
from audiofx.views.reports.values import csv_cell, is_missing, json_numbers
from audiofx.views.terminal import print_table

_MOST_HTML_ROWS = 200


class Column(NamedTuple):
    """One column of a report. A new one goes last, since scripts read a CSV by position.

    key: its name in CSV and JSON.
    heading: its name in the text table, after `>` to align right. With none, it is not shown there.
    cell: formats a value for the text table: a format string, or a function.
    value: computes it from a row. By default it is the row's item or attribute named `key`.
    missing: what the text table shows for None and NaN.
    optional: the text table leaves the column out if all its values are missing.
    only: the one format that has this column.
    csv, json: convert a value for that format, in place of the usual rules.
    """

    key: str
    heading: str = ""
    cell: str | Callable[[Any], object] = "{}"
    value: Callable[[Any], Any] | None = None
    missing: str = "-"
    optional: bool = False
    only: Literal["text", "csv", "json"] | None = None
    csv: Callable[[Any], str] | None = None
    json: Callable[[Any], Any] | None = None

    def of(self, row: Any) -> Any:
        """Return this column's value in a row, with numpy's scalars as Python's."""
        if self.value:
            value = self.value(row)
        else:
            value = row[self.key] if isinstance(row, Mapping) else getattr(row, self.key)
        return value.item() if isinstance(value, np.generic) else value

    def text(self, row: Any) -> object:
        if is_missing(value := self.of(row)):
            return self.missing
        return self.cell(value) if callable(self.cell) else self.cell.format(value)


BAND = Column("band_hz", "Band", short_frequency, csv="{:g}".format, json=float)


class ReportTable(NamedTuple):
    """Rows under declared columns.

    Measured numbers have four decimals. Calculated ones, such as the values of parts, are `exact`:
    they have seven significant digits in CSV, and all their digits in JSON.
    """

    columns: Sequence[Column]
    rows: Sequence[Any]
    exact: bool = False

    def print(self, row_headings: Sequence[str] = ()) -> None:
        """Print the text table. With `row_headings` it is transposed: rows stand side by side."""
        shown = self._shown()
        headings = [column.heading for column in shown]
        cells = [[column.text(row) for column in shown] for row in self.rows]
        if row_headings:
            labels = [heading.removeprefix(">") for heading in headings]
            print_table(["", *row_headings], zip(labels, *cells, strict=True))
        else:
            print_table(headings, cells)

    def html(self, caption: str) -> str:
        """Return the text table as HTML. Of a long one, the first rows are shown."""

        def element(tag: str, text: object, heading: str = "") -> str:
            side = "right" if heading.startswith(">") else "left"
            # The class keeps a notebook from typesetting text between dollar signs as a formula.
            start = f'<{tag} class="tex2jax_ignore mathjax_ignore" style="text-align: {side}">'
            return f"{start}{html.escape(printable(text))}</{tag}>"

        if len(self.rows) > _MOST_HTML_ROWS:
            caption += f" (the first {_MOST_HTML_ROWS} of {len(self.rows):,} rows)"
        shown = self._shown()
        head = "".join(element("th", c.heading.removeprefix(">"), c.heading) for c in shown)
        body = "".join(
            f"<tr>{''.join(element('td', c.text(row), c.heading) for c in shown)}</tr>"
            for row in self.rows[:_MOST_HTML_ROWS]
        )
        title = element("caption", caption)
        return f"<table>{title}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"

    def write_csv(self, file: TextIO, header: bool = True) -> None:
        def usual(value: Any) -> str:
            return csv_cell(value, ".7g") if self.exact else csv_cell(value)

        columns, writer = self._columns_in("csv"), csv.writer(as_utf8(file), lineterminator="\n")
        if header:
            writer.writerow(column.key for column in columns)
        writer.writerows([(c.csv or usual)(c.of(row)) for c in columns] for row in self.rows)

    def records(self) -> list[dict[str, Any]]:
        """Return a dictionary for each row, for JSON."""

        def usual(value: Any) -> Any:
            return json_numbers(value) if isinstance(value, float) and not self.exact else value

        columns = self._columns_in("json")
        return [{c.key: (c.json or usual)(c.of(row)) for c in columns} for row in self.rows]

    def to_columns(self) -> dict[str, list[Any]]:
        """Return the CSV's columns, unrounded, as `pandas.DataFrame` takes them."""
        return {c.key: [c.of(row) for row in self.rows] for c in self._columns_in("csv")}

    def _shown(self) -> list[Column]:
        return [
            column
            for column in self._columns_in("text")
            if column.heading
            and not (column.optional and all(is_missing(column.of(row)) for row in self.rows))
        ]

    def _columns_in(self, form: str) -> list[Column]:
        return [column for column in self.columns if column.only in (None, form)]
