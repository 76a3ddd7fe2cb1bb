"""Checks the options given with `--desktop`, and sets up the capture of all desktop audio."""

from typing import TYPE_CHECKING, Any

from audiofx.cli.card import CardOptions
from audiofx.common.errors import SettingError
from audiofx.presets.model import Preset

if TYPE_CHECKING:
    from audiofx.desktop.desktop import Desktop

_NO_USE = ("input", "play", "channels", "input_channels", "output_channels")


def whole_desktop(card: CardOptions, options: Any, preset: Preset) -> "Desktop":
    """Return the desktop for `preset`, made from `options`. With none given, tied presets apply."""
    from audiofx.desktop.desktop import Desktop

    for name in _NO_USE:
        if getattr(card, name, None) is not None:
            raise SettingError(
                f"--desktop takes all channels of all that the computer plays; leave out "
                f"--{name.replace('_', '-')}."
            )
    given = preset if options != type(options)() or preset.effects else None
    return Desktop(given, card.output, protect=not getattr(options, "preamp", None))
