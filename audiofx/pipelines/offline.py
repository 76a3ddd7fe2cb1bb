"""Runs effects on audio of finite length: compensates their latency, and cuts or keeps tails."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.host.steps import Effects
from audiofx.pipelines.base import (
    Pipeline,
    as_array,
    as_frames,
    drive,
    finish,
    shares_of,
    start_at,
    tail_of,
    to_float,
)
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.transition import MAX_TAIL_S
from audiofx.presets.parameters import Parameter

TailLength: TypeAlias = float | str | None

AUTO = "auto"
SILENT_DB = -120  # an automatic tail ends where it stays below this
AUDIBLE_DB = -80  # a cut is told of, if it takes sound above this

_TAIL = Parameter("tail", None, "", 0, 3600, "s", choices=(AUTO,), kind="number")
_QUIET_S = 1  # past the declared tail, this much silence ends it
_UNNOTICED_S = 0.01  # as when loudspeakers are aligned
_PIECE_FRAMES = 8192


def aligned(pipeline: Pipeline, blocks: Iterable[Floats], first_frame: int = 0) -> Iterator[Floats]:
    """Yield what a pipeline at rest makes of float64 `blocks`: as many frames, and no later."""
    start_at(pipeline, first_frame)
    early = pipeline.delay_frames
    for block in blocks:
        yield _processed(pipeline, block)[early:]
        early = max(early - len(block), 0)
    yield _processed(pipeline, np.zeros((pipeline.delay_frames, pipeline.channels)))[early:]


def _processed(pipeline: Pipeline, block: Floats) -> Floats:
    out = np.empty((len(block), pipeline.out_channels))
    drive(pipeline, np.ascontiguousarray(block), out)
    return out


class Tail:
    """Lets a pipeline ring out: input goes through `extended`, and output through `ended`."""

    def __init__(self, length: float | str, pipeline: Pipeline) -> None:
        self._is_auto, self._channels = length == AUTO, pipeline.channels
        seconds = MAX_TAIL_S if isinstance(length, str) else length
        self._most = round(seconds * pipeline.rate_hz)
        self._declared, self._quiet = tail_of(pipeline), round(_QUIET_S * pipeline.rate_hz)
        self._input_frames, self._has_ended = 0, False

    def extended(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        for block in blocks:
            self._input_frames += len(block)
            yield block
        for start in range(0, self._most, _PIECE_FRAMES):
            if self._has_ended:
                return
            yield np.zeros((min(_PIECE_FRAMES, self._most - start), self._channels))

    def ended(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Silence after the input's end is held back, and given only if sound follows it."""
        if not self._is_auto:
            yield from blocks
            return
        held: list[Floats] = []
        done = quiet = 0
        for block in blocks:
            if self._has_ended:  # the input ran a little ahead
                continue
            keep = min(max(self._input_frames - done, 0), len(block))
            if len(loud := np.flatnonzero(abs(block[keep:]).max(axis=1) > db_to_gain(SILENT_DB))):
                keep += loud[-1] + 1
            if keep:
                yield from (*held, block[:keep])
                held, quiet = [], 0
            held.append(block[keep:])
            done, quiet = done + len(block), quiet + len(block) - keep
            self._has_ended = quiet >= self._quiet and done - self._input_frames >= self._declared
        if quiet < self._quiet:
            notice(
                f"The effects still sound {MAX_TAIL_S} s after the input's end, and are cut there; "
                f"for longer, give {named('tail')} a time."
            )


def is_sound_cut(stages: Sequence[Pipeline]) -> bool:
    """Say whether stages that `aligned` has run to the end would go on sounding."""
    if not (declared := sum(map(tail_of, stages))):
        return False
    rate_hz, unnoticed = stages[0].rate_hz, round(_UNNOTICED_S * stages[0].rate_hz)
    frames = min(
        declared + sum(stage.delay_frames for stage in stages), round(MAX_TAIL_S * rate_hz)
    )
    for start in range(0, frames, _PIECE_FRAMES):
        block: Floats = np.zeros((min(_PIECE_FRAMES, frames - start), stages[0].channels))
        for stage in stages:
            block = _processed(stage, block)
            block[: max(unnoticed - start, 0)] = 0  # here, before a later stage's latency delays it
        if abs(block).max(initial=0) > db_to_gain(AUDIBLE_DB):
            return True
    return False


def apply(audio: ArrayLike, rate_hz: float, effects: Effects, *, tail: TailLength = None) -> Floats:
    """Return (frames, channels) or (frames,) after `effects`, with no latency.

    It is as long as `audio`, unless `tail` gives seconds to add, or is "auto" to let it ring out.
    """
    given, length = as_array(audio), None if tail is None else _TAIL.check(tail)
    samples = to_float(as_frames(given))
    with Chain(rate_hz, samples.shape[1], effects) as chain:
        ringing = None if length is None else Tail(length, chain)
        blocks: Iterable[Floats] = ringing.extended([samples]) if ringing else [samples]
        for stage in shares_of(chain, 1):
            blocks = aligned(stage, blocks)
        pieces = [each for each in (ringing.ended(blocks) if ringing else blocks) if len(each)]
        finish(chain)
    if len(pieces) == 1 and pieces[0] is not samples:
        out = pieces[0]
    else:
        out = np.concatenate([np.empty((0, chain.out_channels)), *pieces])
    out = out.astype(np.float32) if given.dtype == np.float32 else out
    return out[:, 0] if given.ndim == 1 and out.shape[1] == 1 else out
