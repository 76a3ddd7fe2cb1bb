"""Runs the analyzer over a recording, with notices of whatever makes the levels inexact."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer import Analyzer
from audiofx.analyzer.bank import BandChoice, name_bands
from audiofx.analyzer.detector import SETTLING_TIME_CONSTANTS, cycle_frames
from audiofx.analyzer.keywords import AnalyzerKeywords
from audiofx.analyzer.level_log import LEAST_COVERED
from audiofx.analyzer.levels import Levels
from audiofx.analyzer.sample_monitor import steady_offsets
from audiofx.analyzer.startup_transient import StartupLevels, lead_in, try_switch_on
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import InputError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.times import check_part
from audiofx.filters.weightings import TIME_WEIGHTINGS
from audiofx.pipelines.base import as_frames, to_float, whole_audio

Blocks = Callable[[int], Iterator[Array]]  # the recording from a frame on
OnIntervals = Callable[[Levels], object]

_HEAD_S, _HEAD_FRAMES, _SHORTEST_HEAD_S = 2, 16_000, 0.25
_FORGOTTEN_DB = 120  # how far a switch-on has decayed when a part begins
_TOLD_OFFSET = 2.0**-14  # a smaller one is told only if it is much of the signal
_INTERVALS_AT_ONCE = 128


@explaining
def analyze(
    samples: ArrayLike,
    rate_hz: float,
    bands: BandChoice = "third",
    *,
    start_s: float = 0,
    end_s: float | None = None,
    channels_first: bool = False,
    **settings: Unpack[AnalyzerKeywords],
) -> Levels:
    """Return the levels of (frames, channels) or (frames,). `settings` are those of `Analyzer`."""
    audio = as_frames(whole_audio(samples, channels_first))
    analyzer = Analyzer(rate_hz, audio.shape[1], bands, **settings)
    return measure(analyzer, lambda first: iter([audio[first:]]), "The audio", start_s, end_s)


def measure(
    analyzer: Analyzer,
    blocks_from: Blocks,
    name: str,
    start_s: float = 0,
    end_s: float | None = None,
    on_intervals: OnIntervals | None = None,
    cores: int = 1,
) -> Levels:
    """Run a new analyzer over a part, after it has settled on the sound before.

    `on_intervals` is given the levels so far, with the intervals that are new. They are then
    not kept, so memory stays flat.
    """
    start_s, end_s = check_part(start_s, end_s)
    rate_hz, first = analyzer.rate_hz, round(start_s * analyzer.rate_hz)
    last = math.inf if end_s is None else round(end_s * rate_hz)
    place = max(first - round(_run_up_s(analyzer) * rate_hz), 0)
    analyzer._timeline.origin = place = place - place % cycle_frames(rate_hz)
    head, blocks = _peek(blocks_from(place), analyzer)
    if len(head) >= _SHORTEST_HEAD_S * rate_hz and not analyzer._front.follows.any():
        offsets = steady_offsets(head)
        analyzer._front.follow(np.where(offsets, offsets, np.nan))
    trial = None if first else try_switch_on(analyzer, head[: int(min(last, len(head)))])
    if first and not place:  # the recording has too little before the part
        lead_in(analyzer, head)
    with analyzer._on_cores(cores):
        for block in blocks:
            if place <= first:
                analyzer._hear(block[: first - place])
                analyzer.clear()
            part = block[max(first - place, 0) : int(min(last - place, len(block)))]
            _feed(analyzer, part, on_intervals)
            if (place := place + len(block)) >= last:
                break
    if place <= first or last == first:
        if first and place <= first:
            raise InputError(f"{name} ends before {start_s:g} s; choose an earlier start.")
        raise InputError(f"{name} has no samples, so there is nothing to measure.")
    if on_intervals and (rest := analyzer._levels(take=True, is_last=True)).intervals:
        on_intervals(rest)
    levels = analyzer._levels(take=False, is_last=not on_intervals)
    if trial:
        levels = _mark_switch_on(levels, trial, analyzer, name)
    _vet(levels, analyzer, name)
    if place < last < math.inf:
        notice(f"{name} ends at {levels.end_s:g} s, so the measurement ends there.")
    return levels


def _run_up_s(analyzer: Analyzer) -> float:
    """The slowest band decays by 50 dB in its settling time, and the detector 4.3 in its own."""
    slowest_s = max(TIME_WEIGHTINGS[analyzer.time_weighting])
    return float(_FORGOTTEN_DB * (analyzer._settling_s.max(initial=0.5) / 50 + slowest_s / 4.34))


def _peek(blocks: Iterator[Array], analyzer: Analyzer) -> tuple[Floats, Iterator[Array]]:
    """Return the first seconds, and the blocks with those still in them."""
    frames, seen = max(round(_HEAD_S * analyzer.rate_hz), _HEAD_FRAMES), []
    head: list[Floats] = [np.empty((0, analyzer.channels))]
    while frames > 0 and (block := next(blocks, None)) is not None:
        seen.append(block)
        head.append(to_float(block[:frames]))
        frames -= len(block)
    return np.concatenate(head), chain(seen, blocks)


def _feed(analyzer: Analyzer, block: Array, on_intervals: OnIntervals | None) -> None:
    if not (on_intervals and analyzer._timeline.interval_s):
        analyzer.process(block)
        return
    step = math.ceil(_INTERVALS_AT_ONCE * analyzer._timeline.interval_s * analyzer.rate_hz)
    for start in range(0, len(block), step):
        analyzer.process(block[start : start + step])
        if analyzer._log.finished:
            on_intervals(analyzer._levels(take=True, is_last=False))


def _mark_switch_on(levels: Levels, trial: StartupLevels, analyzer: Analyzer, name: str) -> Levels:
    """Every raised band is marked; a notice names those that hold sound, and the totals."""
    raised = trial.raised(analyzer._log.whole())
    bands = np.any(list(raised.values()), axis=0)[:, :-1]
    parts = [
        f"the {listed(readings)} of the {weighting} total"
        for k, weighting in enumerate(levels.weightings)
        if (readings := [reading for reading, marks in raised.items() if marks[k, -1].any()])
    ]
    misread = (bands & trial.holds_sound()[:, :-1]).any(axis=(0, 2))
    if misread.any():
        parts.append(name_bands(levels.band_hz, misread))
    if parts:
        wait_s: float = math.ceil(2 * analyzer._settling_s[misread].max(initial=0.5))
        wait_s = wait_s if wait_s < levels.end_s else levels.end_s / 2
        notice(
            f"The filters' switch-on raises {', and '.join(parts)}, since {name} begins in the "
            f"middle of a sound; leave out its beginning with "
            f"{named('start_s', float(f'{wait_s:.3g}'))}."
        )
    found = {
        weighting: replace(each, raised=marks)
        for (weighting, each), marks in zip(levels.weightings.items(), bands, strict=True)
    }
    return replace(found[levels.weighting], weightings=found)


def _vet(levels: Levels, analyzer: Analyzer, name: str) -> None:
    if levels.clipped.any():
        notice(
            f"{name} clips: it has flat tops for {levels.clipped.sum():,} samples "
            f"({_channels(levels.clipped)}), so the sound's true levels may differ."
        )
    _tell_of_offsets(levels, analyzer, name)
    if not levels.settled.all():
        seconds, bands = levels.end_s - levels.start_s, name_bands(levels.band_hz, ~levels.settled)
        notice(
            f"{name} is too short ({seconds:.3g} s) for {bands} to settle: expect low levels there."
        )
    if np.isnan(levels.total.min_db).all():
        wait_s = SETTLING_TIME_CONSTANTS * TIME_WEIGHTINGS[levels.time_weighting].average_s
        notice(
            f"{name} is too short for a minimum and percentiles: the {levels.time_weighting} "
            f"time weighting takes {wait_s:g} s to settle."
        )
    covered = levels.periods.covered if levels.periods else ()
    for period, share in zip(("day", "evening", "night"), covered, strict=False):
        if LEAST_COVERED <= share < 0.999:
            notice(f"{name} covers only {100 * share:.1f} % of the {period}; L{period} is of that.")


def _tell_of_offsets(levels: Levels, analyzer: Analyzer, name: str) -> None:
    sizes, removed = abs(levels.dc_offset), analyzer._front.follows
    rms = db_to_gain(levels.total.leq_db - analyzer.offsets_db)
    is_large = sizes > 0.1 * rms
    is_left = ~removed & is_large & (levels.weighting == "Z") & (levels.end_s - levels.start_s > 1)
    for marks, fate in (
        (removed & (is_large | (sizes > _TOLD_OFFSET)), "which is kept out of the levels"),
        (is_left, "which is not steady from the start, so the Z total includes it"),
    ):
        if marks.any():
            size = levels.dc_offset[np.argmax(np.where(marks, sizes, 0))]
            notice(f"{name} has a DC offset of {size:.3g} ({_channels(marks)}), {fate}.")


def listed(words: list[str]) -> str:
    """Return `A, C and Z`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _channels(marks: Array) -> str:
    return f"channel {', '.join(str(c + 1) for c in np.flatnonzero(marks))}"
