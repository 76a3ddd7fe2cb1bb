"""Reads the part of an input that `--start` and `--end` select."""

from collections.abc import Iterator

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.files.options import OutputOptions
from audiofx.files.reader import AudioReader


def frames_of(audio: AudioReader, options: OutputOptions) -> tuple[int, int | None]:
    """Return the first frame that is used, and the one after the last."""
    end = None if options.end_s is None else round(options.end_s * audio.rate_hz)
    return round((options.start_s or 0) * audio.rate_hz), end


def excerpt(
    audio: AudioReader, options: OutputOptions, may_be_empty: bool = False
) -> Iterator[Floats]:
    """Yield the blocks from the start to the end that the options give, at the input's rate."""
    first, end = frames_of(audio, options)
    audio.seek(first)
    for block in audio.blocks():
        if end is not None and audio.position >= end:
            yield block[: len(block) - (audio.position - end)]
            return
        yield block
    lasts = f"{audio.name} lasts only {audio.position / audio.rate_hz:.3f} s"
    if may_be_empty:
        return
    if first and audio.position <= first:
        raise InputError(f"{lasts}, so nothing is left after {options.start_s:g} s; start sooner.")
    if end is not None:
        notice(f"{lasts}, so the output ends before {options.end_s:g} s.")
