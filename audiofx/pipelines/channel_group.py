"""Runs a kernel on a group of a pipeline's channels, so that cores can divide the work."""

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline

_CHUNK_FRAMES = 256


class ChannelGroup(Pipeline):
    """Runs a kernel, in place, on the channels `own`. The others pass as they are."""

    def __init__(self, kernel: Kernel, own: range, rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels)
        gathered = aligned_zeros((_CHUNK_FRAMES, len(own)))
        self._kernel = Kernel(_on_some, kernel=kernel, own=np.array(own), gathered=gathered)


def _on_some(source: Array, sink: Array, kernel: Array, own: Array, gathered: Array) -> None:
    start = 0
    while start < len(source):
        x, y = source[start : start + _CHUNK_FRAMES], sink[start : start + _CHUNK_FRAMES]
        start += len(x)
        for c in range(x.shape[1]):
            for t in range(len(x)):
                y[t, c] = x[t, c]
        for i in range(len(own)):
            c = max(own[i], 0)  # the bound spares a test for a negative index
            for t in range(len(x)):
                gathered[t, i] = x[t, c]
        call(kernel[0], gathered[: len(x)], gathered)
        for i in range(len(own)):
            c = max(own[i], 0)
            for t in range(len(x)):
                y[t, c] = gathered[t, i]
