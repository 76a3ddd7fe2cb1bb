"""Builds other programs' filter shapes from cookbook biquads, which work at any sample rate."""

import math

from audiofx.plugin import Biquad, Iir, gain_to_db

USUAL_RATE_HZ = 48_000.0
INVERTER = Iir((-1.0,), (1.0,))

_LOWEST_HZ = 0.1
_POLE_SPREAD = 500.0


def scaled_hz(freq_hz: float, ratio: float, rate_hz: float = USUAL_RATE_HZ) -> float:
    """Return `ratio` times a frequency, on the axis that the bilinear transform warps."""
    if ratio == 1 or freq_hz >= rate_hz / 2:
        return freq_hz * ratio
    return rate_hz / math.pi * math.atan(ratio * math.tan(math.pi * freq_hz / rate_hz))


def warped_ratio(freq_hz: float, other_hz: float, rate_hz: float) -> float:
    """Return the ratio of two frequencies on the warped axis: the inverse of `scaled_hz`."""
    if max(freq_hz, other_hz) >= rate_hz / 2:
        return freq_hz / other_hz
    return math.tan(math.pi * freq_hz / rate_hz) / math.tan(math.pi * other_hz / rate_hz)


def first_order(
    kind: str, freq_hz: float, gain_db: float = 0, rate_hz: float = USUAL_RATE_HZ
) -> Biquad:
    """Return a filter of one pole. An all-pass is (s - 1) / (s + 1).

    At one Q, a shelf's second pole cancels a zero. The others put theirs below 0.01 Hz.
    """
    if kind.endswith("shelf"):
        root = 10 ** (gain_db / 80)
        return Biquad(kind, freq_hz, gain_db, q=1 / (root + 1 / root))
    spread = min(_POLE_SPREAD, freq_hz / _LOWEST_HZ / 2)
    centre_hz = scaled_hz(freq_hz, 1 / spread, rate_hz)
    return Biquad(kind.replace("lowpass", "bandpass"), centre_hz, q=1 / (spread + 1 / spread))


def butterworth(
    kind: str, freq_hz: float, order: int, rate_hz: float = USUAL_RATE_HZ
) -> list[Biquad]:
    """Return a lowpass or a highpass."""
    angles = [math.pi * (k + 0.5) / order for k in range(order // 2)]
    pairs = [Biquad(kind, freq_hz, q=0.5 / math.sin(angle)) for angle in angles]
    return pairs + ([first_order(kind, freq_hz, rate_hz=rate_hz)] if order % 2 else [])


def linkwitz_riley(kind: str, freq_hz: float, order: int) -> list[Biquad]:
    """Return two Butterworth filters of half the order, whose lone poles make one biquad."""
    pairs = butterworth(kind, freq_hz, order // 2)[: order // 4]
    return pairs * 2 + ([Biquad(kind, freq_hz, q=0.5)] if order % 4 else [])


def moved_poles(
    freq_hz: float, factor: float, q: float, rate_hz: float, kind: str = "lowshelf"
) -> Biquad:
    """Return the shelf with zeros at this frequency and poles at `factor` times it."""
    centre_hz = scaled_hz(freq_hz, math.sqrt(factor), rate_hz)
    return Biquad(kind, centre_hz, (40 if kind == "highshelf" else -40) * math.log10(factor), q=q)


def changed_q(freq_hz: float, zeros_q: float, poles_q: float) -> Biquad:
    """Return the peak whose zeros and poles have these Qs."""
    gain_db = gain_to_db(poles_q / zeros_q)
    return Biquad("peak", freq_hz, gain_db, q=math.sqrt(zeros_q * poles_q))
