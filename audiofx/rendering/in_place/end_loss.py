"""Checks, before a file is replaced in place, that no delay pushes its last sound off the end.

A delay moves the sound itself, whereas a tail only follows it. So what counts is when the response
to a click begins, and not how long it lasts.
"""

from collections.abc import Callable
from itertools import chain, repeat

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.notices import quietly
from audiofx.files.pcm import peak_of
from audiofx.pipelines.base import Pipeline, tail_of
from audiofx.pipelines.offline import aligned

_MOST_PUSHED_S = 0.05
_SILENCE = db_to_gain(-70)  # above the dither of 16 bits
_SILENCE_UNDER_PEAK = db_to_gain(-40)  # for a recording that is very quiet throughout
_ONSET_UNDER_PEAK = db_to_gain(-30)
_STEP_S, _LEAST_S, _LONGEST_WAIT_S, _MOST_S = 0.25, 1, 10, 180


class EndLossCheck:
    """Finds an input's last sound, and how much the effects delay. `make_pipeline` builds them."""

    def __init__(self, rate_hz: int, make_pipeline: Callable[[], Pipeline]) -> None:
        self._rate_hz, self._make_pipeline = rate_hz, make_pipeline
        self._frames, self._sound_frames, self._peak = 0, 0, 0.0

    def watch(self, block: Floats) -> Floats:
        peak = peak_of(np.ascontiguousarray(block))
        self._peak = max(self._peak, peak)
        silence = min(_SILENCE, self._peak * _SILENCE_UNDER_PEAK)
        if peak > silence:
            last = np.flatnonzero(np.abs(block) > silence)[-1] // block.shape[1]
            self._sound_frames = self._frames + int(last) + 1
        self._frames += len(block)
        return block

    def pushed_off_s(self, length_s: float) -> float:
        """Return how much sound an output of this length would cut off, or 0 if negligible."""
        if not self._sound_frames:
            return 0.0
        with quietly():
            delay = onset_frames(self._make_pipeline(), self._sound_frames - 1)
        pushed = self._sound_frames + delay - round(length_s * self._rate_hz)
        if pushed <= round(_MOST_PUSHED_S * self._rate_hz) and pushed < self._sound_frames:
            return 0.0
        return min(pushed, self._sound_frames) / self._rate_hz


def onset_frames(pipeline: Pipeline, at_frame: int) -> int:
    """Return a click's delay beyond the latency, on the latest output channel that it reaches.

    The click is at this frame of the stream, since ramps change the settings with time.
    """
    rate_hz = pipeline.rate_hz
    click, silence = np.zeros((2, round(_STEP_S * rate_hz), pipeline.channels))
    click[0] = np.linspace(1, 0.5, pipeline.channels)
    response = aligned(pipeline, chain([click], repeat(silence)), at_frame)
    peaks, frames = np.zeros(pipeline.out_channels), 0
    rising: list[tuple[int, Floats]] = []  # an onset lies in a step that brought a new peak
    declared = max(pipeline.memory_frames, tail_of(pipeline))
    least = min(max(declared + 1, _LEAST_S * rate_hz), _MOST_S * rate_hz)
    while frames < least or (not peaks.all() and frames < _LONGEST_WAIT_S * rate_hz):
        levels = np.abs(next(response))
        highest = levels.max(axis=0, initial=0)
        if (highest > peaks).any():
            rising.append((frames, levels))
            peaks = np.fmax(peaks, highest)
        frames += len(levels)
    onsets = np.zeros(pipeline.out_channels, int)
    for start, levels in reversed(rising):
        loud = levels > peaks * _ONSET_UNDER_PEAK
        onsets = np.where(loud.any(axis=0), start + loud.argmax(axis=0), onsets)
    return int(onsets.max())
