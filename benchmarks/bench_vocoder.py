"""The vocoder's speed against the same design in scipy, and its memory."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from pystoi import stoi
from scipy import ndimage, signal

from audiofx import Vocoder
from audiofx.demo.voice import speak
from benchmarks.harness import AUDIOFX, RATE_HZ, TOPOLOGIES, Row, noise_file, peak_megabytes, race

BANDS, SECONDS, TICK = 24, 10, 24


def with_scipy(voice, carrier):
    """The same bands, followers, levelling and noise, with gains worked out once a tick.

    It leaves out the gate, the running loudness match and the limiter, which favours it.
    """

    def band(samples, centre, width):
        low = np.hypot(centre, width / 2) - width / 2
        sections = signal.butter(2, [low, low + width], "bandpass", fs=RATE_HZ, output="sos")
        return signal.sosfilt(sections, samples).reshape(-1, TICK)

    def power(ticks):
        return np.einsum("ij,ij->i", ticks, ticks) / TICK

    def follow(values, seconds):
        keep = np.exp(-TICK / RATE_HZ / seconds)
        return signal.lfilter([1 - keep], [1, -keep], values)

    def ramped(ticks, gains):
        before = np.r_[0, 0, gains[:-1]]
        return ticks * (before[:-1, None] + np.diff(before)[:, None] * np.arange(TICK) / TICK)

    edges = np.geomspace(660, 11_600, BANDS + 1) - 600
    bands = list(zip(np.sqrt(edges[:-1] * edges[1:]), np.diff(edges), strict=True))
    powers = np.array([power(band(voice, *each)) for each in bands])
    peaks = np.sqrt(ndimage.maximum_filter1d(powers, 18, origin=8))
    envelopes = follow(np.maximum(2 * peaks - follow(peaks, 0.005), 0.3 * peaks), 0.0005)
    treble = (envelopes[edges[:-1] > 2000] ** 2).sum(0) / ((envelopes**2).sum(0) + 1e-24)
    unvoiced = follow(np.clip((treble - 0.6) / 0.25, 0, 1), 0.004)
    noise, out = np.random.default_rng(0).standard_normal(len(voice)), 0
    for i, (centre, width) in enumerate(bands):
        tone, gain = band(carrier, centre, 0.75 * width), (-1) ** i * envelopes[i]
        out += ramped(tone, gain * (1 - unvoiced) / np.sqrt(follow(power(tone), 0.02) + 1e-7))
        out += ramped(band(noise, centre, width), gain * unvoiced * np.sqrt(RATE_HZ / 2 / width))
    return out.ravel()


def speed() -> Iterator[Row]:
    voice = np.resize(speak(RATE_HZ), SECONDS * RATE_HZ)
    second = 2 * np.pi * 110 * np.arange(RATE_HZ) / RATE_HZ
    carrier = np.tile(sum(0.2 * np.sin(k * second) / k for k in range(1, 218)), SECONDS)
    runners = {
        name: partial(Vocoder(RATE_HZ, bands=BANDS, topology=name).process, voice, carrier)
        for name in TOPOLOGIES
    }
    runners["scipy"] = partial(with_scipy, voice, carrier)
    runners["default"] = partial(Vocoder(RATE_HZ).process, voice)
    score = {name: f"{stoi(voice, run(), RATE_HZ):.2f}" for name, run in runners.items()}
    took = race(runners)
    for name in TOPOLOGIES:
        yield Row(
            f"Vocoder, {BANDS} bands, one thread, {name}",
            f"{SECONDS / took[name]:.0f} x real time",
            f"scipy sosfilt: {SECONDS / took['scipy']:.0f} x",
            f"{took['scipy'] / took[name]:.1f} times as fast",
            f"STOI {score[name]}; scipy {score['scipy']}",
        )
    yield Row(
        "Vocoder, 32 bands and the built-in saw",
        f"{SECONDS / took['default']:.0f} x real time",
        "",
        "",
        f"STOI {score['default']}",
    )


def memory() -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder, sizes = Path(name), []
        carrier = noise_file(folder / "carrier.wav", 20)
        for minutes in 3, 30:
            voice = noise_file(folder / "voice.wav", 60 * minutes, 1, "PCM_16")
            call = ["vocode", voice, "-o", folder / "out.wav", "--carrier", carrier, "--force"]
            sizes.append(peak_megabytes([*AUDIOFX, *call]))
    return Row(
        "Peak memory of `audiofx vocode`, 30 minutes, looped carrier",
        f"{sizes[1]:.0f} MB",
        f"3 minutes: {sizes[0]:.0f} MB",
        f"{sizes[1] - sizes[0]:+.0f} MB",
    )


def rows() -> Iterator[Row]:
    yield from speed()
    yield memory()
