"""A few bars of synthesized music, with something in every part of the spectrum."""

import numpy as np

from audiofx.common.arrays import Floats

_EIGHTH_S = 0.25
_CHORDS = ((57, 60, 64, 67), (53, 57, 60, 64), (55, 60, 64, 67), (55, 59, 62, 67))  # MIDI notes
_ROOTS = (33, 29, 36, 31)
_EIGHTHS_PER_CHORD = 6
_PEAK = 0.35  # leaves room for a boost


def play(rate_hz: int) -> Floats:
    """Return about seven seconds of stereo: drums, a bass, and plucked chords."""
    random = np.random.default_rng(0)
    eighths = len(_CHORDS) * _EIGHTHS_PER_CHORD
    t = np.arange(rate_hz) / rate_hz  # every sound lasts a second
    mix = np.zeros((round(eighths * _EIGHTH_S * rate_hz) + len(t), 2))
    for step in range(eighths):
        bar, beat = divmod(step, _EIGHTHS_PER_CHORD)
        note = _CHORDS[bar][(0, 1, 2, 3, 2, 1)[beat]] + (12 if beat == 3 else 0)
        hiss = np.diff(random.standard_normal(len(t) + 2), 2)
        sounds = [(0.5 * _pluck(note, t, rate_hz), 0.3 + 0.4 * (beat % 2))]
        sounds.append((0.04 * hiss * np.exp(-t / 0.025), 0.65))
        if beat == 0:
            sweep = 2 * np.pi * (48 * t + 2.2 * (1 - np.exp(-t / 0.025)))
            sounds.append((np.sin(sweep) * np.exp(-t / 0.13), 0.5))
        if beat == 3:
            rattle = 0.22 * random.standard_normal(len(t)) + 0.4 * np.sin(2 * np.pi * 190 * t)
            sounds.append((rattle * np.exp(-t / 0.05), 0.45))
        if beat in (0, 2, 5):
            sounds.append((0.6 * _pluck(_ROOTS[bar], t, rate_hz), 0.5))
        start = round(step * _EIGHTH_S * rate_hz)
        for sound, pan in sounds:
            mix[start : start + len(t)] += np.outer(sound, np.sqrt([1 - pan, pan]))
    return np.asarray(mix * _PEAK / abs(mix).max())


def _pluck(note: int, t: Floats, rate_hz: int) -> Floats:
    """A string: the higher a harmonic, the sooner it dies."""
    pitch_hz = 440 * 2 ** ((note - 69) / 12)
    k = np.arange(1, min(13, rate_hz / 2 / pitch_hz))[:, None]
    harmonics = np.sin(2 * np.pi * pitch_hz * k * t) * np.exp(-t * (2 + 1.2 * k)) / k
    return np.asarray(harmonics.sum(axis=0) * np.minimum(t / 0.003, 1) * (1 - t))
