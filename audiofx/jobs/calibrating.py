"""`calibrate`: each channel's level offset and drift, from recordings of a sound calibrator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from audiofx.analyzer import LOWEST_RATE_HZ
from audiofx.analyzer.calibrator import FoundTone, ToneFinder
from audiofx.analyzer.scale import (
    PRESSURE,
    ByChannel,
    Calibration,
    CalibratorTone,
    parse_reference,
)
from audiofx.common.arguments import explaining
from audiofx.common.errors import InputError
from audiofx.common.notices import notice, status
from audiofx.common.quantities import check_range
from audiofx.files.reader import PathName, name_of, open_audio
from audiofx.jobs.analyzing import loaded_microphones
from audiofx.presets import channels as speakers

Channel = int | None

_MOST_DRIFT_DB = 0.5  # surveys are commonly held to this
_SAME_PITCH = 0.03


@explaining
def calibrate(
    path: PathName | Mapping[Any, PathName],
    level_db: float = 94,
    *,
    after: PathName | Mapping[Any, PathName] | None = None,
    microphone: ByChannel[Any] | None = None,
    reference: str | None = None,
) -> Calibration:
    """Return the `calibration_db` with which the tone in this recording reads `level_db`.

    path: a file, or a dict of them by channel. Each channel takes its own loudest steady tone.
    after: the same, recorded after the measurement, to tell the drift.
    microphone, reference: as the measurement will have them.
    """
    level_db = check_range("The calibrator's level", level_db, 20, 250, "dB")
    unit = PRESSURE if reference is None else parse_reference(reference)[1]
    before = _find_all(path, unit)
    later = {} if after is None else _find_all(after, unit)
    curves = _by_number(loaded_microphones(microphone))
    tones: dict[Any, CalibratorTone] = {}
    is_borrowed = any(channel and each == before.get(None) for channel, each in before.items())
    for channel, (name, found) in before.items():
        curve = curves.get(channel or found.channel, curves.get(None))
        offset_db = level_db - found.level_db + (float(curve.at(found.freq_hz)) if curve else 0)
        facts = found.freq_hz, found.level_db, found.steadiness_db, found.seconds, offset_db
        is_copy = channel is None and is_borrowed
        if not is_copy:
            _report(name, found, f"{level_db:g} {unit}, an offset of {offset_db:.2f} dB")
        again = later.get(channel) or (later.get(None) if len(later) == 1 else None)
        drift_db = None if after is None else _drift(channel, found, again, not is_copy)
        tones[channel] = CalibratorTone(*facts, drift_db)
    if len(tones) == 1 and None in tones:  # each channel's curve has its own level at the tone
        tone = tones[None]
        for channel, curve in curves.items():
            if channel and curve:
                offset_db = level_db - tone.level_dbfs + float(curve.at(tone.freq_hz))
                tones[channel] = tone._replace(offset_db=offset_db)
    return Calibration(tones, is_borrowed)


def _by_number(given: Any) -> dict[Channel, Any]:
    """Return a value, list or dict as a dict by channel number from 1, or None for all channels.

    Channel names are those of stereo and surround files.
    """
    if isinstance(given, list | tuple):
        return dict(enumerate(given, 1))
    if not isinstance(given, Mapping):
        return {None: given}
    found: dict[Channel, Any] = {None: given[None]} if None in given else {}
    for names, value in given.items():
        for name in () if names is None else speakers.canonical(names).split():
            place = speakers.position(name, speakers.layout(speakers.fewest([name])))
            found[(place or 0) + 1] = value
    return found


def _find_all(given: Any, unit: str) -> dict[Channel, tuple[str, FoundTone]]:
    """Return each channel's file name and tone. A lone tone applies to all, under the key None."""
    found: dict[Channel, tuple[str, FoundTone]] = {}
    for channel, path in _by_number(given).items():
        name, (tones, channels) = name_of(path), _find(path, unit)
        only = next(iter(tones.values())) if len(tones) == 1 else None
        if channel is None:
            found |= {None: (name, only)} if only else {}
            found |= {c: (name, tone) for c, tone in tones.items() if channels > 1}
        elif tone := tones.get(channel, only):
            found[channel] = name, tone
        else:
            raise InputError(f"{name} has tones, but none in channel {channel}; give another file.")
    return found


def _find(path: PathName, unit: str) -> tuple[dict[int, FoundTone], int]:
    with open_audio(path, lowest_rate_hz=LOWEST_RATE_HZ) as audio:
        finder = ToneFinder(audio.rate_hz, audio.channels, is_sound=unit.endswith(("SPL", "Pa")))
        for block in audio.blocks(finder.frames):
            finder.add(block)
    return finder.tones(name_of(path)), audio.channels


def _report(name: str, found: FoundTone, meaning: str) -> None:
    status(
        f"Calibrated on channel {found.channel} of {name}: {found.freq_hz:.1f} Hz, steady within "
        f"{found.steadiness_db:.2f} dB for {found.seconds:.1f} s; {found.level_db:.2f} dBFS is "
        f"{meaning}."
    )
    if found.rival_db > -np.inf:
        status(
            f"A steady tone {found.level_db - found.rival_db:.1f} dB lower is passed over; if that "
            "is the calibrator's stated level, cut the louder one out."
        )


def _drift(
    channel: Channel, found: FoundTone, again: tuple[str, FoundTone] | None, tell: bool
) -> Any:
    who = f"channel {channel or found.channel}"
    if again is None:
        if tell:
            notice(f"The later recording has no tone in {who}, so its drift is unknown.")
        return None
    name, later = again
    if abs(later.freq_hz / found.freq_hz - 1) > _SAME_PITCH:
        raise InputError(
            f"The tone in {name} is at {later.freq_hz:.0f} Hz, and the first at "
            f"{found.freq_hz:.0f} Hz; give two recordings of one calibrator."
        )
    drift_db = later.level_db - found.level_db
    told = f"The drift of {who} is {drift_db:+z.2f} dB, by {name}"
    if tell and abs(drift_db) > _MOST_DRIFT_DB:
        notice(f"{told}. That is over {_MOST_DRIFT_DB} dB, so the measurement is in doubt.")
    elif tell:
        status(f"{told}.")
    return drift_db
