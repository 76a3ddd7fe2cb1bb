"""Effects of the tests' own, written as a stranger would, each with an answer by formula."""

import numpy as np
import pytest

from audiofx.host.registry import installed
from audiofx.plugin import Effect, KernelPipeline, Setting, SettingError, Sidechain
from media import scale


def convolve(source, sink, taps, past, place):
    for t in range(len(source)):
        place[0] += 1
        for c in range(source.shape[1]):
            past[place[0] % len(past), c] = source[t, c]
            sink[t, c] = 0.0
            for k in range(len(taps)):
                sink[t, c] += taps[k, 1] * past[(place[0] - int(taps[k, 0])) % len(past), c]


class Taps(Effect):
    """Echoes that are `spacing` frames apart, all `latency` frames late."""

    name, summary = "taps", "A sparse impulse response"
    settings = (
        Setting("gains", (1,), "Of each echo", -9, 9, kind="numbers"),
        Setting("spacing", 1, "Frames between them", 1, 10**7, kind="integer"),
        Setting("latency", 0, "Frames", 0, 10_000, kind="integer"),
    )

    def build(self, settings, rate_hz, channels):
        gains, latency = np.array(settings["gains"]), settings["latency"]
        if gains[0] == 9:
            raise SettingError("It is too loud.")
        ages = settings["spacing"] * np.arange(len(gains))
        return KernelPipeline(
            convolve,
            rate_hz,
            channels,
            delay_frames=latency,
            memory_frames=ages[-1],
            response=lambda hz: np.exp(-2j * np.pi * np.outer(hz, ages) / rate_hz) @ gains,
            taps=np.c_[latency + ages, gains],
            past=np.zeros((latency + ages[-1] + 1, channels)),
            place=np.zeros(1, np.int64),
        )


def multiply(source, sink):
    for t in range(len(source)):
        for c in range(sink.shape[1]):
            sink[t, c] = source[t, c] * source[t, source.shape[1] - 1]


class Multiplier(Effect):
    name, summary = "multiplier", "Each channel times the last of the sidechain"
    sidechain = Sidechain()

    def build(self, settings, rate_hz, channels):
        return KernelPipeline(
            multiply, rate_hz, channels, sidechain_channels=settings.sidechain_channels
        )


class Curved(Effect):
    """It has no `Tuning`, and its control is neither linear nor exponential in its setting."""

    name, summary = "curved", "A gain of sin(angle)"
    settings = (Setting("angle", 1, "In radians", -9, 9),)

    def build(self, settings, rate_hz, channels):
        return KernelPipeline(scale, rate_hz, channels, gain=np.sin(settings["angle"]))


@pytest.fixture(autouse=True, scope="module")
def own_effects():
    with pytest.MonkeyPatch.context() as patch:
        for each in Taps(), Multiplier(), Curved():
            patch.setitem(installed().effects, each.name, each)
        yield


def in_blocks(chain, audio, seed=0, longest=700):
    cuts = np.cumsum(np.random.default_rng(seed).integers(0, longest, 2 * len(audio) // longest))
    return np.concatenate([chain.process(block) for block in np.split(audio, cuts)])
