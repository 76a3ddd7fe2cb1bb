"""Reads an impulse response that Room EQ Wizard (REW) exported as text: a header, then samples."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.text import decode, plain
from audiofx.presets.file import PresetFile

_HEAD_LINES, _HEAD_BYTES = 60, 16_384
_SIGN = re.compile(r"impulse\s+response\s+data\s+saved\s+by|//\s*sample\s+interval", re.I)
_SEPARATORS = ' \t";,'  # that a spreadsheet puts around a line
_RANGE = re.compile(r"response measured over:(.+) to (.+)hz", re.I)
_REMEDY = "export it again with its header, or as a WAV file"


class ImpulseText(NamedTuple):
    """An impulse response read from REW's text export.

    `samples` are relative to full scale, and `offset_db` converts their level to sound pressure.
    `range_hz` is what the sweep covered, if the header says.
    """

    samples: Floats
    rate_hz: int
    offset_db: float
    range_hz: tuple[float, float] | None
    comments: tuple[str, ...]


def is_impulse_text(data: bytes) -> bool:
    """Return whether a file starts like REW's text export of an impulse response."""
    return bool(_SIGN.search(decode(data[: min(len(data) // 4 * 4, _HEAD_BYTES)])))


def read_impulse_text(name: str, data: bytes) -> ImpulseText:
    """Return its samples at the level that was measured, though the export may be normalized."""
    file = PresetFile(name, b"")  # for its numbers and messages; no preset is as long as this
    lines = [line.strip(_SEPARATORS) for line in plain(decode(data)).split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    start = 1 + max(
        (i for i, (_, line) in enumerate(filled[:_HEAD_LINES]) if "//" in line or "*" in line),
        default=-1,
    )
    values, comments = _header(file, filled[:start])
    samples = _samples(file, filled[start:])
    interval_s = values.get("sample interval", 0)
    if not 1 / 1e6 <= interval_s <= 1 / 999:
        raise file.error(f"No line gives a sample interval of 0.001 to 1 ms; {_REMEDY}.")
    if (length := values.get("response length", len(samples))) != len(samples):
        file.notice(f"The header speaks of {length:.0f} samples, but {len(samples)} follow it.")
    peak = abs(values.get("peak value before normalisation", 0))
    if peak and "ir is normalised" in map(str.lower, comments):
        samples = samples * (peak / abs(samples).max())
    offset_db = values.get("data offset", 0)
    return ImpulseText(samples, round(1 / interval_s), offset_db, _range(file, comments), comments)


def _header(
    file: PresetFile, lines: list[tuple[int, str]]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Return the lines such as `48000 // Response length` by their labels, and the others."""
    values, comments = {}, []
    for number, line in lines:
        value, mark, label = line.partition("//")
        if mark and re.match(r"[-+.]*\d", value):
            with file.at(number):
                key = " ".join(label.partition("(")[0].lower().split())
                values[key] = file.number(value.strip(_SEPARATORS))
        else:
            comments.append(" ".join(line.strip("*#/").split()))
    return values, tuple(comments)


def _samples(file: PresetFile, lines: list[tuple[int, str]]) -> Floats:
    found = []
    for number, line in lines:
        if line.startswith(("*", "#", "//")):
            continue
        try:
            found.append(float(line.replace(",", ".")))
        except ValueError:
            raise file.error(f"{line[:30]!r} is not one sample; correct it.", number) from None
    samples = np.array(found)
    if not (samples.any() and (abs(samples) < 1e12).all()):
        raise file.error("The samples are missing, all zero or out of range; export it again.")
    return samples


def _range(file: PresetFile, comments: tuple[str, ...]) -> tuple[float, float] | None:
    if stated := next(filter(None, map(_RANGE.match, comments)), None):
        with suppress(InputError):
            return file.number(stated[1]), file.number(stated[2])
    return None
