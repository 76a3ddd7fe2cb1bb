"""A loudspeaker in a room, with a known response. As a program, it joins the virtual card."""

import ctypes
import sys

import numpy as np
from scipy import fft, signal

RATE_HZ, NULL_HZ = 48_000, 400


def peak(centre_hz, gain_db, q):
    w, a = 2 * np.pi * centre_hz, 10 ** (gain_db / 40)
    return signal.bilinear([1, w * a / q, w * w], [1, w / a / q, w * w], RATE_HZ)


def room(seed=0, low_hz=55, reverberation_s=0.35, diffuse=0.2, seconds=0.4, diffuse_hz=1):
    """Return the taps of a small loudspeaker with two room modes, a null, and a diffuse tail.

    The tail makes further nulls by chance, unless it starts at a high `diffuse_hz`.
    """
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    taps = np.random.default_rng(seed).normal(size=len(times_s))
    taps *= 10 ** (-3 * times_s / reverberation_s) * (times_s > 0.003)
    taps *= np.sqrt(diffuse / (taps @ taps))
    taps = signal.sosfilt(signal.butter(2, diffuse_hz, "high", fs=RATE_HZ, output="sos"), taps)
    taps[0] = 1
    shapes = (100 + 20 * seed, 8, 4), (220, 5, 3), (2500, 4 - 7 * (seed % 2), 1), (NULL_HZ, -18, 12)
    for shape in shapes:
        taps = signal.lfilter(*peak(*shape), taps)
    return 0.3 * signal.sosfilt(signal.butter(4, low_hz, "high", fs=RATE_HZ, output="sos"), taps)


def pink(frames, seed=0):
    spectrum = fft.rfft(np.random.default_rng(seed).normal(size=frames))
    freq_hz = fft.rfftfreq(frames, 1 / RATE_HZ)
    noise = fft.irfft(spectrum * (freq_hz > 10) / np.sqrt(freq_hz + 1), frames)
    return noise / noise.std()


def record(played, taps, delay_s=0.3, ppm=100, distortion=0.03, noise_db=-30, seed=0):
    """Return what a recorder with a clock of its own hears. `distortion` is of each harmonic."""
    import soxr

    unit = played / abs(played).max()
    bent = played * (1 + 2 * distortion * unit + 4 * distortion * (unit**2 - 0.75))
    heard = np.pad(signal.fftconvolve(bent, taps), (round(delay_s * RATE_HZ), RATE_HZ))
    heard = soxr.resample(heard, RATE_HZ, RATE_HZ * (1 + ppm * 1e-6), "VHQ") if ppm else heard
    level = np.sqrt((heard @ heard) / np.count_nonzero(played))
    return heard + level * 10 ** (noise_db / 20) * pink(len(heard), seed)


def bands_db(freq_hz, level_db, centres_hz, octaves):
    """Average power over bands, on a fine logarithmic grid."""
    fine_hz = np.outer(centres_hz, 2 ** (octaves * (np.arange(2000) / 1999 - 0.5)))
    return 10 * np.log10(np.interp(fine_hz, freq_hz, 10 ** (level_db / 10)).mean(axis=1))


def true_db(taps, centres_hz, octaves):
    gains = abs(fft.rfft(taps, 1 << 19)) + 1e-20
    return bands_db(fft.rfftfreq(1 << 19, 1 / RATE_HZ), 20 * np.log10(gains), centres_hz, octaves)


class Loop:
    """Two loudspeakers and one microphone, a block at a time. It keeps all that was played."""

    def __init__(self, paths, noise=1e-5, block=2048):
        self.paths, self.block, self.played = np.array(paths).T, block, []
        assert not self.paths[:block].any(), "the delay must cover a block"
        self.size = fft.next_fast_len(len(self.paths), True)
        self.spectra = fft.rfft(self.paths[block:], self.size, axis=0)
        self.coming, self.waiting = np.zeros(block + self.size), np.zeros((0, len(paths)))
        self.noise, self.frames = noise * pink(1 << 18), 0

    def __call__(self, played):
        """Return the next frames at the microphone. Their number must divide the block."""
        count, start = len(played), len(self.waiting)
        heard = self.coming[start : start + count] + self.noise[self.frames % (1 << 18) :][:count]
        self.played.append(played.copy())
        self.waiting, self.frames = np.r_[self.waiting, played], self.frames + count
        if len(self.waiting) == self.block:
            self.coming = np.r_[self.coming[self.block :], np.zeros(self.block)]
            if self.waiting.any():
                spectrum = (fft.rfft(self.waiting, self.size, axis=0) * self.spectra).sum(axis=1)
                self.coming[: self.size] += fft.irfft(spectrum, self.size)
            self.waiting = self.waiting[:0]
        return heard


def main(paths_file, played_file):
    """Be the JACK device "speakers umik" until standard input ends; then save what was played."""
    import sounddevice

    loop = Loop(np.load(paths_file))
    name = ctypes.create_string_buffer(b"speakers umik")  # PortAudio keeps the pointer
    ctypes.CDLL(sounddevice._libname).PaJack_SetClientName(name)
    sounddevice._terminate()
    sounddevice._initialize()

    def serve(played, heard, *_):
        heard[:] = loop(played)[:, None]

    stream = sounddevice.Stream(device="system JACK", channels=2, dtype="float32", callback=serve)
    stream.start()
    print("running", file=sys.stderr, flush=True)
    sys.stdin.read()
    np.save(played_file, np.concatenate(loop.played[:]))
    stream.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
