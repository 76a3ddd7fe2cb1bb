"""`fit_preset`: approximates any preset with a few peak and shelf filters for each channel."""

import math
import os
from dataclasses import dataclass, field, fields, replace
from typing import TypedDict, Unpack

import numpy as np

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.quantities import check_sample_rate
from audiofx.correction.devices import FilterLimits, device_named
from audiofx.correction.fitting.filters import fit_filters
from audiofx.correction.settings import check_count
from audiofx.filters.parametric import Biquad, Parametric, response_db
from audiofx.host.presets import load_preset
from audiofx.presets.channels import layout
from audiofx.presets.conversion import simplest
from audiofx.presets.model import Preset
from audiofx.presets.tone import LEVELS_DB, Tone

_LOW_HZ, _HIGH_HZ = 20, 20_000
_POINTS = 960  # 96 to the octave
_TOP = 0.499  # of the sample rate
_DEPTH_DB = 40  # how deep the fit follows a notch; chasing its bottom would spoil the rest
_STRAY_DB = 1.0  # a boost outside the band may pass the curve's highest point by this
_OUTSIDE_WEIGHTS = (0.0, 0.02, 0.2, 2.0)
_PREAMP_DIGITS = 1


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """The fit for `channels` (empty for all). The preamp of `tone` matches the wanted level."""

    channels: str
    tone: Tone
    freq_hz: Floats
    wanted_db: Floats
    fitted_db: Floats

    @property
    def errors_db(self) -> Floats:
        """The fitted minus the wanted gain, with the mean level difference removed."""
        errors_db = self.fitted_db - self.wanted_db
        return np.asarray(errors_db - errors_db.mean())

    @property
    def error_db(self) -> float:
        """The RMS error."""
        return float(self.errors_db.std())


@dataclass(frozen=True, eq=False)
class FittedPreset:
    """The result of `fit_preset`: a preset of filters, lowered by `lowered_db` to avoid clipping.

    `error_db` is the RMS error of its worst channel from 20 Hz to 20 kHz, apart from the level.
    """

    preset: Preset
    error_db: float
    lowered_db: float
    rate_hz: float
    parts: tuple[ChannelFit, ...] = field(repr=False)


class LimitKeywords(TypedDict, total=False):
    """The fields of `FilterLimits`, for type checkers."""

    max_gain_db: float
    max_boost_db: float | None
    q_range: tuple[float, float]
    range_hz: tuple[float, float]
    peaks_only: bool
    gain_step_db: float
    q_step: float
    freq_step_hz: float


@explaining
def fit_preset(
    preset: Preset | str | os.PathLike[str],
    filters: int | None = None,
    *,
    device: str | None = None,
    rate_hz: float | None = None,
    keep_level: bool = False,
    **limits: Unpack[LimitKeywords],
) -> FittedPreset:
    """Return the peaks and shelves, at most `filters` a channel, that come nearest to a preset.

    device: takes the number of filters, the limits and the rate from a known equalizer.
    keep_level: do not lower the preamp, though the result may then clip.
    limits: max_gain_db, max_boost_db, q_range, range_hz, peaks_only, gain_step_db, q_step and
    freq_step_hz, which override the device's.
    """
    known = [each.name for each in fields(FilterLimits)]
    for key in limits.keys() - known:
        raise SettingError(unknown("limit", key, known))
    count, rate_hz, base = _for_device(device, filters, rate_hz)
    allowed = replace(base, **limits)
    source = simplest(preset if isinstance(preset, Preset) else load_preset(preset))
    tones = _tones(source, rate_hz)
    numbered = any(name.isdigit() for names, _ in source.by_channel for name in names.split())
    names = [str(n + 1) if numbered else name for n, name in enumerate(layout(len(tones)))]
    parts = []
    for tone in dict.fromkeys(tones):
        sharing = [name for name, each in zip(names, tones, strict=True) if each == tone]
        channels = " ".join(sharing) if len(sharing) < len(tones) else ""
        parts.append(_fit(channels, tone.playable(rate_hz), source.mode, count, rate_hz, allowed))
    peak_db = max(each.tone.preamp_db + _peak_db(each.tone.filters, rate_hz) for each in parts)
    lowered_db = 0.0 if keep_level else max(math.ceil(10 * peak_db - 0.01), 0) / 10
    error_db = max(each.error_db for each in parts)
    origin = f" to {source.name}" if source.name else ""
    description = f"Filters fitted{origin} at {rate_hz:g} Hz, {error_db:.2f} dB RMS off"
    result = _joined(Preset(name=source.name, description=description), parts, lowered_db)
    return FittedPreset(result, error_db, lowered_db, rate_hz, tuple(parts))


