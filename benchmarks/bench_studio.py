"""The studio effects and the gate beside pedalboard's, each with its dry/wet mix."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pedalboard

from audiofx import Chain
from benchmarks.harness import RATE_HZ, Row, least_cpu

_PAIRS = (
    ("gate threshold_db=-30", partial(pedalboard.NoiseGate, -30, 4), "pedalboard's has no hold"),
    ("reverb", pedalboard.Reverb, ""),
    ("echo", partial(pedalboard.Delay, 0.35, 0.4, 0.3), ""),
    ("chorus", partial(pedalboard.Chorus, 0.8, 0.2, 10), ""),
    ("phaser stages=6", partial(pedalboard.Phaser, 0.5, 0.5, 800), ""),
    ("pitch semitones=3", partial(pedalboard.PitchShift, 3), ""),
    ("distortion", partial(pedalboard.Distortion, 18), "pedalboard's is not oversampled"),
)


def rows() -> Iterator[Row]:
    audio = np.random.default_rng(0).normal(0, 0.2, (4 * RATE_HZ, 2)).astype(np.float32)
    audio[np.arange(len(audio)) // (RATE_HZ // 2) % 2 == 1] /= 100  # so that a gate opens and shuts
    planar = np.ascontiguousarray(audio.T)
    for effect, peer, remark in _PAIRS:
        runners = (
            partial(Chain(RATE_HZ, 2, [effect]).process, audio),
            partial(peer().process, planar, RATE_HZ, reset=False),
        )
        ours, theirs = (1e9 * seconds / audio.size for seconds in least_cpu(runners, 15))
        yield Row(
            f"`{effect}`, stereo",
            f"{ours:.1f} ns a sample",
            f"pedalboard: {theirs:.1f} ns",
            f"{theirs / ours:.2f} times as fast",
            remark,
        )
