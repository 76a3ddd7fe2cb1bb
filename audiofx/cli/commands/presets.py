"""`audiofx presets`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.exports import (
    Channel,
    FormatName,
    format_for,
    one_channel,
    toml_text,
    write_export,
)
from audiofx.cli.fit import devices, fit
from audiofx.cli.groups import with_groups
from audiofx.cli.options import Force
from audiofx.cli.presets import AllEffects, ReadingOptions
from audiofx.cli.tone import ChainOptions, Effects, ToneOptions
from audiofx.common.errors import SettingError
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable
from audiofx.common.wording import counted
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.views.terminal import print_table, say

if TYPE_CHECKING:
    from audiofx.presets.model import Preset

_KINDS = ("equalizer", "chain", "vocoder")

Source = Annotated[str, typer.Argument(metavar="NAME|FILE", help="A preset, in any known format.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="One of your own presets.")]
TomlFile = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write it to this TOML file."),
]


def register(app: typer.Typer) -> None:
    group = typer.Typer()
    group.callback(invoke_without_command=True)(presets)
    commands = (list_, show, save, import_, rename, remove, export, sliders, fit, devices, formats)
    for command in commands:
        group.command(command.__name__.rstrip("_"))(with_groups(command))
    app.add_typer(group, name="presets")


def presets(context: typer.Context) -> None:
    """List, show, save, import and export presets. By itself, it lists them.

    Example: audiofx presets show loudness
    """
    if context.invoked_subcommand is None:
        list_()


def list_(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="List the presets in this file instead.")
    ] = None,
    all_effects: AllEffects = False,
) -> None:
    """List the built-in presets and your own.

    Example: audiofx presets list
    """
    from audiofx.host.presets import list_presets, open_file, read_presets
    from audiofx.presets.store import user_folder

    if file:
        opened = open_file(file, skip_unsupported=True, all_effects=all_effects)
        found = enumerate(read_presets(opened), 1)
        print_table([">Number", "Name", "Holds"], [[n, p.name, _holds(p)] for n, p in found])
        return
    rows = [
        [each.name, _holds(preset), "yours" if each.own else "built in", preset.description]
        for each, preset in sorted(list_presets(), key=lambda pair: _KINDS.index(pair[1].kind))
    ]
    print_table(["Name", "Holds", "From", "Description"], rows)
    say(f"Your own presets are kept in {user_folder()}")


def _holds(preset: "Preset") -> str:
    tones = [preset.common, *(tone for _, tone in preset.by_channel)]
    counts = {
        "slider": len(preset.common.gains_db or ()),
        "filter": sum(len(tone.filters) for tone in tones),
        "point": sum(len(curve.points) for tone in tones for curve in tone.curves),
    }
    parts = [counted(count, kind) for kind, count in counts.items() if count]
    parts = ["vocoder"] if preset.vocoder else parts
    if effects := len(preset.effects):
        parts.append(counted(effects, "effect"))
    return ", ".join(parts) or "preamp"


def show(source: Source, reading: ReadingOptions) -> None:
    """Print a preset as TOML, ready to be copied and edited.

    Example: audiofx presets show speech
    """
    for line in toml_text(reading.load(source)).split("\n")[:-1]:
        print(printable(line))


def save(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="What to call it.")] = None,
    *,
    tone: ToneOptions,
    effect: Effects = None,
    description: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A line for the list of presets.")
    ] = None,
    output: TomlFile = None,
    force: Force = False,
) -> None:
    """Save presets, sliders and effects as a preset of your own.

    Example: audiofx presets save evening --preset loudness --band 63=+2 --preamp -3
    """
    from audiofx.presets.series import in_series

    if name is None and output is None:
        raise SettingError("Give the preset a name, or a file with --output.")
    preset = ChainOptions(effect=effect).resolve()
    if tone != ToneOptions() or not effect:
        preset = in_series(tone.resolve(), preset) if effect else tone.resolve()
    _keep(
        preset if description is None else replace(preset, description=description),
        name,
        output,
        force,
    )


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="See `audiofx presets formats`.")],
    reading: ReadingOptions,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="What to call it. Default: the file's name."),
    ] = None,
    output: TomlFile = None,
    force: Force = False,
) -> None:
    """Add another program's preset to your own, with all its filters and points.

    Example: audiofx presets import "HD 650 ParametricEQ.txt" --name hd650
    """
    preset = reading.load(file)
    preset = replace(preset, description=preset.description or f"Imported from {file.name}")
    _keep(preset, name if output or name is not None else preset.name, output, force)


def rename(
    name: Name,
    new_name: Annotated[str, typer.Argument(metavar="NEW", help="What to call it.")],
    force: Force = False,
) -> None:
    """Give one of your own presets another name.

    Example: audiofx presets rename evening late
    """
    from audiofx.desktop.renaming import rename_preset

    say(f"The preset {new_name!r} is in {rename_preset(name, new_name, force)}")


def remove(name: Name) -> None:
    """Delete one of your own presets, with the copies of its files.

    Example: audiofx presets remove evening
    """
    from audiofx.desktop.renaming import remove_preset

    say(f"Removed {remove_preset(name)}")


def _keep(preset: "Preset", name: str | None, output: Path | None, force: bool) -> None:
    from audiofx.host.presets import save_preset

    if output:
        write_export(preset, "toml", output, force)
    if name is not None:
        say(f"Saved the preset {name!r} in {save_preset(preset, name, force)}")


@dataclass(frozen=True)
class _Playback(CheckedFields):
    rate_hz: float = declared("The sample rate at which it will be played", 1, default=48_000.0)
    channels: int | None = declared("Default: 2, or as many as the preset needs")


def export(
    source: Source,
    playback: _Playback,
    reading: ReadingOptions,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="`-` is standard output.")
    ] = Path("-"),
    format_name: FormatName = None,
    channel: Channel = None,
    force: Force = False,
) -> None:
    """Write a preset for Equalizer APO, Wavelet, CamillaDSP, PipeWire, miniDSP or any convolver.

    Example: audiofx presets export loudness -o loudness.wav --rate 44.1k
    """
    format_name = format_for(output, format_name)
    rate_hz, channels = round(playback.rate_hz, 6), playback.channels
    preset = one_channel(reading.load(source), channel, channels)
    write_export(preset, format_name, output, force, rate_hz, channels)


@dataclass(frozen=True)
class _Equalizer(CheckedFields):
    bands: str = declared("10, 20 or 31 sliders", default="third", metavar="octave|half|third")
    mode: str = declared(
        "The equalizer that they are for. Most hardware is nearest to constant-q",
        default="accurate",
        metavar="accurate|constant-q|bank",
    )


def sliders(
    source: Source,
    equalizer: _Equalizer,
    reading: ReadingOptions,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Save them as a preset of your own."),
    ] = None,
    output: TomlFile = None,
    force: Force = False,
) -> None:
    """Turn any preset into the nearest slider positions of a graphic equalizer.

    Example: audiofx presets sliders speech --bands octave
    """
    from audiofx.filters.grids import grid_named
    from audiofx.presets.sliders import as_sliders

    preset, error_db = as_sliders(reading.load(source), equalizer.bands, equalizer.mode)
    _keep(preset, name, output, force)
    if output != Path("-"):
        columns = preset.by_channel or (("Gain", preset.common),)
        labels = ["preamp", *map(short_frequency, grid_named(equalizer.bands).labels_hz)]
        gains = [[f"{g:+.1f}" for g in (t.preamp_db, *(t.gains_db or ()))] for _, t in columns]
        headings = [">Band (Hz)", *(f">{heading} (dB)" for heading, _ in columns)]
        print_table(headings, zip(labels, *gains, strict=True))
    if error_db >= 0.05:
        say(f"The sliders are approximate: up to {error_db:.1f} dB off, from 20 Hz to 20 kHz.")


def formats() -> None:
    """List the file formats that can be opened and exported.

    Example: audiofx presets formats
    """
    from audiofx.host.registry import installed
    from audiofx.presets.export import EXPORTS

    readers = [[name, each.summary] for name, each in installed().preset_formats.items()]
    print_table(["Opens", "Summary"], [["toml", EXPORTS["toml"].summary], *sorted(readers)])
    print()
    rows = [[name, each.suffixes[0], each.summary] for name, each in EXPORTS.items()]
    print_table(["Exports", "Ending", "Summary"], rows)
