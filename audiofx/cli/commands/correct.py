"""`audiofx correct`."""

import os
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from audiofx.cli.exports import STDOUT, Channel, FormatName, format_for, one_channel, write_export
from audiofx.cli.filter_limits import LimitOptions
from audiofx.cli.groups import Given, with_groups
from audiofx.cli.options import Force, Plot
from audiofx.common.errors import SettingError
from audiofx.correction.devices import device_named
from audiofx.correction.settings import EXTENT, CorrectionSettings, for_device
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.views.figures import check_plot
from audiofx.views.terminal import say


def register(app: typer.Typer) -> None:
    app.command()(with_groups(correct))


@dataclass(frozen=True, kw_only=True)
class CorrectionOptions(CheckedFields, group="Target"):
    """The options that `correction_of` takes."""

    microphone: str | None = declared(
        "Take off this microphone's response", metavar="FILE", group=""
    )
    together: bool = declared("Average left and right into one correction", group="")
    target: str = declared(
        "room falls gently, and has more bass", default="flat", metavar="flat|room|FILE"
    )
    tilt_db: float | None = declared("For each octave upward. Default: 0, or -0.6 for room")
    bass_db: float | None = declared("A shelf below 105 Hz. Default: 0, or 3 for room")
    settings: Annotated[Given, tuple(CorrectionSettings.parameters().values())]
    keep_balance: bool = declared("Do not lower the louder channel", group=EXTENT)

    def keywords(self, limits: LimitOptions) -> dict[str, Any]:
        asked = CorrectionSettings(**self.settings)
        asked_hz = round(asked.rate_hz, 6) if "rate_hz" in self.settings else None
        filters, rate_hz = for_device(limits.device, asked.filters, asked_hz)
        if filters is None and limits.changes:
            raise SettingError("The filters' limits need filters; add --filters COUNT.")
        aim = self.given("microphone", "together", "target", "tilt_db", "bass_db")
        result = dict(filters=filters, rate_hz=rate_hz, limits=limits.limits())
        return aim | self.settings | result | dict(balance=not self.keep_balance)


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
    choices: CorrectionOptions,
    limits: LimitOptions,
) -> None:
    """Make the preset that corrects a measured loudspeaker, room or headphone.

    Example: audiofx correct room.txt --target room --name living-room --plot before-after.png
    """
    from audiofx.common.output import check_output
    from audiofx.host.presets import preset_target, save_preset
    from audiofx.jobs.correcting import correction_of
    from audiofx.presets.channels import split_channel_file
    from audiofx.views.equalization.correction import plot_correction, print_correction

    output = STDOUT if output is None and (format_name or channel) else output
    keywords, is_piped = choices.keywords(limits), output == STDOUT
    inputs = [split_channel_file(each)[1] for each in measurements]
    inputs += filter(None, (choices.microphone, choices.target))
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