def _for_device(
    name: str | None, count: int | None, rate_hz: float | None
) -> tuple[int, float, FilterLimits]:
    if rate_hz is not None:
        rate_hz = check_sample_rate(rate_hz)
    if name is None:
        if count is None:
            raise SettingError(
                f"Say how many filters to fit with {named('filters')}, or name a {named('device')}."
            )
        return check_count(count), rate_hz or 48_000, FilterLimits()
    device = device_named(name)
    count = device.filters if count is None else check_count(count)
    if count > device.filters:
        notice(f"{device.summary} is known to take {device.filters} filters, not {count}.")
    if device.rate_hz and rate_hz not in (None, device.rate_hz):
        raise SettingError(
            f"The {device.summary} runs at {device.rate_hz} Hz, not {rate_hz:g}; leave the rate "
            "out, or the device."
        )
    return count, rate_hz or device.rate_hz or 48_000, device.limits


def _tones(preset: Preset, rate_hz: float) -> tuple[Tone, ...]:
    """Return what each channel is to follow: its settings, or a chain's measured gain."""
    if preset.effects:
        from audiofx.correction.fitting.chains import measured_tones

        return measured_tones(preset, rate_hz)
    tones = preset.tones(preset.channels)
    filters = [each for tone in tones for each in tone.filters]
    if any(not isinstance(each, Biquad) or each.type == "allpass" for each in filters):
        notice("The fit follows only the gain of all-pass and IIR filters, not their phase.")
    return tones


def _fit(
    channels: str, tone: Tone, mode: str, count: int, rate_hz: float, limits: FilterLimits
) -> ChannelFit:
    freq_hz = np.geomspace(_LOW_HZ, min(_HIGH_HZ, _TOP * rate_hz), _POINTS)
    wanted_db = np.maximum(tone.response_db(freq_hz, rate_hz, mode), LEVELS_DB[0])
    sliders = tone.gains_db and (mode == "bank" or any(tone.gains_db))
    settable = len(tone.filters) <= count and all(map(limits.allow, tone.filters))
    if settable and not (sliders or tone.curves):
        return ChannelFit(channels, replace(tone, gains_db=None), freq_hz, wanted_db, wanted_db)
    floor_db = np.percentile(wanted_db, 90) - _DEPTH_DB
    if wanted_db.min() < floor_db:
        notice(f"The fit follows the preset only down to {floor_db:.0f} dB.")
        wanted_db = np.maximum(wanted_db, floor_db)
    outside_hz = np.r_[np.geomspace(5, _LOW_HZ, 24), np.geomspace(freq_hz[-1], _TOP * rate_hz, 24)]
    outside_db = np.maximum(tone.response_db(outside_hz, rate_hz, mode), floor_db)
    at_hz, goal_db = np.r_[freq_hz, outside_hz], np.r_[wanted_db, outside_db]
    # Outside the audio band a shelf could boost unchecked, costing headroom or a driver. If it
    # does, fit again with more weight there.
    for weight in _OUTSIDE_WEIGHTS:
        weights = np.r_[np.ones(_POINTS), np.full(len(outside_hz), weight)]
        fit = fit_filters(at_hz, goal_db, count, rate_hz=rate_hz, limits=limits, weights=weights)
        got_db = fit.preamp_db + response_db(fit.filters, at_hz, rate_hz)
        if got_db[_POINTS:].max() <= max(goal_db.max(), got_db[:_POINTS].max()) + _STRAY_DB:
            break
    fitted = _shifted(Tone(filters=fit.filters), round(fit.preamp_db, _PREAMP_DIGITS))
    return ChannelFit(channels, fitted, freq_hz, wanted_db, fitted.response_db(freq_hz, rate_hz))


def _peak_db(filters: tuple[Parametric, ...], rate_hz: float) -> float:
    tuned_hz = Tone(filters=filters).landmarks_hz
    freq_hz = np.r_[np.geomspace(0.1, _TOP * rate_hz, 8000), tuned_hz]
    return float(response_db(filters, freq_hz, rate_hz).max())


def _shifted(tone: Tone, change_db: float) -> Tone:
    level_db = float(np.clip(tone.preamp_db + change_db, *LEVELS_DB))
    return replace(tone, preamp_db=round(level_db, 9) + 0.0)


def _joined(empty: Preset, parts: list[ChannelFit], lowered_db: float) -> Preset:
    """Combine the channels' fits into a preset. All are lowered equally, to keep their balance."""
    tones = tuple((each.channels, _shifted(each.tone, -lowered_db)) for each in parts)
    if len(tones) == 1:
        return replace(empty, common=tones[0][1])
    return replace(empty, by_channel=tones)
