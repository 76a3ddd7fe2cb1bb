"""The options that choose a sound card and its channels, shared by `live` and `panel`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from audiofx.cli.options import option
from audiofx.common.errors import SettingError
from audiofx.common.text import plain
from audiofx.presets.parameters import CheckedFields, declared

CARD = "Sound card"
_SIDES = {"l": "1", "left": "1", "r": "2", "right": "2"}

DesktopFlag = Annotated[
    bool,
    option(
        "--desktop", None, "Take all that this computer plays. See also `audiofx desktop`.", CARD
    ),
]
VirtualMicFlag = Annotated[
    bool,
    option(
        "--virtual-mic",
        None,
        "Offer the result as a microphone to calling programs, and play nothing.",
        CARD,
    ),
]


def channel_list(help: str) -> Any:
    """Declare a list of a device's channels."""
    return declared(help, metavar="N,...", parse=_numbers)


def _numbers(text: str) -> list[int]:
    """Read `1`, `3,4`, `1-6` or `left`."""
    found: list[int] = []
    for word in re.findall(r"[^\s,;]+", re.sub(r"\s*-\s*", "-", plain(text).lower())) or [""]:
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", _SIDES.get(word, word))
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise SettingError(f"{text!r} is not a list of channels; write it as 1, 3,4 or 1-6.")
        found += range(int(match[1]), int(match[2] or match[1]) + 1)
    return found


@dataclass(frozen=True)
class DeviceOptions(CheckedFields, group=CARD):
    """Each is the argument of that name of `Live` and of `measure`."""

    input: str | None = declared(
        "A number or part of a name from `audiofx devices`", metavar="DEVICE"
    )
    output: str | None = declared("Likewise, for the output", metavar="DEVICE")
    rate_hz: float | None = declared("The sample rate. Default: the device's", 1)
    input_channels: list[int] | None = channel_list(
        "Which to take: `3,4`, or `1` for one microphone"
    )
    output_channels: list[int] | None = channel_list("Which to play through")
    blocksize: int | None = declared("Frames in a block. Default: the driver's", metavar="FRAMES")
    latency_ms: float | None = declared(
        "The driver's buffering each way; raise it to cure dropouts", 0
    )


@dataclass(frozen=True)
class CardOptions(DeviceOptions, group=CARD):
    """Expand with `with_groups`; then `Live(make, **options.settings())`."""

    channels: int | None = declared("How many channels to process. Default: the device's")
    no_feedback_guard: bool = declared(
        "Let a loop from the output to the input howl, instead of muting it"
    )

    def settings(self) -> dict[str, Any]:
        """Return keyword arguments of `Live`."""
        devices = vars(DeviceOptions.among(vars(self)))
        return devices | dict(channels=self.channels, feedback_guard=not self.no_feedback_guard)
