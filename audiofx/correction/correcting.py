"""Computes the equalizer preset that corrects measured frequency responses toward a target."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import power_mean_db
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.common.wording import first_few
from audiofx.correction import boost_limits
from audiofx.correction.measurements.responses import Response
from audiofx.correction.measurements.smoothing import blurred, log_grid, smoothed_db
from audiofx.correction.output_types import SLACK_DB, WantedGain
from audiofx.correction.settings import CorrectionSettings
from audiofx.correction.targets import Target
from audiofx.correction.wording import hertz_text, span_text
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone

AUDIBLE_HZ = (20.0, 20_000.0)
SHOWN_OCTAVES = 1 / 6  # the smoothing of what is reported, whatever that of the correction

_FREQ_HZ = log_grid(7.5, 26_000)  # with room to fade beyond the widest range
_LOWEST_HZ = 10
# Smoothing widens with frequency: room modes are narrow and hold for every seat, while treble
# detail changes when the microphone moves an inch.
_SMOOTHING = ((100, 500, 3000, 10_000, 20_000), (1 / 12, 1 / 6, 1 / 3, 1 / 2, 1))
# The band that sets the target's level, if the system covers two octaves of it.
_LEVEL_HZ = (100, 10_000)
_SAME_SCALE_DB = 6  # levels further apart than this were not measured with the same gain


@dataclass(frozen=True, eq=False)
class Channel:
    """One loudspeaker's correction, or that of all if `name` is "". Arrays go with `freq_hz`.

    `measured_db` and `predicted_db` are smoothed by a sixth of an octave, and `detail_db` by a
    48th. `correction_db` is what the preset gives, and like `predicted_db` lacks its preamp.
    The errors are RMS deviations from the target's shape, within `range_hz`.
    """

    name: str
    positions: int
    freq_hz: Floats
    detail_db: Floats
    measured_db: Floats
    target_db: Floats
    correction_db: Floats
    predicted_db: Floats
    roll_off_hz: tuple[float | None, float | None]
    range_hz: tuple[float, float]
    nulls_hz: tuple[float, ...]
    error_before_db: float
    error_after_db: float
    trim_db: float = 0.0  # lowers it to the level of the other loudspeakers


@dataclass(frozen=True, eq=False)
class Correction:
    """The result of a correction: the preset, and all that a report on it needs.

    The preset's gain is each channel's `correction_db` plus `preamp_db`. Fitted filters add a level
    offset of their own, so with them the preamp stored in the preset differs from `preamp_db`.
    """

    preset: Preset
    preamp_db: float
    channels: tuple[Channel, ...]
    target: Target
    settings: CorrectionSettings


def make_correction(
    measured: Mapping[str, Sequence[Response]], target: Target, settings: CorrectionSettings
) -> Correction:
    """Return the correction for each channel's measured positions. The key "" means all."""
    made = [_correct(name, positions, target, settings) for name, positions in measured.items()]
    channels = [channel for channel, _ in made]
    if settings.balance and settings.range_hz is None:
        channels = _balanced(channels)
    tones = [
        replace(tone, preamp_db=round(tone.preamp_db + channel.trim_db, 1))
        for channel, (_, tone) in zip(channels, made, strict=True)
    ]
    preamp_db = math.floor(-10 * max(0, *(_peak_db(t, settings) for t in tones)) + 1e-3) / 10 + 0.0
    if channels[0].name:
        by_channel = tuple(zip(measured, tones, strict=True))
        preset = Preset(common=Tone(preamp_db), by_channel=by_channel)
    else:
        preset = Preset(common=tones[0]).with_preamp(round(tones[0].preamp_db + preamp_db, 1) + 0.0)
    preset = replace(preset, description=_description(measured, channels, target, settings))
    return Correction(preset, preamp_db, tuple(channels), target, settings)


