"""The vocoder's controls, and what is plugged into it."""

import itertools
import math
from dataclasses import replace
from typing import Any

import msgspec

from audiofx.common.notices import notice
from audiofx.host.registry import installed
from audiofx.io.card.disk import PIECE_FRAMES, Player
from audiofx.io.files.carrier import FileCarrier
from audiofx.io.jobs.vocoding import Patch
from audiofx.panel.effect import Effect, Setting
from audiofx.panel.library import Entry
from audiofx.pipelines.rack import Rack
from audiofx.pipelines.vocoder import DEFAULT_TOPOLOGY, Vocoder, settings_of
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import VocoderSettings, key_hz, note_hz

INPUTS = {
    "right": (2, "Right channel (voice on the left)"),
    "left": (1, "Left channel (voice on the right)"),
}

# A file, a side of the input, or None for the synthesizer. It is wiring, so no preset holds it.
Carrier = Entry | str | None


class VocoderControls(Effect):
    """The vocoder itself is built when it is first wanted: most sessions never need one."""

    _rack: Rack

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.carrier: Carrier = None
        self._wanted = False
        self._running: Vocoder | None = None
        self._wiring: object = None
        self._feed: tuple[Player, FileCarrier] | None = None

    @property
    def patch(self) -> Patch:
        """What `audiofx vocode` would make of these settings."""
        return self._patch(self.setting)

    def attach(self, rack: Rack) -> None:
        self._rack = rack
        if isinstance(self.carrier, str) and rack.channels != 2:
            self.carrier = None
        self.refresh()

    def switch_on(self) -> None:
        self._wanted = True
        self.refresh()

    def adjust(self, changes: dict[str, Any], gesture: float | None = None) -> None:
        preset = self.setting.preset
        self.edit(replace(preset, vocoder=settings_of(preset).changed(**changes)), gesture)

    def toggle(self, note: str) -> None:
        held = settings_of(self.setting.preset).notes
        others = [each for each in held if _key(each) != _key(note)]
        self.adjust(dict(notes=others if len(others) < len(held) else [*held, note]))

    def plug(self, carrier: Carrier) -> None:
        before, self.carrier = self.carrier, carrier
        try:
            self.switch_on()
        except BaseException:
            self.carrier = before
            raise

    def reset(self) -> None:
        self.load(Preset(vocoder=VocoderSettings()))

    def close(self) -> None:
        if self._feed:
            player, file = self._feed
            player.stop()
            file.close()
            self._feed = None

    def _patch(self, setting: Setting) -> Patch:
        patch = Patch(settings_of(setting.preset), setting.topology)
        if isinstance(self.carrier, Entry):
            return replace(patch, carrier_file=str(self.carrier.path))
        if self.carrier:
            return replace(patch, shared=True, carrier_channel=INPUTS[self.carrier][0])
        return patch

    def _run(self, setting: Setting) -> dict[str, Any]:
        patch, carrier = self._patch(setting), self.carrier
        settings, values = patch.settings, msgspec.structs.asdict(patch.settings)
        topology = installed().topology(patch.topology or DEFAULT_TOPOLOGY).name
        wiring = self._rack, carrier, settings.bands, topology
        if self._running and wiring == self._wiring:
            held = self._running.settings.notes
            self._running.set(
                **values | dict(notes=None if held == settings.notes else settings.notes)
            )
        elif self._wanted:
            self._running, self._wiring = self._build(patch), wiring
        pitched = not carrier and settings.carrier != "noise"
        if pitched and not settings.notes:
            notice("No key is down, so the carrier is silent. Press one.")
        named = replace(patch, carrier_file=carrier.name) if isinstance(carrier, Entry) else patch
        stereo = self._rack.channels == 2
        return dict(
            settings=values,
            topology=topology,
            keys=[_key(note) for note in settings.notes],
            pitched=pitched,
            carrier=carrier.id if isinstance(carrier, Entry) else carrier or settings.carrier,
            inputs=[(side, text) for side, (_, text) in INPUTS.items() if stereo],
            patch=named.describe("the input", self._rack.channels),
        )

    def _build(self, patch: Patch) -> Vocoder:
        rack, feed = self._rack, None
        voice, carrier = patch.columns(rack.channels)
        file = FileCarrier(patch.carrier_file, rack.rate_hz) if patch.carrier_file else None
        vocoder = patch.vocoder(rack.rate_hz, file.channels if file else len(carrier), stereo=True)
        if file:
            blocks = map(file.read, itertools.repeat(PIECE_FRAMES))
            feed = Player(blocks, rack.rate_hz, file.channels), file
            feed[0].start()
        rack.plug_vocoder(vocoder, voice, carrier, feed[0].ring if feed else None)
        self.close()  # the old ring holds enough for the crossfade
        self._feed = feed
        return vocoder


def _key(note: str | float) -> int:
    """Return the MIDI number of the nearest key."""
    return round(12 * math.log2(note_hz(note) / key_hz(0)))
