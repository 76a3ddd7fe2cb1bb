"""Checks a recorded measurement sweep for clipping, dropouts, noise and a missing start or end."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_power
from audiofx.common.errors import InputError
from audiofx.sweeps.signal import Sweep

FULL_SCALE_DB = -0.2
LEAST_ABOVE_NOISE_DB = 18  # with this much, sixth-octave levels are off by about 1 dB

_OVERLOAD_DB = -20  # of distortion, in a recording that reaches full scale
_STEPS_BELOW_TOP = 25
_BLOCK_CYCLES, _HISTORY_BLOCKS = 2, 60
_LASTING_BURST = 0.1  # a weaker burst that goes on is an aliased harmonic, not a dropout
_OVER_USUAL = 30  # noise passes its median by that factor once in 2^30 blocks
_LEAST_BURST, _BASS_HZ = 1e-3, 300  # in the bass, harmonics and rumble ring on into the gap


class Refused(InputError):
    """The error for a recorded sweep that would give a wrong response."""


class Clipped(Refused):
    def __init__(self) -> None:
        super().__init__("The recording is clipped; lower the microphone's gain or the volume.")


class Broken(Refused):
    """The error for a sweep that is incomplete or has a dropout. Another try may well succeed."""


class Noisy(Refused):
    pass


def check_flat_tops(heard: Floats) -> None:
    """Detect clipping at any level: a clean sine has far more samples near its peak than on it.

    In a quiet recording the peak is a whole quantization step wide, so "near" must span many steps.
    """
    for side in heard, -heard:
        top = side.max()
        step = np.diff(np.unique(side[side > top / 2])).min(initial=abs(top))
        span = max(0.05 * top, _STEPS_BELOW_TOP * step)
        on, below = (side > 0.9995 * top).sum(), (side > top - span).sum()
        if top > span and on >= 20 and 0 < below - on < 2 * on:
            raise Clipped


def check_overload(peak_db: float, distortion_db: Floats) -> None:
    """Detect clipping by its harmonics, as resampling and lossy coding round off flat tops."""
    if peak_db > FULL_SCALE_DB and (distortion_db > _OVERLOAD_DB).mean() > 0.05:
        raise Clipped


def check_whole(ends: Floats, frames: int, rate_hz: float) -> None:
    """Refuse a partial sweep. `ends` are the frames at which its lowest and highest tone arrive."""
    if ends[0] < -0.01 * rate_hz:
        raise Broken("The recording starts after the sweep does; start to record first.")
    if ends[1] > frames:
        raise Broken("The recording ends before the sweep does; record for two seconds longer.")


def check_unbroken(
    heard: Floats,
    stray: Floats,
    start: int,
    onset: int,
    sweep: Sweep,
    freq_hz: Floats,
    noise_db: Floats,
) -> None:
    """Refuse a sweep with samples lost, added or muted.

    A break splatters into frequencies that the sweep has not reached yet. `stray`, the impulse
    response from `start` until just before `onset`, holds those, and neither echoes nor harmonics.
    Convolved with the sweep, it is a burst at the moment of the break.
    """
    at_hz = np.arange(freq_hz[0], freq_hz[-1], _BLOCK_CYCLES / sweep.pace_s)
    if len(at_hz) < 4:
        return
    edges, at_hz = onset + sweep.frame_at(at_hz), at_hz[1:]
    reach = 0.1 * sweep.pace_s * sweep.rate_hz
    burst = _power(signal.fftconvolve(stray, sweep.samples), edges[:-1] - start, edges[1:] - start)
    share = burst / (_power(heard, edges[1:] - reach, edges[1:] + reach) + 1e-30)
    before, after = _median_before(share), _median_before(share[::-1])[::-1]
    usual = np.where(share > _LASTING_BURST, before, np.maximum(before, after))
    usual = np.maximum(usual, db_to_power(np.interp(at_hz, freq_hz, noise_db)) / 4)
    least = np.maximum(_OVER_USUAL * usual, _LEAST_BURST * np.maximum(_BASS_HZ / at_hz, 1) ** 1.5)
    if (share > least).any():
        raise Broken(
            f"The sweep has a dropout, or a knock, near {at_hz[(share / least).argmax()]:.0f} Hz; "
            "close other programs, avoid wireless links, and keep still."
        )


def _median_before(values: Floats) -> Floats:
    past = np.r_[np.full(_HISTORY_BLOCKS, np.median(values[:_HISTORY_BLOCKS])), values[:-1]]
    return np.asarray(np.median(sliding_window_view(past, _HISTORY_BLOCKS), axis=1))


def _power(samples: Floats, starts: Floats, stops: Floats) -> Floats:
    energy, frames = np.r_[0, np.cumsum(samples**2)], np.arange(len(samples) + 1)
    within = np.interp(stops, frames, energy) - np.interp(starts, frames, energy)
    return np.asarray(within / (stops - starts))


def check_noise(above_noise_db: float) -> None:
    if above_noise_db < LEAST_ABOVE_NOISE_DB:
        raise Noisy(
            f"The sweep is only {max(above_noise_db, 0):.0f} dB above the noise, and needs "
            f"{LEAST_ABOVE_NOISE_DB}; turn the volume up, quieten the room, or use a longer sweep."
        )
