"""Measuring a file, or a part of one, in constant memory."""

import dataclasses
import math
from typing import Any

from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.io.files.reader import PathName, open_audio
from audiofx.pipelines.analyzer import Analyzer, vetted
from audiofx.pipelines.analyzer.bank import BandChoice
from audiofx.pipelines.analyzer.levels import Levels

_LONGEST_S = 1e9


def analyze_file(
    path: PathName,
    bands: BandChoice = "third",
    *,
    start_s: float = 0,
    end_s: float | None = None,
    **settings: Any,
) -> Levels:
    """Return the levels of a file from `start_s` to `end_s`, as if that part had been cut out.

    `settings` are those of `Analyzer`. Times in the result count from the start of the file.
    """
    start_s, end_s = check_part(start_s, end_s)
    with open_audio(path) as audio:
        name, rate_hz = audio.name, audio.rate_hz
        analyzer = Analyzer(rate_hz, audio.channels, bands, **settings)
        first = round(start_s * rate_hz)
        left = math.inf if end_s is None else round(end_s * rate_hz) - first
        audio.seek(first)
        for block in audio.blocks():
            analyzer.process(block[: int(min(left, len(block)))])
            if (left := left - len(block)) <= 0:
                break
    levels = analyzer.levels()
    if first and not levels.end_s and left > 0:
        raise InputError(f"{name} ends before {start_s:g} s; choose an earlier start.")
    levels = _delayed(vetted(levels, name), first / rate_hz)
    if 0 < left < math.inf:
        notice(f"{name} ends at {levels.end_s:g} s, so the measurement ends there.")
    return levels


def check_part(start_s: float, end_s: float | None) -> tuple[float, float | None]:
    """Refuse times that choose no part of any file."""
    start_s = check_range("The start", start_s, 0, _LONGEST_S, "s")
    if end_s is not None:
        end_s = check_range("The end", end_s, 0, _LONGEST_S, "s")
        if end_s <= start_s:
            raise SettingError(f"The end, {end_s:g} s, must come after the start, {start_s:g} s.")
    return start_s, end_s


def _delayed(levels: Levels, by_s: float) -> Levels:
    def later(span: Any) -> Any:
        return dataclasses.replace(span, start_s=span.start_s + by_s, end_s=span.end_s + by_s)

    moved: Levels = later(levels)
    return dataclasses.replace(moved, intervals=levels.intervals and later(levels.intervals))
