"""`correct`: reads measurement files, and returns the room or headphone correction as a preset."""

import os
from collections.abc import Sequence
from typing import Any

from audiofx.common.arguments import explaining
from audiofx.common.errors import InputError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.correction.correcting import AUDIBLE_HZ, Correction, make_correction
from audiofx.correction.devices import FilterLimits, device_named
from audiofx.correction.measurements.microphones import load_microphone
from audiofx.correction.measurements.responses import Response, read_response
from audiofx.correction.settings import CorrectionSettings, for_device
from audiofx.correction.targets import TARGETS, Target, target_named
from audiofx.correction.wording import span_text
from audiofx.files.measurements import (
    Source,
    UploadedMeasurement,
    header,
    read_measurements,
    without_microphone,
)
from audiofx.presets.model import Preset

__all__ = ["UploadedMeasurement", "correct", "correction_of"]


@explaining
def correct(
    measurements: Source | Sequence[Source],
    *,
    target: Source = "flat",
    tilt_db: float | None = None,
    bass_db: float | None = None,
    range_hz: tuple[float, float] | None = None,
    max_boost_db: float = CorrectionSettings.max_boost_db,
    max_cut_db: float = CorrectionSettings.max_cut_db,
    smoothing_octaves: float | None = None,
    past_roll_off: bool = False,
    together: bool = False,
    balance: bool = True,
    filters: int | None = None,
    bands: str | None = None,
    device: str | None = None,
    microphone: Source | None = None,
    rate_hz: float | None = None,
) -> Preset:
    """Return the preset that brings a measured system to a target: "flat", "room" or a file.

    Several files are averaged by power; one written as "L:FILE" is of that channel only. The
    preset is a curve, or so many `filters`, or sliders on the grid `bands`, with its preamp.
    """
    choices = dict(locals())
    del choices["device"]
    choices["limits"] = FilterLimits() if device is None else device_named(device).limits
    choices["filters"], choices["rate_hz"] = for_device(device, filters, rate_hz)
    return correction_of(**choices).preset


def correction_of(
    measurements: Source | Sequence[Source],
    *,
    target: Source = "flat",
    tilt_db: float | None = None,
    bass_db: float | None = None,
    microphone: Source | None = None,
    together: bool = False,
    **choices: Any,
) -> Correction:
    """Return the preset with its curves and figures. `choices` make a `CorrectionSettings`."""
    settings = CorrectionSettings(**choices)
    aim = _target(target).shaped(tilt_db, bass_db)
    is_many = isinstance(measurements, Sequence) and not isinstance(measurements, str)
    measured = read_measurements(measurements if is_many else [measurements], together)  # type: ignore[arg-type,list-item]
    if microphone is not None:
        own = (
            microphone if isinstance(microphone, Response) else load_microphone(*_file(microphone))
        )
        measured = {c: [without_microphone(r, own) for r in each] for c, each in measured.items()}
    through = (header(response, "preset") for each in measured.values() for response in each)
    if name := next(filter(None, through), None):
        notice(
            f"This was measured through {name}, so play both in series, as with "
            "`audiofx eq --add-preset`."
        )
    return make_correction(measured, aim, settings)


def _file(source: str | os.PathLike[str] | UploadedMeasurement) -> tuple[str, bytes | None]:
    if isinstance(source, UploadedMeasurement):
        return source.name, source.data
    if not isinstance(source, str | os.PathLike):
        raise SettingError(f"A target or a microphone must be a file's name, not {source!r:.40}.")
    return os.fspath(source), None


def _target(source: Source) -> Target:
    if isinstance(source, str):
        is_word = not ({*source} & {*"./\\"} or os.path.isfile(source))
        if is_word or source.lower() in TARGETS:
            return target_named(source)
    curve = source if isinstance(source, Response) else read_response(*_file(source), "target")
    if curve.kind == "microphone":
        raise InputError(
            f"{curve.name} is a microphone's response, not a target; use {named('microphone')}."
        )
    low_hz, high_hz = curve.freq_hz[[0, -1]]
    if low_hz > 2 * AUDIBLE_HZ[0] or high_hz < AUDIBLE_HZ[1] / 2:
        notice(f"{curve.name} covers only {span_text((low_hz, high_hz))}, and is level beyond.")
    return Target(os.path.basename(curve.name), curve=curve)
