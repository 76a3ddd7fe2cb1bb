"""The options that choose a sound card and its channels, shared by `live` and `panel`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_frequency, parse_quantity
from audiofx.common.text import plain

_SIDES = {"l": "1", "left": "1", "r": "2", "right": "2"}


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Sound card")


DesktopFlag = Annotated[
    bool,
    typer.Option(
        "--desktop",
        help="Take all that this computer plays. See also `audiofx desktop`.",
        rich_help_panel="Sound card",
    ),
]
VirtualMicFlag = Annotated[
    bool,
    typer.Option(
        "--virtual-mic",
        help="Offer the result as a microphone to calling programs, and play nothing.",
        rich_help_panel="Sound card",
    ),
]


@dataclass(frozen=True)
class CardOptions:
    """Expand with `with_groups`; then `Live(make, **options.settings())`."""

    input: Annotated[
        str | None,
        _option("--input", "DEVICE", "A number or part of a name from `audiofx devices`."),
    ] = None
    output: Annotated[str | None, _option("--output", "DEVICE", "Likewise, for the output.")] = None
    rate: Annotated[
        str | None, _option("--rate", "HZ", "The sample rate. Default: the device's.")
    ] = None
    channels: Annotated[
        int | None,
        _option("--channels", "COUNT", "How many channels to process. Default: the device's."),
    ] = None
    input_channels: Annotated[
        str | None,
        _option("--input-channels", "N,...", "Which to take: `3,4`, or `1` for one microphone."),
    ] = None
    output_channels: Annotated[
        str | None, _option("--output-channels", "N,...", "Which to play through.")
    ] = None
    blocksize: Annotated[
        int | None, _option("--blocksize", "FRAMES", "Frames in a block. Default: the driver's.")
    ] = None
    latency: Annotated[
        str | None,
        _option("--latency", "MS", "The driver's buffering each way; raise it to cure dropouts."),
    ] = None
    no_feedback_guard: Annotated[
        bool,
        typer.Option(
            "--no-feedback-guard",
            help="Let a loop from the output to the input howl, instead of muting it.",
            rich_help_panel="Sound card",
        ),
    ] = False

    def settings(self) -> dict[str, Any]:
        """Return keyword arguments of `Live`."""
        latency = self.latency and parse_quantity(self.latency.lower().removesuffix("ms"))
        return dict(
            input=self.input,
            output=self.output,
            rate_hz=None if self.rate is None else parse_frequency(self.rate),
            channels=self.channels,
            input_channels=_numbers(self.input_channels),
            output_channels=_numbers(self.output_channels),
            blocksize=self.blocksize,
            latency_ms=None if latency == "" else latency,
            feedback_guard=not self.no_feedback_guard,
        )


def _numbers(text: str | None) -> list[int] | None:
    """Read `1`, `3,4`, `1-6` or `left`."""
    if text is None:
        return None
    found: list[int] = []
    for word in re.findall(r"[^\s,;]+", re.sub(r"\s*-\s*", "-", plain(text).lower())) or [""]:
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", _SIDES.get(word, word))
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise SettingError(f"{text!r} is not a list of channels; write it as 1, 3,4 or 1-6.")
        found += range(int(match[1]), int(match[2] or match[1]) + 1)
    return found
