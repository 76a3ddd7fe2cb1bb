"""Calibration: the offsets that turn each channel's dBFS into a physical level, such as dB SPL."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import gain_to_db
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range, parse_quantity
from audiofx.common.text import plain
from audiofx.presets import channels as speakers

CALIBRATION_RANGE_DB = (-100, 300)
DIGITAL, PRESSURE = "dBFS", "dB SPL"

_Value = TypeVar("_Value")
# One value for all channels, a list with one for each, or {2: ..., "L": ..., None: the others}.
ByChannel: TypeAlias = _Value | Sequence[_Value | None] | Mapping[Any, _Value]

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "m": 1e-3}
_UNITS = ("Pa", "bar", "m", "in", "g", "V", "A", "N", "W", "T")
_REFERENCE = re.compile(r"([\d.,]+(?:[eE][-+]?\d+)?)? ?((?:[^\W\d_][\w/^.*\u00b7 ]{0,15})?)")


class CalibratorTone(NamedTuple):
    """A calibrator's tone. Its level strays by `steadiness_db` at most, for `seconds`."""

    freq_hz: float
    level_dbfs: float
    steadiness_db: float
    seconds: float
    offset_db: float
    drift_db: float | None = None  # the level after the measurement, less this one


@dataclass(frozen=True)
class Calibration:
    """The tone of each channel, from 1. That under None is for all that have none of their own."""

    tones: Mapping[int | str | None, CalibratorTone]
    is_borrowed: bool = False  # whether that under None was recorded as one channel's among several


class Scale(NamedTuple):
    """For each channel: what is added to its levels, their unit, and its calibrator's tone."""

    offsets_db: Floats
    units: tuple[str, ...]
    tones: tuple[CalibratorTone | None, ...]


def for_each_channel(given: Any, channels: int, what: str | None) -> list[Any]:
    """Spread a `ByChannel`. With `what`, a value for a channel that is not there gets a notice."""
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given):
        if len(given) != channels:
            raise SettingError(f"Give one {what} for each of {channels} channels, or one for all.")
        return list(given)
    if not isinstance(given, Mapping):
        return [given] * channels
    found = [given.get(None)] * channels
    for names, value in given.items():
        for name in () if names is None else speakers.canonical(names).split():
            place = speakers.position(name, speakers.layout(channels))
            if place is not None:
                found[place] = value
            elif what:
                notice(f"The audio has no channel {name}, so the {what} for it is not used.")
    return found


def make_scale(
    given: "ByChannel[float] | Calibration | None", ref: str | None, count: int
) -> Scale:
    """With a reference but no calibration, samples are taken to be in the reference's unit."""
    value, unit = (None, PRESSURE) if ref is None else parse_reference(ref)
    tones: list[CalibratorTone | None] = [None] * count
    if isinstance(given, Calibration):
        tones = for_each_channel(given.tones, count, None)
        offsets = [tone and tone.offset_db for tone in tones]
        if given.is_borrowed:
            _tell_of_sharing(for_each_channel({**given.tones, None: None}, count, None))
    elif given is None and value:
        offsets = [-gain_to_db(value)] * count
    else:
        offsets = for_each_channel(given, count, "offset")
    if given is not None and (left := [str(c) for c, o in enumerate(offsets, 1) if o is None]):
        notice(f"There is no calibration for channel {', '.join(left)}, which stays in dBFS.")
    checked = [
        0.0 if each is None else check_range("The offset", each, *CALIBRATION_RANGE_DB, "dB")
        for each in offsets
    ]
    units = tuple(DIGITAL if each is None else unit for each in offsets)
    return Scale(np.array(checked), units, tuple(tones))


def _tell_of_sharing(own: list[CalibratorTone | None]) -> None:
    if len(own) > 1 and (left := [str(c) for c, tone in enumerate(own, 1) if tone is None]):
        notice(
            f"The calibrator was not recorded on channel {', '.join(left)}, which takes another's "
            "offset: that holds only for a like microphone at the same gain."
        )


def parse_reference(text: str) -> tuple[float, str]:
    """Return `1 um/s2` as 1e-6 and its name as a unit of level, "dB re 1 um/s2"."""
    match = _REFERENCE.fullmatch(" ".join(plain(str(text)).split()))
    if not (match and match[2] and (number := parse_quantity(match[1] or "1"))):
        raise SettingError(f"{text!r} is not a reference; write it as 20uPa, 1 um/s2 or 1 V.")
    unit, base = match[2], re.split(r"[^A-Za-z]", match[2][1:])[0].casefold()
    is_prefixed = unit[0] in _PREFIXES and base in map(str.casefold, _UNITS) and unit != "pa"
    value = number * (_PREFIXES[unit[0]] if is_prefixed else 1)
    is_pressure = unit[is_prefixed:].casefold() == "pa" and math.isclose(value, 20e-6)
    return value, PRESSURE if is_pressure else f"dB re {number:g} {unit}"
