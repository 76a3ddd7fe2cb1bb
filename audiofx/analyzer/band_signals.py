"""`split_bands`: the signal in each of the analyzer's bands, at the full sample rate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.bands import AUDIBLE_HZ, band_filter
from audiofx.analyzer.bank import choose_bands, choose_filters
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError
from audiofx.pipelines.base import Pipeline, as_frames, to_float, whole_audio

_PIECE_FRAMES = 4096  # a bank's output is rearranged while it is still in the cache


@explaining
def split_bands(
    audio: ArrayLike,
    rate_hz: float,
    bands: str | Sequence[float] = "octave",
    *,
    range_hz: Sequence[float] = AUDIBLE_HZ,
    filter_class: int = 1,
    topology: str | None = None,
    channels_first: bool = False,
) -> tuple[Array, Floats]:
    """Return the band signals as (bands, frames, channels), and the exact mid-band frequencies.

    The filters are those of `Analyzer`, whose arguments these are. Each band has the shape of
    `audio`. Their powers add up to about the input's; their samples do not, as their phases differ.
    """
    given = whole_audio(audio, channels_first)
    samples = as_frames(given)
    rate_hz = Pipeline(rate_hz, samples.shape[1]).rate_hz
    if not (wanted := choose_bands(bands, range_hz, rate_hz)):
        raise SettingError("bands is None; give a name such as 'octave', or the bands' edges.")
    chosen, tuned, order = choose_filters(wanted, rate_hz, filter_class, topology)
    realizations = [chosen.realize(band_filter(band, order, rate_hz)) for band in tuned]
    bank = chosen.compile(realizations, rate_hz, samples.shape[1], "float64")
    dtype = np.float32 if given.dtype == np.float32 else np.float64
    signals = np.empty((len(wanted), *samples.shape), dtype)
    for start in range(0, len(samples), _PIECE_FRAMES):
        piece = slice(start, start + _PIECE_FRAMES)
        signals[:, piece] = np.moveaxis(bank.split(to_float(samples[piece])), -1, 0)
    centres_hz = np.array([band.centre_hz for band in wanted])
    if given.ndim == 1:
        return signals[..., 0], centres_hz
    return signals.swapaxes(1, 2) if channels_first else signals, centres_hz
