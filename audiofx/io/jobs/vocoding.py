"""Vocoding a file: what is the voice, what is the carrier, and what went amiss."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice
from audiofx.common.reads import noting_reads
from audiofx.host.registry import installed
from audiofx.io.files.carrier import FileCarrier
from audiofx.io.files.render import OutputOptions, Rendered, render_file
from audiofx.io.files.stages import Stage
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.routing import Matrix
from audiofx.pipelines.simple import KernelPipeline
from audiofx.pipelines.switch import Series
from audiofx.pipelines.vocoder import Vocoder, check_levels, settings_of
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import WAVES, VocoderSettings, note_hz

_Path = str | os.PathLike[str]
_SIDES = {"l": 1, "left": 1, "r": 2, "right": 2}
_UNRELATED = 0.2  # two microphones on one voice correlate better than this


@dataclass(frozen=True)
class Patch:
    """A vocoder's settings, and what is plugged into it. Channels count from 1.

    The carrier is `carrier_file`; or, if `shared`, a part of the voice's own input; or else
    the built-in one. Called with an input's rate and channels, a patch makes a `Stage`.
    """

    settings: VocoderSettings
    topology: str | None = None
    carrier_file: str | None = None
    shared: bool = False
    voice_channel: int | None = None
    carrier_channel: int | None = None

    def columns(self, channels: int) -> tuple[list[int], list[int]]:
        """Return the input's columns that are mixed to the voice, and those of the carrier."""
        if self.shared and channels == 1:
            raise SettingError(
                "The input is mono, so it cannot hold both voice and carrier; name a --carrier, "
                "or leave out the channel options."
            )
        voice = _column(self.voice_channel, channels)
        carrier = _column(self.carrier_channel if self.shared else None, channels)
        voice = voice or [each for each in range(channels) if each not in carrier]
        if self.shared and not carrier:
            carrier = [each for each in range(channels) if each not in voice]
        if len(carrier) > 2:
            raise SettingError(f"The input has {channels} channels; add --carrier-channel.")
        return voice, carrier

    def vocoder(self, rate_hz: float, carrier_channels: int, stereo: bool = False) -> Vocoder:
        """Return the pipeline, for a carrier of so many channels; 0 is the built-in one."""
        return Vocoder(
            rate_hz,
            preset=Preset(vocoder=self.settings),
            topology=self.topology,
            carrier_channels=carrier_channels,
            stereo=stereo,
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
        else:
            notes = [
                f"{note} ({note_hz(note):.4g} Hz)"
                if str(note)[0].isalpha()
                else f"{note_hz(note):g} Hz"
                for note in self.settings.notes
            ]
            pitch = f" at {', '.join(notes)}" if notes and self.settings.carrier != "noise" else ""
            played = f"the built-in {self.settings.carrier}{pitch}"
        return f"Voice: {spoken}{', mixed to mono' * (len(voice) > 1)}. Carrier: {played}."

    def __call__(self, rate_hz: float, channels: int) -> Stage:
        return _Vocoding(self, rate_hz, channels)


def make_patch(
    carrier: _Path | None = None,
    *,
    voice_channel: int | str | None = None,
    carrier_channel: int | str | None = None,
    preset: Preset | _Path | None = None,
    topology: str | None = None,
    **settings: Any,
) -> Patch:
    """Check the arguments of `vocode_file`, and work out what they leave unsaid."""
    wave = carrier.lower() if isinstance(carrier, str) and carrier.lower() in WAVES else None
    file = None if wave or carrier is None else os.fspath(carrier)
    if file is not None and file.isalpha() and not os.path.exists(file):
        raise SettingError(unknown("file or built-in carrier", file, WAVES))
    voice, played = _number(voice_channel), _number(carrier_channel)
    has_notes = settings.get("notes") is not None
    if has_notes and (file is not None or played):
        raise SettingError("--notes is for a built-in carrier; leave out one of the two carriers.")
    if has_notes and wave == "noise":
        raise SettingError("Noise has no pitch; leave out --notes, or choose saw or pulse.")
    if wave and played:
        raise SettingError(f"The built-in {wave} has no channels; leave out --carrier-channel.")
    shared = carrier is None and not has_notes and bool(voice or played)
    if shared and voice == played:
        raise SettingError(f"Channel {voice} cannot be both voice and carrier; choose another.")
    if topology is not None:
        installed().topology(topology)
    chosen = settings_of(preset).changed(carrier=wave, **settings)
    return Patch(chosen, topology, file, shared, voice, played)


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
    **settings: Any,
) -> Rendered:
    """Vocode the voice in `source` onto `carrier`: a file, "saw", "pulse" or "noise".

    `settings` are those of `Vocoder`, and `voice_channel` and `carrier_channel`: a number
    from 1, "left" or "right". With no `carrier`, either says that `source` holds both.
    """
    options = OutputOptions(on_clip, subtype, quality, force, normalize_lufs)
    return render_file(source, target, make_patch(carrier, **settings), options)


