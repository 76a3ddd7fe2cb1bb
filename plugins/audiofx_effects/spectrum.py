"""The spectrum of a long response at any frequencies, for the cost of one FFT.

A Gaussian interpolates between the bins of an FFT that is at least twice as long as the taps. That
multiplies the taps by the Gaussian's transform, so they are divided by it first (Greengard and Lee,
"Accelerating the nonuniform fast Fourier transform", 2004).
"""

import numpy as np

from audiofx.plugin import Array

_VARIANCE, _REACH = 2.5, 13  # in bins: the error is then about 1e-10 of the spectrum's level


def spectrum_at(taps: Array, cycles: Array, origin: int = 0) -> Array:
    """Return (frequencies, channels) at `cycles` per frame. Tap `origin` is at time 0."""
    size, middle = 2 << (len(taps) - 1).bit_length(), len(taps) // 2
    times = np.arange(len(taps)) - middle
    boost = np.exp(2 * _VARIANCE * (np.pi * times / size) ** 2) / np.sqrt(2 * np.pi * _VARIANCE)
    places = size * cycles[:, None]
    bins = np.rint(places).astype(int) + np.arange(-_REACH, _REACH + 1)
    weights = np.exp(-((places - bins) ** 2) / (2 * _VARIANCE))
    bins %= size
    is_mirrored, bins = bins > size // 2, np.minimum(bins, size - bins)
    centred, spectra = np.zeros(size), []
    for each in taps.T:
        centred[times] = each * boost
        near = np.fft.rfft(centred)[bins]
        spectra.append((weights * np.where(is_mirrored, near.conj(), near)).sum(axis=1))
    lag = np.exp(-2j * np.pi * cycles * (middle - origin))
    return np.asarray(np.transpose(spectra) * lag[:, None])
