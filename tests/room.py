"""A loop from the real engine's output back to its input: through a cable, or a simulated room."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

import audiofx
from audiofx.live.engine import Engine

RATE_HZ = 48_000


def cable(gain_db, delay_s, rate_hz=RATE_HZ):
    return np.r_[np.zeros(round(delay_s * rate_hz)), 10 ** (gain_db / 20)]


def room(gain_db, seed=0, delay_s=0.025, reverberation_s=0.4, direct=0.5, rate_hz=RATE_HZ):
    """A direct path with that share of the energy and a diffuse tail, through a small loudspeaker.

    The gain is that of the strongest frequency that returns in phase, so it howls above 0 dB.
    """
    times_s = np.arange(round(0.7 * reverberation_s * rate_hz)) / rate_hz
    taps = np.random.default_rng(seed).normal(size=len(times_s))
    taps *= 10 ** (-3 * times_s / reverberation_s) * (times_s > 0.002)
    taps *= np.sqrt((1 - direct) / (taps @ taps))
    taps[0] = np.sqrt(direct)
    edges_hz = 150, min(5000, 0.4 * rate_hz)
    taps = signal.sosfilt(signal.butter(2, edges_hz, "bandpass", fs=rate_hz, output="sos"), taps)
    taps = np.r_[np.zeros(round(delay_s * rate_hz)), taps]
    gains = fft.rfft(taps, 1 << 20)
    in_phase = gains.imag[1:] * gains.imag[:-1] < 0
    return taps * 10 ** (gain_db / 20) / gains.real[1:][in_phase].max()


def resonance(gain_db, centre_hz, q, delay_s=0.03):
    taps = signal.lfilter(*signal.iirpeak(centre_hz, q, fs=RATE_HZ), np.eye(1, 4000)[0])
    return np.r_[np.zeros(round(delay_s * RATE_HZ)), taps * 10 ** (gain_db / 20)]


class Run(NamedTuple):
    heard: np.ndarray
    out: np.ndarray
    muted: bool
    engine: Engine

    def howl_s(self):
        """From the first sample over -20 dBFS to the last one over -40 dBFS."""
        loud, heard = (np.flatnonzero(abs(self.out) > level) for level in (0.1, 0.01))
        return (heard[-1] - loud[0]) / self.engine.guard.probe.rate_hz if len(loud) else 0.0

    def longest_dip_s(self):
        """The longest run of 50 ms windows in which the output is 1 dB or more under the input.

        The first window is left out, as the engine fades in.
        """
        end = len(self.out) // 2400 * 2400
        heard, out = (
            (each[2400:end].astype(float).reshape(-1, 2400) ** 2).sum(axis=1)
            for each in (self.heard, self.out)
        )
        whole = np.flatnonzero(np.r_[True, out >= heard * 10**-0.1, True])
        return (np.diff(whole).max() - 1) * 0.05


def run(sound, path=None, effects=(), shape=None, rate_hz=RATE_HZ, engine=None):
    """Feed `sound`, plus the output through `path` and then `shape`, to a guarded engine.

    The guard looks when it asks to, at the end of a block, as its thread would.
    """
    one = np.eye(1)
    engine = engine or Engine(audiofx.Chain(rate_hz, 1, effects), one, one, 1, guarded=True)
    taps = np.trim_zeros(path, "f") if path is not None else np.zeros(0)
    delay = len(path) - len(taps) if len(taps) else rate_hz
    block, due = min(delay, round(0.02 * rate_hz)), 0
    size = fft.next_fast_len(block + len(taps), True)
    spectrum = fft.rfft(taps, size) if len(taps) > 1 else None
    back, out = np.zeros(len(sound) + delay + size), np.zeros((len(sound), 1), np.float32)
    heard = np.zeros_like(out)
    for start in range(0, len(sound), block):
        part = slice(start, min(start + block, len(sound)))
        mixed = sound[part] + back[part]
        heard[part, 0] = shape(mixed) if shape else mixed
        engine.kernel(heard[part], out[part])
        if len(taps) and out[part].any():
            sent = out[part, 0].astype(float)
            echo = (
                sent * taps
                if spectrum is None
                else fft.irfft(fft.rfft(sent, size) * spectrum, size)
            )
            back[start + delay :][: len(echo)] += echo
        if part.stop >= due:
            due = part.stop + round(engine.guard.look() * rate_hz)
    return Run(heard[:, 0], out[:, 0], bool(engine.guard.reason), engine)
