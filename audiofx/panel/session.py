"""The state of one run of the panel: its chain, source, views and presets, shared by all tabs."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import collect_notices, notice
from audiofx.desktop.desktop import Desktop
from audiofx.files.formats import CONTAINERS, is_stream
from audiofx.files.reader import open_audio
from audiofx.filters.grids import GRIDS
from audiofx.host.presets import find_stored, list_presets
from audiofx.host.registry import installed
from audiofx.panel.chain.controls import ChainControls
from audiofx.panel.chain.forms import form_of
from audiofx.panel.chain.runner import TolerantRunner
from audiofx.panel.chain.steps import loaded
from audiofx.panel.controls.analyzer import AnalyzerControls
from audiofx.panel.controls.builtin_effect import BuiltinEffectControls
from audiofx.panel.controls.correction import CorrectionControls
from audiofx.panel.controls.equalizer import EqualizerControls
from audiofx.panel.controls.sweeps import Sweeps
from audiofx.panel.controls.vocoder import VocoderControls
from audiofx.panel.dispatch import command
from audiofx.panel.library import UPLOAD_LIMIT, UPLOAD_LIMIT_BYTES, Library
from audiofx.panel.sources.monitor import Monitor
from audiofx.panel.sources.playback import FileSource
from audiofx.panel.sources.selector import SourceSelector
from audiofx.panel.sources.source import PanelSource
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.setting import label_of
from audiofx.presets.vocoder import CONTROLS, WAVES
from audiofx.session.state import ChainState, SessionSlot

KEPT_IMPORTS = 32


class PanelSession:
    """Holds the parts of the panel. Only the holder of `changing` edits; any thread may read.

    files: audio to offer, of which the first is opened. card: the keywords of `Live`.
    topology: of the equalizers. edited: whether the preset differs from its namesake.
    shelves, all_effects: how to read the presets that are uploaded.
    desktop: whose devices are in `card`. It loads the preset of each output that it goes to.
    """

    def __init__(
        self,
        files: Sequence[Path],
        preset: Preset,
        card: Mapping[str, Any] | None = None,
        *,
        topology: str | None = None,
        edited: bool = False,
        shelves: str = "auto",
        all_effects: bool = False,
        desktop: Desktop | None = None,
        microphone: Any = None,
    ) -> None:
        for path in files:
            _check_audio(path)
        self.shelves, self.all_effects, self._choices = shelves, all_effects, _choices()
        self.monitoring: dict[str, Any] = dict(bypass=False, match_db=0)
        self._imported: dict[str, Preset] = {}
        self.list_presets()
        with ExitStack() as stack:
            self.library = Library()
            stack.callback(self.library.close)
            self.chain = ChainControls(_first(preset, topology, edited), self.library, self._follow)
            self.changing = self.chain.changing
            self.equalizer = EqualizerControls(self.chain)
            self.vocoder = VocoderControls(self.chain)
            self.builtin_effects: dict[str, BuiltinEffectControls]
            self.builtin_effects = dict(equalizer=self.equalizer, vocoder=self.vocoder)
            self.analyzer = AnalyzerControls(microphone)
            entries = [self.library.give(path) for path in files]
            self._strict = bool(entries) or card is not None
            load = partial(self.load, whole=True)
            self.selector = SourceSelector(self._monitor, self._attach, load, self.changing)
            stack.callback(self.selector.close)
            self.selector.begin(entries[0] if entries else None, card, desktop)
            self.sweeps = Sweeps()
            stack.callback(self.sweeps.stop.set)
            self.correction = CorrectionControls(
                lambda: self.analyzer.microphone, lambda: self.source.monitor.rate_hz
            )
            self.close = stack.pop_all().close

    @property
    def source(self) -> PanelSource:
        return self.selector.source

    @property
    def playback(self) -> FileSource:
        """The source, which must be a file."""
        if not isinstance(self.source, FileSource):
            raise SettingError("No file is open; open one, or drop it on the page.")
        return self.source

    @command("route")
    def route(self, bypass: bool | None = None) -> None:
        """Set the bypass. With no argument, only match its loudness to what the chain now gives."""
        bypass = self.monitoring["bypass"] if bypass is None else bypass
        self.monitoring = dict(bypass=bypass, match_db=self.source.monitor.bypass(bypass))

    def rematch(self) -> None:
        """Update the bypass gain from the measured loudness, unless all effects are equalizers."""
        if not self.source.monitor.is_linear:
            self.source.monitor.measured_gain_db()
            self.route()

    @command("select")
    def select(self, slot: str) -> None:
        """Show this effect in the Equalizer or Vocoder view, if it is one of those."""
        for each in self.builtin_effects.values():
            if each.blank.effect == self.chain.state.step(slot).effect:
                each.selected = slot
        self.equalizer.refresh([])
        self.vocoder.refresh()

    def load(self, preset: Preset, whole: bool) -> None:
        """Load a preset. Unless `whole`, an equalizer's or vocoder's keeps the other effects."""
        if whole or preset.kind not in self.builtin_effects:
            self.chain.change(loaded(self.chain.state, preset))
        else:
            self.builtin_effects[preset.kind].load(preset)

    def keep_import(self, preset: Preset) -> None:
        """Offer an imported preset in the list until the panel ends."""
        self._imported.pop(preset.name, None)
        self._imported = dict([*self._imported.items(), (preset.name, preset)][-KEPT_IMPORTS:])
        self.relist_presets()

    @command("load")
    def load_named(self, name: str, whole: bool = False, imported: bool = False) -> None:
        self.load((imported and self._imported.get(name)) or find_stored(name).load(), whole)

    @command("presets")
    def relist_presets(self) -> None:
        with collect_notices():  # a broken one was reported at the start
            self.list_presets()

    def list_presets(self) -> None:
        found = [(preset, True, True) for preset in self._imported.values()]
        found += [(preset, stored.own, False) for stored, preset in list_presets()]
        self._presets = [
            dict(name=p.name, own=own, imported=imported, kind=p.kind, description=p.description)
            for p, own, imported in found
        ]

    def sections(self) -> dict[str, Any]:
        """Return the page's state by section. A tab is sent the sections that have changed."""
        source, library = self.source.describe(), self.library
        return dict(
            choices=self._current_choices(),
            presets=self._presets,
            files=[dict(id=entry.id, name=entry.name) for entry in library.audio],
            attachments=[dict(id=entry.id, name=entry.name) for entry in library.attachments],
            source=source | dict(fault=library.in_words(source["fault"])),
            progress=self.source.progress(),
            monitoring=self.monitoring,
            chain=self.chain.shown,
            equalizer=self.equalizer.shown,
            vocoder=self.vocoder.shown,
            analyzer=self.analyzer.shown,
            selector=self.selector.describe(),
            sweep=self.sweeps.shown,
            correction=self.correction.shown,
            corrected=self.correction.is_in(self.equalizer.preset),
        )

    def _current_choices(self) -> dict[str, Any]:
        """An effect that is found by name gets its form when the chain first holds it."""
        forms = self._choices["effects"]
        if new := {slot.step.effect for slot in self.chain.state.slots} - forms.keys():
            forms = forms | {name: form_of(installed().effect(name)) for name in sorted(new)}
            self._choices = self._choices | dict(effects=forms)
        return self._choices

    def _monitor(self, rate_hz: float, channels: int) -> Monitor:
        with collect_notices() as notices:
            runner = TolerantRunner(self.chain.state.slots, rate_hz, channels, self._strict)
        self._built = runner, notices
        return Monitor(runner.chain)

    def _attach(self) -> None:
        self._strict = False  # only the command line's audio must fit its effects
        self.analyzer.attach(self.source.monitor, self.source.speakers)
        self.chain.attach(*self._built)

    def _follow(self, notices: list[str]) -> None:
        self.source.monitor.follow()
        self.equalizer.refresh(notices)
        self.vocoder.refresh()
        self.analyzer.follow()
        self.route()
        for message in notices:
            if message not in self.equalizer.shown["notices"]:
                notice(message)


