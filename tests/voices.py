"""Voices, noises and measures for the tests of the voice effects."""

import os
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

from audiofx import Chain
from support import db, need_samples

RATE = 48_000
FEMALE, MALE, STUDIO = VOICES = (
    "audio/speech/libri_198_female.ogg",
    "audio/speech/libri_3436_male.ogg",
    "voice/vctk_p286.flac",
)
STREET = "voice/noise_573577.flac"


@cache
def _recording(name):
    if not (path := need_samples() / name).exists():
        pytest.skip(f"../shared/samples lacks {name}")
    audio, rate_hz = soundfile.read(path, always_2d=True)
    return soxr.resample(audio[:, 0], rate_hz, RATE)[: 13 * RATE]


def load(name, level_db=-26):
    return at_level(_recording(name), level_db)


def at_level(audio, level_db):
    return audio / audio.std() * 10 ** (level_db / 20)


def level_db(audio):
    return db(np.sqrt(np.mean(np.square(audio))))


def coloured(db_per_octave, seed, frames=16 * RATE):
    """Noise with an RMS level of 1."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=frames))
    freq_hz = np.maximum(np.fft.rfftfreq(frames, 1 / RATE), 50)
    return at_level(np.fft.irfft(spectrum * freq_hz ** (db_per_octave / 6.02), frames), 0)


def hum(mains_hz, frames, harmonics=range(1, 8), drift_hz_per_s=0.005, rate_hz=RATE):
    """Hum with an RMS level of 1, whose harmonics fall by 3 dB an octave."""
    time_s = np.arange(frames) / rate_hz
    phase = 2 * np.pi * (mains_hz + drift_hz_per_s * time_s / 2) * time_s
    return at_level(sum(np.sin(k * phase + k * k) / np.sqrt(k) for k in harmonics), 0)


def through(effects, audio, rate_hz=RATE):
    """Return the output of one effect or of several, lined up with the input."""
    columns = audio.reshape(len(audio), -1)
    chain = Chain(rate_hz, columns.shape[1], effects if isinstance(effects, list) else [effects])
    out = chain.process(np.pad(columns, ((0, chain.delay_frames), (0, 0))))
    return out[chain.delay_frames :].reshape(audio.shape)


def frame_powers(audio, frames=960):
    return np.square(audio[: len(audio) // frames * frames]).reshape(-1, frames).mean(axis=1)


def momentary_powers(audio):
    """The K-weighted power of each 400 ms of one channel, from the tables of ITU-R BS.1770."""
    shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241]
    sections = [[*shelf, 0.73248077421585], [1, -2, 1, 1, -1.99004745483398, 0.99007225036621]]
    return np.convolve(frame_powers(signal.sosfilt(sections, audio), 4800), [0.25] * 4, "valid")


def lufs(audio):
    blocks = momentary_powers(audio)
    blocks = blocks[blocks > 10 ** (-69.309 / 10)]
    return 10 * np.log10(blocks[blocks > blocks.mean() / 10].mean()) - 0.691


def intelligibility(clean, heard):
    from pystoi import stoi

    return stoi(*(soxr.resample(each, RATE, 10_000) for each in (clean, heard)), 10_000)


def quality(clean, heard):
    if os.environ.get("CI") != "true":  # it needs a compiler, so only .ci/run installs it
        pytest.importorskip("pesq")
    from pesq import pesq

    return pesq(16_000, *(soxr.resample(each, RATE, 16_000) for each in (clean, heard)), "wb")


def episode(host=FEMALE, guest=MALE, apart_db=16, mains_hz=59.93, seed=1):
    """Return two rough tracks of 32 s, and the voices in them, which start at 2 s and at 17 s."""
    voices = [
        np.resize(load(host, -24), 13 * RATE),
        np.resize(load(guest, -24 - apart_db), 13 * RATE),
    ]
    tracks = [10 ** (-65 / 20) * coloured(-1.5, seed + i, 32 * RATE) for i in range(2)]
    for track, voice, start_s in zip(tracks, voices, (2, 17), strict=True):
        track[start_s * RATE :][: 13 * RATE] += voice
    phase = 2 * np.pi * mains_hz * np.arange(32 * RATE) / RATE
    tracks[0] += sum(10 ** (-(50 + 4 * k) / 20) * np.sin((k + 1) * phase + k) for k in range(6))
    return tracks, voices


def band_shares(audio, frames=1024):
    """Return each frame's power, and its shares above 4 kHz and below 1 kHz."""
    freq_hz, _, spectra = signal.stft(audio, RATE, nperseg=frames)
    power = np.abs(spectra) ** 2
    total = power.sum(axis=0) + 1e-30
    return (
        total,
        power[freq_hz > 4000].sum(axis=0) / total,
        power[freq_hz < 1000].sum(axis=0) / total,
    )


def with_harsh_sibilants(voice, gain_db=10):
    """Raise the frames that have most of their power above 4 kHz."""
    spectra = signal.stft(voice, RATE, nperseg=1024)[2]
    spectra[:, band_shares(voice)[1] > 0.5] *= 10 ** (gain_db / 20)
    return signal.istft(spectra, RATE)[1][: len(voice)]
