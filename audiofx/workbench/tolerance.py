"""Monte Carlo yield: the share of circuits within the mask when their parts vary in tolerance."""

import math
from dataclasses import dataclass, field

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.nodal import Variations
from audiofx.common.arrays import Floats
from audiofx.common.quantities import check_range
from audiofx.filters.curves import decibels
from audiofx.presets.parameters import fixed_value
from audiofx.workbench.mask import Mask, measure
from audiofx.workbench.parameters import FILTER

MAX_TRIALS = 50_000
_PERCENTILES = (0, 5, 50, 95, 100)
_AT_ONCE = 50  # trials, each with matrices of up to some hundred rows


@dataclass(frozen=True)
class Yield:
    """The outcome of a Monte Carlo run.

    `percent` of the circuits are stable and meet the whole mask; the next three say how many
    meet each demand by itself. `spread_db` is (5, freqs): the lowest level of any circuit, the
    5th, 50th and 95th percentile, and the highest.
    """

    tolerance_percent: float
    trials: int
    percent: float
    passband_percent: float
    stopband_percent: float
    stable_percent: float
    freq_hz: Floats = field(repr=False, compare=False)
    spread_db: Floats = field(repr=False, compare=False)

    @property
    def standard_error_percent(self) -> float:
        """How far `percent` is likely to move with another seed."""
        return math.sqrt(self.percent * (100 - self.percent) / self.trials)


def draw_values(circuit: Circuit, tolerance_percent: float, trials: int, seed: int) -> Floats:
    """Return (trials, parts), each evenly spread about its value and independent of the others."""
    tolerance_percent = fixed_value(FILTER["tolerance_percent"], tolerance_percent)
    seed = fixed_value(FILTER["seed"], seed)
    values = np.array([part.value for part in circuit.parts])
    errors = np.random.default_rng(seed).uniform(-1, 1, (trials, len(values)))
    return np.asarray(values * (1 + errors * tolerance_percent / 100))


def monte_carlo(
    circuit: Circuit, mask: Mask, freq_hz: Floats, tolerance_percent: float, trials: int, seed: int
) -> Yield:
    """Test `trials` random circuits against the mask at these frequencies."""
    trials = int(check_range("The number of trials", trials, 1, MAX_TRIALS))
    values = draw_values(circuit, tolerance_percent, trials, seed)
    about_hz = float(freq_hz[abs(circuit.response(freq_hz)).argmax()])
    level_db, stable = np.empty((trials, len(freq_hz)), np.float32), np.empty(trials, bool)
    for start in range(0, trials, _AT_ONCE):
        batch = slice(start, start + _AT_ONCE)
        variations = Variations(circuit, values[batch], about_hz)
        level_db[batch], stable[batch] = decibels(variations.response(freq_hz)), variations.stable
    ripple_db, attenuation_db = measure(mask, freq_hz, level_db)
    flat, quiet = ripple_db <= mask.max_ripple_db, attenuation_db >= mask.min_attenuation_db
    whole, *each = (
        100 * int(met.sum()) / trials for met in (flat & quiet & stable, flat, quiet, stable)
    )
    spread_db = np.percentile(level_db, _PERCENTILES, axis=0)
    return Yield(tolerance_percent, trials, whole, each[0], each[1], each[2], freq_hz, spread_db)