def _correct(
    name: str, positions: Sequence[Response], target: Target, settings: CorrectionSettings
) -> tuple[Channel, Tone]:
    known, detail_db = _averaged(positions)
    hertz = _FREQ_HZ[known]
    asked_hz = settings.range_hz or AUDIBLE_HZ
    # Rumble can be louder than the loudspeaker, so the roll-off search ignores the lowest bass.
    heard = _between(hertz, min(asked_hz[0], AUDIBLE_HZ[0]), AUDIBLE_HZ[1])
    roll_off_hz = boost_limits.roll_offs(
        hertz[heard], smoothed_db(hertz, detail_db, hertz[heard], 1 / 3)
    )
    own_hz = roll_off_hz[0] or hertz[heard][0], roll_off_hz[1] or hertz[heard][-1]
    guarded_hz = (None, None) if settings.past_roll_off else roll_off_hz
    low_hz = max(asked_hz[0], guarded_hz[0] or hertz[0], _LOWEST_HZ)
    high_hz = min(asked_hz[1], guarded_hz[1] or hertz[-1], AUDIBLE_HZ[1])
    if high_hz < 1.2 * low_hz:
        raise InputError(
            f"{positions[0].name} has sound from {span_text(own_hz)}, which leaves nothing to "
            f"correct from {span_text(asked_hz)}; check the measurement and the range."
        )
    measured_db = smoothed_db(hertz, detail_db, hertz, SHOWN_OCTAVES)
    target_db = target.at(hertz)
    target_db += _level_db(hertz, smoothed_db(hertz, detail_db - target_db, hertz, 1 / 3), own_hz)
    gain_db, nulls_hz = _inverse(hertz, detail_db, target_db, settings)
    wanted = _limited(np.interp(_FREQ_HZ, hertz, gain_db), (low_hz, high_hz), guarded_hz, settings)
    tone = _formed(wanted, settings)
    correction_db = _gain_db(tone, hertz, settings)
    predicted_db = smoothed_db(hertz, detail_db + correction_db, hertz, SHOWN_OCTAVES)
    counts = _between(hertz, low_hz, high_hz)
    before_db, after_db = (
        float((x - target_db)[counts].std()) for x in (measured_db, predicted_db)
    )
    curves = hertz, detail_db, measured_db, target_db, correction_db, predicted_db
    nulls = tuple(each for each in nulls_hz if low_hz < each < high_hz)
    found = roll_off_hz, (float(low_hz), float(high_hz)), nulls, before_db, after_db
    return Channel(name, len(positions), *curves, *found), tone


def _between(freq_hz: Floats, low_hz: float, high_hz: float) -> Array:
    return (low_hz <= freq_hz) & (freq_hz <= high_hz)


def _averaged(positions: Sequence[Response]) -> tuple[Array, Floats]:
    """Return a mask of the grid points that all positions cover, and their power average there."""
    starts, ends = zip(*(each.freq_hz[[0, -1]] for each in positions), strict=True)
    low_hz, high_hz = max(starts), min(ends)
    if min(high_hz, AUDIBLE_HZ[1]) < 1.4 * max(low_hz, AUDIBLE_HZ[0]):
        names = " and ".join(each.name for each in positions[:2])
        what = "have in common" if positions[1:] else "covers"
        raise InputError(
            f"{names} {what} less than half an octave of 20 Hz to 20 kHz; give a wider "
            "measurement, with its frequencies in hertz."
        )
    if low_hz > 1.2 * max(min(starts), 20) or 1.2 * high_hz < min(max(ends), 20_000):
        notice(f"Only {span_text((low_hz, high_hz))} is used, which all positions cover.")
    known = _between(_FREQ_HZ, low_hz / 1.015, high_hz * 1.015)
    hertz = _FREQ_HZ[known]
    rows = np.array([smoothed_db(p.freq_hz, p.level_db, hertz, 1 / 48) for p in positions])
    levels_db = power_mean_db(rows[:, _between(hertz, *AUDIBLE_HZ)], axis=1)
    if np.ptp(levels_db) > _SAME_SCALE_DB:
        notice(
            f"{positions[int(levels_db.argmax())].name} is {np.ptp(levels_db):.0f} dB louder than "
            f"{positions[int(levels_db.argmin())].name}, so all are brought to one level first."
        )
        rows -= (levels_db - levels_db[0])[:, None]
    return known, power_mean_db(np.asarray(rows), axis=0)


def _level_db(freq_hz: Floats, excess_db: Floats, own_hz: tuple[float, float]) -> float:
    low_hz, high_hz = max(own_hz[0], _LEVEL_HZ[0]), min(own_hz[1], _LEVEL_HZ[1])
    span_hz = (low_hz, high_hz) if high_hz >= 4 * low_hz else own_hz
    return float(np.median(excess_db[_between(freq_hz, *span_hz)]))


def _inverse(
    freq_hz: Floats, detail_db: Floats, target_db: Floats, settings: CorrectionSettings
) -> tuple[Floats, list[float]]:
    """Return the smoothed gain that reaches the target except in nulls, and where those are."""
    octave, octaves = np.log2(freq_hz), settings.smoothing_octaves
    widths = (
        np.interp(octave, np.log2(_SMOOTHING[0]), _SMOOTHING[1]) if octaves is None else octaves
    )
    lack_db = -smoothed_db(freq_hz, detail_db - target_db, freq_hz, np.minimum(widths, 1 / 12))
    lack_db, nulls_hz = boost_limits.without_nulls(freq_hz, lack_db)
    # Smooth in two steps. A power average preserves the loudness of ripples, but a wide one would
    # spread a peak's energy over octaves.
    first = np.minimum(0.7 * widths, 1 / 3)
    gain_db = -smoothed_db(freq_hz, -lack_db, freq_hz, first)
    return blurred(octave, gain_db, np.sqrt(widths**2 - first**2)), nulls_hz


