"""`audiofx apply`."""

import typer

from audiofx.cli.files import Files, Inputs, render_all
from audiofx.cli.groups import with_groups
from audiofx.cli.tone import ChainOptions, SavePreset
from audiofx.common.errors import SettingError
from audiofx.common.notices import status


def register(app: typer.Typer) -> None:
    app.command()(with_groups(apply))


def apply(inputs: Inputs, files: Files, chain: ChainOptions, save_as: SavePreset = None) -> None:
    """Run audio files through any presets and effects, in order.

    Example: audiofx apply talk.wav -o clear.wav -e 'eq preset=speech' -e 'limiter ceiling_db=-1'
    """
    from audiofx.host.presets import preset_target, write_preset
    from audiofx.pipelines.chain import chain_maker

    if chain.is_empty and files.normalize_lufs is None:
        raise SettingError("Nothing is to be applied; add --preset NAME, or -e and an effect.")
    preset = chain.resolve()
    make = chain_maker(preset)
    saved = None if save_as is None else preset_target(save_as, files.force)
    render_all(inputs, files, make)
    if saved:
        write_preset(preset, saved, files.force)
        status(f"Saved the preset as {saved}.")
