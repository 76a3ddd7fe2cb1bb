"""Gapless pre-roll: processes an album's track with the end of the previous and start of the next.

A filter's memory is finite, so a long enough pre-roll gives it the state that it would have in the
unsplit album. No track then waits for another's result, and each can be done anywhere, at any time.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.files.reader import BLOCK_SAMPLES, AudioReader, open_audio
from audiofx.pipelines.base import Pipeline, drive

_MAX_LEAD_S = 60
_MAX_TRACKS = 99
_STEP_S = 0.25
_FORGOTTEN = 1e-7  # an impulse response has decayed once its sum over a step is below this
_RESAMPLER_S = 0.1  # how far the resampler looks to either side


class Neighbours(NamedTuple):
    """The paths of the tracks before and after one in its album, the nearest first."""

    before: Sequence[str] = ()
    after: Sequence[str] = ()


def neighbours_in(album: Sequence[str | None], place: int) -> Neighbours:
    """Return the neighbours of the track at `place`, up to any that is None (unusable)."""
    sides = album[max(place - _MAX_TRACKS, 0) : place][::-1], album[place + 1 :][:_MAX_TRACKS]
    return Neighbours(*([path for path in takewhile(bool, side) if path] for side in sides))


class PreRoll:
    """Adds the neighbouring tracks' audio around an input, and trims it from the output again.

    Call `around` on the input, at `in_hz`, and `trimmed` on the output, at `out_hz`. `more_s` is
    how far any other step between those two remembers or looks ahead.
    """

    def __init__(
        self, neighbours: Neighbours, pipeline: Pipeline, in_hz: int, out_hz: int, more_s: float = 0
    ) -> None:
        self._rate_hz, self._channels = in_hz, pipeline.channels
        scale = in_hz / pipeline.rate_hz
        margin = 0 if out_hz == in_hz else round(_RESAMPLER_S * in_hz)
        margin += math.ceil(scale * pipeline.delay_frames) + round(more_s * self._rate_hz)
        lead = math.ceil(scale * _memory_of(pipeline)) + margin if neighbours.before else 0
        before = self._gather(neighbours.before, lead, _end_of)[::-1]
        after = self._gather(neighbours.after, margin, AudioReader.read)
        # Both must last a whole number of frames at either rate.
        step = self._rate_hz // math.gcd(self._rate_hz, out_hz)
        pads = [np.zeros((-sum(map(len, side)) % step, self._channels)) for side in (before, after)]
        self._sides = [pads[0], *before], [*after, pads[1]]
        self.lead_frames = round(sum(map(len, self._sides[0])) / scale)  # at the pipeline's rate
        self._cuts = [sum(map(len, side)) * out_hz // self._rate_hz for side in self._sides]

    def _gather(
        self, paths: Sequence[str], frames: int, take: Callable[[AudioReader, int], Floats]
    ) -> list[Floats]:
        """Read `frames` from these tracks. Stop at one that is unreadable or of another format.

        Such a track was not cut from the same signal.
        """
        pieces: list[Floats] = []
        with suppress(AudiofxError), quietly():
            for path in paths:
                if (missing := frames - sum(map(len, pieces))) <= 0:
                    break
                with open_audio(path) as audio:
                    if (audio.rate_hz, audio.channels) != (self._rate_hz, self._channels):
                        break
                    pieces.append(take(audio, missing))
        return pieces

    def around(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        size = BLOCK_SAMPLES // self._channels
        before, after = (
            (piece[at : at + size] for piece in side for at in range(0, len(piece), size))
            for side in self._sides
        )
        return chain(before, blocks, after)

    def trimmed(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        early, late = self._cuts
        held = None
        for block in blocks:
            block, early = block[early:], max(early - len(block), 0)
            if late:
                block = block if held is None else np.concatenate([held, block])
                block, held = block[:-late], block[-late:]
            yield block


def _memory_of(pipeline: Pipeline) -> int:
    """Return the frames that a pipeline's impulse response takes to decay, and reset it."""
    step = round(_STEP_S * pipeline.rate_hz)
    source, sink = np.zeros((step, pipeline.channels)), np.ones((step, pipeline.out_channels))
    source[0] = np.linspace(1, 0.5, pipeline.channels)
    frames = 0
    while np.abs(sink).sum() > _FORGOTTEN and frames < _MAX_LEAD_S * pipeline.rate_hz:
        drive(pipeline, source, sink)
        source[0], frames = 0, frames + step
    pipeline.reset()
    return min(frames + pipeline.memory_frames, round(_MAX_LEAD_S * pipeline.rate_hz))


def _end_of(audio: AudioReader, frames: int) -> Floats:
    """Return a file's last `frames`, even if its stated length is missing or too long."""
    last: deque[Floats] = deque()
    for start in max((audio.frames or 0) - frames, 0), 0:
        audio.seek(start)
        last, count = deque([np.empty((0, audio.channels))]), 0
        for block in audio.blocks():
            last.append(block)
            count += len(block)
            while count - len(last[0]) >= frames:
                count -= len(last.popleft())
        if count >= frames or not start:
            break
    return np.concatenate(last)[-frames:]
