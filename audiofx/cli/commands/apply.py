"""`audiofx apply`."""

import typer

from audiofx.cli.files import Inputs
from audiofx.cli.groups import with_groups
from audiofx.cli.match import MatchOptions
from audiofx.cli.processing import ChainExtras, FilesOrNone, has_sliders, process_files
from audiofx.cli.tone import ToneOptions
from audiofx.common.errors import SettingError


def register(app: typer.Typer) -> None:
    app.command()(with_groups(apply))


def apply(
    inputs: Inputs,
    files: FilesOrNone,
    extras: ChainExtras,
    tone: ToneOptions,
    matching: MatchOptions,
) -> None:
    """Run audio files through any presets and effects, in order.

    Example: audiofx apply talk.wav -o clear.wav -e 'eq preset=speech' -e 'limiter ceiling_db=-1'
    """
    sliders = has_sliders(tone, matching)
    edits = files.normalize_lufs, files.tail, files.start_s, files.end_s, files.rate_hz
    is_edited = files.mixdown or any(each is not None for each in edits)
    if not (sliders or tone.preset or tone.add_preset or extras.effect or is_edited):
        raise SettingError("Nothing is to be applied; add --preset NAME, or -e and an effect.")
    process_files(inputs, files, tone, matching, extras, with_equalizer=sliders)
