"""Channel names such as `L`, `LFE` or `3`, and their positions in the standard speaker layouts."""

import os
import re
from collections.abc import Callable, Sequence

from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice

_MAX_NUMBER = 64
_SPEAKERS = ("L", "R", "C", "LFE", "RL", "RR", "RC", "SL", "SR")
_ALIASES = {"LEFT": "L", "RIGHT": "R", "CENTRE": "C", "CENTER": "C", "SUB": "LFE"}
_STAND_INS = {"RL": "SL", "RR": "SR", "SL": "RL", "SR": "RR"}
_LAYOUTS = (  # the order of WAV and FLAC files, by the number of channels
    "C",
    "L R",
    "L R C",
    "L R RL RR",
    "L R C RL RR",
    "L R C LFE RL RR",
    "L R C LFE RC SL SR",
    "L R C LFE RL RR SL SR",
)
_FROM_MASK = {"FL": "L", "FR": "R", "FC": "C", "BL": "RL", "BR": "RR", "BC": "RC"}
_DRIVE = re.compile(r"[A-Za-z]:[\\/]" if os.name == "nt" else r"[A-Za-z]:\\")


class MissingChannel(str):
    """A notice that settings are left out, because the audio lacks the channel that they name."""


class Speakers(int):
    """A number of channels that also knows which loudspeakers a file's channel mask names."""

    names: tuple[str, ...]

    def __new__(cls, count: int, names: Sequence[str] = ()) -> "Speakers":
        self = super().__new__(cls, count)
        self.names = tuple(_FROM_MASK.get(name, name) for name in names[:count])
        return self


def canonical(names: str | int) -> str:
    """Return channel names in their standard spelling: `left sub 3` becomes `L LFE 3`."""
    found = []
    for word in str(names).replace(",", " ").split() or [""]:
        name = _ALIASES.get(word.upper(), word.upper())
        if name.isascii() and name.isdigit():
            if len(name) > 3 or not 1 <= int(name) <= _MAX_NUMBER:
                raise SettingError(f"Channels are numbered from 1 to {_MAX_NUMBER}, not {name:.9}.")
            name = str(int(name))
        elif name not in _SPEAKERS:
            raise SettingError(
                unknown("channel", word[:20], [*_SPEAKERS, "left", "right", "1", "2"])
            )
        found.append(name)
    return " ".join(dict.fromkeys(found))


def split_channel(text: str) -> tuple[str | None, str]:
    """Return `left:-3` as ("L", "-3"), and `-3` as (None, "-3")."""
    channel, colon, value = text.partition(":")
    return (canonical(channel), value) if colon else (None, text)


def split_channel_file(
    text: str, exists: Callable[[str], bool] = os.path.exists
) -> tuple[str | None, str]:
    """Split `L:FILE` into channel and file. An existing name or a drive letter is not split."""
    if exists(text) or _DRIVE.match(text):
        return None, text
    try:
        channel, value = split_channel(text)
    except SettingError:
        if exists(text.partition(":")[2]):
            raise
        return None, text  # a name with a colon in it, which its reader will report as missing
    return channel, os.path.expanduser(value) if channel else value  # no shell expands `L:~`


def may_meet(first: str, second: str) -> bool:
    """Say whether two names can mean one channel. What a number means depends on the audio."""
    return first.isdigit() != second.isdigit() or second in (first, _STAND_INS.get(first))


def layout(channels: int | Sequence[str]) -> list[str]:
    """Return the speaker of each channel, given their number or the speakers themselves."""
    if isinstance(channels, Sequence):
        return list(channels)
    stated = channels.names if isinstance(channels, Speakers) else ()
    known = stated or _LAYOUTS[min(channels, len(_LAYOUTS)) - 1].split()
    return [*known, *(str(number + 1) for number in range(len(known), channels))]


def position(name: str, speakers: list[str]) -> int | None:
    """Return a channel's index, or None. A missing side speaker maps to the rear, and back."""
    if name.isdigit():
        return int(name) - 1 if int(name) <= len(speakers) else None
    return next((speakers.index(n) for n in (name, _STAND_INS.get(name)) if n in speakers), None)


def speakers_of(channels: int) -> list[str]:
    """Return the speaker of each of the channels that an effect is built for."""
    return layout(channels)


def find_channel(name: str, channels: int) -> int | None:
    """Return the index of a channel such as `left`, `LFE` or `3`, or None if the audio lacks it."""
    return position(canonical(name), layout(channels))


def fewest(names: Sequence[str]) -> int:
    """Return the number of channels, two or more, of the smallest layout for these names."""

    def missing(count: int) -> int:
        return sum(position(name, layout(count)) is None for name in set(names))

    return min(range(2, _MAX_NUMBER + 1), key=missing)


def choose_channels(
    effect: str, given: Sequence[str] | None, channels: int, key: str = "channels"
) -> list[int | None]:
    """Return the index of each channel that a setting names, or of all if it is unset.

    One that the audio lacks is None, and gets a notice.
    """
    names = " ".join(given or ()).split()
    if not names:
        return list(range(channels))
    places = [find_channel(name, channels) for name in names]
    for i, place in enumerate(places):
        if place is not None and place in places[:i]:
            raise SettingError(f"{key} names channel {place + 1} twice; give each once.")
    missing = [name for name, place in zip(names, places, strict=True) if place is None]
    report_missing_channels(effect, missing)
    return places


def report_missing_channels(effect: str, names: Sequence[str]) -> None:
    """Give a notice if an effect names channels that the audio lacks."""
    if names:
        listed = " or ".join(dict.fromkeys(names))
        notice(MissingChannel(f"The audio has no channel {listed}, so {effect} leaves that out."))
