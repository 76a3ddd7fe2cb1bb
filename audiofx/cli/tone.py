"""The options that say what an equalizer or a chain should do, shared among the commands."""

import math
import re
import sys
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from audiofx.cli.options import option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency
from audiofx.common.text import plain
from audiofx.presets.channels import split_channel, split_channel_file

if TYPE_CHECKING:
    from audiofx.presets.model import Preset


_HEADING = "Presets and effects"
_presets = partial(option, heading=_HEADING)
_tone = partial(option, heading="Equalizer")


def _foreign(name: str, text: str, **more: Any) -> Any:
    return typer.Option(name, help=text, rich_help_panel="Other programs' presets", **more)


SavePreset = Annotated[
    str | None, _presets("--save-preset", "NAME|FILE.toml", "Keep these settings as a preset.")
]


@dataclass(frozen=True)
class ReadingOptions:
    """How to open a preset file."""

    pick: Annotated[
        str | None,
        _foreign("--pick", "One preset of a file that has several.", metavar="NAME|NUMBER"),
    ] = None
    skip_unsupported: Annotated[
        bool,
        _foreign("--skip-unsupported", "Go on without what audiofx cannot follow, such as a VST."),
    ] = False
    shelves: Annotated[
        str,
        _foreign(
            "--shelves",
            "Fc of an LS or HS line is the shelf's corner (Equalizer APO) or centre (older "
            "AutoEq files).",
            metavar="auto|corner|centre",
        ),
    ] = "auto"

    def load(self, name_or_path: str | Path) -> "Preset":
        """Open a preset of either kind. `-` is standard input."""
        return self.load_all([name_or_path])[name_or_path]

    def load_all(self, sources: Iterable[str | Path]) -> dict[str | Path, "Preset"]:
        """Open each once. `--pick` is for those that hold several presets, if any does."""
        from audiofx.host.presets import choose

        opened = {source: self._open(source) for source in dict.fromkeys(sources)}
        is_needed = any(len(presets) > 1 for presets, _ in opened.values())
        return {
            source: choose(presets, None if is_needed and len(presets) == 1 else self.pick, name)
            for source, (presets, name) in opened.items()
        }

    def _open(self, source: str | Path) -> tuple[list["Preset"], str]:
        from audiofx.host.presets import open_presets, read_presets
        from audiofx.presets.file import MAX_BYTES, PresetFile

        if str(source) != "-":
            return open_presets(source, self.skip_unsupported, self.shelves, self.pick)
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
        file = PresetFile(
            "stdin", data, Path("stdin"), self.skip_unsupported, self.shelves, self.pick
        )
        return read_presets(file), file.name


def _sources(values: list[str] | None) -> list[tuple[str | None, str]]:
    """Return the channels, if any, and the name or file of each preset."""
    from audiofx.host.presets import exists

    return [split_channel_file(v, exists) if ":" in v else (None, v) for v in values or []]


def _preset_slots(values: list[str]) -> list[tuple[None, str]]:
    return [(None, name) for channel, name in _sources(values) if channel is None]


def _channel_slots(values: list[str]) -> list[tuple[str | None, str]]:
    return [(split_channel(value)[0], value) for value in values]


def _band_slots(values: list[str]) -> Iterator[tuple[Hashable, str]]:
    for setting in _split_bands(values):
        channel, text = split_channel(setting)
        sixths = 20 * math.log10(parse_frequency(text.partition("=")[0]))  # of an octave
        yield (channel, round(sixths)), setting


@dataclass(frozen=True)
class PresetOptions(ReadingOptions):
    """Presets in series."""

    preset: Annotated[
        list[str] | None,
        _presets(
            "--preset",
            "NAME|FILE",
            "A name from `audiofx presets`, an impulse response, or a file from AutoEq, Equalizer "
            "APO, REW and others. For one channel: `L:FILE`.",
            repeats=Repeats("To put presets in series, use --add-preset.", _preset_slots),
        ),
    ] = None
    add_preset: Annotated[
        list[str] | None,
        _presets("--add-preset", "NAME|FILE", "A further preset, in series. Repeat for more."),
    ] = None

    def paths(self) -> list[Path]:
        """Return the files that the presets stand for, to watch them."""
        from audiofx.host.presets import Stored, locate

        sources = (*self._main_sources(), *_sources(self.add_preset))
        if any(name == "-" for _, name in sources):
            return []  # it cannot be read again
        found = [locate(name) for _, name in sources]
        return [each.path if isinstance(each, Stored) else each for each in found]

    def _main_sources(self) -> list[tuple[str | None, str]]:
        """The last `--preset` that is for all channels, then each that is for some."""
        sources = _sources(self.preset)
        common = [each for each in sources if each[0] is None]
        return common[-1:] + [each for each in sources if each[0] is not None]

    def _presets(self) -> tuple[list["Preset"], list["Preset"]]:
        """Open those of `--preset`, and those of `--add-preset`, each on its channels."""
        from audiofx.presets.series import on_channels

        main, added = self._main_sources(), _sources(self.add_preset)
        if self.pick is not None and not (main or added):
            raise SettingError("--pick chooses from a file; name the file with --preset.")
        loaded = self.load_all(name for _, name in main + added)
        both = [on_channels(loaded[name], on) if on else loaded[name] for on, name in main + added]
        return both[: len(main)], both[len(main) :]


@dataclass(frozen=True)
class ChainOptions(PresetOptions):
    """Presets of any kind, and then effects. Pass it through `cli.groups.with_groups`."""

    effect: Annotated[
        list[str] | None,
        typer.Option(
            "-e",
            "--effect",
            metavar="'EFFECT KEY=VALUE ...'",
            help="One of `audiofx effects`, after the presets. Repeat for more, in order.",
            rich_help_panel=_HEADING,
        ),
    ] = None

    def resolve(self) -> "Preset":
        """Return it all as one preset; a flat one if nothing was given. Reads afresh."""
        from audiofx.host.presets import check_boost
        from audiofx.host.steps import checked_steps
        from audiofx.presets.model import Preset
        from audiofx.presets.series import in_series

        main, added = self._presets()
        preset = reduce(in_series, main + added, Preset())
        if len(main + added) > 1:
            check_boost(preset)
        steps = checked_steps(self.effect or ())
        return in_series(preset, Preset(effects=steps)) if steps else preset

    @property
    def is_empty(self) -> bool:
        return not (self.preset or self.add_preset or self.effect)


@dataclass(frozen=True)
class ToneOptions(PresetOptions):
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
    bands: Annotated[
        str | None,
        _tone(
            "--bands", "octave|half|third", "10, 20 or 31 sliders. Default: the preset's, or third."
        ),
    ] = None
    mode: Annotated[
        str | None,
        _tone(
            "--mode",
            "accurate|constant-q|bank",
            "A curve through the sliders (the default), a classic analog equalizer, or summed "
            "bands whose faders go down to `off`.",
        ),
    ] = None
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
        from audiofx.presets.model import Preset
        from audiofx.presets.series import in_series, with_free_tone

        main, added = ([*map(with_free_tone, part)] for part in self._presets())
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
