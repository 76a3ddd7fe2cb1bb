"""Draws the plots of docs/studio-effects.md from generated sound. Run it after a change."""

from pathlib import Path

import numpy as np
from scipy import signal

import audiofx
from audiofx.demo.voice import speak
from audiofx.plugin import figure, frequency_axis

RATE_HZ = 48_000
SIZE_IN = (9, 2.9)


def run(effect, sound):
    return audiofx.Chain(RATE_HZ, sound.shape[1], [effect]).process(sound)


def click(seconds, channels=1):
    return np.eye(round(seconds * RATE_HZ), 1).repeat(channels, axis=1)


def decibels(gains):
    return 20 * np.log10(np.maximum(abs(gains), 1e-12))


def spectrogram(axes, title, sound, top_hz, frames=1024, range_db=60):
    hz, times_s, spectra = signal.stft(sound, RATE_HZ, nperseg=frames, noverlap=frames * 7 // 8)
    levels = decibels(spectra[hz <= top_hz])
    limits = dict(vmin=levels.max() - range_db, vmax=levels.max(), cmap="magma", aspect="auto")
    axes.imshow(levels, origin="lower", extent=(0, times_s[-1], 0, top_hz / 1000), **limits)
    axes.set(title=title, xlabel="Time (s)", ylabel="Frequency (kHz)")
    axes.grid(False)


def reverb(left, right):
    for axes, damping in (left, 0), (right, 0.5):
        taps = run(f"reverb decay_s=2 damping={damping} wet=1", click(3))[:, 0]
        for hz in 500, 2000, 8000:
            octave = signal.butter(3, [hz / 2**0.5, hz * 2**0.5], "band", fs=RATE_HZ, output="sos")
            energy = np.cumsum(signal.sosfilt(octave, taps)[::-1] ** 2)[::-1]
            times_s = np.arange(len(taps)) / RATE_HZ
            axes.plot(times_s, decibels(energy / energy[0]) / 2, label=f"{hz} Hz")
        axes.set(title=f"decay_s=2 damping={damping}", xlim=(0, 2.2), ylim=(-60, 0))
        axes.set(xlabel="Time (s)", ylabel="Energy left (dB)")
        axes.legend()


def echo(left, right):
    for axes, extra in (left, "ping_pong=false"), (right, "ping_pong=true"):
        taps = run(f"echo time_ms=250 feedback=0.6 wet=1 {extra}", click(1.6, 2))
        times_s = np.arange(len(taps)) / RATE_HZ
        axes.plot(times_s, taps[:, 0], label="Left")
        axes.plot(times_s, -taps[:, 1], label="Right, drawn downwards")
        axes.set(title=f"feedback=0.6 {extra}", xlabel="Time (s)", ylabel="Level")
        axes.legend(loc="lower right")


def sweeps(left, right):
    clicks = np.tile(click(1024 / RATE_HZ), (235, 1))  # each shows the response at its moment
    flanger = "chorus delay_ms=1.5 depth=0.6 speed_hz=0.4"
    for axes, effect in (left, flanger), (right, "phaser stages=6 depth=0.4 speed_hz=0.4"):
        gains = np.fft.rfft(run(effect, clicks).reshape(-1, 1024), 4096)[:, :512].T
        look = dict(vmin=-30, vmax=0, cmap="magma", aspect="auto", origin="lower")
        axes.imshow(decibels(gains), extent=(0, 5, 0, 6), **look)
        axes.set(title=effect, xlabel="Time (s)", ylabel="Frequency (kHz)")
        axes.grid(False)


def distortion(left, right):
    times_s = np.arange(2 * RATE_HZ)[:, None] / RATE_HZ
    wave = 0.5 * np.sin(2 * np.pi * 200 * times_s)
    for curve in "soft", "hard", "tube":
        out = audiofx.apply(wave, RATE_HZ, [f"distortion curve={curve} output_db=0"])
        left.plot(1000 * times_s[:480], out[RATE_HZ:][:480], label=curve)
    left.set(title="A 200 Hz tone at drive_db=18", xlabel="Time (ms)", ylim=(-1.2, 1.8))
    left.legend(ncols=3, loc="upper center")
    wave = 0.5 * np.sin(2 * np.pi * 4999 * times_s)
    ours = run("distortion curve=hard drive_db=24 output_db=0", wave)
    for label, out in (
        ("Clipped with no oversampling", np.clip(15.85 * wave, -1, 1)),
        ("hard", ours),
    ):
        right.plot(decibels(np.fft.rfft(out[RATE_HZ:, 0]) * 2 / RATE_HZ), label=label, lw=1)
    frequency_axis(right, 500, 20_000)
    right.set(title="A 4999 Hz tone at drive_db=24", ylabel="Level (dBFS)", ylim=(-120, 35))
    right.legend(loc="upper left")


def pitch(left, right):
    voice = speak(RATE_HZ)
    for axes, semitones in (left, 0), (right, 7):
        out = audiofx.apply(voice, RATE_HZ, [f"pitch semitones={semitones}"])
        spectrogram(axes, f"The demo's voice at semitones={semitones}", out[:110_000], 2500, 2048)


if __name__ == "__main__":
    for draw in reverb, echo, sweeps, distortion, pitch:
        suffix = "jpg" if draw in (sweeps, pitch) else "png"
        path = Path(__file__).with_name(f"studio-{draw.__name__}.{suffix}")
        with figure(path, True, SIZE_IN) as drawing:
            draw(*drawing.subplots(1, 2))
