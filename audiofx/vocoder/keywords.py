"""The vocoder's settings as keywords, for type checkers. None leaves one as the preset has it."""

import os
from collections.abc import Iterable
from typing import TypedDict

from audiofx.presets.model import Preset
from audiofx.vocoder.score import Score


class _Controls(TypedDict, total=False):
    bands: int | str | None
    attack_ms: float | str | None
    release_ms: float | str | None
    width: float | str | None
    formant_semitones: float | str | None
    levelling_db: float | str | None
    noise: float | str | None
    gate_db: float | str | None
    dry: float | str | None
    spread: float | str | None
    notes: str | float | Iterable[str | float] | None


class _Setup(_Controls, total=False):
    preset: Preset | str | os.PathLike[str] | None
    topology: str | None


class VocoderKeywords(_Controls, total=False):
    carrier: str | None


class VocodeKeywords(_Setup, total=False):
    carrier_channels: int
    stereo: bool
    midi: str | os.PathLike[str] | Score | None


class VocodeFileKeywords(_Setup, total=False):
    voice_channel: int | str | None
    carrier_channel: int | str | None
    midi: str | os.PathLike[str] | None
