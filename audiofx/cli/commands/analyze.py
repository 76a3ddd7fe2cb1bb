"""`audiofx analyze`."""

import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from audiofx.cli.analyzer_options import AnalyzerOptions
from audiofx.cli.files import Workers, for_each
from audiofx.cli.groups import with_groups
from audiofx.cli.options import Force, Plot
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.common.quantities import parse_frequency
from audiofx.common.times import parse_seconds
from audiofx.views.figures import check_plot

_Format = Literal["table", "csv", "json"]
_USUAL_RATE = "48k"


def _time(name: str, help: str) -> Any:
    return typer.Option(name, metavar="SECONDS", help=help, rich_help_panel="Measurement")


def register(app: typer.Typer) -> None:
    app.command()(with_groups(analyze))


def analyze(
    options: AnalyzerOptions,
    workers: Workers,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="IN...",
            help="Audio or video files, folders or patterns; - reads standard input.",
            show_default=False,
        ),
    ] = None,
    interval: Annotated[str | None, _time("--interval", "Give levels over time.")] = None,
    start: Annotated[str | None, _time("--start", "Begin here, such as 90 or 1:30.")] = None,
    end: Annotated[str | None, _time("--end", "Stop here.")] = None,
    form: Annotated[
        _Format, typer.Option("--format", metavar="table|csv|json", help="How to print the result.")
    ] = "table",
    plot: Plot = None,
    force: Force = False,
    conformance: Annotated[
        bool,
        typer.Option(
            "--conformance",
            help="Read no file: check the filters against IEC 61260 with tones.",
            rich_help_panel="Self-test",
        ),
    ] = False,
    rate: Annotated[
        str | None,
        typer.Option(
            "--rate",
            metavar="HZ",
            help=f"The sample rate of that check. Default: {_USUAL_RATE}.",
            rich_help_panel="Self-test",
        ),
    ] = None,
) -> None:
    """Measure levels in octave to 1/24-octave bands that meet IEC 61260 class 1.

    Gives Leq, maximum, minimum, peak, exposure level (SEL), L10, L50 and L90 of each band and
    of the total. Levels are dBFS, where a full-scale sine reads -3.01, until you calibrate.

    Example: audiofx analyze before.wav after.wav --bands octave --plot levels.png
    """
    if plot:
        check_plot(plot, force, inputs or ())
    if conformance:
        if inputs or interval or start or end:
            raise SettingError(
                "--conformance makes its own tones; give it no files, --interval, --start or --end."
            )
        _check(options, parse_frequency(rate or _USUAL_RATE), form, plot, force)
        return
    if not inputs:
        raise SettingError("Name a file to measure, as in `audiofx analyze song.flac`.")
    if rate:
        raise SettingError("--rate is for --conformance; a file is measured at its own rate.")
    times = dict(interval_s=interval, start_s=start, end_s=end)
    seconds = {key: parse_seconds(text) for key, text in times.items() if text is not None}
    _measure(inputs, workers, options.settings() | seconds, form, plot, force)


def _measure(
    inputs: list[str],
    workers: Workers,
    settings: dict[str, Any],
    form: _Format,
    plot: Path | None,
    force: bool,
) -> None:
    from audiofx.io.jobs.analyzing import analyze_file
    from audiofx.views import level_formats, level_plots, level_tables

    if len(inputs) > 1 or workers.scheduler or not os.path.isfile(inputs[0]):
        _refuse_wrong(**settings)
    outcome = for_each(inputs, workers, partial(analyze_file, **settings))
    if results := list(outcome.results.items()):
        if plot:  # first, so that a pager that stops reading does not cost the plot
            level_plots.plot_levels(results, plot, force)
        if form == "table":
            level_tables.print_levels(results)
        else:
            write = level_formats.write_csv if form == "csv" else level_formats.write_json
            write(results, sys.stdout)
    outcome.check()


def _refuse_wrong(start_s: float = 0, end_s: float | None = None, **settings: Any) -> None:
    """A wrong option is one error, not one for each file of a batch."""
    from audiofx.io.jobs.analyzing import check_part
    from audiofx.pipelines.analyzer import Analyzer

    check_part(start_s, end_s)
    with collect_notices(), suppress(InputError):
        Analyzer(parse_frequency(_USUAL_RATE), **settings)


def _check(
    options: AnalyzerOptions, rate_hz: float, form: _Format, plot: Path | None, force: bool
) -> None:
    from audiofx.io.files.progress import Progress
    from audiofx.pipelines.analyzer.laboratory import check_conformance
    from audiofx.views import laboratory as view
    from audiofx.views.progress import progress_bar

    if options.weighting.upper() != "Z":
        raise SettingError("--conformance checks the band filters alone; leave out --weighting.")
    settings = options.settings()
    filters = {key: settings[key] for key in ("bands", "range_hz", "filter_class", "topology")}
    progress = Progress("Sending tones")
    with progress_bar(lambda: (progress.name, progress.fraction)):
        result = check_conformance(
            rate_hz, **filters, report=lambda share: setattr(progress, "fraction", share)
        )
    if plot:
        view.plot_conformance(result, plot, force)
    {"table": view.print_conformance, "csv": view.print_csv, "json": view.print_json}[form](result)
