"""Crossfeed: each ear also gets the other's low notes, a little late, as from loudspeakers.

With F = g / (1 + s/w), the left output is (1 - F) L + F R. The lowpass is both the head's shadow
and the delay around it. The two paths sum to 1, so what is in the centre is left as it is.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    KernelPipeline,
    PerFrame,
    Setting,
    SettingError,
    Settings,
    Tuning,
    db_to_gain,
)

_FORGOTTEN_S = 0.02  # 25 time constants at the lowest cutoff


class Crossfeed(Effect):
    name = "crossfeed"
    summary = "For headphones: brings hard-panned sounds in from the sides"
    settings = (
        Setting("level_db", 4.5, "How much weaker low notes are in the far ear", 1, 30, "dB"),
        Setting("cutoff_hz", 700, "Above this, less and less crosses over", 200, 3000, "Hz"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        if channels > 2:
            raise SettingError(
                f"The audio has {channels} channels, and headphones have 2; put a mix before this."
            )
        return KernelPipeline(
            _crossfeed,
            rate_hz,
            channels,
            tuning=Tuning(partial(_tune, rate_hz, channels), settings),
            memory_frames=round(_FORGOTTEN_S * rate_hz),
            tail_frames=round(_FORGOTTEN_S * rate_hz) if channels == 2 else 0,
            state=np.zeros(1),
        )


def _tune(rate_hz: float, channels: int, level_db: float, cutoff_hz: float) -> dict[str, Any]:
    gain, warped = 1 / (1 + db_to_gain(level_db)), math.tan(math.pi * cutoff_hz / rate_hz)

    def response(freq_hz: Array) -> Array:
        crossing = gain / (1 + 1j * np.tan(np.pi * freq_hz / rate_hz) / warped)
        same = np.eye(channels)
        return np.asarray(same + crossing[:, None, None] * (same[::-1] - same))

    return dict(gain=PerFrame(gain), speed=PerFrame(warped / (1 + warped)), response=response)


def _crossfeed(source: Array, sink: Array, gain: Array, speed: Array, state: Array) -> None:
    right = source.shape[1] - 1  # mono is all centre
    for t in range(len(source)):
        step = speed[t] * (source[t, right] - source[t, 0] - state[0])
        low = state[0] + step
        state[0] = low + step
        crossing = gain[t] * low
        sink[t, 0], sink[t, right] = source[t, 0] + crossing, source[t, right] - crossing
