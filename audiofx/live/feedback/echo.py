"""Feedback guard: detects whether the output reaches the input, by correlating with probe noise.

The noise's code is random, so no other sound can be correlated with it, however like a howl that
sound is. The input is whitened and limited first: then the variance of each correlation under
chance is known, and no click can dominate it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.live.feedback.probe import DIP_SHARE

WINDOW_S = 0.02  # of the short-time spectra

_LONGEST_WINDOW_S = 0.08  # resolves the dense partials of a howl that clips
_BAND_HZ = 100, 8000  # what any loudspeaker and microphone pass
_ABOVE_FLOOR = 8  # a howling room's mean gain is 10 dB or more under its gain at the howl
_DOUBLING_S, _MOST_DOUBLED = 0.03, 30
_CODE_VARIANCE = DIP_SHARE * (1 - DIP_SHARE)
_LEAST_CHIPS = 400
_SHORTEST_LOOP = 16  # frames
# Standard deviations that count as evidence. There are far more single delays to try than tails.
_SIGMAS, _TAIL_SIGMAS = 6.5, 5.7
_TAIL_S = 0.04  # the time constant of a living room's reverberant energy


class EchoPath(NamedTuple):
    """The measured path from the output back to the input. Both figures are lower bounds.

    share: how much of the input is one plain copy of the output, as through a cable.
    loop_gain: the gain of that copy, times that of the chain.
    """

    delay_s: float
    share: float
    loop_gain: float

    @property
    def is_flat(self) -> bool:
        """Whether the path is much the same at all frequencies, which a room's is not."""
        return self.share > 0.4

    @property
    def is_cable_loop(self) -> bool:
        """Whether the input is nearly all a copy of the output, with enough gain to howl."""
        return min(self.share, self.loop_gain) > 0.85


def noise_depth(heard: Floats, rate_hz: float, max_depth: float, passed_s: float) -> float:
    """Return the depth at which probe noise stands out of the floor between the input's partials.

    The depth grows as the search goes on, since a narrow resonance returns little of the noise.
    It exceeds `max_depth` only as far as that floor masks the noise.
    """
    spectra, _, band = _spectra(heard, rate_hz)
    power = (abs(spectra) ** 2).mean(axis=0)
    masked = math.sqrt(np.median(power[band]) * band.sum() / (power.sum() + 1e-30) / DIP_SHARE)
    more = min(max(2 ** (passed_s / _DOUBLING_S - 2), 1), _MOST_DOUBLED)
    return min(_ABOVE_FLOOR * more * masked, max(max_depth, 2 * masked), 1.0)


def is_clipped(heard: Floats) -> bool:
    """Whether the input is at its peak most of the time, so that no faint noise gets through."""
    return bool((abs(heard) > 0.95 * abs(heard).max()).mean() > 0.5)


