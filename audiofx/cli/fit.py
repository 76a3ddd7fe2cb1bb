"""`audiofx presets fit` and `audiofx presets devices`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

from audiofx.cli.exports import STDOUT, Channel, FormatName, format_for, one_channel, write_export
from audiofx.cli.filter_limits import RANGE_OPTIONS, LimitOptions
from audiofx.cli.groups import Given
from audiofx.cli.options import Force, Plot
from audiofx.cli.presets import ReadingOptions
from audiofx.common.errors import SettingError
from audiofx.correction.devices import DEVICES, device_named
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.views.terminal import print_table, say


@dataclass(frozen=True)
class _FitOptions(CheckedFields):
    filters: int | None = declared("The most for each channel. Default: the device's")
    rate_hz: float | None = declared("The sample rate. Default: the device's, or 48000", 1)
    keep_level: bool = declared("Do not lower the preamp, though it may then clip")


def fit(
    source: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A preset or a curve, in any known format.")
    ],
    *,
    fitting: _FitOptions,
    limits: LimitOptions,
    ranges: Annotated[Given, RANGE_OPTIONS],
    channel: Channel = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="`-` is standard output.")
    ] = None,
    format_name: FormatName = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Save it as a preset of your own.")
    ] = None,
    plot: Plot = None,
    force: Force = False,
    reading: ReadingOptions,
) -> None:
    """Turn any preset or curve into a few peaks and shelves, within a device's limits.

    Example: audiofx presets fit loudness --filters 5 -o loudness.txt
    """
    from audiofx.common.output import check_output
    from audiofx.correction.fitting.presets import fit_preset
    from audiofx.host.presets import save_preset, store_target
    from audiofx.views.equalization.fit import at_other_rates, plot_fit, print_filters, summary
    from audiofx.views.figures import check_plot

    allowed = limits.limits(**ranges)
    output = STDOUT if output is None and (format_name or channel) else output
    device = None if limits.device is None else device_named(limits.device)
    format_name = format_for(output or STDOUT, format_name, device.export if device else "apo")
    if output not in (None, STDOUT):
        check_output(str(output), force)
    if name is not None:
        store_target(name, force)
    if plot:
        check_plot(plot, force, [source])
        if output and plot.resolve() == output.resolve():
            raise SettingError(f"The plot and the preset are both named {plot}; rename one.")
    fitted = fit_preset(
        reading.load(source),
        fitting.filters,
        device=limits.device,
        rate_hz=fitting.rate_hz and round(fitting.rate_hz, 6),
        keep_level=fitting.keep_level,
        **asdict(allowed),
    )
    if output:
        # All channels are fitted even so: the files of a pair must be lowered alike.
        chosen = one_channel(fitted.preset, channel)
        write_export(chosen, format_name, output, force, fitted.rate_hz)
    if name is not None:
        say(f"Saved the preset {name!r} in {save_preset(fitted.preset, name, force)}")
    if plot:
        plot_fit(plot, force, fitted)
        say(f"Wrote {plot}")
    if output != STDOUT:
        print_filters(fitted)
    rate_is_known = fitting.rate_hz or (device and device.rate_hz)
    for line in summary(fitted) + ([] if rate_is_known else at_other_rates(fitted)):
        (say if output == STDOUT else print)(line)


def devices() -> None:
    """List the equalizers whose limits `presets fit --device` knows.

    Example: audiofx presets devices
    """
    rows = [
        [
            name,
            each.summary,
            f"{each.filters} peaks" if each.limits.peaks_only else str(each.filters),
            f"{each.limits.max_gain_db:g}",
            "{:g} to {:g}".format(*each.limits.q_range),
            f"{each.limits.gain_step_db:g}, {each.limits.q_step:g}",
            each.rate_hz or "",
        ]
        for name, each in DEVICES.items()
    ]
    headings = ["Device", "Is", "Filters", ">Gain (dB)", "Q", "Steps (dB, Q)", ">Rate (Hz)"]
    print_table(headings, rows)
