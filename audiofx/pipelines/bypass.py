"""A bypass around any pipeline, whose dry path follows that pipeline's latency."""

import threading

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.controls import PerFrame
from audiofx.pipelines.fade import CHUNK_FRAMES
from audiofx.pipelines.kernel_pipeline import KernelPipeline
from audiofx.pipelines.routing import Latency, Matrix
from audiofx.pipelines.switch import Switch
from audiofx.pipelines.wrappers import Wrapper


class Bypass(Wrapper):
    """Crossfades between `inner`, which keeps running, and its delayed input.

    `routing` has the dry path's gains, as (to, from). A pipeline with no output, such as an
    analyzer, is always bypassed.
    """

    def __init__(self, inner: Pipeline, routing: Floats) -> None:
        super().__init__(inner, inner.channels, len(routing))
        self._dry = Switch([Matrix(routing, self.rate_hz)], self.rate_hz, self.channels)
        self._setting = threading.Lock()
        self._gains = 1.0, 0.0
        self._mixer = KernelPipeline(
            _crossfade,
            self.rate_hz,
            self.channels,
            out_channels=self.out_channels,
            effect=inner,
            dry_path=self._dry,
            dry=np.zeros((CHUNK_FRAMES, self.out_channels)),
            wet_gain=PerFrame(1.0),
            dry_gain=PerFrame(0.0),
        )
        self._kernel = kernel_of(self._mixer)
        self.follow_latency()
        self.set(False)

    @property
    def is_on(self) -> bool:
        """Whether a pipeline that has an output is bypassed, or fading to that."""
        return bool(self.inner.out_channels) and self._gains[0] == 0

    def set(self, on: bool, gain_db: float = 0.0) -> None:
        """Switch from any thread. `gain_db` is the dry path's, to match the loudness."""
        gains = (0.0, db_to_gain(gain_db)) if on or not self.inner.out_channels else (1.0, 0.0)
        with self._setting:
            if gains != self._gains:
                self._gains = gains
                self._mixer._controls.post(np.array(gains))

    def follow_latency(self) -> None:
        """Give the dry path the latency that the pipeline has by now."""
        frames, routing = self.inner.delay_frames, self._dry.stages[0]
        if frames != self._dry.stages[-1].delay_frames:
            latency = Latency(frames, self.rate_hz, self.out_channels)
            self._dry.replace([routing, latency] if frames else [routing])


def _crossfade(
    source: Array,
    sink: Array,
    effect: Array,
    dry_path: Array,
    dry: Array,
    wet_gain: Array,
    dry_gain: Array,
) -> None:
    call(effect[0], source, sink)
    call(dry_path[0], source, dry)
    for t in range(len(source)):
        if wet_gain[t] != 1:
            for c in range(dry.shape[1]):
                wet = wet_gain[t] * sink[t, c] if wet_gain[t] else 0.0  # which may be NaN
                sink[t, c] = wet + dry_gain[t] * dry[t, c]