def _limited(
    gain_db: Floats,
    range_hz: tuple[float, float],
    roll_off_hz: tuple[float | None, float | None],
    settings: CorrectionSettings,
) -> WantedGain:
    """Limit the gain: boosts end at a roll-off, cuts just past it, both at the user's range."""
    share = boost_limits.within(_FREQ_HZ, *range_hz, -boost_limits.FADE_OCTAVES)
    if settings.range_hz:
        low_hz, high_hz = (
            hz if AUDIBLE_HZ[0] < hz < AUDIBLE_HZ[1] else None for hz in settings.range_hz
        )
        share *= boost_limits.within(_FREQ_HZ, low_hz, high_hz, boost_limits.FADE_OCTAVES / 2)
    allowed = share * boost_limits.within(_FREQ_HZ, *roll_off_hz, boost_limits.FADE_OCTAVES)
    gain_db = np.clip(gain_db, -settings.max_cut_db, settings.max_boost_db)
    boost_db = boost_limits.gentle(_FREQ_HZ, np.maximum(gain_db, 0) * allowed)
    gain_db = np.minimum(boost_db, settings.max_boost_db * allowed) + np.minimum(gain_db, 0) * share
    # Fitted filters may stray a little above the wanted gain, but not enough to fill a null.
    ceiling_db = np.minimum(settings.max_boost_db * allowed, np.maximum(gain_db, 0) + 2)
    ceiling_db[AUDIBLE_HZ[1] < _FREQ_HZ] = ceiling_db[AUDIBLE_HZ[1] >= _FREQ_HZ][-1]
    weights = np.where(_between(_FREQ_HZ, *range_hz), 1, 0.3)
    weights[~_between(_FREQ_HZ, min(range_hz[0], AUDIBLE_HZ[0]), AUDIBLE_HZ[1])] = 0.01
    return WantedGain(_FREQ_HZ, gain_db, ceiling_db, weights)


def _formed(wanted: WantedGain, settings: CorrectionSettings) -> Tone:
    if settings.filters is None:
        return wanted.as_sliders(settings.bands) if settings.bands else wanted.as_curve()
    limits = settings.limits if settings.max_boost_db else replace(settings.limits, max_boost_db=0)
    tone = wanted.as_filters(settings.filters, limits, settings.rate_hz)
    over_db = _gain_db(tone, wanted.freq_hz, settings) - wanted.ceiling_db
    if over_db.max() > 2 * SLACK_DB:
        notice(
            f"The filters boost {over_db.max():.1f} dB more than is wise at "
            f"{hertz_text(wanted.freq_hz[over_db.argmax()])}; allow more of them."
        )
    return tone


def _gain_db(tone: Tone, freq_hz: Floats, settings: CorrectionSettings) -> Floats:
    return tone.response_db(np.minimum(freq_hz, 0.499 * settings.rate_hz), settings.rate_hz)


def _peak_db(tone: Tone, settings: CorrectionSettings) -> float:
    freq_hz = np.union1d(log_grid(1, settings.rate_hz / 2, 96), tone.landmarks_hz)
    return float(_gain_db(tone, freq_hz, settings).max())


def _balanced(channels: list[Channel]) -> list[Channel]:
    """Lower each main loudspeaker to the quietest. A subwoofer's level is a matter of taste."""
    mains = [c for c in channels if c.range_hz[0] < 500 and c.range_hz[1] > 2000]
    if len(mains) < 2:
        return channels
    levels_db = {c.name: float(np.interp(1000, c.freq_hz, c.target_db)) for c in mains}
    lowest_db = min(levels_db.values())
    if (spread_db := max(levels_db.values()) - lowest_db) > _SAME_SCALE_DB:
        notice(f"The channels differ by {spread_db:.0f} dB, which is too much to even out.")
        return channels

    def lowered(c: Channel) -> Channel:
        trim_db = round(lowest_db - levels_db.get(c.name, lowest_db), 1) + 0.0
        keys = "target_db", "correction_db", "predicted_db"
        return replace(c, trim_db=trim_db, **{key: vars(c)[key] + trim_db for key in keys})

    return [lowered(channel) for channel in channels]


def _description(
    measured: Mapping[str, Sequence[Response]],
    channels: Sequence[Channel],
    target: Target,
    settings: CorrectionSettings,
) -> str:
    names = [
        each.name.replace("\\", "/").rpartition("/")[2] for p in measured.values() for each in p
    ]
    listed = first_few(names, 3)
    spans = ", ".join(f"{c.name} {span_text(c.range_hz)}".strip() for c in channels)
    octaves = settings.smoothing_octaves
    smoothing = "variable smoothing" if octaves is None else f"smoothed by {octaves:.2g} octaves"
    return (
        f"Corrects {listed} toward {target}: {spans}, at most {settings.max_boost_db:g} dB of "
        f"boost, {smoothing}"
    )
