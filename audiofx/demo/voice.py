"""A small formant synthesizer, so that the demo has a voice to vocode and to clean up."""

from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Complexes, Floats


class _Sound(NamedTuple):
    seconds: float
    voicing: float
    f1_hz: float
    f2_hz: float
    f3_hz: float
    hiss: float = 0
    hiss_hz: float = 4000


_SOUNDS = {
    "ee": _Sound(0.17, 1, 280, 2250, 2950),
    "i": _Sound(0.09, 1, 400, 1900, 2550),
    "e": _Sound(0.1, 1, 540, 1800, 2480),
    "a": _Sound(0.15, 1, 680, 1700, 2420),
    "ah": _Sound(0.13, 1, 720, 1150, 2450),
    "uh": _Sound(0.08, 0.9, 520, 1350, 2450),
    "oh": _Sound(0.14, 1, 520, 950, 2400),
    "oo": _Sound(0.09, 0.9, 340, 850, 2250),
    "er": _Sound(0.2, 0.9, 470, 1300, 1650),
    "l": _Sound(0.08, 0.6, 340, 1050, 2850),
    "m": _Sound(0.09, 0.4, 250, 1000, 2200),
    "n": _Sound(0.1, 0.4, 250, 1600, 2600),
    "v": _Sound(0.08, 0.25, 240, 1100, 2100, 0.03, 5000),
    "d": _Sound(0.05, 0.12, 220, 1650, 2600),
    "h": _Sound(0.08, 0, 540, 1800, 2480, 0.08, 1700),
    "s": _Sound(0.12, 0, 320, 1400, 2550, 0.25, 6000),
    "sh": _Sound(0.12, 0, 300, 1850, 2700, 0.3, 3000),
    "p": _Sound(0.03, 0, 350, 1200, 2200, 0.15, 1200),
    "k": _Sound(0.05, 0, 320, 1900, 2500, 0.2, 2000),
    "-": _Sound(0.06, 0, 300, 1500, 2450),
}
# "Hello. I am a vocoder. I make machines speak."
_PHRASES = (
    "h e l oh oh oo",
    "ah i a m uh v oh oo - k oh oo d er",
    "ah i m e i - k m uh sh ee n s - p ee ee - k",
)
_PAUSE = " - - - - "
_HOP_S, _GLIDE_S = 0.005, 0.05
_PEAK = 0.5


def speak(rate_hz: float) -> Floats:
    """Return about five seconds of synthetic speech, as (frames,)."""
    hop = round(_HOP_S * rate_hz)
    tracks = np.concatenate([_tracks(phrase) for phrase in _PHRASES], axis=1)
    pitch_hz, voicing, *formants_hz, hiss, hiss_hz = tracks[:, :, None]
    buzz = _buzz(np.repeat(pitch_hz, hop), rate_hz)
    noise = np.random.default_rng(0).standard_normal(len(buzz))

    # Each hop of sound rings on in its own filter, long enough for the ringing to die away.
    size = 8 * hop
    freq_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    throat = 1 / (1 + 1j * freq_hz / 300) + np.zeros_like(voicing)
    for centre_hz in (*formants_hz, 3500, 4500):
        throat *= _resonance(freq_hz, centre_hz, 60 + centre_hz / 25)
    teeth = _resonance(freq_hz, hiss_hz, hiss_hz / 2) * (freq_hz / hiss_hz)
    spectra = sum(
        np.fft.rfft(source.reshape(-1, hop), size) * gain * shape / _rms(shape)
        for source, gain, shape in ((buzz, voicing, throat), (noise, hiss, teeth))
    )
    out = np.zeros((len(voicing) + size // hop, hop))
    for i, part in enumerate(np.fft.irfft(spectra, size).reshape(len(voicing), -1, hop)):
        out[i : i + len(part)] += part
    return np.asarray(out.ravel() * _PEAK / abs(out).max())


def _tracks(phrase: str) -> Floats:
    """Return the pitch, and the fields of `_Sound` after the first, for each hop."""
    sounds = np.array([_SOUNDS[name] for name in f"- {phrase}{_PAUSE}".split()])
    steps = np.repeat(sounds[:, 1:], np.round(sounds[:, 0] / _HOP_S).astype(int), axis=0).T
    # Formants glide from sound to sound; loudness changes faster.
    spans = np.array([0.5, 1.4, 1.4, 1.4, 0.4, 0.2]) * _GLIDE_S / _HOP_S
    smooth = [_smoothed(track, round(span)) for track, span in zip(steps, spans, strict=True)]
    progress = np.linspace(0, 1, steps.shape[1])
    return np.array([150 - 60 * progress + 10 * np.sin(11 * progress), *smooth])


def _smoothed(track: Floats, span: int) -> Floats:
    window = np.hanning(span + 2)
    padded = np.pad(track, span, "edge")
    return np.convolve(padded, window / window.sum(), "same")[span:-span]


def _buzz(pitch_hz: Floats, rate_hz: float) -> Floats:
    """Return equal harmonics up to about 5 kHz, summed in closed form."""
    half = np.pi * (np.cumsum(pitch_hz / rate_hz) % 1 + 1e-9)
    count = int(min(6000, rate_hz / 2) / pitch_hz.max())
    return np.asarray((np.sin((2 * count + 1) * half) / np.sin(half) - 1) / np.sqrt(2 * count))


def _resonance(freq_hz: Floats, centre_hz: Floats | float, width_hz: Floats | float) -> Complexes:
    return np.asarray(centre_hz**2 / (centre_hz**2 - freq_hz**2 + 1j * freq_hz * width_hz))


def _rms(shape: Complexes) -> Floats:
    return np.asarray(np.sqrt(np.mean(abs(shape) ** 2, axis=1, keepdims=True)))


def rough_talk(rate_hz: float) -> Floats:
    """Return that speech twice, the second time 14 dB quieter, in hiss and 50 Hz hum."""
    voice, pause = speak(rate_hz), np.zeros(round(1.5 * rate_hz))
    talk = np.concatenate([pause, 0.5 * voice, pause, 0.1 * voice, pause])
    phase = 2 * np.pi * 50.05 * np.arange(len(talk)) / rate_hz
    hum = sum(0.004 / k * np.sin(k * phase) for k in range(1, 10))
    return np.asarray(talk + hum + np.random.default_rng(1).normal(0, 0.001, len(talk)))
