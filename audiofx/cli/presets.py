"""The options that name presets and say how to open them."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.options import option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import quietly
from audiofx.presets.channels import split_channel_file
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.presets.model import Preset


HEADING = "Presets and effects"
_presets = partial(option, heading=HEADING)


_ALL_EFFECTS = "Take every effect of an EasyEffects preset, not only its equalizer and convolver"
AllEffects = Annotated[bool, typer.Option("--all-effects", help=f"{_ALL_EFFECTS}.")]
SavePreset = Annotated[
    str | None, _presets("--save-preset", "NAME|FILE.toml", "Keep these settings as a preset.")
]


@dataclass(frozen=True)
class ReadingOptions(CheckedFields, group="Other programs' presets"):
    """How to open a preset file."""

    pick: str | None = declared("One preset of a file that has several", metavar="NAME|NUMBER")
    skip_unsupported: bool = declared("Go on without what audiofx cannot follow, such as a VST")
    shelves: str = declared(
        "Fc of an LS or HS line is the shelf's corner (Equalizer APO) or centre (older AutoEq "
        "files)",
        default="auto",
        metavar="auto|corner|centre",
    )
    all_effects: bool = declared(_ALL_EFFECTS)

    def load(self, name_or_path: str | Path) -> "Preset":
        """Open a preset of either kind. `-` is standard input."""
        return self.load_all([name_or_path])[name_or_path]

    def load_all(self, sources: Iterable[str | Path]) -> dict[str | Path, "Preset"]:
        """Open each once. `--pick` is for those that hold several presets, if any does."""
        from audiofx.host.presets import pick_preset

        opened = {source: self._open(source) for source in dict.fromkeys(sources)}
        is_needed = any(len(presets) > 1 for presets, _ in opened.values())
        return {
            source: pick_preset(
                presets, None if is_needed and len(presets) == 1 else self.pick, name
            )
            for source, (presets, name) in opened.items()
        }

    def _open(self, source: str | Path) -> tuple[list["Preset"], str]:
        from audiofx.host.presets import open_presets, read_presets
        from audiofx.presets.file import MAX_BYTES, PresetFile

        options = self.skip_unsupported, self.shelves, self.pick, self.all_effects
        if str(source) != "-":
            return open_presets(source, *options)
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
        file = PresetFile("stdin", data, Path("stdin"), *options)
        return read_presets(file), file.name


def _sources(values: list[str] | None) -> list[tuple[str | None, str]]:
    """Return the channels, if any, and the name or file of each preset."""
    from audiofx.host.presets import exists

    return [split_channel_file(v, exists) if ":" in v else (None, v) for v in values or []]


def _preset_slots(values: list[str]) -> list[tuple[None, str]]:
    return [(None, name) for channel, name in _sources(values) if channel is None]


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

    def resolve(self) -> "Preset":
        """Return the presets in series; a flat one if there are none. Reads afresh."""
        from audiofx.host.presets import check_boost
        from audiofx.presets.model import Preset
        from audiofx.presets.series import in_series

        main, added = self._presets()
        preset = reduce(in_series, main + added, Preset())
        if len(main + added) > 1:
            check_boost(preset)
        return preset

    def paths(self) -> list[Path]:
        """Return the presets' files and all that they name, to watch them."""
        from audiofx.host.presets import StoredPreset, locate
        from audiofx.presets.assets import assets_of
        from audiofx.presets.file import noting_files

        sources = (*self._main_sources(), *_sources(self.add_preset))
        if any(name == "-" for _, name in sources):
            return []  # it cannot be read again
        found = [locate(name) for _, name in sources]
        paths = [each.path if isinstance(each, StoredPreset) else each for each in found]
        if all(map(os.path.isfile, paths)):  # a pipe is read once
            with quietly(), noting_files() as named, suppress(AudiofxError):
                named += assets_of(self.resolve())
            known = {os.path.abspath(path) for path in paths}
            paths += [path for path in dict.fromkeys(named) if str(path) not in known]
        return paths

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
