"""Whether the output comes back at the input: faint noise is put on one and sought in the other.

The noise is random, so no sound from elsewhere can be correlated with it, however like a howl
that sound is. Only the signs of the input count: then the variance under chance is known, and no
click can carry a sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.io.card.feedback.probe import DIP_SHARE

FRAME_S = 0.02

_BAND_HZ = 100, 8000  # what any loudspeaker and microphone pass
_ABOVE_FLOOR = 8  # a howling room's mean gain is 10 dB or more under that at the howl
_DOUBLING_S, _MOST_DOUBLED = 0.03, 30
_LEAST_CHIPS = 400
_SHORTEST_LOOP = 16  # frames
_SIGMAS = 6.5  # standard deviations
_ROOM_S = 0.04  # a room spreads its echo over at least so long


class Echo(NamedTuple):
    """`share` is how much of the input is one plain copy of the output, as through a cable."""

    delay_s: float
    share: float


def noise_depth(heard: Floats, rate_hz: float, max_depth: float, passed_s: float) -> float:
    """Return how deep marks must be to stand out of the noise between this sound's partials.

    They deepen as the search goes on, since a narrow resonance returns little of them, and
    pass `max_depth` only as far as that noise hides them.
    """
    spectra, _, band = _spectra(heard, rate_hz)
    power = (abs(spectra) ** 2).mean(axis=0)
    hidden = math.sqrt(np.median(power[band]) * band.sum() / (power.sum() + 1e-30) / DIP_SHARE)
    more = min(max(2 ** (passed_s / _DOUBLING_S - 2), 1), _MOST_DOUBLED)
    return min(_ABOVE_FLOOR * more * hidden, max(max_depth, 2 * hidden), 1.0)


def is_clipped(heard: Floats) -> bool:
    """Whether the input is clipped most of the time, so that nothing faint gets through."""
    return bool((abs(heard) > 0.95 * abs(heard).max()).mean() > 0.5)


def is_periodic(heard: Floats, rate_hz: float) -> bool:
    """Whether the end of a sound is much like an earlier part, as a howl's is and noise's not."""
    slopes, count = np.diff(heard), round(2 * FRAME_S * rate_hz)
    end, earlier = slopes[-count:], slopes[: -count // 4]
    energy = np.r_[0, np.cumsum(earlier**2)]
    energy = (energy[count:] - energy[:-count] + 1e-9 * energy[-1]) * (end @ end)
    return bool((_correlation(earlier, end)[: len(energy)] ** 2 > 0.6**2 * energy + 1e-30).any())


def find_echo(history: Array, rate_hz: float) -> Echo | None:
    """Seek the marks in the input, among frames that `FeedbackProbe.history` gave."""
    heard, sent, noise, code = (history[name].astype(float) for name in history.dtype.names or ())
    counts = np.cumsum(code != 0)[::-1]  # the marks that had the time to return, by delay
    variance = counts[counts > _LEAST_CHIPS] * DIP_SHARE * (1 - DIP_SHARE)
    if not len(variance):
        return None
    delay = _room_delay(_whitened(heard, rate_hz), code, variance, round(_ROOM_S * rate_hz))
    delay = _cable_delay(heard, sent, code, variance) if delay is None else delay
    if delay is None:
        return None
    end = len(heard) - delay
    return Echo(delay / rate_hz, _share(heard[delay:], sent[:end], noise[:end], rate_hz))


def _cable_delay(heard: Floats, sent: Floats, code: Floats, variance: Floats) -> int | None:
    """Noise that circles in a cable hides the marks, until its own copy is taken away."""
    both = _correlation(heard, sent)[: len(variance)]
    out, back = (np.cumsum(each**2)[::-1][: len(variance)] + 1e-30 for each in (sent, heard[::-1]))
    both[:_SHORTEST_LOOP] = 0  # the output is always like the input that it was made from
    delay = int((both**2 / (out * back)).argmax())
    end = len(heard) - delay
    rest = np.sign(heard[delay:] - both[delay] / out[delay] * sent[:end])
    return delay if (rest @ code[:end]) ** 2 > _SIGMAS**2 * variance[delay] else None


def _share(heard: Floats, sent: Floats, noise: Floats, rate_hz: float) -> float:
    """The marks' gain is the path's. It is fitted between the partials, and errs low."""
    back, *copies = (_spectra(each, rate_hz)[0] for each in (heard, sent, noise))
    scale = np.sqrt((abs(back) ** 2).mean(axis=0)) + 1e-30
    wanted, *columns = ((each / scale).ravel().view(float) for each in (back, *copies))
    inverse = np.linalg.pinv(np.inner(columns, columns))
    gains = inverse @ (columns @ wanted)
    deviation = math.sqrt(abs(inverse[1, 1]) * np.mean((wanted - gains @ columns) ** 2))
    return float((abs(gains[1]) - _SIGMAS * deviation) * sent.std() / (heard.std() + 1e-30))


def _room_delay(signs: Floats, code: Floats, variance: Floats, span: int) -> int | None:
    """Return the delay of one strong echo, or that of the first of many weak ones."""
    scores = _correlation(signs, code)[: len(variance)] ** 2 / variance
    if scores.max() > _SIGMAS**2:
        return int(scores.argmax())
    sums, autocorrelation = np.cumsum(scores), _correlation(signs, signs)[:span] / len(signs)
    excess = (sums[span:] - sums[:-span]) / span - 1
    # Neighbouring delays score alike as far as the input is like itself.
    deviation = math.sqrt(
        (4 * autocorrelation @ autocorrelation - 2 * autocorrelation[0] ** 2) / span
    )
    return int(excess.argmax()) if excess.max(initial=0) > _SIGMAS * deviation else None


def _whitened(heard: Floats, rate_hz: float) -> Floats:
    """Give every frequency the same weight, which takes a howl's own tones out of the search."""
    spectra, window, band = _spectra(heard, rate_hz)
    frames = np.fft.irfft(spectra * band / (abs(spectra) + 1e-30)) * window
    white, hop = np.zeros(len(heard)), len(window) // 4
    for start in range(0, len(window), hop):
        part = frames[:, start : start + hop].ravel()
        white[start : start + len(part)] += part
    return np.sign(white)


def _spectra(heard: Floats, rate_hz: float) -> tuple[Complexes, Floats, Array]:
    """Return the short spectra, their window, and which of their bins count."""
    size = 1 << round(math.log2(FRAME_S * rate_hz))
    window = np.sin(np.pi / size * np.arange(size)) ** 4  # leaks less than float32 rounds
    freq_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    frames = sliding_window_view(np.pad(heard, (0, max(size - len(heard), 0))), size)
    band = (freq_hz > _BAND_HZ[0]) & (freq_hz < _BAND_HZ[1])
    return np.fft.rfft(frames[:: size // 4] * window), window, band


def _correlation(long: Floats, short: Floats) -> Floats:
    size = 1 << (len(long) + len(short)).bit_length()
    return np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short, size).conj())[: len(long)]
