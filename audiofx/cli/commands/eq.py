"""`audiofx eq`."""

import typer

from audiofx.cli.files import Files, Inputs, render_all
from audiofx.cli.groups import with_groups
from audiofx.cli.match import MatchOptions
from audiofx.cli.options import Plot, TopologyName
from audiofx.cli.tone import SavePreset, ToneOptions
from audiofx.common.notices import status
from audiofx.views.figures import check_plot


def register(app: typer.Typer) -> None:
    app.command()(with_groups(eq))


def eq(
    inputs: Inputs,
    files: Files,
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
    from audiofx.pipelines.chain import chain_maker

    if topology is not None:
        installed().topology(topology)
    if plot:
        check_plot(plot, files.force, inputs)
    saved = None if save_as is None else preset_target(save_as, files.force)
    preset = matching.resolve(tone, inputs)
    rate_hz, channels = render_all(inputs, files, chain_maker(steps_of(preset, topology)))
    if plot:
        from audiofx.views.eq_plot import plot_chain, plot_equalizer

        draw = plot_chain if preset.effects else plot_equalizer
        draw(plot, files.force, preset, topology, rate_hz, channels)
    if saved:
        write_preset(preset, saved, files.force)
        status(f"Saved the preset as {saved}.")
