"""Validates the arguments of a live run before any sound device is opened."""

import os
import re
from collections.abc import Iterable

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.output import check_output
from audiofx.common.quantities import MAX_RATE_HZ, MIN_RATE_HZ, check_range
from audiofx.files.reader import PathName
from audiofx.pipelines.base import MAX_CHANNELS

# Loopback device pairs, as patterns of "input|output", for systems where no sound server reports
# the loop.
_CABLES = (
    r"((?:BlackHole|Soundflower|Loopback Audio|VB-Cable).*)\|\1$",
    r"(CABLE(?:-[A-D])?) Output.*\|\1 In",
    r"(.+) \[Loopback\]\|\1$",
    r"(?:Stereo Mix|What U Hear) \((.{7}).*\|Speakers \(\1",
    r"Loopback: PCM \(hw:(\d+),([01])\)\|Loopback: PCM \(hw:\1,(?!\2)",
)


def refuse_cable(input: str, output: str) -> None:
    """Refuse two devices whose names show them to be the ends of one virtual cable."""
    if any(re.match(pattern, f"{input}|{output}") for pattern in _CABLES):
        raise SettingError(
            f"The input {input!r} is what the output {output!r} plays, so the sound would go round "
            f"and howl; choose another {named('input')} or {named('output')}."
        )


def check_numbers(
    rate_hz: float | None, blocksize: int | None, latency_ms: float | None, channels: int | None
) -> None:
    for name, value, low, high, unit in (
        ("The sample rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, "Hz"),
        ("The block size", blocksize or None, 16, 16_384, "frames"),
        ("The latency", latency_ms, 0.1, 1000, "ms"),
        ("The number of channels", channels, 1, MAX_CHANNELS, ""),
    ):
        if value is not None:
            check_range(name, value, low, high, unit)


def check_files(
    input: int | str | None,
    play: PathName | None,
    loop: bool,
    record: PathName | None,
    force: bool,
    carrier: PathName | None,
) -> None:
    if loop and play is None:
        raise SettingError(f"{named('loop')} repeats a file; name one with {named('play')}.")
    if play is not None and input is not None:
        notice(f"The input {input!r} is not used: {named('play')} takes its place.")
    if record is not None:
        refuse_recording_over(record, [play, carrier])
        check_output(record, force)


def refuse_recording_over(record: PathName, sources: Iterable[PathName | None]) -> None:
    for path in sources:
        if path and all(map(os.path.exists, (path, record))) and os.path.samefile(path, record):
            raise SettingError(f"Recording to {record} would destroy it; name another file.")