def is_periodic(heard: Floats, rate_hz: float) -> bool:
    """Whether the end of the input is much like an earlier part of it, as a howl's is."""
    slopes, count = np.diff(heard), round(2 * WINDOW_S * rate_hz)
    end, earlier = slopes[-count:], slopes[: -count // 4]
    energy = np.r_[0, np.cumsum(earlier**2)]
    energy = (energy[count:] - energy[:-count] + 1e-9 * energy[-1]) * (end @ end)
    return bool((_correlation(earlier, end)[: len(energy)] ** 2 > 0.6**2 * energy + 1e-30).any())


def find_echo(history: Array, rate_hz: float) -> EchoPath | None:
    """Search the input for the probe noise, in frames from `FeedbackProbe.history`."""
    heard, sent, noise, code = (history[name].astype(float) for name in history.dtype.names or ())
    counts = np.cumsum(code != 0)[::-1]  # the chips that had the time to return, by delay
    variance = counts[counts > _LEAST_CHIPS] * _CODE_VARIANCE
    if not len(variance):
        return None
    delay = _room_delay(_whitened(heard, rate_hz), code, variance, _TAIL_S * rate_hz)
    delay = _cable_delay(heard, sent, code, variance) if delay is None else delay
    if delay is None:
        return None
    end = len(heard) - delay
    gain = _path_gain(heard[delay:], sent[:end], noise[:end], rate_hz)
    share = gain * sent[:end].std() / (heard[delay:].std() + 1e-30)
    loop_gain = gain * sent.std() / (heard.std() + 1e-30)
    return EchoPath(delay / rate_hz, float(share), float(loop_gain))


def _room_delay(white: Floats, code: Floats, variance: Floats, tail_frames: float) -> int | None:
    """Return the delay of one strong echo, or that at which a reverberant tail begins."""
    # Where the input is louder than on average, chance correlations are larger too.
    local_variance = _correlation(white**2, np.abs(np.sign(code))) * _CODE_VARIANCE
    variance = np.maximum(variance, local_variance[: len(variance)])
    scores = _correlation(white, code)[: len(variance)] ** 2 / variance
    if scores.max() > _SIGMAS**2:
        return int(scores.argmax())
    weights = np.exp(-np.arange(len(scores)) / tail_frames)
    total, total_of_squares = np.cumsum(weights)[::-1], np.cumsum(weights**2)[::-1]
    means = np.maximum(_correlation(scores, weights), 0) / total
    # Neighbouring delays score alike as far as the input is correlated with itself.
    alike = _correlation(white, white)[: round(tail_frames)] / len(white)
    spread = max(4 * alike @ alike - 2, 2) * total_of_squares / total**2 / 9
    # By chance, a mean is chi-squared, and its cube root is normal (Wilson and Hilferty).
    sigmas = (np.cbrt(means) - 1 + spread) / np.sqrt(spread)
    sigmas[spread > 0.01] = 0  # too few independent scores to tell
    return int(sigmas.argmax()) if sigmas.max() > _TAIL_SIGMAS else None


def _cable_delay(heard: Floats, sent: Floats, code: Floats, variance: Floats) -> int | None:
    """Noise that circles in a cable masks the probe noise, so subtract its delayed copy first."""
    both = _correlation(heard, sent)[: len(variance)]
    out, back = (np.cumsum(each**2)[::-1][: len(variance)] + 1e-30 for each in (sent, heard[::-1]))
    both[:_SHORTEST_LOOP] = 0  # the output is always like the input that it was made from
    delay = int((both**2 / (out * back)).argmax())
    end = len(heard) - delay
    rest = np.sign(heard[delay:] - both[delay] / out[delay] * sent[:end])
    return delay if (rest @ code[:end]) ** 2 > _SIGMAS**2 * variance[delay] else None


def _path_gain(heard: Floats, sent: Floats, noise: Floats, rate_hz: float) -> float:
    """Return a lower bound of the gain with which the probe noise returns, between the partials."""
    back, *copies = (_spectra(each, rate_hz)[0] for each in (heard, sent, noise))
    scale = np.sqrt((abs(back) ** 2).mean(axis=0)) + 1e-30
    wanted, *columns = ((each / scale).ravel().view(float) for each in (back, *copies))
    inverse = np.linalg.pinv(np.inner(columns, columns))
    gains = inverse @ (columns @ wanted)
    deviation = math.sqrt(abs(inverse[1, 1]) * np.mean((wanted - gains @ columns) ** 2))
    return float(abs(gains[1]) - _SIGMAS * deviation)


def _whitened(heard: Floats, rate_hz: float) -> Floats:
    """Give every frequency the same weight, which takes a howl's own tones out of the search.

    The result has a power of 1, and its peaks are limited.
    """
    window_s = min(max(len(heard) / rate_hz / 4, WINDOW_S), _LONGEST_WINDOW_S)
    spectra, window, band = _spectra(heard, rate_hz, window_s)
    pieces = np.fft.irfft(spectra * band / (abs(spectra) + 1e-30)) * window
    white, hop = np.zeros(len(heard)), len(window) // 4
    for start in range(0, len(window), hop):
        part = pieces[:, start : start + hop].ravel()
        white[start : start + len(part)] += part
    white = np.clip(white, -2.5 * white.std(), 2.5 * white.std())
    return np.asarray(white / (white.std() + 1e-30))


def _spectra(
    samples: Floats, rate_hz: float, window_s: float = WINDOW_S
) -> tuple[Complexes, Floats, Array]:
    """Return the short-time spectra, their window, and which of their bins count."""
    size = 1 << round(math.log2(window_s * rate_hz))
    window = np.sin(np.pi / size * np.arange(size)) ** 4  # leaks less than float32 rounds
    freq_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    pieces = sliding_window_view(np.pad(samples, (0, max(size - len(samples), 0))), size)
    band = (freq_hz > _BAND_HZ[0]) & (freq_hz < _BAND_HZ[1])
    return np.fft.rfft(pieces[:: size // 4] * window), window, band


def _correlation(long: Floats, short: Floats) -> Floats:
    """Return the sum of `long[delay + t] * short[t]`, for each delay from 0."""
    size = 1 << (len(long) + len(short)).bit_length()
    return np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short, size).conj())[: len(long)]
