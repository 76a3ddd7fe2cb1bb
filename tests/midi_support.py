"""MIDI files for the vocoder to play, and measurements of what it played."""

from pathlib import Path

import mido
import numpy as np
from scipy import signal

RATE = 48_000


def on(key, ticks=0, velocity=100, channel=0):
    """A note, `ticks` after the message before. Until a tempo is set, a second has 960."""
    return mido.Message("note_on", note=key, velocity=velocity, channel=channel, time=ticks)


def write_midi(name, *tracks):
    form = 1 if len(tracks) > 1 else 0
    mido.MidiFile(type=form, tracks=[mido.MidiTrack(each) for each in tracks]).save(name)
    return Path(name)


def buzz(seconds, rate_hz=RATE):
    """A steady voiced sound."""
    phases = 2 * np.pi * 140 / rate_hz * np.arange(round(seconds * rate_hz))
    return 0.1 * sum(np.sin(k * phases) / k for k in range(1, 20))


def onset_s(out, near_s, rate_hz=RATE, share=0.01):
    """When the sound first passes a share of its peak, within 50 ms of `near_s`."""
    start = round((near_s - 0.05) * rate_hz)
    around = np.abs(out[start : start + round(0.1 * rate_hz)])
    return (start + np.argmax(around > share * around.max())) / rate_hz


def pitch_hz(out, start_s):
    """The lowest partial of 0.3 s."""
    piece = out[round(start_s * RATE) :][: round(0.3 * RATE)]
    spectrum = np.abs(np.fft.rfft(piece * signal.windows.blackmanharris(len(piece)), 20 * RATE))
    return signal.find_peaks(spectrum, spectrum.max() / 8)[0][0] / 20
