"""The keywords of `Equalizer`, for type checkers, where other functions pass them on."""

import os
from collections.abc import Sequence
from typing import TypedDict

from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp


class _SharedKeywords(TypedDict, total=False):
    bands: str | None
    mode: str | None
    topology: str | None
    preset: Preset | str | os.PathLike[str] | None


class EqualizerKeywords(_SharedKeywords, total=False):
    preamp_db: float | None


class EqualizeFileKeywords(_SharedKeywords, total=False):
    """A file goes through the effect `eq`, which takes ramps and the host's settings too."""

    preamp_db: float | str | Ramp | None
    wet: float | str | Ramp | None
    channels: str | int | Sequence[str | int] | None
    bypass: bool
