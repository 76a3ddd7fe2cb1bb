"""All that happens to a block between the card's input and its output, as one kernel."""

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.io.card.gain import Fader, Limiter
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, call, inline
from audiofx.kernels.ring import ENDED, READ, SAMPLES, Ring
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.routing import mixer, spread

CHUNK_FRAMES = 256

_PLAY, _CARRY, _IN, _PIPELINE, _DRY, _WET, _LIMIT, _NARROW, _RECORD, _VOLUME, _OUT = range(11)
_COUNT, _NOW = range(2)


class Engine:
    """Source, pipeline, bypass, limiter, recorder, output. None of them adds any delay.

    inputs: the gains from the source's channels to the pipeline's, as (to, from).
    outputs: the gains from the result's channels to the card's.
    voices: how many of the pipeline's channels are no carrier, and so pass a bypass.
    player: the source, in place of the card. carrier: the pipeline's last channels.

    `taps` has the handles of kernels that hear the source and the result, or 0. The fader `wet`
    goes down to the unprocessed sound, and `volume` to silence.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        inputs: Floats,
        outputs: Floats,
        voices: int,
        player: Ring | None = None,
        carrier: Ring | None = None,
        recorder: Ring | None = None,
    ) -> None:
        rate_hz, width = pipeline.rate_hz, outputs.shape[1]
        self._pipeline = pipeline  # its kernel alone does not keep what it swaps in
        self.taps, self._starving = np.zeros(2, np.int64), np.zeros(2, np.int64)
        self.limiter, self.wet = Limiter(rate_hz), Fader(rate_hz, up=bool(pipeline.out_channels))
        # A card may open in the middle of a wave; a file starts as its maker meant.
        self.volume = Fader(rate_hz, up=bool(player))
        self.volume.move(up=True)
        dry = np.zeros((width, pipeline.channels))
        dry[:, :voices] = spread(voices, width)
        player, carrier, recorder = (ring or Ring(1, 0) for ring in (player, carrier, recorder))
        steps = [player.reader, carrier.reader, mixer(inputs, "float32", "float64")]
        steps += [kernel_of(pipeline), mixer(dry), self.wet.kernel, self.limiter.kernel]
        steps += [mixer(np.eye(width), sink="float32"), recorder.writer, self.volume.kernel]
        played, carried, kept = (
            np.zeros((CHUNK_FRAMES, ring.data.shape[1]), np.float32)
            for ring in (player, carrier, recorder)
        )
        after, spare, silence = np.zeros((3, CHUNK_FRAMES, width))
        self.kernel = Kernel(
            _run,
            SAMPLES,
            SAMPLES,
            steps=[*steps, mixer(outputs, sink="float32")],
            taps=self.taps,
            starving=self._starving,
            player=player.marks,
            carrier=carrier.marks,
            played=played,
            carried=carried,
            kept=kept,
            before=np.zeros((CHUNK_FRAMES, pipeline.channels)),
            after=after,
            spare=spare,
            silence=silence,
        )

    @property
    def starved(self) -> int:
        """How often a file was not read in time."""
        return int(self._starving[_COUNT])


@inline
def _fetch(reader: int, marks: Array, block: Array) -> int:
    """Fill `block` from a ring, and return how many of its frames are real."""
    first = marks[READ]
    call(reader, block, block)
    return int(marks[READ] - first)


@inline
def _show(meter: int, block: Array) -> None:
    if meter:
        call(meter, block, block)


def _run(
    source: Array,
    sink: Array,
    steps: Array,
    taps: Array,
    starving: Array,
    player: Array,
    carrier: Array,
    played: Array,
    carried: Array,
    kept: Array,
    before: Array,
    after: Array,
    spare: Array,
    silence: Array,
) -> None:
    for start in range(0, len(source), CHUNK_FRAMES):
        heard, out = source[start : start + CHUNK_FRAMES], sink[start : start + CHUNK_FRAMES]
        if played.shape[1]:  # only real frames go on, so that a slow disk cannot change the result
            heard = played[: _fetch(steps[_PLAY], player, played[: len(out)])]
        count = len(heard)
        short = count < len(out) and player[ENDED] == 0
        x, y = before[:count], after[:count]
        call(steps[_IN], heard, x)
        if carried.shape[1]:
            short |= _fetch(steps[_CARRY], carrier, carried[:count]) < count
            for t in range(count):  # one channel or two
                x[t, -1], x[t, -carried.shape[1]] = carried[t, -1], carried[t, 0]
        starving[_COUNT] += short > starving[_NOW]
        starving[_NOW] = short
        _show(acquire(taps, 0), x)
        call(steps[_PIPELINE], x, y)
        call(steps[_DRY], x, spare)
        call(steps[_WET], spare[:count], y)
        call(steps[_LIMIT], y, y)
        _show(acquire(taps, 1), y)
        if kept.shape[1]:
            call(steps[_NARROW], y, kept)
            call(steps[_RECORD], kept[:count], kept)
        call(steps[_VOLUME], silence[:count], y)
        call(steps[_OUT], y, out)
        call(steps[_OUT], silence[count : len(out)], out[count:])
