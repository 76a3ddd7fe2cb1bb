"""`analyze_file`: band levels of a file, a part of one, or several joined, in constant memory."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from audiofx.analyzer import Analyzer
from audiofx.analyzer.bank import BandChoice
from audiofx.analyzer.keywords import AnalyzeFileKeywords
from audiofx.analyzer.levels import Levels
from audiofx.analyzer.measuring import OnIntervals, measure
from audiofx.analyzer.programme import PartMeter
from audiofx.analyzer.timeline import parse_clock
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array
from audiofx.common.times import check_part
from audiofx.correction.measurements.microphones import load_microphone
from audiofx.files.blocks import own_cores
from audiofx.files.reader import PathName
from audiofx.jobs.joining import open_joined


@explaining
def analyze_file(
    path: PathName | Sequence[PathName],
    bands: BandChoice = "third",
    *,
    start_s: float = 0,
    end_s: float | None = None,
    on_intervals: OnIntervals | None = None,
    loudness: bool = False,
    **settings: Unpack[AnalyzeFileKeywords],
) -> Levels:
    """Return the levels of a file, or of a list of files joined, from `start_s` to `end_s`.

    `settings` are those of `Analyzer`; a microphone may be a path, and the clock is that of the
    file's time stamp unless given. Times in the result count from the start of the recording.
    `on_intervals(levels)` is given intervals as they come, and the result then has none.
    With `loudness`, the same pass gives the result its `loudness`.
    """
    check_part(start_s, end_s)
    keywords: dict[str, Any] = dict(settings)
    keywords["microphone"] = loaded_microphones(settings.get("microphone"))
    with open_joined([path] if isinstance(path, str | os.PathLike) else list(path)) as audio:
        if (clock := settings.get("clock")) is not None:
            audio.clock = parse_clock(clock)
        keywords["clock"] = audio.clock
        analyzer = Analyzer(audio.rate_hz, audio.channels, bands, **keywords)
        audio.on_gap = analyzer._timeline.set_clock
        how = audio.name, start_s, end_s, on_intervals, int(own_cores())
        if not loudness:
            return measure(analyzer, audio.blocks, *how)
        part, heard = PartMeter(audio.rate_hz, audio.speakers, audio.name, start_s, end_s), []

        def blocks(first: int) -> Iterator[Array]:
            heard.append(audio.beside(part.hearing(audio.blocks(first), first)))
            return heard[0]

        levels = measure(analyzer, blocks, *how)
        return replace(levels, loudness=part.loudness(heard[0]))


def loaded_microphones(given: Any) -> Any:
    """Replace each path by its microphone response: in one value, or a list or dict by channel."""
    if isinstance(given, Mapping):
        return {channel: loaded_microphones(each) for channel, each in given.items()}
    if isinstance(given, list | tuple):
        return list(map(loaded_microphones, given))
    return load_microphone(given) if isinstance(given, str | os.PathLike) else given
