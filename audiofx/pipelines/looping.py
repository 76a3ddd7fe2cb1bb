"""Loops a sound without a click, and without changing the loop's length."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiofx.common.arrays import Floats

_FADE_S = 0.02
_KEPT_FRAMES = 1 << 18  # a sound this short is fetched only once
_SEARCH_FRAMES, _MATCH_FRAMES = 16384, 64


class Loop:
    """Reads a sound of (frames, channels) for ever. The first round is the sound unchanged.

    Each call of `blocks` gives the same blocks: the whole sound, of at least one frame.
    """

    def __init__(self, blocks: Callable[[], Iterable[Floats]], rate_hz: float) -> None:
        self.looped = False
        self._pieces = self._endless(blocks, round(_FADE_S * rate_hz))
        self._left = next(self._pieces)
        self.channels: int = self._left.shape[1]

    def read(self, frames: int) -> Floats:
        """Return the next (frames, channels)."""
        out, done = np.empty((frames, self.channels)), 0
        while done < frames:
            if not len(self._left):
                self._left = next(self._pieces)
            count = min(frames - done, len(self._left))
            out[done : done + count], self._left = self._left[:count], self._left[count:]
            done += count
        return out

    def _endless(self, blocks: Callable[[], Iterable[Floats]], fade: int) -> Iterator[Floats]:
        rest = iter(blocks())
        start = end = _gather(rest)
        yield start
        for block in rest:
            yield block
            end = np.concatenate([end[-_SEARCH_FRAMES:], block])
        self.looped = True
        start = _joined(end[-_SEARCH_FRAMES:], start, fade)
        if len(start) < _KEPT_FRAMES:
            rounds = np.tile(start, (1 + fade // len(start), 1))
            while True:
                yield rounds
        while True:
            rest = iter(blocks())
            _gather(rest)
            yield start
            yield from rest


def _gather(blocks: Iterator[Floats]) -> Floats:
    """Join blocks until they are too long to keep, or there are no more."""
    pieces, frames = [], 0
    for block in blocks:
        pieces.append(block)
        frames += len(block)
        if frames >= _KEPT_FRAMES:
            break
    return np.concatenate(pieces)


def _joined(end: Floats, start: Floats, fade: int) -> Floats:
    """Return `start`, fading in from what would have followed `end`.

    What would have followed is what did follow the stretch most like the last one.
    """
    fade, match = min(fade, len(end) // 4), min(_MATCH_FRAMES, len(end) // 4)
    bends = abs(np.diff(np.concatenate([end[-2:], start[:2]]), 2, axis=0))
    if fade < 2 or bends.max() <= 1.01 * abs(np.diff(end[-fade - 2 :], 2, axis=0)).max():
        return start  # it was cut to be a loop
    stretches = sliding_window_view(end[:-fade], match, axis=0)
    misses = (stretches - end[-match:].T) ** 2 @ np.arange(1, match + 1) ** 2
    at = match + int(misses.sum(axis=1).argmin())
    share = np.sin(np.linspace(0, np.pi / 2, fade)[:, None]) ** 2
    following = end[at : at + fade] + (end[-1] - end[at - 1]) * (1 - share) ** 16
    return np.concatenate([following + share * (start[:fade] - following), start[fade:]])