def plugged(patch: Patch, rate_hz: float, channels: int, stereo: bool) -> Series:
    """Return a patch as a pipeline that ends in its `Vocoder`. A carrier file is read whole."""
    voice, carrier = patch.columns(channels)
    gains = np.zeros((1 + len(carrier), channels))
    gains[0, voice], gains[1:] = 1 / len(voice), np.eye(channels)[carrier]
    stages: list[Pipeline] = [Matrix(gains, rate_hz)]
    if patch.carrier_file:
        with FileCarrier(patch.carrier_file, rate_hz, patch.carrier_channel) as file:
            rounds = file.two_rounds()
        stages.append(
            KernelPipeline(
                _beside_loop,
                rate_hz,
                1,
                out_channels=1 + file.channels,
                rounds=rounds,
                place=np.zeros(1, np.int64),
            )
        )
    vocoder = patch.vocoder(rate_hz, stages[-1].out_channels - 1, stereo)
    return Series([*stages, vocoder], rate_hz, channels)


def _beside_loop(source: Array, sink: Array, rounds: Array, place: Array) -> None:
    for t in range(len(source)):
        sink[t, 0] = source[t, 0]
        for c in range(rounds.shape[1]):
            sink[t, 1 + c] = rounds[place[0], c]
        place[0] = place[0] + 1 if place[0] + 1 < len(rounds) else len(rounds) // 2


class _Vocoding(Stage):
    def __init__(self, patch: Patch, rate_hz: float, channels: int) -> None:
        self._voice, self._carrier = patch.columns(channels)
        path = patch.carrier_file
        self._file = None if path is None else FileCarrier(path, rate_hz, patch.carrier_channel)
        sides = self._file.channels if self._file else len(self._carrier)
        self._vocoder = patch.vocoder(rate_hz, sides)
        self.out_channels = self._vocoder.out_channels
        self._products = np.zeros((len(self._voice), len(self._voice)))
        self._voice_peak, self._carrier_peak = 0.0, 0.0 if sides else None

    def process(self, block: Floats) -> Floats:
        voice, carrier = block[:, self._voice], None
        if self._carrier_peak is not None:
            carrier = self._file.read(len(block)) if self._file else block[:, self._carrier]
            self._carrier_peak = abs(carrier).max(initial=self._carrier_peak)
        self._products += voice.T @ voice
        self._voice_peak = abs(voice).max(initial=self._voice_peak)
        return self._vocoder.process(voice, carrier)

    def finish(self) -> Floats:
        if self._products.size == 4:
            (left, both), (_, right) = self._products
            if (
                both < _UNRELATED * (left * right) ** 0.5
                and min(left, right) > (left + right) / 100
            ):
                notice(
                    "The voice's two channels differ greatly, and were mixed. If one is the voice "
                    "and the other the carrier, say which with --voice-channel."
                )
        check_levels(self._vocoder.settings, self._voice_peak, self._carrier_peak)
        return super().finish()

    def close(self) -> None:
        if self._file:
            self._file.close()


def _number(channel: int | str | None) -> int | None:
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
    return f"channel{'s' * (len(columns) > 1)} {numbers} of {name}"
