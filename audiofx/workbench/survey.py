"""Looking a response over: where to sample it, its delay, and how far another strays from it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Complexes, Floats
from audiofx.filters.curves import decibels
from audiofx.filters.transfer import TransferFunction

PASS_DB, SKIRT_DB = 3.02, 40.0  # below the peak


def telling_frequencies(function: TransferFunction, background: int = 100) -> Floats:
    """Return rising frequencies that miss no feature: dense about each pole, sparse far away."""
    sizes = np.abs([root for root in function.poles + function.zeros if root])
    offsets = np.tan(np.linspace(-1.4, 1.4, 15))
    near = [pole.imag + offsets * pole.real for pole in function.poles if pole.imag > 0]
    # Between the notches and beside each, but not in one: minus infinity helps nobody.
    if notches := sorted({zero.imag for zero in function.zeros if zero.imag > 0}):
        gaps = pairwise([notches[0] / 2, *notches, notches[-1] * 2])
        near += [np.geomspace(low * 1.0001, high / 1.0001, 12) for low, high in gaps]
    low, high = sizes.min() / 100, sizes.max() * 100
    every = np.unique(
        np.concatenate([np.geomspace(low, high, background), np.abs(function.poles), *near])
    )
    return np.asarray(every[every >= low] * function.reference_hz)


def group_delay_s(function: TransferFunction, freq_hz: ArrayLike) -> Floats:
    """Return the group delay in seconds. Zeros on the imaginary axis add none."""
    s = 1j * np.asarray(freq_hz, float)[..., None] / function.reference_hz
    zeros = np.array([zero for zero in function.zeros if zero.real], complex)
    delay = (1 / (s - np.array(function.poles))).real.sum(axis=-1)
    delay -= (1 / (s - zeros)).real.sum(axis=-1)
    return np.asarray(delay / (2 * np.pi * function.reference_hz))


class Stray(NamedTuple):
    """The largest difference from a wanted response, in its passband and on its skirts too."""

    passband_db: float
    skirts_db: float

    def __str__(self) -> str:
        return (
            f"{self.passband_db:.2f} dB in the passband, and {self.skirts_db:.2f} dB down to "
            f"-{SKIRT_DB:g} dB"
        )


def stray(actual: Complexes, wanted: Complexes) -> Stray:
    """Compare two responses at the same frequencies."""
    wanted_db = decibels(wanted)
    error_db, loss_db = abs(decibels(actual) - wanted_db), wanted_db.max() - wanted_db
    return Stray(*(float(error_db[loss_db <= limit].max()) for limit in (PASS_DB, SKIRT_DB)))
