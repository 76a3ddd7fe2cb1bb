"""The options of `analyze` for loudness and reverberation, and measuring these in files."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from audiofx.cli.analyzer_options import AnalyzerOptions
from audiofx.cli.files import for_each
from audiofx.cli.naming import flag_of
from audiofx.cli.options import option
from audiofx.cli.survey import SurveyOptions, joined
from audiofx.common.errors import SettingError
from audiofx.common.times import check_part
from audiofx.files.options import WorkerOptions
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.views.reports import Report, ReportOutput

_HEADING = "Mixes and rooms"

LoudnessFlag = Annotated[
    bool, option("--loudness", None, "Give LUFS, loudness range and true peak.", _HEADING)
]


@dataclass(frozen=True)
class ProgrammeOptions(CheckedFields, group=_HEADING):
    """Expand with `with_groups`."""

    loudness: LoudnessFlag = False
    difference: bool = declared("Plot each file's bands less the first's")
    reverberation: bool = declared(
        "Give EDT, T20, T30, C50, C80 and D50 of an impulse response or a clap, by octave"
    )


def flags_in(*groups: Any) -> list[str]:
    """Return the options that differ from their defaults."""
    return [
        flag_of(each.name)
        for group in groups
        for each in fields(group)
        if getattr(group, each.name) != each.default
    ]


def level_flags(options: AnalyzerOptions, survey: SurveyOptions) -> list[str]:
    """Return the options that mean nothing to loudness, and so ask for levels too."""
    return flags_in(options, replace(survey, start_s=None, end_s=None, interval_s=None, join=False))


def check_interval(interval_s: float | None) -> None:
    from audiofx.analyzer.loudness import STEP_S

    if interval_s is not None and not (
        STEP_S <= interval_s <= 1e9 and abs(interval_s / STEP_S - round(interval_s / STEP_S)) < 1e-6
    ):
        raise SettingError(
            f"Loudness is read every {STEP_S:g} s; make --interval a multiple of that, not "
            f"{interval_s:g} s."
        )


def report_each(
    inputs: list[str],
    workers: WorkerOptions,
    job: Callable[..., Any],
    report: Callable[[list[tuple[str, Any]]], "Report"],
    output: "ReportOutput",
    join: bool = False,
) -> None:
    """Run `job` on each input, and show one report on those that could be measured."""
    outcome = joined(inputs, workers, job) if join else for_each(inputs, workers, job)
    if outcome.results:
        report(list(outcome.results.items())).show(output)
    outcome.check()


def report_loudness(
    inputs: list[str], workers: WorkerOptions, survey: SurveyOptions, output: "ReportOutput"
) -> None:
    """Measure loudness alone, which saves the time that the bands take."""
    from audiofx.views.analysis.loudness import LoudnessReport

    report = partial(LoudnessReport, interval_s=survey.interval_s)
    report_each(inputs, workers, partial(_loudness, **_part(survey)), report, output, survey.join)


def report_reverberation(
    inputs: list[str],
    workers: WorkerOptions,
    options: AnalyzerOptions,
    survey: SurveyOptions,
    output: "ReportOutput",
) -> None:
    from audiofx.analyzer.bands import fraction_named, standard_bands
    from audiofx.analyzer.reverberation import ROOM_HZ
    from audiofx.jobs.loudness_reverberation import reverberation_file
    from audiofx.views.analysis.reverberation import ReverberationReport

    others = replace(options, bands=None, range_hz=None), replace(survey, start_s=None, end_s=None)
    if flags := flags_in(*others):
        raise SettingError(f"{flags[0]} has no bearing on --reverberation; leave it out.")
    bands = "octave" if options.bands is None else options.bands
    range_hz = options.range_hz or ROOM_HZ
    standard_bands(fraction_named(bands), range_hz)  # a wrong option is one error for all files
    job = partial(reverberation_file, bands=bands, range_hz=range_hz, **_part(survey))
    report_each(inputs, workers, job, ReverberationReport, output)


def _part(survey: SurveyOptions) -> dict[str, Any]:
    start_s, end_s = check_part(survey.start_s or 0, survey.end_s)
    return dict(start_s=start_s, end_s=end_s)


def _loudness(*paths: str, **part: Any) -> Any:
    from audiofx.jobs.loudness_reverberation import loudness_file

    return loudness_file(paths, **part)
