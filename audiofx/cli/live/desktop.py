"""What `--desktop` changes about a command: its devices, and who chooses the preset."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from audiofx.cli.card import CardOptions
from audiofx.common.errors import SettingError
from audiofx.presets.model import Preset

if TYPE_CHECKING:
    from audiofx.cli.live.effects import RunningChain
    from audiofx.io.card.desktop.desktop import Desktop

_NO_USE = ("input", "play", "channels", "input_channels", "output_channels")


def whole_desktop(card: CardOptions, options: Any, preset: Preset) -> "Desktop":
    """`options` are those that `preset` came from, but for effects that were added."""
    from audiofx.io.card.desktop.desktop import Desktop

    for name in _NO_USE:
        if getattr(card, name, None) is not None:
            raise SettingError(
                f"--desktop takes all channels of all that the computer plays; leave out "
                f"--{name.replace('_', '-')}."
            )
    given = preset if options != type(options)() or preset.effects else None
    return Desktop(given, card.output, protect=not getattr(options, "preamp", None))


class Start:
    """The `preset` that a live command starts with, and the `devices` that replace its options."""

    def __init__(
        self, desktop: bool, card: CardOptions, options: Any, read: Callable[[], Preset]
    ) -> None:
        self._read, given = read, read()
        self._desktop = whole_desktop(card, options, given) if desktop else None
        self.preset = self._desktop.preset if self._desktop else given
        self.devices = self._desktop.devices if self._desktop else {}

    def reloading(self, console: "RunningChain") -> Callable[[], None]:
        """Return what to call when the options' files have changed."""
        if self._desktop:
            from audiofx.io.card.desktop.desktop import ChainAccess

            controls = ChainAccess(console.apply, console.rebuild, console.effects)
            self._desktop.drive(console.live, controls)
        change = self._desktop.set_preset if self._desktop else console.apply
        return lambda: change(self._read())
