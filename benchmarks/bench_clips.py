"""One-second clips through `apply`, with new settings for each, as in data augmentation."""

import gc
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pedalboard

import audiofx
from audiofx.common.notices import quietly
from benchmarks.harness import Row, least_cpu

_RATE_HZ = 16_000
_CLIPS_A_TURN, _TURNS = 20, 15
_MEMORY_CLIPS = 20_000
_STATM = Path("/proc/self/statm")

_random = np.random.default_rng(0)
_between = _random.uniform
_CLIP = _random.normal(0, 0.1, _RATE_HZ).astype(np.float32)


def _simple_effects() -> list[dict[str, object]]:
    return [
        {"effect": "biquad", "type": "highpass", "freq_hz": _between(50, 200)},
        {"effect": "biquad", "freq_hz": _between(500, 3000), "gain_db": _between(-6, 6), "q": 1},
        {"effect": "compressor", "threshold_db": _between(-30, -10), "ratio": _between(2, 6)},
    ]


def _simple() -> object:
    return audiofx.apply(_CLIP, _RATE_HZ, _simple_effects())


def _simple_peer() -> object:
    effects = [
        pedalboard.HighpassFilter(_between(50, 200)),
        pedalboard.PeakFilter(_between(500, 3000), _between(-6, 6), 1),
        pedalboard.Compressor(_between(-30, -10), _between(2, 6)),
    ]
    return pedalboard.Pedalboard(effects)(_CLIP, _RATE_HZ)


def _designed() -> object:
    effects = [
        {"effect": "eq", "gains_db": _between(-6, 6, 10)},
        {"effect": "filter", "type": "highpass", "order": 4, "edges_hz": _between(50, 200)},
    ]
    with quietly():  # the two highest sliders are left out at this rate
        return audiofx.apply(_CLIP, _RATE_HZ, effects)


def _repeat(run: Callable[[], object], times: int) -> None:
    for _ in range(times):
        run()


def _resident_megabytes_after(clips: int) -> float:
    for run in _simple, _designed:
        _repeat(run, clips // 2)
    gc.collect()
    return int(_STATM.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def rows() -> Iterator[Row]:
    built = partial(audiofx.Chain(_RATE_HZ, 1, _simple_effects()).process, _CLIP)
    runners = [
        partial(_repeat, f, _CLIPS_A_TURN) for f in (_simple, _simple_peer, built, _designed)
    ]
    ours, theirs, running, designed = (1e3 * s / _CLIPS_A_TURN for s in least_cpu(runners, _TURNS))
    beside = f"pedalboard: {theirs:.2f} ms"
    for what, taken in ("with new settings", ours), ("in a chain that is kept", running):
        result = f"{taken / theirs:.1f} times the time"
        yield Row(f"Two biquads and a compressor, {what}", f"{taken:.2f} ms", beside, result)
    yield Row(
        "Ten sliders and a designed highpass, with new settings", f"{designed:.2f} ms", "", ""
    )
    if _STATM.exists():
        before, after = _resident_megabytes_after(500), _resident_megabytes_after(_MEMORY_CLIPS)
        yield Row(
            f"Memory after {_MEMORY_CLIPS:,} more clips",
            f"{after:.1f} MB",
            f"before: {before:.1f} MB",
            f"{after - before:+.1f} MB",
        )
