"""Stereo width: the difference of left and right is scaled, and their sum is kept.

With the side S = (L - R) / 2, the outputs are L + (width - 1) S and R - (width - 1) S. This is
Blumlein's mid-side matrix, so the mono sum is the same at every width.
"""

from typing import Any

import numpy as np

from audiofx.plugin import Array, Effect, KernelPipeline, PerFrame, Setting, Settings, Tuning


class Width(Effect):
    name = "width"
    summary = "Narrows or widens the stereo image of the first two channels"
    settings = (Setting("width", 1.4, "0 is mono, 1 unchanged, and more is wider", 0, 4),)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        def tune(width: float) -> dict[str, Any]:
            matrix = np.eye(channels)
            if channels > 1:
                matrix[:2, :2] += (width - 1) / 2 * np.array([[1, -1], [-1, 1]])
            return dict(width=PerFrame(width), response=lambda hz: np.tile(matrix, (len(hz), 1, 1)))

        tuning = Tuning(tune, settings)
        return KernelPipeline(_widen, rate_hz, channels, tuning=tuning, tail_frames=0)


def _widen(source: Array, sink: Array, width: Array) -> None:
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = source[t, c]
        if source.shape[1] > 1:
            left, right = source[t, 0], source[t, 1]
            keep, cross = (1 + width[t]) / 2, (1 - width[t]) / 2
            sink[t, 0], sink[t, 1] = keep * left + cross * right, keep * right + cross * left
