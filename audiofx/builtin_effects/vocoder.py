"""The `vocoder` effect, whose carrier is built in, a file, or another channel of the input."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from audiofx.builtin_effects.shared import PRESET, Steps, opened_preset
from audiofx.common.notices import quietly
from audiofx.files.sidechain import Sidechain
from audiofx.host.effect import AuxiliaryFile, Commit, Effect
from audiofx.host.settings import Setting, Settings
from audiofx.presets.audio_arrays import AudioArray
from audiofx.presets.parameters import TOPOLOGY
from audiofx.presets.vocoder import BANDS, CARRIER, CHANNELS, CONTROLS, MIDI, NOTES

if TYPE_CHECKING:
    from audiofx.jobs.vocoding import Patch
    from audiofx.pipelines.base import Pipeline


_STEREO = Setting("stereo", False, "Give two channels, even with no spread")
# These cannot change while it runs.
_FIXED = ("bands", "topology", "stereo", "midi", "voice_channel", "carrier_channel")


class _Carrier(Sidechain):
    def open(self, path: Path, rate_hz: float, settings: Settings) -> AuxiliaryFile:
        from audiofx.files.carrier import FileCarrier
        from audiofx.jobs.vocoding import channel_number

        return FileCarrier(path, rate_hz, channel_number(settings["carrier_channel"]))


class VocoderEffect(Effect):
    name = "vocoder"
    summary = "A synthesizer, a file or another channel that speaks the input's words"
    sidechain = _Carrier("carrier", loop=True)
    settings = (
        PRESET,
        CARRIER,
        NOTES,
        MIDI,
        BANDS,
        *CONTROLS.values(),
        _STEREO,
        *CHANNELS,
        TOPOLOGY,
    )

    def expand_step(self, given: Mapping[str, Any]) -> Steps | None:
        if preset := opened_preset(given):
            own = preset.require("vocoder").vocoder
            kept = {key: getattr(own, key) for key in own.__struct_fields__} if own else {}
            return [{"effect": self.name, **kept, **given, "preset": None}]
        if not any(isinstance(each, AudioArray) for each in given.values()):  # no file as yet
            with quietly():  # `build` gives the notices
                self._patch(Settings(self.settings, given))
        return None

    def _patch(self, settings: Mapping[str, Any]) -> "Patch":
        from audiofx.jobs.vocoding import make_patch

        given = {key: value for key, value in settings.items() if key != "stereo"}
        is_file = isinstance(given["carrier"], Path)
        if given["carrier_channel"] and not is_file:  # the built-in carrier yields to the input
            given["carrier"] = None
        if is_file or given["midi"] or given["carrier"] in (None, "noise"):
            given["notes"] = None
        return make_patch(**given)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        return self._patch(settings).routed(
            rate_hz,
            channels,
            settings.sidechain_channels,
            self._is_stereo(settings),
            settings if settings.ramps else None,
        )

    def _is_stereo(self, settings: Settings) -> bool:
        return bool(settings["stereo"] or settings.span("spread")[1])

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        is_same_structure = all(old[key] == new[key] for key in _FIXED)
        if not is_same_structure or self._is_stereo(old) != self._is_stereo(new):
            return None
        with quietly():
            vocoder, wanted = pipeline.vocoder, self._patch(new).settings
        values = {key: getattr(wanted, key) for key in wanted.__struct_fields__}
        changes = {key: v for key, v in values.items() if v != getattr(vocoder.settings, key)}
        commit: Commit = vocoder._prepare(**changes)
        return commit
