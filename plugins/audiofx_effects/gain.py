"""A gain, which may also invert the polarity."""

from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    KernelPipeline,
    PerFrame,
    Setting,
    Settings,
    Tuning,
    db_to_gain,
)


class Gain(Effect):
    name = "gain"
    summary = "Turns the sound up or down, fades it, or inverts its polarity"
    settings = (
        Setting("gain_db", 0, "The gain", -200, 100, "dB"),
        Setting("invert", False, "Invert the polarity"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        return KernelPipeline(_amplify, rate_hz, channels, tuning=Tuning(_tune, settings))


def _tune(gain_db: float, invert: bool) -> dict[str, Any]:
    size = db_to_gain(gain_db)
    gain = -size if invert else size
    return dict(gain=PerFrame(gain), tail_frames=0, response=lambda hz: np.full(len(hz), gain))


def _amplify(source: Array, sink: Array, gain: Array) -> None:
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = gain[t] * source[t, c]
