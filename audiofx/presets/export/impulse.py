"""Exports a preset as an impulse response, of the shortest length that is accurate enough."""

import io

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.notices import notice
from audiofx.filters import parametric
from audiofx.filters.curves import decibels, minimum_phase_spectrum
from audiofx.filters.transfer import prewarp
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone

_AIM_DB, _PROMISE_DB = 0.03, 0.1
_RANGE_DB = 60.0  # what is further below the peak is only kept that far down
_LOWEST_HZ = 10.0
_LENGTHS = [1 << power for power in range(11, 20)]


def write(preset: Preset, rate_hz: int, channels: int) -> bytes:
    return wav_bytes(channel_responses(preset, rate_hz, channels), rate_hz)


def wav_bytes(samples: Floats, rate_hz: int) -> bytes:
    """Return (frames, channels) as a WAV file of 32-bit floats."""
    import soundfile

    file = io.BytesIO()
    soundfile.write(file, samples.astype(np.float32), rate_hz, "FLOAT", format="WAV")
    return file.getvalue()


def channel_responses(preset: Preset, rate_hz: int, channels: int) -> Floats:
    """Return an equalizer's impulse responses as (taps, channels)."""
    tones = preset.tones(channels)
    responses = {tone: response(tone, rate_hz, preset.mode) for tone in dict.fromkeys(tones)}
    samples = np.zeros((max(map(len, responses.values())), channels))
    for column, tone in zip(samples.T, tones, strict=True):
        column[: len(responses[tone])] = responses[tone]
    return samples


def response(tone: Tone, rate_hz: int, mode: str) -> Floats:
    """Return the taps. Filters keep their own phase; sliders and curves get the minimum one."""
    tone = tone.playable(rate_hz)
    for length in _LENGTHS:
        taps, error_db = _attempt(tone, rate_hz, mode, length)
        if error_db <= _AIM_DB:
            break
    if error_db > _PROMISE_DB:
        notice(
            f"The impulse response is approximate: even {length:,} samples leave an error of "
            f"{error_db:.2f} dB, as the preset has a step or rings for very long."
        )
    return taps


def _attempt(tone: Tone, rate_hz: int, mode: str, length: int) -> tuple[Floats, float]:
    size = 4 * length
    freq_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    shape = Tone(tone.preamp_db, tone.gains_db, curves=tone.curves)
    shape_db = shape.response_db(np.maximum(freq_hz, freq_hz[1] / 2), rate_hz, mode)
    log_gain = np.log(db_to_gain(np.maximum(shape_db, shape_db.max() - 140)))
    spectrum = minimum_phase_spectrum(log_gain)
    for function in parametric.designs(tone.filters, rate_hz):
        spectrum *= function.response(prewarp(freq_hz, rate_hz))
    taps = np.fft.irfft(spectrum)[:length]
    taps[-length // 4 :] *= np.cos(np.linspace(0, np.pi / 2, length // 4)) ** 2

    wanted_db, got_db = decibels(spectrum), decibels(np.fft.rfft(taps, size))
    floor_db = wanted_db.max() - _RANGE_DB
    errors = abs(np.maximum(got_db, floor_db) - np.maximum(wanted_db, floor_db))
    error_db = float(errors[freq_hz >= _LOWEST_HZ - freq_hz[1]].max())
    # A narrow filter or a point of a curve can fall between the bins.
    marks_hz = tone.landmarks_hz
    marks_hz = marks_hz[(marks_hz >= _LOWEST_HZ) & (marks_hz < rate_hz / 2)]
    wanted_db = np.maximum(tone.response_db(marks_hz, rate_hz, mode), floor_db)
    fine_db = np.maximum(decibels(np.fft.rfft(taps, 4 * size)), floor_db)
    got_db = np.interp(marks_hz, np.fft.rfftfreq(4 * size, 1 / rate_hz), fine_db)
    return taps, max(error_db, abs(got_db - wanted_db).max(initial=0))
