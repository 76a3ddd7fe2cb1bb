"""The input stage of a live run: feeds the pipeline from the sound card or from a played file."""

import numpy as np

from audiofx.common.arrays import Array, Floats, record
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, call, inline
from audiofx.kernels.ring import ENDED, READ, SAMPLES, Ring
from audiofx.pipelines.fade import CHUNK_FRAMES
from audiofx.pipelines.routing import mixer


class InputSelector:
    """`kernel` turns up to a chunk of the card's frames into the pipeline's. Its `state` has

    - `frames`: how many it gave. Only real ones go on, so a slow disk cannot change the result;
    - `starved`: how often a file was not read in time;
    - `tail`: the silence to give after a file, to bring out what the pipeline's delay holds back.
    """

    def __init__(self, gains: Floats, player: Ring | None) -> None:
        player = player or Ring(1, 0)
        self.state = record(frames=0, starved=0, starving=0, tail=0, past_end=0)
        self.kernel = Kernel(
            _take,
            SAMPLES,
            state=self.state,
            mix=mixer(gains, "float32", "float64"),
            play=player.reader,
            player=player.marks,
            played=np.zeros((CHUNK_FRAMES, player.data.shape[1]), np.float32),
        )


@inline
def _fetch(reader: int, marks: Array, block: Array) -> int:
    """Fill `block` from a ring, and return how many of its frames are real."""
    first = marks[READ]
    call(reader, block, block)
    return int(marks[READ] - first)


def _take(
    source: Array,
    sink: Array,
    state: Array,
    mix: Array,
    play: Array,
    player: Array,
    played: Array,
) -> None:
    now, count, short = state[0], len(source), False
    if played.shape[1]:
        ended = acquire(player, ENDED)
        count = _fetch(play[0], player, played[:count])
        silent = min(len(source) - count, max(now.tail - now.past_end, 0)) if ended else 0
        count, short = count + silent, count < len(source) and not ended
        now.past_end += silent
    call(mix[0], played[:count] if played.shape[1] else source, sink)
    now.starved += short > now.starving
    now.frames, now.starving = count, short
