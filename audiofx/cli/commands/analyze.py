"""`audiofx analyze`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from audiofx.cli.analyzer_options import AnalyzerOptions
from audiofx.cli.groups import with_groups
from audiofx.cli.options import Force, Plot
from audiofx.cli.programme import (
    ProgrammeOptions,
    check_interval,
    level_flags,
    report_loudness,
    report_reverberation,
)
from audiofx.cli.survey import SurveyOptions, report_levels
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.files.options import WorkerOptions
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.views.figures import check_plot

if TYPE_CHECKING:
    from audiofx.views.reports import Report

_Format = Literal["table", "csv", "json"]


@dataclass(frozen=True)
class _SelfTest(CheckedFields, group="Self-test"):
    conformance: bool = declared("Read no file: check the filters against IEC 61260 with tones")
    rate_hz: float | None = declared("The sample rate of that check. Default: 48k", 1)


def register(app: typer.Typer) -> None:
    app.command()(with_groups(analyze))


def analyze(
    options: AnalyzerOptions,
    survey: SurveyOptions,
    programme: ProgrammeOptions,
    workers: WorkerOptions,
    self_test: _SelfTest,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="IN...",
            help="Audio or video files, folders or patterns; - reads standard input.",
            show_default=False,
        ),
    ] = None,
    form: Annotated[
        _Format, typer.Option("--format", metavar="table|csv|json", help="How to print the result.")
    ] = "table",
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Measure levels in octave to 1/24-octave bands that meet IEC 61260 class 1.

    Gives Leq, maximum, minimum, peak, exposure level (SEL), L10, L50 and L90 of each band and
    of the total. Levels are dBFS, where a full-scale sine reads -3.01, until you calibrate.

    Example: audiofx analyze before.wav after.wav --bands octave --plot levels.png

    Example: audiofx analyze site --join --totals --weighting A,C --interval 15min --align

    Example: audiofx analyze mix.wav --loudness

    Example: audiofx analyze clap.wav --reverberation --plot decays.png
    """
    from audiofx.views.reports import ReportOutput

    output = ReportOutput(form, plot, force)
    if plot:
        check_plot(plot, force, inputs or ())
    if self_test.conformance:
        if inputs or survey != SurveyOptions() or programme != ProgrammeOptions() or options.mic:
            raise SettingError(
                "--conformance makes its own tones; give it no files, nor options for them."
            )
        _iec_check(options, self_test.rate_hz or 48_000.0).show(output)
        return
    if not inputs:
        raise SettingError("Name a file to measure, as in `audiofx analyze song.flac`.")
    if self_test.rate_hz:
        raise SettingError("--rate is for --conformance; a file is measured at its own rate.")
    if programme.reverberation:
        if programme != ProgrammeOptions(reverberation=True):
            raise SettingError("--reverberation goes with neither --loudness nor --difference.")
        report_reverberation(inputs, workers, options, survey, output)
        return
    if programme.difference and (survey.totals or survey.join or not plot):
        raise SettingError(
            "--difference plots the bands of several files; give it --plot FILE, and neither "
            "--totals nor --join."
        )
    times = survey.settings()
    if programme.loudness:
        check_interval(times.get("interval_s"))
        flags = level_flags(options, survey) + (["--difference"] if programme.difference else [])
        if form == "csv" and flags:
            notice(f"This CSV holds loudness alone, so {flags[0]} has no effect; JSON holds both.")
        if form == "csv" or (form == "table" and not flags):
            report_loudness(inputs, workers, survey, output)
            return
        times["loudness"] = True
    settings = options.settings(survey.calibrator_after) | times
    report_levels(inputs, workers, settings, survey.join, output, programme.difference)


def _iec_check(options: AnalyzerOptions, rate_hz: float) -> "Report":
    from audiofx.analyzer.iec_check import check_conformance
    from audiofx.files.progress import Progress
    from audiofx.views.analysis.iec_check import ConformanceReport
    from audiofx.views.terminal.progress import progress_bar

    if options.weighting.upper() != "Z":
        raise SettingError("--conformance checks the band filters alone; leave out --weighting.")
    settings = options.settings()
    filters = {key: settings[key] for key in ("bands", "range_hz", "filter_class", "topology")}
    progress = Progress("Sending tones")
    with progress_bar(lambda: (progress.name, progress.fraction)):
        result = check_conformance(
            rate_hz, **filters, report=lambda share: setattr(progress, "fraction", share)
        )
    return ConformanceReport(result)
