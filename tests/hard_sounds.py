"""Seeded sounds whose levels are like a howl's: they swell, hold one pitch, clip, or stop dead."""

import numpy as np
from scipy import signal

from room import RATE_HZ

SECONDS = 4


def _melody(rng, wave, attacks_s, releases_s, lowest_hz, same_pitch=False):
    """Notes of `wave(phase)`, with one envelope shape, and lengths and levels that vary."""
    attack_s, release_s = rng.uniform(*attacks_s), rng.uniform(*releases_s)
    is_exponential, vibrato = rng.random() < 0.6, rng.choice([0, 0, 0.005])
    peak, usual_s, gap_s = rng.uniform(0.1, 1), rng.uniform(0.15, 0.9), rng.uniform(0.03, 0.9)
    root_hz, parts = lowest_hz * 4 ** rng.random(), [np.zeros(RATE_HZ // 2)]
    while sum(map(len, parts)) < SECONDS * RATE_HZ:
        length_s = usual_s * rng.uniform(0.7, 1.3) + release_s
        times_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        rise = np.minimum(times_s / attack_s, 1)
        envelope = 100 ** (rise - 1) if is_exponential else rise
        envelope *= np.minimum((length_s - times_s) / release_s, 1) ** 2
        freq_hz = root_hz if same_pitch else root_hz * 2 ** (rng.integers(8) / 12)
        phase = 2 * np.pi * freq_hz * (times_s + vibrato * np.sin(33 * times_s) / 33)
        parts += [peak * rng.choice([1, 1, 1, 0.3]) * envelope * wave(phase)]
        parts += [np.zeros(round(gap_s * RATE_HZ))]
    return np.concatenate(parts)[: SECONDS * RATE_HZ]


def square_lead(rng):
    duty = rng.choice([0.5, 0.5, 0.3])
    return _melody(rng, lambda phase: signal.square(phase, duty), (0.02, 0.4), (0.005, 0.05), 110)


def beeps(rng):
    return _melody(rng, np.sin, (0.002, 0.15), (0.002, 0.02), 500, same_pitch=True)


def flute(rng):
    def wave(phase):
        partials = 0.75 * np.sin(phase) + 0.15 * np.sin(2 * phase) + 0.05 * np.sin(3 * phase)
        return partials + rng.normal(0, 0.005, len(phase))

    return _melody(rng, wave, (0.06, 0.5), (0.03, 0.4), 262)


def overdriven_speech(rng):
    """Syllables of a gliding pulse train through three formants, clipped by 10 to 35 dB."""
    pitch_hz, parts = rng.uniform(90, 240), [np.zeros(RATE_HZ // 2)]
    while sum(map(len, parts)) < SECONDS * RATE_HZ:
        place = np.linspace(0, 1, round(rng.uniform(0.12, 0.6) * RATE_HZ))
        pitches_hz = pitch_hz * (1 + rng.uniform(-0.2, 0.2) * place)
        voice = signal.sawtooth(2 * np.pi * pitches_hz.cumsum() / RATE_HZ)
        formants_hz = rng.uniform([300, 900, 2300], [800, 2200, 3000])
        vowel = sum(signal.lfilter(*signal.iirpeak(f, 8, fs=RATE_HZ), voice) for f in formants_hz)
        parts += [vowel / abs(vowel).max() * np.sin(np.pi * place) ** rng.uniform(1, 4)]
        parts += [np.zeros(round(rng.choice([0.02, 0.1, 0.5]) * RATE_HZ))]
    speech = np.concatenate(parts)[: SECONDS * RATE_HZ]
    return rng.uniform(0.3, 1) * np.clip(speech * 10 ** (rng.uniform(10, 35) / 20), -1, 1)


KINDS = square_lead, beeps, flute, overdriven_speech


def hard_sound(seed):
    """The kinds take turns. A second of the noise floor alone follows each sound."""
    rng = np.random.default_rng(seed)
    sound = np.r_[KINDS[seed % len(KINDS)](rng), np.zeros(RATE_HZ)]
    return np.clip(sound + rng.normal(0, rng.choice([1e-5, 1e-4, 1e-3]), len(sound)), -1, 1)
