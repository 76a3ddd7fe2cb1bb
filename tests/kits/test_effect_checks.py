"""Our effects pass the kit, and each of its checks catches the fault that it is for."""

import math

import numpy as np
import pytest
import soundfile

from audiofx.host.registry import installed
from audiofx.plugin import EFFECT_CHECKS, Effect, KernelPipeline, Setting, SettingError
from support import noise

CHECKS = {each.__name__.removeprefix("check_"): each for each in EFFECT_CHECKS}
SETTINGS = {
    "eq": dict(preset="speech"),
    "filter": dict(type="highpass", order=4, edges_hz=80),
    "mix": dict(matrix="mono"),
    "delay": dict(time_ms=10.01),
    "parallel": dict(branches=[[], ["gain gain_db=-6"]]),
}


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", installed().effects)
@pytest.mark.sampled("crossfeed")
def test_our_effects_conform(name, check, tmp_path):
    settings = SETTINGS.get(name, {})
    if name == "convolver":
        soundfile.write(tmp_path / "room.wav", noise(9000, level=0.01), 48_000, "FLOAT")
        settings = dict(file=tmp_path / "room.wav")
    CHECKS[check](installed().effect(name), **settings)


def faulty(source, sink, fault, gain, line, place, taps):
    """A filter with these `taps`, and the fault of this number, if any."""
    place[0] = 0 if fault[0] == 1 else place[0]
    for t in range(len(source)):
        for c in range(min(source.shape[1], 2 if fault[0] == 2 else 64)):
            line[place[0], c] = source[min(t + (fault[0] == 3), len(source) - 1), c]
            total = 1e-5 if fault[0] == 4 else 0.0
            for i in range(len(taps)):
                total += taps[i] * line[place[0] - i, c]
            sink[t, c] = total * math.sqrt(gain)
            if fault[0] == 5:
                source[t, c] = 0.0
            if fault[0] == 6:
                line[place[0], c] = total
        place[0] = place[0] + 1 if place[0] + (fault[0] != 7) < len(line) else 0


class Faulty(Effect):
    name = summary = "faulty"

    def __init__(self, fault=0, taps=(1.0, 0.5), low=0, resets=True, **declared):
        self.fault, self.taps, self.resets, self.declared = fault, taps, resets, declared
        self.settings = [Setting("gain", 1, "Squared", low, 4)]

    def build(self, settings, rate_hz, channels):
        pipeline = KernelPipeline(
            faulty,
            rate_hz,
            channels,
            fault=np.array([self.fault]),
            gain=settings["gain"],
            line=np.zeros((5000, channels)),
            place=np.zeros(1, int),
            taps=np.array(self.taps, float),
            **self.declared,
        )
        if not self.resets:
            pipeline.reset = lambda: None
        return pipeline


LATE, SYMMETRIC = (0, 0, 0, 1), (1, 2, 3, 2, 1)


@pytest.mark.parametrize(
    ("check", "effect", "said"),
    [
        ("blocks", Faulty(1), "depends on block sizes"),
        ("formats", Faulty(2), r"sink\[0, 2\] is .* never set, with 3 channels"),
        ("delay", Faulty(3), "reads its source ahead"),
        ("silence", Faulty(4), "makes sound out of silence"),
        ("formats", Faulty(5), "writes to its source"),
        ("silence", Faulty(6, (1, 1)), "still sounds 120 s after"),
        ("reset", Faulty(7), "in faulty, writes line at index 5000 along axis 0, of 5000"),
        ("reset", Faulty(resets=False), "from before a reset"),
        ("delay", Faulty(taps=LATE), "is 0, but a click is 3 frames late"),
        ("delay", Faulty(taps=LATE, delay_frames=2), "is 2, but a click is 3 frames late"),
        ("delay", Faulty(taps=LATE, delay_frames=4), "is 4, but a click peaks after 3"),
        ("delay", Faulty(taps=SYMMETRIC), "is 0, but a click is 2 frames late"),
        ("ranges", Faulty(low=-1), "is NaN.*with gain=-1"),
    ],
)
@pytest.mark.sampled(2)
def test_each_check_catches_its_fault(check, effect, said):
    with pytest.raises(AssertionError, match=said):
        CHECKS[check](effect)


@pytest.mark.parametrize(
    "effect",
    [
        Faulty(taps=(1, 1)),
        Faulty(taps=LATE, delay_frames=3),
        Faulty(taps=LATE, memory_frames=3),
        Faulty(taps=SYMMETRIC, delay_frames=2),
    ],
)
def test_an_honest_delay_passes(effect):
    CHECKS["delay"](effect)


@pytest.mark.parametrize("check", CHECKS)
def test_the_effect_without_a_fault_passes_and_a_required_setting_is_asked_for(check):
    effect = Faulty()
    effect.settings = [Setting("gain", None, "Squared", 0, 4, required=True)]
    CHECKS[check](effect, gain="2")
    with pytest.raises(SettingError, match="gain is missing"):
        CHECKS[check](effect)
