"""Samples a filter's response: its frequencies, phase, step, and deviation from another."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.errors import SettingError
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


def phase_deg(function: TransferFunction, freq_hz: ArrayLike) -> Floats:
    """Return the phase in degrees. It is continuous, but for a rise of 180 at each notch."""
    s = 1j * np.asarray(freq_hz, float)[..., None] / function.reference_hz
    zeros = np.array(function.zeros, complex)
    # Seen from a zero on the right, s would cross the cut of the angle; so those are negated.
    sides = np.where(zeros.real > 0, -1, 1)
    radians = np.angle(sides * (s - zeros)).sum(-1) - np.angle(s - np.array(function.poles)).sum(-1)
    return np.asarray(np.degrees(radians) + np.where(function.gain * sides.prod() < 0, 180, 0))


def step_response(function: TransferFunction, time_s: ArrayLike) -> Floats:
    """Return the output after the input has gone from 0 to 1 at time 0.

    It comes from first-order sections in series, which unlike partial fractions bear equal poles.
    """
    from scipy.linalg import expm

    time_s = np.asarray(time_s, float)
    if not np.isfinite(time_s).all():
        raise SettingError("The times of a step response must be finite numbers of seconds.")
    size = len(function.poles) + 1  # state 0 is the input
    system, signal = np.zeros((size, size), complex), np.eye(size, dtype=complex)[0]
    gain = complex(function.gain)
    for i, pole in enumerate(function.poles, 1):
        system[i] = -pole * signal
        system[i, i] = pole
        state = np.eye(size)[i]
        if i <= len(function.zeros):
            zero = function.zeros[i - 1]
            scale = max(1, abs(zero / pole))
            signal, gain = (signal + (zero / pole - 1) * state) / scale, gain * scale
        else:
            signal, gain = state.astype(complex), gain / -pole
    radians, places = np.unique(np.maximum(time_s, 0).ravel(), return_inverse=True)
    state, outputs, last, advance = np.eye(size)[0], [], 0.0, np.eye(size)
    for step in np.diff(radians, prepend=0) * 2 * np.pi * function.reference_hz:
        if abs(step - last) > 1e-11 * step:  # even steps share one exponential
            last, advance = step, expm(system * step)
        state = advance @ state
        outputs.append((gain * signal @ state).real)
    return np.where(time_s < 0, 0, np.array(outputs)[places].reshape(time_s.shape))


class Deviation(NamedTuple):
    """The largest difference from a wanted response, in its passband and on its skirts too."""

    passband_db: float
    skirts_db: float

    def __str__(self) -> str:
        return (
            f"{self.passband_db:.2f} dB in the passband, and {self.skirts_db:.2f} dB down to "
            f"-{SKIRT_DB:g} dB"
        )


def stray(actual: Complexes, wanted: Complexes) -> Deviation:
    """Compare two responses at the same frequencies."""
    wanted_db = decibels(wanted)
    error_db, loss_db = abs(decibels(actual) - wanted_db), wanted_db.max() - wanted_db
    return Deviation(*(float(error_db[loss_db <= limit].max()) for limit in (PASS_DB, SKIRT_DB)))
