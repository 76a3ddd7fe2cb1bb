"""The report of `analyze` on band levels, with any loudness that was measured beside them."""

import os
import sys
from dataclasses import dataclass

from audiofx.views.analysis.level_formats import COLUMNS, band_rows, file_entry, write_csv
from audiofx.views.analysis.level_history import Histories, Measured
from audiofx.views.analysis.level_plots import plot_differences, plot_levels
from audiofx.views.analysis.level_tables import print_levels
from audiofx.views.analysis.loudness import LoudnessReport, json_entry
from audiofx.views.reports import Report
from audiofx.views.reports.tables import ReportTable
from audiofx.views.reports.values import write_json


@dataclass(frozen=True)
class LevelReport(Report):
    """Without `interval_s`, any intervals are only plotted. `difference` plots changes in level."""

    measured: Measured
    histories: Histories
    interval_s: float | None = None
    difference: bool = False

    def table(self) -> ReportTable:
        """Return the levels of each whole recording. Only the streamed output has the intervals."""
        return ReportTable(COLUMNS, [row for each in self.measured for row in band_rows(*each)])

    def _loudness(self) -> LoudnessReport | None:
        found = [(name, levels.loudness) for name, levels in self.measured if levels.loudness]
        return LoudnessReport(found, self.interval_s) if found else None

    def _printed_histories(self) -> Histories:
        return self.histories if self.interval_s else {}

    def print_text(self) -> None:
        print_levels(self.measured, self._printed_histories())
        if loudness := self._loudness():
            print()
            loudness.print_text()

    def print_csv(self) -> None:
        write_csv(self.measured, sys.stdout, self._printed_histories())

    def print_json(self) -> None:
        histories = self._printed_histories()
        entries = [
            file_entry(name, each, histories.get(name), k)
            | (
                {"loudness": json_entry(levels.loudness, self.interval_s)}
                if levels.loudness
                else {}
            )
            for name, levels in self.measured
            for k, each in enumerate(levels.weightings.values())
        ]
        write_json({"files": entries}, indent=None if histories else 2)

    def plot(self, path: str | os.PathLike[str], force: bool) -> None:
        if self.difference:
            plot_differences(self.measured, path, force)
        elif loudness := self._loudness():
            loudness.plot(path, force)
        else:
            plot_levels(self.measured, path, force, self.histories)
