"""The options that say what an equalizer or a chain should do, shared among the commands."""

import math
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.options import option
from audiofx.cli.presets import HEADING, PresetOptions
from audiofx.cli.presets import SavePreset as SavePreset
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency
from audiofx.common.text import plain
from audiofx.presets.channels import split_channel
from audiofx.presets.parameters import declared

if TYPE_CHECKING:
    from audiofx.presets.model import Preset


_tone = partial(option, heading="Equalizer")

Effects = Annotated[
    list[str] | None,
    typer.Option(
        "-e",
        "--effect",
        metavar="'EFFECT KEY=VALUE ...'",
        help="One of `audiofx effects`, after the presets. Repeat for more, in order.",
        rich_help_panel=HEADING,
    ),
]


def _channel_slots(values: list[str]) -> list[tuple[str | None, str]]:
    return [(split_channel(value)[0], value) for value in values]


def _band_slots(values: list[str]) -> Iterator[tuple[Hashable, str]]:
    for setting in _split_bands(values):
        channel, text = split_channel(setting)
        sixths = 20 * math.log10(parse_frequency(text.partition("=")[0]))  # of an octave
        yield (channel, round(sixths)), setting


@dataclass(frozen=True)
class ChainOptions(PresetOptions):
    """Presets of any kind, and then effects. Pass it through `cli.groups.with_groups`."""

    effect: Effects = None

    def resolve(self) -> "Preset":
        """Return it all as one preset; a flat one if nothing was given. Reads afresh."""
        from audiofx.host.steps import checked_steps
        from audiofx.presets.model import Preset
        from audiofx.presets.series import in_series

        preset = super().resolve()
        steps = checked_steps(self.effect or ())
        return in_series(preset, Preset(effects=steps)) if steps else preset

    @property
    def is_empty(self) -> bool:
        return not (self.preset or self.add_preset or self.effect)


@dataclass(frozen=True)
class ToneOptions(PresetOptions, group="Equalizer"):
    """A preset and changes to its own tone. Pass it through `cli.groups.with_groups`."""

    gains: Annotated[
        list[str] | None,
        _tone(
            "--gains",
            "DB,DB,...",
            "Every slider, low to high: 10, 20, 30 or 31 gains. For one channel: `L:0,3,...`",
            repeats=Repeats(slots=_channel_slots),
        ),
    ] = None
    band: Annotated[
        list[str] | None,
        _tone(
            "--band",
            "HZ=DB",
            "Set a slider, up to ±24 dB: `1k=+3`, or `R:1k=+3`. Repeat for more.",
            repeats=Repeats(slots=_band_slots),
        ),
    ] = None
    bands: str | None = declared(
        "10, 20 or 31 sliders. Default: the preset's, or third", metavar="octave|half|third"
    )
    mode: str | None = declared(
        "A curve through the sliders (the default), a classic analog equalizer, or summed bands "
        "whose faders go down to `off`",
        metavar="accurate|constant-q|bank",
    )
    preamp: Annotated[
        list[str] | None,
        _tone(
            "--preamp",
            "DB",
            "Overall gain, in place of the preset's. To trim a channel: `L:-1`.",
            repeats=Repeats(slots=_channel_slots),
        ),
    ] = None

    def resolve(self) -> "Preset":
        """Return the presets with the changes made; flat if nothing was given. Reads afresh."""
        return self.adjust(None)

    def adjust(self, start: "Preset | None") -> "Preset":
        """Apply the options to `start`. Those for sliders act before `--add-preset` joins."""
        from audiofx.host.presets import check_boost
        from audiofx.presets.conversion import with_own_equalizer
        from audiofx.presets.model import Preset
        from audiofx.presets.series import in_series

        main, added = ([*map(with_own_equalizer, part)] for part in self._presets())
        preset = self._with_sliders(reduce(in_series, main, start or Preset()))
        preset = reduce(in_series, added, preset)
        for channel, text in _by_channel(self.preamp):
            preset = preset.with_preamp(parse_decibels(text), channel)
        if len(main + added) > 1:
            check_boost(preset)
        return preset

    def _with_sliders(self, preset: "Preset") -> "Preset":
        from audiofx.presets.model import Preset
        from audiofx.presets.tone import parse_slider

        if self.mode is not None:
            preset = preset.with_mode(self.mode)
        for channel, text in _by_channel(self.gains):
            gains_db = [parse_slider(each) for each in _split_gains(text)]
            if self.bands is not None:
                Preset.from_gains(gains_db, bands=self.bands, mode=preset.mode)  # do they agree?
            preset = preset.with_gains(gains_db, channel)
        if self.bands is not None:
            preset = preset.with_bands(self.bands)
        elif self.mode is not None or not (self.preset or self.add_preset):
            preset = preset.with_bands(preset.bands or "third")
        for channel, text in _by_channel(_split_bands(self.band)):
            band, equals, gain = text.partition("=")
            if not equals:
                raise SettingError(f"--band {text} lacks a gain; write it as --band 1k=+3.")
            preset = preset.with_band(band, parse_slider(gain), channel)
        return preset


def _by_channel(values: list[str] | None) -> list[tuple[str | None, str]]:
    """Split off each `L:`. What is for all channels comes first, so that it undoes nothing."""
    return sorted(map(split_channel, values or []), key=lambda pair: pair[0] is not None)


def _split_bands(values: list[str] | None) -> list[str]:
    """`100=3,1k=-2,5` is two settings: a comma parts them only if a setting follows it."""
    parted = (re.sub(r"(=[^=]*)[,;](?=[^,;=]*=)", "\\1\n", value) for value in values or [])
    return [setting for value in parted for setting in value.split("\n")]


def _split_gains(text: str) -> list[str]:
    """Semicolons or spaces may part the gains, and then a comma is a decimal mark."""
    from audiofx.filters.grids import GRIDS

    text = re.sub(r"(?i)\s*db", "", plain(text)).strip().strip("[]").strip().rstrip(",;")
    if ";" in text:
        return text.split(";")
    spaced = [each.rstrip(",") for each in text.split()]
    counts = {30, *map(len, GRIDS.values())}
    return spaced if len(spaced) in counts or "," not in text else text.split(",")
