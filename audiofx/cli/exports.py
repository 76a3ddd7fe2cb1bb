"""Writing a preset in the format that a file's ending, or `--format`, asks for."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.common.errors import SettingError, unknown
from audiofx.presets.channels import MissingChannel
from audiofx.views.terminal import say

if TYPE_CHECKING:
    from audiofx.presets.model import Preset

STDOUT = Path("-")

_MAX_CHANNELS = 64

FormatName = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="apo, graphiceq, wavelet, minidsp, camilladsp, impulse, pipewire or toml. "
        "Default: by the file's ending (.txt, .yml, .wav, .conf or .toml), or apo.",
    ),
]
Channel = Annotated[
    str | None,
    typer.Option("--channel", metavar="NAME", help="Write only this channel's settings: L, R, 3."),
]


def format_for(output: Path, format_name: str | None, for_text: str = "apo") -> str:
    """Return the format that was named, or else the one that the file's ending implies."""
    from audiofx.presets.export import EXPORTS

    if format_name is None:
        suffix = ".txt" if output == STDOUT else output.suffix.lower()
        fitting = [name for name, each in EXPORTS.items() if suffix in each.suffixes]
        if not fitting:
            raise SettingError(
                f"The name {output} implies no format; add --format {'|'.join(EXPORTS)}."
            )
        format_name = for_text if for_text in fitting else fitting[0]
    if format_name not in EXPORTS:
        raise SettingError(unknown("export format", format_name, EXPORTS))
    if format_name == "impulse" and output == STDOUT and sys.stdout.isatty():
        raise SettingError("An impulse response is a WAV file; name it with --output.")
    return format_name


def one_channel(preset: "Preset", channel: str | None, channels: int | None = None) -> "Preset":
    """Return a preset that gives every channel what this one has, if one is named."""
    from dataclasses import replace

    from audiofx.presets.channels import canonical, fewest, find_channel
    from audiofx.presets.conversion import simplest

    if channel is None:
        return preset
    preset, name = simplest(preset), canonical(channel)
    if " " in name:
        raise SettingError(f"--channel takes one channel, not {channel!r}; write a file for each.")
    named = [each for names, _ in preset.by_channel for each in names.split()]
    count = channels or fewest([*named, name])
    if (index := find_channel(name, count)) is None:
        raise SettingError(f"There is no channel {name} among {count}; name another.")
    return replace(preset, common=preset.tones(count)[index], by_channel=())


def toml_text(preset: "Preset") -> str:
    """Return a preset as TOML, and say if a file that it names will not last."""
    from audiofx.host.presets import preset_text
    from audiofx.presets.assets import assets_of, may_be_deleted

    if any(map(may_be_deleted, assets_of(preset))):
        say(
            "This names a file that audiofx may delete from its store or cache; for a copy that "
            "lasts, use `audiofx presets export` or `audiofx presets import`."
        )
    return preset_text(preset)


def write_export(
    preset: "Preset",
    format_name: str,
    output: Path,
    force: bool,
    rate_hz: float = 48_000,
    channels: int | None = None,
) -> None:
    """Write a file, or standard output if it is `-`."""
    from audiofx.common.output import replacing
    from audiofx.host.presets import write_preset

    if output == STDOUT:
        sys.stdout.buffer.write(_rendered(preset, format_name, rate_hz, channels))
        return
    if format_name == "toml":
        write_preset(preset, output, force)
    else:
        with replacing(output, force) as temporary:
            temporary.write_bytes(_rendered(preset, format_name, rate_hz, channels))
    say(f"Wrote {output}")


def _rendered(preset: "Preset", format_name: str, rate_hz: float, channels: int | None) -> bytes:
    from audiofx.presets.assets import with_permanent_assets
    from audiofx.presets.conversion import simplest
    from audiofx.presets.export import EXPORTS

    if format_name == "toml":
        return toml_text(with_permanent_assets(preset)).encode()
    preset = simplest(preset)
    if preset.effects and format_name == "impulse":
        from audiofx.pipelines.chain_response import as_impulse_file

        return as_impulse_file(preset, rate_hz, channels or _inputs_needed(preset, rate_hz))
    if preset.effects and format_name == "pipewire":
        from audiofx.pipelines.chain_response import as_filter_chain

        return as_filter_chain(preset, rate_hz, channels or _inputs_needed(preset, rate_hz))
    if preset.effects:
        names = ", ".join(dict.fromkeys(each["effect"] for each in preset.effects))
        raise SettingError(
            f"The preset {preset.name!r} has effects ({names}), which the {format_name} export "
            "cannot hold; use --format impulse, pipewire or toml."
        )
    return EXPORTS[format_name].render(preset, rate_hz, channels)


def _inputs_needed(preset: "Preset", rate_hz: float) -> int:
    """Return the fewest channels with which no effect of a chain misses one that it names."""
    from audiofx.common.notices import collect_notices
    from audiofx.pipelines.chain import Chain

    first_mix = next((step for step in preset.effects if step["effect"] == "mix"), {})
    fewest = max(preset.channels, first_mix.get("in_channels", 0))
    for count in range(fewest, _MAX_CHANNELS + 1):
        with collect_notices() as notices, suppress(SettingError):
            Chain(rate_hz, count, preset)
            if not any(isinstance(each, MissingChannel) for each in notices):
                return count
    return fewest  # whose error or notice the export then gives
