"""`audiofx vocode`."""

import os
from dataclasses import replace
from typing import Annotated

import typer

from audiofx.cli.files import Files, render_all
from audiofx.cli.groups import with_groups
from audiofx.cli.vocoder_options import MidiFileOption, VocoderOptions
from audiofx.common.errors import SettingError
from audiofx.common.notices import status

Voices = Annotated[
    list[str],
    typer.Argument(
        metavar="VOICE...",
        help="Recordings of speech or song: files, folders, or - for standard input.",
    ),
]
SaveAs = Annotated[
    str | None,
    typer.Option(
        "--save-preset",
        metavar="NAME|FILE.toml",
        help="Keep these settings as a preset. It does not name a carrier or MIDI file.",
        rich_help_panel="Vocoder",
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(with_groups(vocode))


def vocode(
    voices: Voices,
    options: VocoderOptions,
    midi: MidiFileOption,
    files: Files,
    save_as: SaveAs = None,
) -> None:
    """Make a synthesizer, or any sound, speak the words of a voice.

    The result has the voice's length, sample rate and loudness, and the carrier's pitch.

    Example: audiofx vocode voice.wav -o robot.wav

    Example: audiofx vocode voice.wav -o singing.wav --carrier strings.flac

    Example: audiofx vocode voice.wav -o melody.wav --midi tune.mid
    """
    from audiofx.host.presets import preset_target, write_preset
    from audiofx.jobs.vocoding import make_patch
    from audiofx.presets.model import Preset
    from audiofx.vocoder.score import is_midi_name

    one_file = os.path.splitext(files.output)[1] and not os.path.isdir(files.output)
    if len(voices) == 2 and "carrier" not in options and one_file:
        flag = "--midi" if is_midi_name(voices[1]) else "--carrier"
        raise SettingError(
            f"There are two voices and one output file. If {voices[1]} is the carrier, put "
            f"{flag} before it; otherwise give -o a folder."
        )
    saved = None if save_as is None else preset_target(save_as, files.force)
    patch = make_patch(**options, **midi)
    if files.scheduler and patch.carrier_file:  # workers have working folders of their own
        patch = replace(patch, carrier_file=os.path.abspath(patch.carrier_file))
    _, channels = render_all(voices, files, patch)
    name = "standard input" if voices == ["-"] else voices[0]
    status(patch.describe(name if len(voices) == 1 else "each input", channels))
    if saved:
        write_preset(Preset(vocoder=patch.settings), saved, files.force)
        status(f"Saved the preset as {saved}.")
