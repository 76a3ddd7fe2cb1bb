"""The time that fitting filters takes, and its error beside that of scipy's optimizer."""

from collections.abc import Iterator
from functools import partial
from statistics import mean

import numpy as np
from scipy import optimize

from audiofx.common.arrays import Floats
from audiofx.correction.fitting.filters import FilterLimits, fit_filters
from benchmarks.harness import RATE_HZ, Row, race

_FREQ_HZ = np.geomspace(20, 20_000, 384)
_LIMITS = FilterLimits(q_range=(0.18, 6), range_hz=(20, 10_000))
_CURVES = 5


def rows() -> Iterator[Row]:
    curves = [_curve(seed) for seed in range(_CURVES)]
    for count in 10, 5:
        ours = partial(fit_filters, _FREQ_HZ, count=count, limits=_LIMITS)
        times = [
            race({"ours": partial(ours, each), "scipy": partial(_slsqp, each, count)}, rounds=3)
            for each in curves
        ]
        ours_s, scipy_s = (mean(each[name] for each in times) for name in ("ours", "scipy"))
        ours_db = mean(ours(each).error_db for each in curves)
        scipy_db = mean(_slsqp(each, count) for each in curves)
        yield Row(
            f"Fit of {count} filters",
            f"{ours_s:.2f} s",
            f"scipy SLSQP {scipy_s:.2f} s",
            f"{scipy_s / ours_s:.1f} times",
            f"{ours_db:.2f} dB RMS, against {scipy_db:.2f}",
        )


def _curve(seed: int) -> Floats:
    """Ripples of random size, down to a period of half an octave."""
    random, ripples = np.random.default_rng(seed), np.arange(1, 36)[:, None]
    phases = ripples * np.log2(_FREQ_HZ) / 3 + random.uniform(0, 2 * np.pi, ripples.shape)
    return np.asarray((random.normal(0, 2.5, ripples.shape) / ripples**0.7 * np.cos(phases)).sum(0))


def _slsqp(gain_db: Floats, count: int) -> float:
    """Return the error of evenly spread peaks, once they are optimized with numerical slopes."""
    tangents = np.tan(np.pi * _FREQ_HZ / RATE_HZ)

    def cost(values: Floats) -> float:
        log_hz, log_q, peak_db = values.reshape(3, -1, 1)
        x = (tangents / np.tan(np.pi * np.exp(log_hz) / RATE_HZ)) ** 2
        gap, width, a2 = (1 - x) ** 2, x / np.exp(2 * log_q), 10 ** (peak_db / 20)
        return float(
            np.var(10 * np.log10((gap + width * a2) / (gap + width / a2)).sum(0) - gain_db)
        )

    start_hz = np.geomspace(30, 8000, count)
    start_db = np.interp(start_hz, _FREQ_HZ, gain_db - gain_db.mean()).clip(-12, 12)
    ranges = [np.log(_LIMITS.range_hz), np.log(_LIMITS.q_range), _LIMITS.gain_range_db]
    start = np.r_[np.log(start_hz), np.zeros(count), start_db]
    found = optimize.minimize(cost, start, method="SLSQP", bounds=np.repeat(ranges, count, 0))
    return float(np.sqrt(found.fun))
