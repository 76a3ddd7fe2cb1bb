"""`audiofx correct`."""

import os
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from audiofx.cli.exports import STDOUT, Channel, FormatName, format_for, one_channel, write_export
from audiofx.cli.filter_limits import LimitOptions, parse_range
from audiofx.cli.groups import with_groups
from audiofx.cli.options import Force, Plot, option
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency, parse_quantity
from audiofx.views.figures import check_plot
from audiofx.views.terminal import say

_aim = partial(option, heading="Target")
_care = partial(option, heading="How far to go")
_form = partial(option, heading="Result")


def register(app: typer.Typer) -> None:
    app.command()(with_groups(correct))


@dataclass(frozen=True)
class Choices:
    """The options that `correction_of` takes."""

    mic: Annotated[
        str | None,
        typer.Option("--mic", metavar="FILE", help="Take off this microphone's response."),
    ] = None
    together: Annotated[
        bool, typer.Option("--together", help="Average left and right into one correction.")
    ] = False
    target: Annotated[
        str, _aim("--target", "flat|room|FILE", "room falls gently, and has more bass.")
    ] = "flat"
    tilt: Annotated[
        str | None, _aim("--tilt", "DB", "For each octave upward. Default: 0, or -0.6 for room.")
    ] = None
    bass: Annotated[
        str | None, _aim("--bass", "DB", "A shelf below 105 Hz. Default: 0, or 3 for room.")
    ] = None
    span: Annotated[
        str | None, _care("--range", "LOW,HIGH", "Correct only here, in Hz. Default: 20,20k.")
    ] = None
    max_boost: Annotated[str, _care("--max-boost", "DB", "0 allows only cuts.")] = "6"
    max_cut: Annotated[str, _care("--max-cut", "DB", "The deepest cut.")] = "18"
    smoothing: Annotated[
        str | None,
        _care("--smoothing", "OCTAVES", "Such as 1/3. Default: 1/12 in the bass, up to 1."),
    ] = None
    past_roll_off: Annotated[
        bool, _care("--past-roll-off", None, "Boost there too. It can damage a loudspeaker.")
    ] = False
    keep_balance: Annotated[
        bool, _care("--keep-balance", None, "Do not lower the louder channel.")
    ] = False
    filters: Annotated[
        int | None, _form("--filters", "COUNT", "Peaks and shelves, in place of a curve.")
    ] = None
    bands: Annotated[
        str | None, _form("--bands", "octave|half|third", "Sliders, in place of a curve.")
    ] = None
    rate: Annotated[
        str | None, _form("--rate", "HZ", "At which it will be played. Default: 48000.")
    ] = None

    def keywords(self, limits: LimitOptions) -> dict[str, Any]:
        from audiofx.correction.settings import for_device

        asked_hz = None if self.rate is None else round(parse_frequency(self.rate), 6)
        filters, rate_hz = for_device(limits.device, self.filters, asked_hz)
        if filters is None and limits != LimitOptions():
            raise SettingError("The filters' limits need filters; add --filters COUNT.")
        return {
            "target": self.target,
            "tilt_db": None if self.tilt is None else parse_decibels(self.tilt),
            "bass_db": None if self.bass is None else parse_decibels(self.bass),
            "microphone": self.mic,
            "together": self.together,
            "range_hz": parse_range("--range", self.span, parse_frequency, "20,500"),
            "max_boost_db": parse_decibels(self.max_boost),
            "max_cut_db": abs(parse_decibels(self.max_cut)),
            "smoothing_octaves": None if self.smoothing is None else _octaves(self.smoothing),
            "past_roll_off": self.past_roll_off,
            "balance": not self.keep_balance,
            "filters": filters,
            "bands": self.bands,
            "limits": limits.limits(),
            "rate_hz": rate_hz,
        }


def _octaves(text: str) -> float:
    above, slash, below = text.partition("/")
    divisor = parse_quantity(below) if slash else 1
    return parse_quantity(above) / divisor if divisor else float("inf")


def correct(
    measurements: Annotated[
        list[str],
        typer.Argument(
            metavar="MEASUREMENT...",
            help="Text with hertz and decibels, an impulse response, or a recording of pink "
            "noise. Several are averaged. One channel's: `L:FILE`.",
            show_default=False,
        ),
    ],
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the preset: .toml, .txt (Equalizer APO), .yml, .conf or .wav.",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Save it as a preset of your own.")
    ] = None,
    format_name: FormatName = None,
    channel: Channel = None,
    plot: Plot = None,
    force: Force = False,
    choices: Choices,
    limits: LimitOptions,
) -> None:
    """Make the preset that corrects a measured loudspeaker, room or headphone.

    Example: audiofx correct room.txt --target room --name living-room --plot before-after.png
    """
    from audiofx.common.output import check_output
    from audiofx.correction.devices import device_named
    from audiofx.host.presets import preset_target, save_preset
    from audiofx.io.jobs.correcting import correction_of
    from audiofx.presets.channels import split_channel_file
    from audiofx.views.correction import plot_correction, print_correction

    output = STDOUT if output is None and (format_name or channel) else output
    keywords, is_piped = choices.keywords(limits), output == STDOUT
    inputs = [split_channel_file(each)[1] for each in measurements]
    inputs += filter(None, (choices.mic, choices.target))
    if output:
        for_text = device_named(limits.device).export if limits.device else "apo"
        format_name = format_for(output, format_name, for_text)
        if format_name == "minidsp" and keywords["filters"] is None:
            raise SettingError("A miniDSP file holds only filters; add --filters or --device.")
        if os.path.realpath(output) in map(os.path.realpath, inputs):
            raise SettingError(f"The preset would replace the input {output}; give another name.")
        if not is_piped:
            check_output(output, force)
    if name is not None:
        preset_target(name, force)
    if plot:
        check_plot(plot, force, inputs)
    correction = correction_of(measurements, **keywords)
    with redirect_stdout(sys.stderr if is_piped else sys.stdout):
        print_correction(correction)
        sys.stdout.flush()
    if output and format_name:
        write_export(
            one_channel(correction.preset, channel), format_name, output, force, keywords["rate_hz"]
        )
    if name is not None:
        say(f"Saved the preset {name!r} in {save_preset(correction.preset, name, force)}")
    if plot:
        plot_correction(plot, force, correction)
    if output is None and name is None:
        say("The preset is not saved; add --name NAME or -o FILE.")
