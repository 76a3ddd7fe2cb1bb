"""Loads an impulse response file for convolution, resampling it without changing its gain."""

import os

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices, notice

MAX_RESPONSE_S = 20

_MAX_SAMPLES = 1 << 25  # of all channels; their spectra take a gigabyte
_RINGING = 256  # frames of the lower rate, for which the resampler rings on either side
_KEPT_BAND, _KEPT_HZ = 0.455, 20_000  # of the lower rate, and at most
_TOLERANCE = 0.003  # of the response at each frequency: 0.03 dB
_FLOOR = 0.01  # of its highest gain; below that, the tolerance stays as it is there
_FITTED_TAPS, _GRID = 96, 768


def read_response(path: str | os.PathLike[str], rate_hz: float) -> tuple[Floats, int]:
    """Return a file's (frames, channels) at a rate, and how many frames precede its time zero.

    That is 0, unless it must be resampled and starts too abruptly for that.
    """
    from audiofx.files.reader import open_audio

    with collect_notices() as told, open_audio(path) as audio:
        room = _MAX_SAMPLES / audio.channels / max(audio.rate_hz, rate_hz)
        seconds = min(MAX_RESPONSE_S, room)
        most = int(seconds * audio.rate_hz)
        taps = audio.read(most + 1)
    if len(taps) > most:
        raise InputError(
            f"{audio.name} lasts over {seconds:.3g} s, which is too long for an impulse response; "
            "shorten it."
        )
    for message in told:
        notice(str(message))  # no longer a loss: the audio that is rendered lacks nothing
    return (taps, 0) if audio.rate_hz == rate_hz else _resampled(taps, audio.rate_hz, rate_hz)


def _resampled(taps: Floats, from_hz: float, to_hz: float) -> tuple[Floats, int]:
    """Resample an impulse response, and return it with its number of frames before time zero.

    Simply cutting off the resampler's pre-ringing would change the gain by decibels.
    """
    import soxr

    lower = min(from_hz, to_hz)
    before = round(_RINGING * to_hz / lower)
    whole = int(from_hz) // np.gcd(
        int(from_hz), round(to_hz)
    )  # frames that are whole at both rates
    padding = whole * -(-round(_RINGING * from_hz / lower + 1) // whole)
    zero = round(padding * to_hz / from_hz)
    padded = np.pad(taps, ((padding, round(_RINGING * from_hz / lower)), (0, 0)))
    taps = soxr.resample(padded, from_hz, to_hz, "VHQ")[zero - before :] * (from_hz / to_hz)
    edge = min(_KEPT_BAND * lower, _KEPT_HZ) / to_hz
    for early in 0, 2, 4, 8, 16, 32, 64:
        if (causal := _folded(taps, before - early, edge)) is not None:
            return causal, early
    return taps, before


def _folded(taps: Floats, cut: int, edge: float) -> Floats | None:
    """Drop `cut` frames, and adjust the next to keep the response up to `edge` cycles a frame.

    Return None if that cannot be done closely, or only with a boost above the edge.
    """
    cycles = np.arange(_GRID + 1) / (2 * _GRID)
    kept = cycles <= edge

    def spectrum(part: Floats) -> Array:
        rows = np.pad(part, ((0, -len(part) % (2 * _GRID)), (0, 0)))
        wrapped = rows.reshape(-1, 2 * _GRID, part.shape[1]).sum(axis=0)
        return np.fft.rfft(np.roll(wrapped, -cut, axis=0), axis=0)

    lost, gains = spectrum(taps[:cut]), np.abs(spectrum(taps))
    allowed = _TOLERANCE * np.maximum(gains, _FLOOR * gains.max() + 1e-300)
    out = taps[cut:].copy()
    if (np.abs(lost) < 1e-3 * allowed).all():
        return out
    basis = np.exp(-2j * np.pi * np.outer(cycles, np.arange(_FITTED_TAPS)))
    for c in range(taps.shape[1]):
        weights = np.where(kept, gains.max() / allowed[:, c], 1.0)
        rows = basis * weights[:, None]
        fit = np.linalg.solve(
            (rows.conj().T @ rows).real, (rows.conj().T @ (weights * lost[:, c])).real
        )
        error = np.abs(basis @ fit - lost[:, c])
        if (error > np.where(kept, allowed[:, c], 1.5 * gains.max())).any():
            return None
        out[:_FITTED_TAPS, c] += fit
    return out
