"""Crossfeed: each ear also gets the other's low notes, a little late, as from loudspeakers.

With F = g / (1 + s/w), the left output is (1 - F) L + F R. The lowpass is both the head's shadow
and the delay around it. The two paths sum to 1, so what is in the centre is left as it is.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from audiofx.plugin import Effect, KernelPipeline, Setting, SettingError
from audiofx_effects.convolution import Array

_FORGOTTEN_S = 0.02  # 25 time constants at the lowest cutoff


class Crossfeed(Effect):
    name = "crossfeed"
    summary = "For headphones: brings hard-panned sounds in from the sides"
    settings = (
        Setting("level_db", 4.5, "How much weaker low notes are in the far ear", 1, 30, "dB"),
        Setting("cutoff_hz", 700, "Above this, less and less crosses over", 200, 3000, "Hz"),
    )

    def build(self, settings: Mapping[str, Any], rate_hz: float, channels: int) -> KernelPipeline:
        if channels > 2:
            raise SettingError(
                f"The audio has {channels} channels, and headphones have 2; put a mix before this."
            )
        warped = math.tan(math.pi * settings["cutoff_hz"] / rate_hz)
        return KernelPipeline(
            _crossfeed,
            rate_hz,
            channels,
            memory_frames=round(_FORGOTTEN_S * rate_hz),
            share=1 / (1 + 10 ** (settings["level_db"] / 20)),
            speed=warped / (1 + warped),
            state=np.zeros(1),
        )


def _crossfeed(source: Array, sink: Array, share: float, speed: float, state: Array) -> None:
    right = source.shape[1] - 1  # mono is all centre
    for t in range(len(source)):
        step = speed * (source[t, right] - source[t, 0] - state[0])
        low = state[0] + step
        state[0] = low + step
        sink[t, 0], sink[t, right] = source[t, 0] + share * low, source[t, right] - share * low
