"""The `channels` setting, which keeps an effect to some of them."""

from collections.abc import Sequence

from audiofx.plugin import Setting, SettingError, find_channel, notice

CHANNELS = Setting("channels", None, "Only these, such as 'L R' or 3; by default all", kind="texts")


def chosen(effect: str, given: Sequence[str] | None, channels: int) -> list[int | None]:
    """Return the index of each channel that is named, or None where the audio lacks it."""
    names = " ".join(given or ()).split()
    if not names:
        return list(range(channels))
    places = [find_channel(name, channels) for name in names]
    for i, place in enumerate(places):
        if place is not None and place in places[:i]:
            raise SettingError(f"channels names channel {place + 1} twice; give each once.")
    tell_missing(effect, [n for n, place in zip(names, places, strict=True) if place is None])
    return places


def tell_missing(effect: str, names: Sequence[str]) -> None:
    if names:
        listed = " or ".join(dict.fromkeys(names))
        notice(f"The audio has no channel {listed}, so {effect} leaves that out.")


def counted(channels: int) -> str:
    return f"{channels} channel{'s' * (channels != 1)}"
