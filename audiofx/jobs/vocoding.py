"""`vocode_file`: vocodes a file, and works out which input is the voice and which the carrier."""

import os
from dataclasses import dataclass
from typing import Any, Unpack

from audiofx.common.arguments import explaining
from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.reads import noting_reads
from audiofx.common.wording import plural
from audiofx.files.carrier import FileCarrier
from audiofx.host.registry import installed
from audiofx.host.settings import Settings
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.sidechain import WithFile
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import WAVES, VocoderSettings, note_hz
from audiofx.rendering.render import OutputOptions, Rendered, render_file
from audiofx.vocoder import Vocoder, settings_of
from audiofx.vocoder.keywords import VocodeFileKeywords
from audiofx.vocoder.routed import RoutedVocoder
from audiofx.vocoder.score import Score, read_score

_Path = str | os.PathLike[str]
_SIDES = {"l": 1, "left": 1, "r": 2, "right": 2}


@dataclass(frozen=True)
class Patch:
    """A vocoder's settings, and the sources of its voice and carrier. Channels count from 1.

    The carrier is `carrier_file`; or, if `shared`, a part of the voice's own input; or else
    the built-in one, which plays `score` if there is one. Called with an input's rate and channels,
    a patch makes its pipeline.
    """

    settings: VocoderSettings
    topology: str | None = None
    carrier_file: str | None = None
    shared: bool = False
    voice_channel: int | None = None
    carrier_channel: int | None = None
    score: Score | None = None

    def columns(self, channels: int) -> tuple[list[int], list[int]]:
        """Return the input's columns that are mixed to the voice, and those of the carrier."""
        if self.shared and channels == 1:
            raise SettingError(
                "The input is mono, so it cannot hold both voice and carrier; name a "
                f"{named('carrier')}, or leave out the channel options."
            )
        voice = _column(self.voice_channel, channels)
        carrier = _column(self.carrier_channel if self.shared else None, channels)
        voice = voice or [each for each in range(channels) if each not in carrier]
        if self.shared and not carrier:
            carrier = [each for each in range(channels) if each not in voice]
        if len(carrier) > 2:
            raise SettingError(
                f"The input has {channels} channels; add {named('carrier_channel')}."
            )
        return voice, carrier

    def vocoder(self, rate_hz: float, carrier_channels: int, stereo: bool = False) -> Vocoder:
        """Return the pipeline, for a carrier of so many channels; 0 is the built-in one."""
        return Vocoder(
            rate_hz,
            preset=Preset(vocoder=self.settings),
            topology=self.topology,
            carrier_channels=carrier_channels,
            stereo=stereo,
            midi=self.score,
        )

    def describe(self, name: str, channels: int) -> str:
        """Say what is taken as the voice and as the carrier, for an input of this name."""
        voice, carrier = self.columns(channels)
        spoken = _of(voice, name) if len(voice) < channels else name
        if carrier:
            played = _of(carrier, name)
        elif self.carrier_file:
            played = self.carrier_file
            played = _of([self.carrier_channel - 1], played) if self.carrier_channel else played
        elif self.score:
            played = f"the built-in {self.settings.carrier}, playing {self.score.name}"
        else:
            notes = [
                f"{note} ({note_hz(note):.4g} Hz)"
                if str(note)[0].isalpha()
                else f"{note_hz(note):g} Hz"
                for note in self.settings.notes
            ]
            pitch = f" at {', '.join(notes)}" if notes and self.settings.carrier != "noise" else ""
            played = f"the built-in {self.settings.carrier}{pitch}"
        mixed = ", mixed to mono" if len(voice) > 1 else ""
        return f"Voice: {spoken}{mixed}. Carrier: {played}."

    def routed(
        self,
        rate_hz: float,
        channels: int,
        file_channels: int,
        stereo: bool = False,
        ramped: Settings | None = None,
    ) -> RoutedVocoder:
        """Return the pipeline for the input's channels, followed by those of the carrier's file."""
        voice, carrier = self.columns(channels)
        carrier += range(channels, channels + file_channels)
        vocoder = self.vocoder(rate_hz, len(carrier), stereo)
        return RoutedVocoder(vocoder, channels + file_channels, voice, carrier, ramped)

    def __call__(self, rate_hz: float, channels: int) -> Pipeline:
        if self.carrier_file is None:
            return self.routed(rate_hz, channels, 0)
        file = FileCarrier(self.carrier_file, rate_hz, self.carrier_channel)
        return WithFile(self.routed(rate_hz, channels, file.channels), file)


def make_patch(
    carrier: _Path | None = None,
    *,
    voice_channel: int | str | None = None,
    carrier_channel: int | str | None = None,
    preset: Preset | _Path | None = None,
    topology: str | None = None,
    midi: _Path | None = None,
    **settings: Any,
) -> Patch:
    """Check the arguments of `vocode_file`, and fill in their defaults."""
    wave = carrier.lower() if isinstance(carrier, str) and carrier.lower() in WAVES else None
    file = None if wave or carrier is None else os.fspath(carrier)
    if file is not None and file.isalpha() and not os.path.exists(file):
        raise SettingError(unknown("file or built-in carrier", file, WAVES))
    voice, played = channel_number(voice_channel), channel_number(carrier_channel)
    has_notes = settings.get("notes") is not None
    if has_notes and midi is not None:
        raise SettingError(f"{named('notes')} and {named('midi')} both give the notes; give one.")
    is_played = has_notes or midi is not None
    if is_played and (file is not None or played):
        key = named("notes" if has_notes else "midi")
        raise SettingError(f"{key} is for a built-in carrier; leave out one of the two carriers.")
    if has_notes and wave == "noise":
        raise SettingError(
            f"Noise has no pitch; leave out {named('notes')}, or choose saw or pulse."
        )
    if wave and played:
        raise SettingError(
            f"The built-in {wave} has no channels; leave out {named('carrier_channel')}."
        )
    shared = carrier is None and not is_played and bool(voice or played)
    if shared and voice == played:
        raise SettingError(f"Channel {voice} cannot be both voice and carrier; choose another.")
    if topology is not None:
        installed().topology(topology)
    chosen = settings_of(preset).changed(carrier=wave, **settings)
    score = None if midi is None else read_score(midi)
    return Patch(chosen, topology, file, shared, voice, played, score)


@explaining
@noting_reads()
def vocode_file(
    source: _Path,
    target: _Path,
    carrier: _Path | None = None,
    *,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    normalize_lufs: float | None = None,
    tail: float | str | None = None,
    **settings: Unpack[VocodeFileKeywords],
) -> Rendered:
    """Vocode the voice in `source` onto `carrier`: a file, "saw", "pulse" or "noise".

    `settings` are those of `Vocoder`, and `voice_channel` and `carrier_channel`: a number
    from 1, "left" or "right". With no `carrier`, either says that `source` holds both.
    """
    options = OutputOptions.among(locals())
    return render_file(source, target, make_patch(carrier, **settings), options)


def channel_number(channel: int | str | None) -> int | None:
    if channel is None:
        return None
    text = str(channel).strip().lower()
    if number := _SIDES.get(text) or (len(text) < 4 and text.isdecimal() and int(text)):
        return number
    raise SettingError(f"{channel!r} is not a channel; give a number from 1, left or right.")


def _column(channel: int | None, channels: int) -> list[int]:
    if channel and channel > channels:
        raise SettingError(f"The input has no channel {channel}; it has {channels}.")
    return [channel - 1] if channel else []


def _of(columns: list[int], name: str) -> str:
    numbers = " and ".join(str(each + 1) for each in columns)
    return f"{plural(len(columns), 'channel')} {numbers} of {name}"
