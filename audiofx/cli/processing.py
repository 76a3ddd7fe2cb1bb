"""What `eq` and `apply` share: one set of options, and the run that follows from them."""

from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING

from audiofx.cli.files import Files, Output, render_all
from audiofx.cli.match import MatchOptions
from audiofx.cli.options import Plot, TopologyName
from audiofx.cli.presets import PresetOptions
from audiofx.cli.tone import Effects, SavePreset, ToneOptions
from audiofx.common.errors import SettingError
from audiofx.common.naming import as_preset_key, spelled
from audiofx.common.notices import quietly, status

if TYPE_CHECKING:
    from audiofx.correction.matching import Match
    from audiofx.presets.model import Preset


@dataclass(frozen=True, kw_only=True)
class FilesOrNone(Files):
    """A match may be wanted only for its preset or its plot."""

    output: Output = ""


@dataclass(frozen=True)
class ChainExtras:
    """Effects after the presets and sliders, and what else to do with the whole chain."""

    effect: Effects = None
    topology: TopologyName = None
    plot: Plot = None
    save_as: SavePreset = None


def has_sliders(tone: ToneOptions, matching: MatchOptions) -> bool:
    """Say whether any option sets the equalizer, other than by a preset."""
    own = {each.name for each in fields(ToneOptions)} - {
        each.name for each in fields(PresetOptions)
    }
    return matching != MatchOptions() or any(getattr(tone, name) is not None for name in own)


def process_files(
    inputs: list[str],
    files: Files,
    tone: ToneOptions,
    matching: MatchOptions,
    extras: ChainExtras,
    with_equalizer: bool,
) -> None:
    """Write the outputs, and then the plot and the preset. Those two are checked beforehand."""
    from audiofx.files.reader import open_audio
    from audiofx.host.presets import preset_target, write_preset
    from audiofx.host.registry import installed
    from audiofx.host.steps import checked_steps
    from audiofx.pipelines.chain import chain_maker
    from audiofx.presets.conversion import steps_of
    from audiofx.presets.model import Preset
    from audiofx.presets.series import in_series
    from audiofx.views.figures import check_plot

    if not files.output and not (matching.match and (extras.save_as or extras.plot)):
        other = ", or --save-preset NAME to keep only the match" if matching.match else ""
        raise SettingError(f"Missing option '-o' / '--output'; add -o OUT{other}.")
    if not files.output and files != FilesOrNone(force=files.force):
        raise SettingError("The options for the audio that is written need a file; add -o OUT.")
    if extras.topology is not None:
        installed().topology(extras.topology)
    if extras.plot:
        check_plot(extras.plot, files.force, inputs)
    saved = None if extras.save_as is None else preset_target(extras.save_as, files.force)
    effects = checked_steps(extras.effect or ())
    preset, match = (
        matching.resolve(tone, inputs) if with_equalizer else (PresetOptions.resolve(tone), None)
    )
    preset = in_series(preset, Preset(effects=effects)) if effects else preset
    if files.output:
        with spelled(as_preset_key):  # what -e gave has been checked, so a fault is a preset's
            make = chain_maker(steps_of(preset, extras.topology))
        shape = render_all(inputs, files, make)
    else:
        with quietly(), open_audio(matching.recording(inputs)) as audio:
            shape = audio.rate_hz, audio.channels
    if extras.plot:
        _plot(extras, files.force, preset, match, *shape)
    if saved:
        write_preset(preset, saved, files.force)
        status(f"Saved the preset as {saved}.")


def _plot(
    extras: ChainExtras,
    force: bool,
    preset: "Preset",
    match: "Match | None",
    rate_hz: int,
    channels: int,
) -> None:
    from audiofx.views.equalization.response_plot import plot_chain, plot_equalizer

    assert extras.plot
    draw = partial(plot_equalizer, match=match) if preset.kind == "equalizer" else plot_chain
    draw(extras.plot, force, preset, extras.topology, rate_hz, channels)
