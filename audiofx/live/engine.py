"""The live signal path from the sound card's input to its output, compiled as one kernel."""

import numpy as np

from audiofx.common.arrays import Array, Floats, record
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, call, inline
from audiofx.kernels.ring import SAMPLES, Ring
from audiofx.live.feedback import FeedbackGuard
from audiofx.live.gain import Fader, SafetyLimiter
from audiofx.live.input_stage import InputSelector
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.bypass import Bypass
from audiofx.pipelines.fade import CHUNK_FRAMES as CHUNK_FRAMES
from audiofx.pipelines.routing import mixer, spread
from audiofx.pipelines.sidechain import dropouts_of


class Engine:
    """The live signal path: source, pipeline, bypass, limiter, recorder, feedback guard, output.

    Only the pipeline can add latency.

    inputs: the gains from the source's channels to the pipeline's, as (to, from).
    outputs: the gains from the result's channels to the card's.
    voices: how many of the pipeline's channels are no sidechain, and so pass a bypass.
    player: the source, in place of the card.
    guarded: whether to have a `guard` against feedback, which somebody must then let `look`.

    `taps` has the handles of kernels that hear the source and the result, or 0. The fader
    `volume` goes down to silence.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        inputs: Floats,
        outputs: Floats,
        voices: int,
        player: Ring | None = None,
        recorder: Ring | None = None,
        *,
        guarded: bool = False,
    ) -> None:
        rate_hz, width = pipeline.rate_hz, outputs.shape[1]
        self.taps, self._input_stage = np.zeros(2, np.int64), InputSelector(inputs, player)
        self.limiter = SafetyLimiter(rate_hz)
        # Fade in a card's input, which may open mid-waveform. A file starts unfaded.
        self.volume = Fader(rate_hz, up=bool(player))
        self.volume.move(up=True)
        self.guard = (
            FeedbackGuard(rate_hz, voices, width, self.limiter, self.volume) if guarded else None
        )
        self.bypass = Bypass(pipeline, spread(voices, width) @ np.eye(voices, pipeline.channels))
        self.follow_latency()
        recorder = recorder or Ring(1, 0)
        self._parts = dict(
            input_stage=self._input_stage.kernel,
            pipeline=kernel_of(self.bypass),
            limiter=self.limiter.kernel,
            narrow=mixer(np.eye(width), sink="float32"),
            recorder=recorder.writer,
            volume=self.volume.kernel,
            guard=self.guard.probe.kernel if self.guard else None,
            output=mixer(outputs, sink="float32"),
        )
        after, silence = np.zeros((2, CHUNK_FRAMES, width))
        self.kernel = Kernel(
            _run,
            SAMPLES,
            SAMPLES,
            parts=record(
                **{name: each.handle if each else 0 for name, each in self._parts.items()}
            ),
            taps=self.taps,
            taken=self._input_stage.state,
            kept=np.zeros((CHUNK_FRAMES, recorder.data.shape[1]), np.float32),
            before=np.zeros((CHUNK_FRAMES, pipeline.channels)),
            after=after,
            silence=silence,
        )

    def follow_latency(self) -> None:
        """Update the bypass's delay and the played file's padding to the pipeline's latency."""
        self.bypass.follow_latency()
        self._input_stage.state["tail"] = self.bypass.delay_frames

    @property
    def starved(self) -> int:
        """How often a file was not read in time."""
        return int(self._input_stage.state[0]["starved"]) + dropouts_of(self.bypass.inner)

    @property
    def drained(self) -> bool:
        """Whether the last frame of a file that has ended has come through the pipeline."""
        return bool(self._input_stage.state[0]["past_end"] >= self.bypass.inner.delay_frames)


@inline
def _show(meter: int, block: Array) -> None:
    if meter:
        call(meter, block, block)


def _run(
    source: Array,
    sink: Array,
    parts: Array,
    taps: Array,
    taken: Array,
    kept: Array,
    before: Array,
    after: Array,
    silence: Array,
) -> None:
    part = parts[0]
    for start in range(0, len(source), CHUNK_FRAMES):
        call(part.input_stage, source[start : start + CHUNK_FRAMES], before)
        count, out = taken[0].frames, sink[start : start + CHUNK_FRAMES]
        x, y = before[:count], after[:count]
        _show(acquire(taps, 0), x)
        call(part.pipeline, x, y)
        call(part.limiter, y, y)
        _show(acquire(taps, 1), y)
        if kept.shape[1]:
            call(part.narrow, y, kept)
            call(part.recorder, kept[:count], kept)
        call(part.volume, silence[:count], y)
        if part.guard:
            call(part.guard, x, y)
        call(part.output, y, out)
        call(part.output, silence[count : len(out)], out[count:])
