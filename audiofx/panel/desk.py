"""All that the panel knows. Every tab shows this one state, and none keeps its own."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import collect_notices
from audiofx.filters.grids import GRIDS
from audiofx.host.presets import list_presets
from audiofx.host.registry import installed
from audiofx.io.files.formats import CONTAINERS, is_stream
from audiofx.io.files.reader import open_audio
from audiofx.panel.effect import Effect, Setting
from audiofx.panel.equalizer import EqualizerControls
from audiofx.panel.library import UPLOAD_LIMIT, UPLOAD_LIMIT_BYTES, Entry, Library
from audiofx.panel.meters import AnalyzerControls
from audiofx.panel.playback import Playback
from audiofx.panel.source import Card, Source
from audiofx.panel.vocoder import VocoderControls
from audiofx.pipelines.analyzer import Analyzer
from audiofx.pipelines.rack import Rack
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import CONTROLS, WAVES, VocoderSettings


class Desk:
    """One thread at a time changes it; any thread may look at it.

    files: audio to offer, of which the first is opened. card: the keywords of `Live`.
    shelves: how to read the presets that are uploaded.
    """

    def __init__(
        self,
        files: Sequence[Path],
        equalizer: Setting,
        card: Mapping[str, Any] | None = None,
        shelves: str = "auto",
    ) -> None:
        for path in files:
            _check_audio(path)
        self.shelves = shelves
        self.equalizer = EqualizerControls(equalizer)
        self.vocoder = VocoderControls(Setting(Preset(vocoder=VocoderSettings())))
        self.analyzer = AnalyzerControls()
        self.effects: dict[str, Effect] = dict(equalizer=self.equalizer, vocoder=self.vocoder)
        self.routing: dict[str, Any] = dict(effect="equalizer", bypass=False, match_db=0)
        self._choices = _choices()
        self.list_presets()
        with ExitStack() as stack:
            self.library = Library()
            stack.callback(self.library.close)
            entries = [self.library.give(path) for path in files]
            if card is not None:
                self.source: Source = Card(card, self._rack)
            else:
                self.source = Playback(entries[0], self._rack) if entries else Source(self._rack)
            stack.callback(lambda: self.source.close())
            stack.callback(self.vocoder.close)
            self._attach()
            self.close = stack.pop_all().close

    @property
    def playback(self) -> Playback:
        """The source, which must be a file."""
        if not isinstance(self.source, Playback):
            raise SettingError("No file is open; open one, or drop it on the page.")
        return self.source

    def open(self, entry: Entry) -> None:
        """Make a file the source. If that fails, the old one stays."""
        old = self.source
        if isinstance(old, Card):
            raise SettingError(
                f"The panel is running the sound card, so it cannot play {entry.name}. Start it "
                "without --input and --output for files, or choose this one as a carrier."
            )
        self.source = Playback(entry, self._rack, isinstance(old, Playback) and old.loop)
        old.close()
        self._attach()

    def route(self, effect: str | None = None, bypass: bool | None = None) -> None:
        """Choose what is heard. With no arguments, match the bypass to new settings."""
        effect = effect or self.routing["effect"]
        bypass = self.routing["bypass"] if bypass is None else bypass
        if effect == "vocoder" != self.routing["effect"]:
            self.vocoder.switch_on()
        match_db = self.source.rack.route(effect == "vocoder", bypass)
        self.routing = dict(effect=effect, bypass=bypass, match_db=match_db)

    def list_presets(self) -> None:
        self._presets = [
            dict(name=stored.name, own=stored.own, kind=preset.kind, description=preset.description)
            for stored, preset in list_presets()
        ]

    def sections(self) -> dict[str, Any]:
        """Return the parts of the page. A tab is sent those that differ from what it has."""
        source, vocoder, in_words = (
            self.source.describe(),
            self.vocoder.shown,
            self.library.in_words,
        )
        return dict(
            choices=self._choices,
            presets=self._presets,
            files=[dict(id=entry.id, name=entry.name) for entry in self.library.audio],
            source=source | dict(fault=in_words(source["fault"])),
            progress=self.source.progress(),
            desk=self.routing,
            equalizer=self.equalizer.shown,
            vocoder=vocoder | dict(notices=[in_words(each) for each in vocoder["notices"]]),
            analyzer=self.analyzer.shown,
        )

    def _rack(self, rate_hz: float, channels: int) -> Rack:
        with collect_notices():  # `_attach` shows what matters of them, each in its view
            return Rack(self.equalizer.build(rate_hz, channels), Analyzer(rate_hz, channels))

    def _attach(self) -> None:
        rack = self.source.rack
        self.equalizer.attach(rack.equalizer, self.source.speakers)
        self.analyzer.attach(rack, self.source.speakers)
        self.route()
        self.vocoder.attach(rack)


def _check_audio(path: Path) -> None:
    if is_stream(str(path)):
        raise SettingError(f"The panel cannot seek in {path}, a stream; save it to a file first.")
    with open_audio(path):
        pass


def _choices() -> dict[str, Any]:
    defaults = VocoderSettings()
    return dict(
        grids=[(name, len(grid)) for name, grid in GRIDS.items()],
        topologies=list(installed().topologies),
        controls={
            name: control._asdict() | dict(rest=getattr(defaults, name))
            for name, control in CONTROLS.items()
        },
        waves=WAVES,
        exports=[(name, each.summary) for name, each in EXPORTS.items()],
        formats=[(each.extensions[0], each.title) for each in CONTAINERS],
        upload_limit=UPLOAD_LIMIT,
        upload_limit_bytes=UPLOAD_LIMIT_BYTES,
    )
