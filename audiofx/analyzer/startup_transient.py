"""Finds the readings that the filters' start-up transient has raised.

A recording that begins in the middle of a sound hits the filters as a step would. The trial here
measures its first moments twice: from rest, and after a stand-in for the sound that came before,
which linear prediction finds. What only the first shows is the switch-on.
"""

from typing import NamedTuple

import numpy as np

from audiofx.analyzer import Analyzer
from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel

_LEQ, _MAX, _PEAK, _EXPOSURE = 0, 1, 3, 4
_WINDOW_S, _PAST_S = 0.5, 0.25
_ORDER, _LEARNED_FRAMES = 24, 4096
_RAISED_DB, _BAND_RAISED_DB = 1, 6  # a narrow band's level varies more by chance
_DEEPEST_DB = 115  # further below the total, a band holds only rounding
_NOISY_DB = 8  # a crest factor that one or two tones, leaking in from afar, do not reach


class StartupLevels(NamedTuple):
    """The levels that are compared to find a start-up transient.

    Each is (weightings, statistics, bands and then the total, channels).
    """

    from_rest: Floats
    settled: Floats
    later: tuple[Floats, Floats]

    def raised(self, whole: Floats) -> dict[str, Array]:
        """Mark, as (weightings, bands and then the total, channels), what is raised in `whole`."""
        margin_db = np.full((whole.shape[2], 1), _BAND_RAISED_DB)
        margin_db[-1] = _RAISED_DB
        is_higher = self.from_rest > self.settled + margin_db
        counts = self.from_rest > whole - 0.01
        counts[:, _EXPOSURE] = self.from_rest[:, _EXPOSURE] > whole[:, _EXPOSURE] - 7  # 1 dB of it
        found = is_higher & counts
        return dict(Leq=found[:, _EXPOSURE], maximum=found[:, _MAX], peak=found[:, _PEAK])

    def holds_sound(self) -> Array:
        """Mark the bands that go on to hold something of their own, which was thus misread."""
        first, second = (each[:, _LEQ] for each in self.later)
        is_noisy = self.later[1][:, _PEAK] > second + _NOISY_DB
        return np.asarray(is_noisy & (second > first - 6) & (second > second[:, -1:] - _DEEPEST_DB))


def try_switch_on(analyzer: Analyzer, head: Floats) -> StartupLevels | None:
    """Run the trial on a recording's head, and leave the analyzer at rest."""
    window_s = max(_WINDOW_S, analyzer._settling_s.max(initial=0) / 2)
    length = min(round(window_s * analyzer.rate_hz), len(head) // 2)
    if length <= 2 * _ORDER:
        return None

    def measure(samples: Floats) -> Floats:
        analyzer.clear()
        analyzer._run(samples)
        return analyzer._log.whole()

    from_rest = measure(head[:length])
    analyzer.reset()
    lead_in(analyzer, head)
    settled = measure(head[:length])
    _, first, second = map(measure, np.array_split(head[length:], 3))
    analyzer.reset()
    return StartupLevels(from_rest, settled, (first, second))


def lead_in(analyzer: Analyzer, head: Floats) -> None:
    """Run the filters, but not the detector, on the stand-in for what came before `head`."""
    if len(head) <= 2 * _ORDER:
        return
    offsets = analyzer._front.offsets.copy()
    known = head[:_LEARNED_FRAMES][::-1] - offsets
    frames = max(round(_PAST_S * analyzer.rate_hz), _LEARNED_FRAMES // 4)
    samples = np.concatenate([known[-_ORDER:], np.zeros((frames, len(offsets)))])
    Kernel(_predict, weights=_burg(known))(samples, samples)
    fade = np.sin(np.linspace(0, np.pi / 2, frames))[:, None] ** 4
    analyzer._run(offsets + fade * samples[: _ORDER - 1 : -1])
    analyzer._tiers.restart()
    analyzer._front.watch.reset()
    analyzer.clear()


def _burg(samples: Floats) -> Floats:
    """Return the weights of the past, latest first, as (order, channels). They are stable."""
    samples = samples / (abs(samples).max(axis=0) + 1e-300)
    forward, backward = samples[1:], samples[:-1]
    weights = np.zeros((_ORDER, samples.shape[1]))
    for order in range(_ORDER):
        power = (forward**2 + backward**2).sum(axis=0) + 1e-14  # a pure tone leaves only rounding
        weights[order] = k = 2 * (forward * backward).sum(axis=0) / power
        weights[:order] -= k * weights[:order][::-1]
        forward, backward = (forward - k * backward)[1:], (backward - k * forward)[:-1]
    return weights


def _predict(source: Array, sink: Array, weights: Array) -> None:
    for c in range(sink.shape[1]):
        for t in range(len(weights), len(source)):
            total = 0.0
            for i in range(len(weights)):
                total += weights[i, c] * sink[t - 1 - i, c]
            sink[t, c] = total
