"""`audiofx eq`."""

import typer

from audiofx.cli.files import Inputs
from audiofx.cli.groups import with_groups
from audiofx.cli.match import MatchOptions
from audiofx.cli.processing import ChainExtras, FilesOrNone, process_files
from audiofx.cli.tone import ToneOptions


def register(app: typer.Typer) -> None:
    app.command()(with_groups(eq))


def eq(
    inputs: Inputs,
    files: FilesOrNone,
    tone: ToneOptions,
    matching: MatchOptions,
    extras: ChainExtras,
) -> None:
    """Equalize audio files, by preset or by sliders. Effects given with -e follow the equalizer.

    Example: audiofx eq song.flac -o out.flac --preset loudness --band 4k=-2 --plot curve.png
    """
    process_files(inputs, files, tone, matching, extras, with_equalizer=True)
