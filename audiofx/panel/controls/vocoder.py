"""The Vocoder view: its knobs, held notes and choice of carrier."""

import math
from pathlib import Path
from typing import Any

import msgspec

from audiofx.common.errors import AudiofxError
from audiofx.common.naming import keys_of
from audiofx.common.notices import quietly
from audiofx.host.registry import installed
from audiofx.jobs.vocoding import make_patch
from audiofx.panel.chain.steps import vocoder_settings, vocoder_values
from audiofx.panel.controls.builtin_effect import BuiltinEffectControls
from audiofx.panel.dispatch import command
from audiofx.panel.library import LibraryFile
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.presets.vocoder import WAVES, VocoderSettings, key_hz, note_hz
from audiofx.vocoder import DEFAULT_TOPOLOGY, settings_of

INPUTS = {
    "right": ("2", "Right channel (voice on the left)"),
    "left": ("1", "Left channel (voice on the right)"),
}


class VocoderControls(BuiltinEffectControls):
    """If the chain has no vocoder, an edit adds a bypassed one, and so changes no sound."""

    blank = Step(dict(effect="vocoder", bypass=True))
    _drawn: object = None

    @command("vocoder")
    def adjust(self, settings: dict[str, Any], gesture: float | None = None) -> None:
        with keys_of("vocoder"):
            values = vocoder_values(vocoder_settings(self.slot.step).changed(**settings))
        self.set(gesture, **{key: values[key] for key in settings if settings[key] is not None})

    @command("key")
    def toggle(self, note: str) -> None:
        held = vocoder_settings(self.slot.step).notes
        others = [each for each in held if _key(each) != _key(note)]
        self.adjust(dict(notes=others if len(others) < len(held) else [*held, note]))

    @command("carrier")
    def choose_carrier(self, carrier: str) -> None:
        """Take a wave of the synthesizer, a side of the input, or the id of a file."""
        if carrier in INPUTS:
            self.plug(carrier_channel=INPUTS[carrier][0])
        elif carrier in WAVES:
            self.plug(carrier)
        else:
            self.plug(self.chain.library.find_file(carrier).path.absolute())

    def plug(self, carrier: str | Path | None = None, carrier_channel: str | None = None) -> None:
        is_built_in = not (isinstance(carrier, Path) or carrier_channel)
        midi = self.slot.step.get("midi") if is_built_in else None
        self.set(carrier=carrier, carrier_channel=carrier_channel, voice_channel=None, midi=midi)

    def reset(self) -> None:
        self.load(Preset(vocoder=VocoderSettings()))

    def _with_preset(self, preset: Preset) -> Step:
        step, values = self.slot.step, vocoder_values(settings_of(preset))
        if isinstance(step.get("carrier"), Path):
            del values["carrier"]
        return step.changed(**values)

    def refresh(self) -> None:
        step, channels = self.slot.step, self.place.channels
        if (self.slot, channels) == self._drawn:  # as at every move of another effect
            return
        settings, file = vocoder_settings(step), step.get("carrier")
        entry = self.chain.library.entry_of(file) if isinstance(file, Path) else None
        side = str(step.get("carrier_channel", "")).lower()
        sides = [name for name, (number, _) in INPUTS.items() if side in (name, name[0], number)]
        pitched = not (entry or side or step.get("midi")) and settings.carrier != "noise"
        silent = pitched and not settings.notes
        self.shown = dict(
            slot=self.slot.id,
            settings=msgspec.structs.asdict(settings),
            topology=installed().topology(step.get("topology", DEFAULT_TOPOLOGY)).name,
            keys=[_key(note) for note in settings.notes],
            pitched=pitched,
            carrier=entry.id if entry else [*sides, settings.carrier][0],
            inputs=[(name, text) for name, (_, text) in INPUTS.items() if channels == 2],
            patch=_described(step, channels, entry),
            notices=["No key is down, so the carrier is silent. Press one."] if silent else [],
        )
        self._drawn = self.slot, channels


def _described(step: Step, channels: int, file: LibraryFile | None) -> str:
    settings = vocoder_settings(step)
    wiring = {key: step.get(key) for key in ("voice_channel", "carrier_channel", "midi")}
    carrier = file.path if file else (None if wiring["carrier_channel"] else settings.carrier)
    try:
        with quietly():
            patch = make_patch(carrier, preset=Preset(vocoder=settings), **wiring)
        text = patch.describe("the input", channels)
    except AudiofxError:  # which the chain shows
        return ""
    return text.replace(str(file.path), file.name) if file else text


def _key(note: str | float) -> int:
    """Return the MIDI number of the nearest key."""
    return round(12 * math.log2(note_hz(note) / key_hz(0)))
