"""Measures the programme loudness of a recording, or of a part of one."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.loudness import MOMENTARY_S, Loudness, LoudnessMeter
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.pipelines.base import as_frames, whole_audio
from audiofx.pipelines.true_peak import TruePeak
from audiofx.presets.channels import layout

RUN_UP_S = 0.25  # in which the weighting forgets that it was switched on


@explaining
def loudness(
    samples: ArrayLike,
    rate_hz: float,
    *,
    weights: Sequence[float] | None = None,
    channels_first: bool = False,
) -> Loudness:
    """Return the loudness of (frames, channels) or (frames,). `weights` are `LoudnessMeter`'s."""
    audio = as_frames(whole_audio(samples, channels_first))
    part = PartMeter(rate_hz, audio.shape[1], "The audio", weights=weights)
    return part.loudness(part.hearing([audio], 0))


class PartMeter:
    """Measures from `start_s` to `end_s`, as blocks go by. A cut is no edge, and makes no peak."""

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        name: str,
        start_s: float = 0,
        end_s: float | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        self._meter, self._name = LoudnessMeter(rate_hz, channels, weights), name
        self._start_s, self._first = start_s, round(start_s * rate_hz)
        self._last = math.inf if end_s is None else round(end_s * rate_hz)
        self._place, self._after = 0, np.empty((0, channels))
        if weights is None and channels > 2 and not getattr(channels, "names", ()):
            guess = "each counts the same"
            if (self._meter.weights != 1).any():
                guess = f"they are taken as {' '.join(layout(channels))} for the loudness"
            notice(f"{name} does not name its {channels} loudspeakers, so {guess}.")

    @property
    def _is_done(self) -> bool:
        return self._place >= self._last + TruePeak.delay_frames

    def hearing(self, blocks: Iterable[Array], place: int) -> Iterator[Array]:
        """Yield `blocks`, which begin at frame `place`, each after it has been measured."""
        meter, self._place = self._meter, place
        for block in blocks:
            before = max(self._first - self._place, 0)
            if before:
                meter.process(block[:before])
                meter.clear()
            end = int(np.clip(self._last - self._place, 0, len(block)))
            meter.process(block[before:end])
            if end < len(block) and not self._is_done:
                self._after = np.vstack([self._after, block[end : end + TruePeak.delay_frames]])
            self._place += len(block)
            yield block

    def loudness(self, rest: Iterator[Array]) -> Loudness:
        """Hear as much as the part needs of the `rest` of `hearing`, and return the result."""
        while not self._is_done and next(rest, None) is not None:
            pass
        if self._place <= self._first or self._last == self._first:
            if self._first and self._place <= self._first:
                raise InputError(
                    f"{self._name} ends before {self._start_s:g} s; choose an earlier start."
                )
            raise InputError(f"{self._name} has no samples, so there is nothing to measure.")
        found = self._meter.finish(self._after)
        start_s = self._first / self._meter.rate_hz
        if math.isnan(found.integrated_lufs):
            notice(f"{self._name} is too short for a loudness, which takes {MOMENTARY_S:g} s.")
        return replace(
            found, start_s=start_s, end_s=start_s + found.end_s, time_s=start_s + found.time_s
        )
