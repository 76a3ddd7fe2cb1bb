"""What the host puts around any effect: a dry/wet mix, and a choice of channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.host.effect import Commit
from audiofx.host.settings import Settings
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, diagonal, kernel_of
from audiofx.pipelines.clock import Clock
from audiofx.pipelines.composite import Composite
from audiofx.pipelines.controls import PerFrame
from audiofx.pipelines.fade import CHUNK_FRAMES
from audiofx.pipelines.kernel_pipeline import KernelPipeline, Tuning
from audiofx.pipelines.routing import Latency


class Wrapper(Composite):
    """A pipeline around one other, `inner`."""

    def __init__(self, inner: Pipeline, channels: int, out_channels: int | None = None) -> None:
        super().__init__(inner.rate_hz, channels, out_channels)
        self.inner = inner

    def _parts(self) -> Sequence[Pipeline]:
        return (self.inner,)


class DryWet(Wrapper):
    """(1 - wet) times the input, delayed by the effect's latency, plus wet times the effect."""

    def __init__(self, inner: Pipeline, mix: Settings) -> None:
        super().__init__(inner, inner.channels)
        self._mix = mix
        self._mixer = KernelPipeline(
            _blend,
            self.rate_hz,
            self.channels,
            effect=inner,
            latency=Latency(inner.delay_frames, self.rate_hz, self.channels),
            dry=aligned_zeros((CHUNK_FRAMES, self.channels)),
            tuning=Tuning(_tune, mix),
        )
        self._kernel = kernel_of(self._mixer)

    @property
    def wet_span(self) -> tuple[float, float]:
        """The lowest and the highest `wet`."""
        return self._mix.span("wet")

    def prepare(self, mix: Settings) -> Commit:
        move = self._mixer._prepare_tuning(mix)

        def commit() -> None:
            assert move
            self._mix = mix
            move()

        return commit

    def take_over(self) -> None:
        """The effect is running already: keep this `wet` until the dry path has filled."""
        self._mixer._controls.hold(self.inner.delay_frames)

    def reset(self) -> None:
        self._mixer.reset()

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._mixer._place(clock, offset - self.inner.delay_frames)
        self.inner._place(clock, offset)

    def _response(self, freq_hz: Floats) -> Complexes | None:
        if self._mix.ramps or (gains := self.inner._response(freq_hz)) is None:
            return None
        wet = self._mix["wet"]
        return np.asarray(wet * gains + (1 - wet) * np.eye(self.channels))


def _tune(wet: float) -> dict[str, Any]:
    return dict(wet=PerFrame(wet))


def _blend(
    source: Array, sink: Array, effect: Array, latency: Array, dry: Array, wet: Array
) -> None:
    call(effect[0], source, sink)
    call(latency[0], source, dry)
    for c in range(sink.shape[1]):
        for t in range(len(source)):
            if wet[t] != 1:  # which must leave every bit of the effect's output
                sink[t, c] = dry[t, c] + wet[t] * (sink[t, c] - dry[t, c])


class OnChannels(Wrapper):
    """Runs an effect on the channels `main`, with the channels `keys` as its sidechain.

    All but the main ones pass, delayed by the effect's latency.
    """

    def __init__(
        self, inner: Pipeline, main: Sequence[int], keys: Sequence[int], channels: int
    ) -> None:
        super().__init__(inner, channels)
        self.main, self.keys = list(main), list(keys)
        self._latency = Latency(inner.delay_frames, self.rate_hz, self.channels)
        self._kernel = Kernel(
            _on_channels,
            effect=kernel_of(inner),
            latency=kernel_of(self._latency),
            picks=np.array([*main, *keys], np.int64),
            picked=aligned_zeros((CHUNK_FRAMES, inner.channels)),
            made=aligned_zeros((CHUNK_FRAMES, len(main))),
        )

    def reset(self) -> None:
        self.inner.reset()
        self._latency.reset()

    def _response(self, freq_hz: Floats) -> Complexes | None:
        gains = self.inner._response(freq_hz)
        if gains is None or self.inner.channels != len(self.main):
            return None
        total = diagonal(np.ones(len(freq_hz)), self.channels)
        main = np.array(self.main)
        total[:, main[:, None], main] = gains
        return total


def _on_channels(
    source: Array,
    sink: Array,
    effect: Array,
    latency: Array,
    picks: Array,
    picked: Array,
    made: Array,
) -> None:
    for start in range(0, len(source), CHUNK_FRAMES):
        x, y = source[start : start + CHUNK_FRAMES], sink[start : start + CHUNK_FRAMES]
        for i in range(len(picks)):
            for t in range(len(x)):
                picked[t, i] = x[t, picks[i]]
        call(effect[0], picked[: len(x)], made)
        call(latency[0], x, y)
        for i in range(made.shape[1]):
            for t in range(len(x)):
                y[t, picks[i]] = made[t, i]
