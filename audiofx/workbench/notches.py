"""An equal-ripple passband with notches at chosen frequencies, as Szentirmai states his examples.

For a passband from a to b, z^2 = (s^2 + b^2) / (s^2 + a^2) lays the passband along the imaginary
axis of z, and each of the n transmission zeros on a positive z_i. Then

    1 / |H|^2 = 1 + e^2 cosh^2(sum of artanh(z / z_i))

ripples equally over the passband, and its n poles are the roots of

    prod(z_i + z) + exp(2 arsinh(1 / e)) prod(z_i - z).

A lowpass has a = 0. A highpass is a lowpass in 1 / s.
"""

import math
from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Complexes
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.filters.transfer import TransferFunction

_CLEARANCE = 1.001  # the least ratio between a notch and an edge
_ITERATIONS = 100


def check_notches(
    kind: str, order: int, edges_hz: Sequence[float], notches_hz: Sequence[float]
) -> None:
    """Refuse notches that such a filter cannot have."""
    if kind == "bandstop":
        raise SettingError(
            f"{named('notches_hz')} is for a lowpass, highpass or bandpass; for one notch alone "
            f"give {named('type', 'notch')}, {named('centre_hz')} and {named('q')}."
        )
    low_hz = 0.0 if kind == "lowpass" else edges_hz[0]
    high_hz = math.inf if kind == "highpass" else edges_hz[-1]
    for notch_hz in notches_hz:
        if low_hz / _CLEARANCE <= notch_hz < high_hz * _CLEARANCE:
            raise SettingError(
                f"The notch at {notch_hz:g} Hz is in the passband of this {kind}; move it at "
                "least 0.1 % beyond an edge."
            )
    needed = sum(2 if notch_hz else 1 for notch_hz in notches_hz)
    if needed > order:
        raise SettingError(
            f"Those notches take {needed} poles, and the order is {order}; raise {named('order')}, "
            "or leave a notch out."
        )


def equal_ripple(
    kind: str, order: int, edges_hz: Sequence[float], notches_hz: Sequence[float], ripple_db: float
) -> TransferFunction:
    """Return the filter whose passband lies between 0 dB and `-ripple_db`.

    Each notch at 0 is a single zero. The zeros left over lie where the type has them; those of a
    bandpass half at 0 and half at infinity, unless some at 0 were listed.
    """
    reference_hz = math.prod(edges_hz) ** (1 / len(edges_hz))
    edge = edges_hz[-1] / reference_hz
    notches = [each / reference_hz for each in notches_hz if each]
    spare = order - 2 * len(notches)
    if kind == "lowpass":
        at_zero, poles = 0, _poles(0, 1, notches * 2, order, ripple_db)
    elif kind == "highpass":
        at_zero, poles = spare, 1 / _poles(0, 1, [1 / w for w in notches] * 2, order, ripple_db)
    else:
        at_zero = len(notches_hz) - len(notches) or spare // 2
        poles = _poles(1 / edge, edge, notches * 2 + [0] * at_zero, order, ripple_db)
    if not (-poles.real > 1e-9 * abs(poles)).all():
        raise SettingError(
            "This filter would be so sharp that its poles are all but unstable; lower the order, "
            "or move the notches away from the passband."
        )
    zeros = [sign * w for w in notches for sign in (1j, -1j)] + [0j] * at_zero
    loss = np.log(abs(1j * edge - poles)).sum() - np.log(abs(1j * edge - np.array(zeros))).sum()
    return TransferFunction(zeros, poles, math.exp(loss) * db_to_gain(-ripple_db), reference_hz)


def _poles(
    low: float, high: float, zeros: Sequence[float], order: int, ripple_db: float
) -> Complexes:
    """Return the poles for zeros at these frequencies, with the rest at infinity."""
    w = np.array(zeros, float)
    squares = (w - high) * (w + high) / ((w - low) * (w + low))
    places = np.sqrt(np.r_[squares, np.ones(order - len(zeros))])
    weight = math.exp(2 * math.asinh(math.expm1(ripple_db * math.log(10) / 10) ** -0.5))
    middle = np.exp(np.log(places).mean())
    terms = np.poly(-places / middle) * (1 + weight * (-1.0) ** np.arange(order, -1, -1))
    # Coefficients lose digits, so their roots are only the start of Aberth's iteration on the
    # products. They are turned off the real axis, so that two can become a conjugate pair.
    z = middle * np.roots(terms) * np.exp(1e-6j)
    for _ in range(_ITERATIONS):
        plus, minus = places + z[:, None], places - z[:, None]
        ratio = weight * (minus / plus).prod(axis=1)
        newton = (1 + ratio) / ((1 / plus).sum(axis=1) - ratio * (1 / minus).sum(axis=1))
        others = (1 / (z[:, None] - z + np.diag(np.full(order, np.inf)))).sum(axis=1)
        z = z - newton / (1 - newton * others)
    return np.asarray(-np.sqrt((high**2 - low**2 * z**2) / ((z - 1) * (z + 1))))
