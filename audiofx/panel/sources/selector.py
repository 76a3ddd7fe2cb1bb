"""The source selector: switches between a file, a sound card's input and the desktop, and mutes."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import notice, quietly
from audiofx.desktop.desktop import ChainAccess, Desktop
from audiofx.panel.dispatch import command
from audiofx.panel.library import LibraryFile
from audiofx.panel.sources import devices
from audiofx.panel.sources.playback import FileSource
from audiofx.panel.sources.source import CardSource, MakeMonitor, PanelSource
from audiofx.presets.model import Preset
from audiofx.soundcard.devices import Device

SourceKind = Literal["browser", "file", "input", "desktop"]

_KEPT = ("blocksize", "latency_ms", "feedback_guard")  # of the command line, for any device


class SourceSelector:
    """Opens and closes sources, and brings the old one back if a new one fails.

    attach: is called when `source` has been replaced, before any sound flows.
    load: loads the preset that is tied to an output.
    changing: the session's lock, for the changes that a desktop makes on its own thread.
    """

    source: PanelSource

    def __init__(
        self,
        make_monitor: MakeMonitor,
        attach: Callable[[], None],
        load: Callable[[Preset], None],
        changing: "threading.RLock",
    ) -> None:
        self._make, self._attach, self._load = make_monitor, attach, load
        self._changing = changing
        self.desktop: Desktop | None = None
        self.file: LibraryFile | None = None
        self.muted = self.lent = self._closed = False
        self._card: Mapping[str, Any] | None = None
        self._kept: dict[str, Any] = {}

    def begin(
        self, file: LibraryFile | None, card: Mapping[str, Any] | None, desktop: Desktop | None
    ) -> None:
        """Open what the command line asks for."""
        self.file, self._kept = file, {k: v for k, v in (card or {}).items() if k in _KEPT}
        if card is None:
            self._use_browser()
        else:
            self._use_card(card, desktop)

    @property
    def feed(self) -> SourceKind:
        if self._card is None:
            return "browser"
        return "desktop" if self.desktop else "file" if self._card.get("play") else "input"

    def describe(self) -> dict[str, Any]:
        live = self.source.live if isinstance(self.source, CardSource) else None
        feedback, tie = live and live.status().feedback, self.desktop and self.desktop.tie
        return dict(
            feed=self.feed,
            input=live and live.input,
            output=live and live.output,
            file=self.file and self.file.name,
            tied=tie and tie.preset,
            muted=self.muted or bool(feedback),
            feedback=feedback or "",
        )

    def mute(self, on: bool) -> None:
        """Ending the mute also ends that of the feedback guard."""
        self.muted = on
        self.source.mute(on)

    def open(self, entry: LibraryFile) -> None:
        """Make a file the source. If that fails, the old one stays."""
        self._check_free()
        if self._card and self.feed == "file":
            self._change(partial(self._use_card, {**self._card, "play": entry.path}, None, entry))
        elif self._card:
            raise SettingError(
                f"The panel is running the sound card, so it cannot play {entry.name}; choose "
                "the browser under Devices."
            )
        else:
            old = self.source
            new = FileSource(entry, self._make, isinstance(old, FileSource) and old.loop)
            old.close()
            self._use(new)
        self.file = entry

    @command("connect")
    def connect(self, feed: SourceKind, input: str = "", output: str = "") -> bool:
        """Take the devices of these keys. If they do not open, the old ones come back."""
        self._check_free()
        if feed == "browser":
            if self._card:
                self._change(self._use_browser)
            return True
        sink = devices.found(output, "output")
        if feed == "desktop":
            name = devices.name_for_desktop(sink)
            if self.desktop and sink.in_graph and self.source.playing:
                self.desktop.move_to(name)
            else:
                self._change(partial(self._use_desktop, name))
            return True
        if feed == "input":
            heard: dict[str, Any] = dict(input=devices.found(input, "input"))
        elif self.file:
            heard = dict(play=self.file.path, loop=True)
        else:
            raise SettingError("No file is open; open one, or drop it on the page.")
        self._change(partial(self._use_card, self._kept | heard | dict(output=sink), None))
        return True

    def lend_devices(self) -> Callable[[], None]:
        """Stop playing and release the devices for a sweep. Return a function that reopens them."""
        self._check_free()
        if isinstance(self.source, FileSource):
            self.source.listener = None
        back = self._restorer() if self._card and self.source.playing else None
        if self._card:
            self._release()
        self.lent = True

        def take_back() -> None:
            self.lent = False
            if back and not self._closed:
                self._restore(back)

        return take_back

    def _check_free(self) -> None:
        if self.lent:
            raise SettingError("A measurement has the sound card; wait for it, or stop it.")

    def _change(self, use: Callable[[], None]) -> None:
        """Close the old source first, since some devices open only once; restore it on failure."""
        back = self._restorer()
        self._release()
        try:
            use()
        except AudiofxError:
            self._release()
            self._restore(back)
            raise

    def _restorer(self) -> Callable[[], None]:
        if self.desktop:
            return partial(self._use_desktop, self.desktop.output.name, tied=False)
        return partial(self._use_card, self._card, None) if self._card else self._use_browser

    def _release(self) -> None:
        self.desktop = None
        self.source.close()

    def _restore(self, back: Callable[[], None]) -> None:
        try:
            with quietly():
                back()
        except AudiofxError as error:
            notice(f"The former source could not be opened again. {error}")
            self._release()
            self._card = None
            self._use(PanelSource(self._make))

    def _use(self, source: PanelSource) -> None:
        source.mute(self.muted)
        self.source = source
        self._attach()

    def _use_browser(self) -> None:
        source = FileSource(self.file, self._make) if self.file else PanelSource(self._make)
        self._card = None
        self._use(source)

    def _use_desktop(self, output: int | str, tied: bool = True) -> None:
        """Process the desktop's sound. The chain stays, unless the output has a tied preset."""
        desktop = Desktop(None, output)
        if tied and desktop.tie:
            self._load(desktop.preset)
        self._use_card(self._kept | desktop.devices, desktop)

    def _use_card(
        self, settings: Mapping[str, Any], desktop: Desktop | None, file: LibraryFile | None = None
    ) -> None:
        file = file or self.file
        card = CardSource(settings, self._make, file.name if file else "")
        self._card, self.desktop = settings, desktop
        self._use(card)
        if desktop:
            desktop.drive(card.live, self._controls(card, desktop))
        card.start()

    def _controls(self, card: CardSource, desktop: Desktop) -> ChainAccess:
        def rebuild(devices: Mapping[str, Device]) -> None:
            card.rebuild(devices)
            self._attach()

        def locked(change: Callable[[Any], None], value: Any) -> None:
            """Give up once the desktop is released: the lock's holder may be joining its thread."""
            while self.desktop is desktop:
                if self._changing.acquire(timeout=0.05):
                    try:
                        return change(value)
                    finally:
                        self._changing.release()

        return ChainAccess(
            partial(locked, self._load),
            partial(locked, rebuild),
            lambda: card.monitor.chain.effects,
        )

    def close(self) -> None:
        self._closed = True
        if hasattr(self, "source"):  # the first may have failed to open
            self._release()
