"""The report of `presets fit`: the filters to type into a device, their error, and a plot."""

import os

from audiofx.common.naming import named
from audiofx.common.notices import quietly
from audiofx.common.text import printable
from audiofx.common.wording import counted
from audiofx.correction.fitting.presets import FittedPreset
from audiofx.filters.parametric import Biquad, response_db
from audiofx.views.figures import COLOURS, figure, frequency_axis, legend_below
from audiofx.views.terminal import print_table

_TYPES = {"peak": "peak", "lowshelf": "low shelf", "highshelf": "high shelf"}
_COMMON_RATES_HZ = (44_100, 96_000)
_NOTICED_DB = 1.0


def print_filters(fitted: FittedPreset) -> None:
    """Print each channel's preamp and filters, with every digit that they have."""
    preset, rows = fitted.preset, []
    for channels, tone in preset.by_channel or (("", preset.common),):
        rows.append([channels, "", "preamp", "", f"{tone.preamp_db:+}", ""])
        rows += [
            [channels, str(n), _TYPES[f.type], f"{f.freq_hz:.10g}", f"{f.gain_db:+}", str(f.q)]
            for n, f in enumerate(tone.filters, 1)
            if isinstance(f, Biquad)
        ]
    headings = ["Channel", ">Filter", "Type", ">Frequency (Hz)", ">Gain (dB)", ">Q"]
    first = 0 if preset.by_channel else 1
    print_table(headings[first:], [row[first:] for row in rows])


def summary(fitted: FittedPreset) -> list[str]:
    """Return sentences on each channel's error, and on the level."""
    lines = []
    for part in fitted.parts:
        worst = abs(part.errors_db).argmax()
        line = f"{counted(len(part.tone.filters), 'filter')}: RMS error {part.error_db:.2f} dB"
        line += f" from {part.freq_hz[0]:.0f} Hz to {part.freq_hz[-1] / 1000:.3g} kHz"
        if (worst_db := abs(part.errors_db[worst])) >= 0.05:
            line += f", at most {worst_db:.1f} dB at {part.freq_hz[worst]:.0f} Hz"
        lines.append(f"Channel {part.channels}, {line}." if part.channels else f"{line}.")
    if fitted.lowered_db:
        lines.append(
            f"The preamp makes it {fitted.lowered_db:g} dB quieter than the original, so that no "
            f"frequency is boosted; {named('keep_level')} leaves that out."
        )
    return lines


def at_other_rates(fitted: FittedPreset) -> list[str]:
    """Return a sentence for each common rate at which the treble filters take another shape."""
    lines = []
    for rate_hz in _COMMON_RATES_HZ:
        with quietly():
            change_db = max(
                abs(part.tone.response_db(part.freq_hz, rate_hz) - part.fitted_db).max()
                for part in fitted.parts
            )
        if change_db >= _NOTICED_DB:
            lines.append(
                f"Played at {rate_hz / 1000:g} kHz, the treble would differ by up to "
                f"{change_db:.1f} dB; for that rate, add {named('rate_hz', rate_hz)}."
            )
    return lines


def plot_fit(path: str | os.PathLike[str], force: bool, fitted: FittedPreset) -> None:
    """Draw what was asked for, the fit at the same level, each filter alone, and the error."""
    with figure(path, force, (10, 7)) as drawing:
        curves, singles, errors = drawing.subplots(3, sharex=True, height_ratios=[4, 2, 1.5])
        for number, part in enumerate(fitted.parts):
            colour, freq_hz = COLOURS[number % len(COLOURS)], part.freq_hz
            suffix = part.channels and f", channel {part.channels}"
            label = f"Fitted{suffix}: {part.error_db:.2f} dB RMS off"
            asked = f"Asked for{suffix}"
            curves.plot(freq_hz, part.wanted_db, color=colour, lw=5, alpha=0.25, label=asked)
            curves.plot(freq_hz, part.fitted_db, color=colour, lw=1.4, label=label)
            for each in part.tone.filters:
                gain_db = response_db((each,), freq_hz, fitted.rate_hz)
                singles.plot(freq_hz, gain_db, color=colour, lw=0.8)
                singles.fill_between(freq_hz, gain_db, color=colour, alpha=0.08, lw=0)
            errors.plot(freq_hz, part.errors_db, color=colour, lw=1.2)
        count = max(len(part.tone.filters) for part in fitted.parts)
        title = f"{counted(count, 'filter')}, {fitted.rate_hz / 1000:g} kHz"
        if fitted.lowered_db:
            title += f", before it is lowered by {fitted.lowered_db:g} dB"
        curves.set(title=f"{printable(fitted.preset.name) or 'Fit'}: {title}", ylabel="Gain (dB)")
        low_db, high_db = curves.get_ylim()
        curves.set_ylim(low_db - 0.5, high_db + 0.5)
        singles.set(ylabel="Each filter (dB)")
        reach = max(0.1, *(1.15 * abs(part.errors_db).max() for part in fitted.parts))
        errors.set(ylabel="Error (dB)", ylim=(-reach, reach))
        frequency_axis(errors, freq_hz[0], freq_hz[-1])
        legend_below(drawing, 2)
