"""The options of `analyze` for time ranges and noise surveys, and measuring levels in files."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from audiofx.cli.analyzer_options import CALIBRATION, MEASUREMENT
from audiofx.cli.files import for_each
from audiofx.cli.options import option
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices, status
from audiofx.common.quantities import parse_quantity
from audiofx.common.times import parse_seconds
from audiofx.files.options import WorkerOptions
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.analyzer.levels import Levels
    from audiofx.rendering.batches.workers import Outcome
    from audiofx.views.analysis.level_formats import CsvWriter
    from audiofx.views.analysis.level_history import History, LevelSpool
    from audiofx.views.reports import ReportOutput

_PLOTTED_INTERVAL_S = 0.25  # for a plot of totals, which have nothing to show but time


def _parse_hours(text: str) -> list[float]:
    """Read `7,19,23` or `6:30, 18:30, 22:30`."""
    words = re.findall(r"[^\s,;]+", text)
    return [parse_seconds(w) / 60 if w.count(":") == 1 else parse_quantity(w) for w in words]


@dataclass(frozen=True)
class SurveyOptions(CheckedFields, group="Surveys"):
    """Expand with `with_groups`."""

    interval_s: float | None = declared("Give levels over time", group=MEASUREMENT)
    start_s: float | None = declared("Begin here, such as 90 or 1:30", 0, group=MEASUREMENT)
    end_s: float | None = declared("Stop here", 0, group=MEASUREMENT)
    totals: bool = declared("Leave out the bands, and the time they take")
    join: bool = declared("Take the files, in order, as one recording")
    clock: str | None = declared(
        "When it began: 2026-06-15T14:55. Default: its stamp", metavar="TIME"
    )
    align: bool = declared("Let intervals fall on the clock: 14:00, 14:15")
    periods: list[float] | None = declared(
        "When day, evening and night begin: 7,19,23", metavar="HOURS", parse=_parse_hours
    )
    calibrator_after: Annotated[
        list[str] | None,
        option("--calibrator-after", "FILE", "The tone once more, for the drift.", CALIBRATION),
    ] = None

    def settings(self) -> dict[str, Any]:
        """Return keyword arguments of `analyze_file`."""
        found = self.given("interval_s", "start_s", "end_s")
        if self.totals:
            found["bands"] = None
        if self.periods is not None:
            found["period_hours"] = self.periods
        return found | dict(clock=self.clock, align=self.align)


def report_levels(
    inputs: list[str],
    workers: WorkerOptions,
    settings: dict[str, Any],
    join: bool,
    output: "ReportOutput",
    difference: bool = False,
) -> None:
    """Measure the inputs and show the result. Intervals never pile up in memory."""
    from audiofx.views.analysis.level_history import History, open_spool
    from audiofx.views.analysis.levels import LevelReport

    is_one = not workers.scheduler and (
        join or (len(inputs) == 1 and (inputs[0] == "-" or os.path.exists(inputs[0])))
    )
    is_one = is_one and (join or not os.path.isdir(inputs[0]))
    if not is_one:
        _refuse_wrong(**settings)
    interval_s = settings.get("interval_s")
    if output.plot and settings["bands"] is None and interval_s is None and not settings["align"]:
        settings = settings | dict(interval_s=_PLOTTED_INTERVAL_S)
    # A plot comes first, so that a pager that stops reading does not cost it.
    is_direct = is_one and interval_s is not None and output.form == "csv" and not output.plot
    is_direct &= not (sys.stdout.isatty() and sys.stderr.isatty() and inputs != ["-"])  # the bar
    with open_spool() as spool:
        job = _Job(settings, None if workers.scheduler else spool, is_direct)
        outcome = joined(inputs, workers, job) if join else for_each(inputs, workers, job)
        measured, histories = [], {}
        for name, (levels, history) in outcome.results.items():
            if levels.intervals:  # from a cluster, which cannot reach the spool
                history = History(spool)
                history.add(levels)
                history.flush()
            if history:
                histories[name] = history
            measured.append((name, levels.without_intervals()))
        if measured and not is_direct:
            LevelReport(measured, histories, interval_s, difference).show(output)
    outcome.check()


@dataclass
class _Job:
    """Intervals go straight out as CSV, or to the spool; a cluster's come back with its levels."""

    settings: dict[str, Any]
    spool: "LevelSpool | None"
    is_direct: bool
    _writer: "CsvWriter | None" = None

    def __call__(self, *paths: str) -> "tuple[Levels, History | None]":
        from audiofx.jobs.analyzing import analyze_file
        from audiofx.views.analysis.level_history import History

        if self.is_direct:
            return analyze_file(
                paths, on_intervals=partial(self._write, paths), **self.settings
            ), None
        if not (self.spool and "interval_s" in self.settings):
            return analyze_file(paths, **self.settings), None
        history = History(self.spool)
        levels = analyze_file(paths, on_intervals=history.add, **self.settings)
        history.flush()
        return levels, history

    def _write(self, paths: tuple[str, ...], levels: "Levels") -> None:
        from audiofx.jobs.joining import joined_name
        from audiofx.views.analysis.level_formats import CsvWriter
        from audiofx.views.analysis.level_history import Page

        self._writer = self._writer or CsvWriter(sys.stdout, bool(levels.start_clock))
        self._writer.write(joined_name(paths) if paths[1:] else paths[0], levels, Page.of(levels))


def joined(inputs: list[str], workers: WorkerOptions, job: Callable[..., object]) -> "Outcome[Any]":
    """Call `job` once, with all the paths that the inputs stand for."""
    from audiofx.jobs.joining import joined_name
    from audiofx.rendering.batches import workers as running
    from audiofx.rendering.batches.inputs import find_inputs
    from audiofx.views.terminal.progress import progress_bar

    if workers.scheduler:
        raise SettingError("--join reads its files one after another; leave out --scheduler.")
    found = find_inputs(inputs)
    if found.passed:
        status(found.account())
    paths = [path for argument in inputs for path in _paths_of(argument)]
    times = Counter(map(os.path.abspath, paths))
    if again := next((path for path in paths if times[os.path.abspath(path)] > 1), None):
        status(f"{again} is named more than once, and is joined each time.")
    name = joined_name(paths) if paths[1:] else paths[0]
    result = running.Workers(showing=progress_bar).run_one(name, partial(job, *paths))
    return running.Outcome({name: result}, {})


def _paths_of(argument: str) -> list[str]:
    """Expand one input by itself, since a search of all would take a repeated file only once."""
    from audiofx.rendering.batches.inputs import find_inputs

    try:
        return [each.path for each in find_inputs([argument]).inputs]
    except InputError:
        if os.path.isdir(argument):  # with no audio in it, beside inputs that have some
            return []
        raise


def _refuse_wrong(
    start_s: float = 0, end_s: float | None = None, loudness: bool = False, **settings: Any
) -> None:
    """A wrong option is one error, not one for each file of a batch."""
    from audiofx.analyzer import Analyzer
    from audiofx.common.times import check_part

    check_part(start_s, end_s)
    settings["clock"] = settings["clock"] or "0:00"  # the files may have their own
    with collect_notices(), suppress(InputError):
        Analyzer(48_000, **settings)
