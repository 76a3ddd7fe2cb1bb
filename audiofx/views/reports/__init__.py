"""One mechanism for a command's result as a text table, CSV and JSON.

Declare each `Column` once, put the columns and the rows in a `ReportTable`, and return that from
a `Report`, whose `show` prints it in the format that the user chose.
"""

import os
import sys
from abc import ABC, abstractmethod
from typing import NamedTuple

from audiofx.views.reports.tables import ReportTable
from audiofx.views.reports.values import write_json


class ReportOutput(NamedTuple):
    """What the user asked for: "table", "csv" or "json", and perhaps a file for the plot."""

    form: str = "table"
    plot: str | os.PathLike[str] | None = None
    force: bool = False


class Report(ABC):
    """A result in every format. Override the defaults to add prose, or to nest the JSON."""

    @abstractmethod
    def table(self) -> ReportTable:
        """Return the result as flat rows, as the CSV has them."""

    @abstractmethod
    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        """Save the plot."""

    def print_text(self) -> None:
        self.table().print()

    def print_csv(self) -> None:
        self.table().write_csv(sys.stdout)

    def print_json(self) -> None:
        write_json({"rows": self.table().records()})

    def show(self, output: ReportOutput) -> None:
        """Save the plot first, so that it is not lost if a pager stops reading. Then print."""
        if output.plot:
            self.plot(output.plot, output.force)
        {"table": self.print_text, "csv": self.print_csv, "json": self.print_json}[output.form]()
