"""`audiofx eq`."""

from dataclasses import dataclass
from functools import partial

import typer

from audiofx.cli.files import Files, Inputs, Output, render_all
from audiofx.cli.groups import with_groups
from audiofx.cli.match import MatchOptions
from audiofx.cli.options import Plot, TopologyName
from audiofx.cli.tone import SavePreset, ToneOptions
from audiofx.common.errors import SettingError
from audiofx.common.notices import quietly, status
from audiofx.views.figures import check_plot


@dataclass(frozen=True, kw_only=True)
class FilesOrNone(Files):
    """A match may be wanted only for its preset or its plot."""

    output: Output = ""


def register(app: typer.Typer) -> None:
    app.command()(with_groups(eq))


def eq(
    inputs: Inputs,
    files: FilesOrNone,
    tone: ToneOptions,
    matching: MatchOptions,
    topology: TopologyName = None,
    plot: Plot = None,
    save_as: SavePreset = None,
) -> None:
    """Equalize audio files, by preset or by sliders.

    Example: audiofx eq song.flac -o out.flac --preset loudness --band 4k=-2 --plot curve.png
    """
    from audiofx.host.presets import preset_target, write_preset
    from audiofx.host.registry import installed
    from audiofx.host.steps import steps_of
    from audiofx.io.files.reader import open_audio
    from audiofx.pipelines.chain import chain_maker

    if not files.output and not (matching.match and (save_as or plot)):
        other = ", or --save-preset NAME to keep only the match" if matching.match else ""
        raise SettingError(f"Missing option '-o' / '--output'; add -o OUT{other}.")
    if not files.output and files != FilesOrNone(force=files.force):
        raise SettingError("The options for the audio that is written need a file; add -o OUT.")
    if topology is not None:
        installed().topology(topology)
    if plot:
        check_plot(plot, files.force, inputs)
    saved = None if save_as is None else preset_target(save_as, files.force)
    preset, match = matching.resolve(tone, inputs)
    if files.output:
        rate_hz, channels = render_all(inputs, files, chain_maker(steps_of(preset, topology)))
    else:
        with quietly(), open_audio(matching.recording(inputs)) as audio:
            rate_hz, channels = audio.rate_hz, audio.channels
    if plot:
        from audiofx.views.eq_plot import plot_chain, plot_equalizer

        draw = plot_chain if preset.effects else partial(plot_equalizer, match=match)
        draw(plot, files.force, preset, topology, rate_hz, channels)
    if saved:
        write_preset(preset, saved, files.force)
        status(f"Saved the preset as {saved}.")
