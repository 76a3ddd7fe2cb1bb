"""The options of every command that reads or writes audio files, and what they call to do it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from audiofx.cli.options import Force
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels
from audiofx.common.text import printable
from audiofx.views.terminal import say

if TYPE_CHECKING:
    from audiofx.io.files.batches import workers as running
    from audiofx.io.files.render import MakePipeline

_Result = TypeVar("_Result")
_OUTPUT, _BATCHES = "Output", "Many files"

Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="IN...",
        help="Audio or video files, folders or patterns; - reads standard input.",
        show_default=False,
    ),
]
_Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        metavar="COUNT",
        min=1,
        max=4096,
        help="Files to work on at once. Default: one for each core.",
        rich_help_panel=_BATCHES,
    ),
]
_Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask cluster, whose workers see the same files.",
        rich_help_panel=_BATCHES,
    ),
]


@dataclass(frozen=True)
class Workers:
    """For a command that reads files and writes no audio."""

    jobs: _Jobs = None
    scheduler: _Scheduler = None


@dataclass(frozen=True)
class Files:
    """For a command that writes a processed copy of each input."""

    output: Annotated[
        str,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A file (.wav, .flac, .aiff, .ogg, .opus, .mp3, .m4a, .w64, .caf), a folder for "
            "several inputs, or - for WAV on standard output.",
            show_default=False,
        ),
    ]
    normalize: Annotated[
        str | None,
        typer.Option(
            "--normalize",
            metavar="LUFS",
            help="Reach this loudness, such as -16, under a true peak of -1 dB. Peaks are limited "
            "only as needed. With --album, by one gain for all.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None
    on_clip: Annotated[
        str | None,
        typer.Option(
            "--on-clip",
            metavar="ACTION",
            help="If the output would clip: lower (the whole file; the default), limit (the "
            "peaks; the default for a pipe), clip, or fail.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None
    subtype: Annotated[
        str | None,
        typer.Option(
            "--subtype",
            metavar="TYPE",
            help="The type of sample: PCM_16, PCM_24, PCM_32, FLOAT, ALAC_16 and others. "
            "Default: as the input.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None
    quality: Annotated[
        str | None,
        typer.Option(
            "--quality",
            metavar="0..10|same",
            help="Of Ogg, Opus, MP3 and M4A output; same keeps about the input's bit rate. "
            "Default: 6, about 200 kbit/s in stereo.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None
    tail: Annotated[
        str | None,
        typer.Option(
            "--tail",
            metavar="auto|TIME",
            help="Let echoes and reverberation ring out after the input's end: until they are "
            "silent, or for this long. Default: the file keeps its length.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None
    force: Force = False
    to: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="EXTENSION",
            help="The format of the files in an output folder, such as flac. Default: as each "
            "input.",
            rich_help_panel=_BATCHES,
        ),
    ] = None
    album: Annotated[
        bool,
        typer.Option(
            "--album",
            help="Join each folder's tracks without a click and, if any would clip, lower all "
            "files by the same amount.",
            rich_help_panel=_BATCHES,
        ),
    ] = False
    album_by_folder: Annotated[
        bool,
        typer.Option(
            "--album-by-folder",
            help="As --album, but lower each folder by its own amount.",
            rich_help_panel=_BATCHES,
        ),
    ] = False
    copy_extras: Annotated[
        bool,
        typer.Option(
            "--copy-extras",
            help="Copy covers, booklets, cue sheets and lyrics along.",
            rich_help_panel=_BATCHES,
        ),
    ] = False
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="List what would become of each file, and write nothing.",
            rich_help_panel=_BATCHES,
        ),
    ] = False
    skip_existing: Annotated[
        bool,
        typer.Option(
            "--skip-existing",
            help="Leave outputs that exist, to resume an interrupted run.",
            rich_help_panel=_BATCHES,
        ),
    ] = False
    jobs: _Jobs = None
    scheduler: _Scheduler = None


def render_all(inputs: list[str], files: Files, make_pipeline: "MakePipeline") -> tuple[int, int]:
    """Process every input, and return the first one's rate and channels. Raises if any failed."""
    from audiofx.io.files.batches.run import Batch, BatchOptions
    from audiofx.io.files.options import OutputOptions

    loudness = None if files.normalize is None else _parse_loudness(files.normalize)
    options = OutputOptions(
        files.on_clip, files.subtype, files.quality, files.force, loudness, files.tail
    )
    how = BatchOptions(**{each.name: getattr(files, each.name) for each in fields(BatchOptions)})
    batch = Batch(inputs, files.output, make_pipeline, options, how, _shown(files))
    if files.dry_run:
        steps, checked = batch.rehearse()
        for action, path, detail in steps:
            joint = " ->" if action in ("write", "copy") else ":"
            print(printable(f"{action:5} {path}{joint} {detail}"))
        checked.check()
        raise typer.Exit
    batch.run().check()
    return batch.shape()


def _parse_loudness(text: str) -> float:
    try:
        return parse_decibels(re.sub(r"(?i)l[uk]fs\s*$", "", text))
    except SettingError:
        raise SettingError(
            f"--normalize is {text!r}, which is no loudness; write it as -16 or -23LUFS."
        ) from None


def for_each(
    inputs: list[str], workers: Workers, function: Callable[[str], _Result]
) -> "running.Outcome[_Result]":
    """Call a picklable `function(path)` on every input. Show the results, then call `check()`."""
    from audiofx.io.files.batches import workers as running

    return running.for_each(inputs, _shown(workers), function)


def _shown(options: Files | Workers) -> "running.Workers":
    from audiofx.io.files.batches import workers as running
    from audiofx.views.terminal.progress import progress_bar

    return running.Workers(
        options.jobs, options.scheduler, progress_bar, lambda e: say(f"Error: {e}")
    )