def _first(preset: Preset, topology: str | None, edited: bool) -> ChainState:
    state = loaded(ChainState(), preset)
    chosen = dict(topology=installed().topology(topology).name) if topology else {}
    slots = [
        SessionSlot(id, s.changed(**chosen) if s.effect == "eq" else s) for id, s in state.slots
    ]
    return replace(state, slots=tuple(slots), edited=edited)


def _check_audio(path: Path) -> None:
    if is_stream(str(path)):
        raise SettingError(f"The panel cannot seek in {path}, a stream; save it to a file first.")
    with open_audio(path):
        pass


def _choices() -> dict[str, Any]:
    return dict(
        effects={name: form_of(effect) for name, effect in installed().effects.items()},
        grids=[(name, len(grid)) for name, grid in GRIDS.items()],
        topologies=list(installed().topologies),
        controls={
            name: dict(label=label_of(c), low=c.low, high=c.high, unit=c.unit, rest=c.default)
            for name, c in CONTROLS.items()
        },
        waves=WAVES,
        exports=[(name, each.summary) for name, each in EXPORTS.items()],
        formats=[(each.extensions[0], each.title) for each in CONTAINERS],
        upload_limit=UPLOAD_LIMIT,
        upload_limit_bytes=UPLOAD_LIMIT_BYTES,
    )
