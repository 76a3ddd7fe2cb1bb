"""The crossfade that every change of settings goes through."""

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels.ops import call, inline

FADE_S = 0.024
CHUNK_FRAMES = 256  # of the room that `fade_over` needs

# `left` counts down to the end of a change, of which the last `length` frames are the fade.
_CLOCK = np.dtype([(name, np.int64) for name in ("started", "left", "length")])


def fade_clock(frames: int, left: int = 0) -> Array:
    """Return the state of a fade of this length, as an array of one record."""
    return np.array([(0, left, frames)], _CLOCK)


@inline
def share_at(done: int, length: int) -> float:
    """The shape has no jump in slope or curvature, so its spectrum falls by 24 dB an octave."""
    x = min(max(0.0, done / length), 1.0)
    return x * x * x * (10 + x * (6 * x - 15))


@inline
def crossfade(old: Array, new: Array, done: int, length: int) -> None:
    """Blend `old` into `new`, in place, from frame `done` of a fade of `length` frames."""
    for t in range(len(new)):
        share = share_at(done + t + 1, length)
        for c in range(new.shape[1]):
            new[t, c] = old[t, c] + share * (new[t, c] - old[t, c])


@inline
def fade_over(clock: Array, old: int, new: int, source: Array, sink: Array, room: Array) -> int:
    """Run the kernel `new` and, while the clock runs, fade to it from `old`.

    Return how many frames were done: all that are left, or those up to a chunk's or fade's end.
    """
    now = clock[0]
    count = min(len(source), len(room), now.left) if now.left else len(source)
    if now.left:
        call(old, source[:count], room)
    call(new, source[:count], sink)
    if now.left:
        crossfade(room, sink[:count], now.length - now.left, now.length)
        now.left -= count
    now.started = 1
    return count
