"""The keywords of `Analyzer`, for type checkers, where other functions pass them on."""

import os
from collections.abc import Sequence
from typing import TypedDict

from audiofx.analyzer.microphone import Microphone
from audiofx.analyzer.scale import ByChannel, Calibration
from audiofx.analyzer.timeline import ClockTime


class _SharedKeywords(TypedDict, total=False):
    range_hz: Sequence[float]
    weighting: str | Sequence[str]
    time_weighting: str
    filter_class: int
    interval_s: float | None
    calibration_db: ByChannel[float] | Calibration | None
    topology: str | None
    reference: str | None
    dc_offset: ByChannel[float] | None
    clock: ClockTime | None
    align: bool
    period_hours: Sequence[float]


class AnalyzerKeywords(_SharedKeywords, total=False):
    microphone: ByChannel[Microphone] | None


class AnalyzeFileKeywords(_SharedKeywords, total=False):
    microphone: ByChannel[Microphone | str | os.PathLike[str]] | None
