"""Computes a frequency response from audio: an impulse response, or a recording of pink noise."""

from dataclasses import replace

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_to_db
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.correction.measurements.impulse_text import ImpulseText
from audiofx.correction.measurements.responses import Response
from audiofx.correction.measurements.smoothing import log_grid, smoothed_db

# The window around an impulse's peak; a sweep's harmonics lie earlier.
_BEFORE_S, _AFTER_S = 0.1, 0.5
_SHORTEST_NOISE_S = 2
_FRAME_S, _SEGMENT_S = 0.1, 0.7
_STEADY_DB = 6  # the most that a band of steady noise varies, from its 10th to its 90th percentile
_NOISE_SAMPLES = 200  # bandwidth times duration, for a random error of 0.3 dB
_REMEDY = "for a sweep use `audiofx measure --recording`, and for music `audiofx eq --match`"


def is_impulse(audio: Floats, rate_hz: float) -> bool:
    """Return whether one channel is an impulse response: its energy comes in one burst."""
    energy = audio**2
    if len(audio) < rate_hz:
        quarters = [part.sum() for part in np.array_split(energy, 4)]
        return bool(min(quarters) < 0.1 * max(quarters))
    burst = energy[_around_peak(audio, rate_hz)]
    crest = burst.max() / burst.mean()  # that of noise is about 16
    floor = np.median([part.mean() for part in np.array_split(energy, 20)])
    is_over_noise = burst.mean() > 4 * floor and crest > 100
    return bool(is_over_noise or (burst.sum() > 0.6 * energy.sum() and crest > 15))


def _around_peak(audio: Floats, rate_hz: float) -> slice:
    peak = int(np.argmax(abs(audio)))
    return slice(max(peak - round(_BEFORE_S * rate_hz), 0), peak + round(_AFTER_S * rate_hz))


def from_impulse(name: str, audio: Floats, rate_hz: float) -> Response:
    """Return the frequency response of an impulse, windowed to half a second after its peak."""
    span = _around_peak(audio, rate_hz)
    taps, fade = audio[span].copy(), np.hanning(round(_BEFORE_S * rate_hz))
    half = len(fade) // 2
    if span.start:
        taps[:half] *= fade[:half]
    if span.stop < len(audio):
        taps[-half:] *= fade[-half:]
    size = 1 << int(2 * rate_hz).bit_length()
    return _response(name, abs(np.fft.rfft(taps, size)) ** 2, rate_hz, None)


def from_impulse_text(name: str, text: ImpulseText) -> Response:
    """Return the frequency response at the level that REW shows, within the range of its sweep."""
    found = from_impulse(name, text.samples, text.rate_hz)
    low_hz, high_hz = text.range_hz or (0, np.inf)
    swept = (low_hz <= found.freq_hz) & (found.freq_hz <= high_hz)
    if swept.sum() < 2:
        swept[:] = True
    level_db = found.level_db[swept] + text.offset_db
    return replace(found, freq_hz=found.freq_hz[swept], level_db=level_db, comments=text.comments)


def from_noise(name: str, audio: Floats, rate_hz: float) -> Response:
    """Return a recording's spectrum relative to pink noise. Silence around it is left out."""
    frame = round(_FRAME_S * rate_hz)
    frames = audio[: len(audio) // frame * frame].reshape(-1, frame)
    if len(frames) * _FRAME_S >= _SHORTEST_NOISE_S:
        frames = _steady(name, frames, rate_hz)
    seconds = len(frames) * _FRAME_S
    if seconds < _SHORTEST_NOISE_S:
        raise InputError(
            f"{name} is no impulse response, and too short for pink noise; record 10 s or more."
        )
    if seconds < 8:
        notice(f"{name} has only {seconds:.1f} s of noise, so the bass is rough; record 20 s.")
    noise, size = frames.ravel(), 2 * round(_SEGMENT_S * rate_hz / 2)
    window, starts = np.hanning(size), range(0, len(noise) - size + 1, size // 3)
    power = np.zeros(size // 2 + 1)
    for start in starts:
        part = noise[start : start + size]
        power += abs(np.fft.rfft(window * (part - part.mean()))) ** 2
    power *= np.arange(len(power)) * 2 / (len(starts) * size * (window**2).sum())
    return _response(name, power, rate_hz, seconds)


def _steady(name: str, frames: Floats, rate_hz: float) -> Floats:
    """Return the frames in which the noise plays. Refuse a sound that fluctuates or is a tone."""
    power = abs(np.fft.rfft(frames * np.hanning(frames.shape[1]))) ** 2
    edges = np.array([20, 200, 500, 1200, 3000, 8000]) * _FRAME_S
    bands = np.add.reduceat(power, edges[edges < power.shape[1]].astype(int), axis=1) + 1e-30
    level_db = power_to_db(bands.sum(axis=1))
    playing = np.flatnonzero(level_db > np.percentile(level_db, 90) - 2 * _STEADY_DB)
    span = slice(playing[0] + 1, playing[-1])
    if span.stop - span.start < _SHORTEST_NOISE_S / _FRAME_S:
        return frames[span]
    bands = bands[span]
    strong = bands.mean(axis=0) > 0.01 * bands.mean(axis=0).max()
    low_db, high_db = power_to_db(np.percentile(bands, [10, 90], axis=0))
    allowed_db = np.where(np.arange(len(strong)), _STEADY_DB, 2 * _STEADY_DB)  # bass has few bins
    mean = power[span].mean(axis=0)
    is_tone = np.sort(mean)[-4:].sum() > 0.97 * mean.sum()
    if is_tone or (high_db - low_db > allowed_db)[strong].any():
        raise InputError(f"{name} is neither an impulse response nor steady noise; {_REMEDY}.")
    knocks = (power_to_db(bands) > high_db + _STEADY_DB).any(axis=1)
    if knocks.any():
        notice(f"{knocks.sum() * _FRAME_S:.1f} s of {name} hold other sounds, and are left out.")
        # The frames next to a knock are dropped too, and the cuts are faded to avoid clicks.
        kept = np.convolve(knocks, [1, 1, 1], "same") == 0
        frames, rise = frames[span].copy(), np.linspace(0, 1, frames.shape[1])
        frames[np.diff(kept.astype(int), prepend=1) > 0] *= rise
        frames[np.diff(kept.astype(int), append=1) < 0] *= rise[::-1]
        return np.asarray(frames[kept])
    return frames[span]


def _response(name: str, power: Floats, rate_hz: float, noise_s: float | None) -> Response:
    bins_hz = np.linspace(0, rate_hz / 2, len(power))
    freq_hz = log_grid(10, min(0.48 * rate_hz, 24_000), 96)
    octaves = np.full(len(freq_hz), 1 / 96)
    if noise_s:
        octaves = np.clip(_NOISE_SAMPLES / (noise_s * freq_hz * np.log(2)), 1 / 96, 1 / 2)
    level_db = smoothed_db(bins_hz, power_to_db(power + 1e-40), freq_hz, octaves)
    sign = "it is a recording of noise" if noise_s else "it is an impulse response"
    return Response(name, freq_hz, level_db, kind="measurement", sign=sign)
