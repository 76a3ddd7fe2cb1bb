"""Measures a pipeline with clicks, noise and tones. Each measurement resets it."""

import numpy as np

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.pipelines.base import Pipeline, start_at

LONGEST_S = 32
TAIL = 1e-7  # of the peak

_CLICK = 1e-5  # below any threshold that a compressor is given
_LEVELS_DB = (-80, -60, -40, -30, -20, -12, -6, 0)
_TONES_HZ = (41, 101, 251, 631, 1601, 3701, 7901, 15_101)
_TONE_S, _FADE_S, _LONGEST_MEMORY_S = 0.3, 0.02, 2
_HELD_HZ, _HELD_S = 997, 3  # one tone is held for long enough that a slow tremolo comes round


def impulse_responses(pipeline: Pipeline) -> Floats:
    """Return what a quiet click gives, as (taps, to, from)."""
    each = [_click(pipeline, source) for source in range(pipeline.channels)]
    taps = np.zeros((max(map(len, each)), pipeline.out_channels, pipeline.channels))
    for source, response in enumerate(each):
        taps[: len(response), :, source] = response
    return taps


def _click(pipeline: Pipeline, source: int) -> Floats:
    """Listen for as long as the effects remember, and then until they have died away."""
    pipeline.reset()
    second = round(pipeline.rate_hz)
    first = np.zeros((pipeline.delay_frames + pipeline.memory_frames + second, pipeline.channels))
    first[0, source] = _CLICK
    blocks = [pipeline._run(first)]
    floor, silence = TAIL * abs(blocks[0]).max(), np.zeros((second, pipeline.channels))
    while len(blocks) < LONGEST_S and abs(blocks[-1][-second // 2 :]).max() > floor:
        blocks.append(pipeline._run(silence))
    response = np.concatenate(blocks)
    loud = np.flatnonzero(abs(response).max(axis=1) > floor)
    return response[: loud.max(initial=0) + 1] / _CLICK


def predict_noise(taps: Floats, pipeline: Pipeline) -> bool:
    """Say whether its impulse responses predict loud noise too, as a linear pipeline's do."""
    frames = len(taps) + round(pipeline.rate_hz / 2)
    noise = np.random.default_rng(0).uniform(-1, 1, (frames, pipeline.channels))
    size = 1 << (2 * frames).bit_length()
    spectra = sum(
        np.fft.rfft(taps[:, :, c], size, axis=0) * np.fft.rfft(noise[:, [c]], size, axis=0)
        for c in range(pipeline.channels)
    )
    pipeline.reset()
    heard = pipeline._run(noise)
    error = abs(heard - np.fft.irfft(spectra, axis=0)[:frames]).max()
    return bool(error <= 1e-4 * abs(heard).max())


def spectrum_at(taps: Floats, freq_hz: Floats, rate_hz: float, delay_frames: int) -> Complexes:
    """Return the gains of (taps, to, from) as (frequencies, to, from), without the latency."""
    size = max(2 << len(taps).bit_length(), 1 << 17)
    bins_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    nearest = np.rint(freq_hz * size / rate_hz).astype(int).clip(0, size // 2)
    gains = np.zeros((len(freq_hz), *taps.shape[1:]), complex)
    for to, source in np.argwhere(taps.any(axis=0)):
        padded = np.pad(taps[:, to, source], (0, size - len(taps)))
        spectrum = np.fft.rfft(np.roll(padded, -delay_frames))
        phase = np.exp(1j * np.angle(spectrum[nearest]))
        gains[:, to, source] = np.interp(freq_hz, bins_hz, abs(spectrum)) * phase
    return gains


def idle_peak(pipeline: Pipeline) -> float:
    """Return the highest sample that it makes out of a second of silence."""
    pipeline.reset()
    return float(abs(pipeline._run(np.zeros((round(pipeline.rate_hz), pipeline.channels)))).max())


def tone_gains(pipeline: Pipeline, driven: int, start_s: float = 0) -> tuple[Floats, Floats]:
    """Return some frequencies, and the highest gain for each at levels up to full scale.

    The tones go into the first `driven` channels, `start_s` into the stream.
    """
    rate_hz, idle = pipeline.rate_hz, idle_peak(pipeline)
    settling = pipeline.delay_frames + min(pipeline.memory_frames, _LONGEST_MEMORY_S * rate_hz)
    freq_hz = np.array(sorted(hz for hz in (*_TONES_HZ, _HELD_HZ) if hz < 0.45 * rate_hz), float)
    gains = np.zeros(len(freq_hz))
    for at, hz in enumerate(freq_hz):
        time_s = np.arange(settling + (_HELD_S if hz == _HELD_HZ else _TONE_S) * rate_hz) / rate_hz
        fade = np.sin(np.pi / 2 * np.minimum(time_s / _FADE_S, 1)) ** 2
        tone = np.zeros((len(time_s), pipeline.channels))
        tone[:, :driven] = (fade * np.sin(2 * np.pi * hz * time_s))[:, None]
        for level in db_to_gain(np.array(_LEVELS_DB)):
            pipeline.reset()
            start_at(pipeline, round(start_s * rate_hz))
            steady = pipeline._run(level * tone)[pipeline.delay_frames + round(0.1 * rate_hz) :]
            gains[at] = max(gains[at], (abs(steady).max() - idle) / level)
    return freq_hz, gains
