"""The classical families from scipy, their variants, and the least order that meets a mask."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from audiofx.common.decibels import gain_to_db
from audiofx.common.errors import SettingError
from audiofx.filters.transfer import TransferFunction


class Family(NamedTuple):
    scipy_name: str
    scipy_order: str | None
    levels: tuple[str, ...]  # what it needs besides an order and edges
    copies: int = 1  # of scipy's filter, in series


TYPES = {"lowpass": 1, "highpass": 1, "bandpass": 2, "bandstop": 2}  # the number of edges
FAMILIES = {
    "butterworth": Family("butter", "buttord", ()),
    "chebyshev1": Family("cheby1", "cheb1ord", ("ripple",)),
    "chebyshev2": Family("cheby2", "cheb2ord", ("attenuation",)),
    "elliptic": Family("ellip", "ellipord", ("ripple", "attenuation")),
    "bessel": Family("bessel", None, ()),
}
WITH_VARIANTS = FAMILIES | {
    "bessel-3db": Family("bessel_mag", None, ()),
    "linkwitz-riley": Family("butter", None, (), copies=2),
}


def approximate(
    kind: str,
    family: str,
    order: int,
    edges_hz: Sequence[float],
    ripple_db: float,
    attenuation_db: float,
) -> TransferFunction:
    """Return the filter with `order` poles. Its reference is its edge, or the mean of both."""
    reference_hz = math.prod(edges_hz) ** (1 / len(edges_hz))
    edges = tuple(float(edge_hz / reference_hz) for edge_hz in edges_hz)
    roots = _normalized(kind, family, order, edges, ripple_db, attenuation_db)
    return TransferFunction(*roots, reference_hz)


@lru_cache(maxsize=64)  # a lowpass or a highpass has the same roots wherever its edge is
def _normalized(
    kind: str,
    family: str,
    order: int,
    edges: tuple[float, ...],
    ripple_db: float,
    attenuation_db: float,
) -> tuple[tuple[complex, ...], tuple[complex, ...], float]:
    """Return the zeros, poles and gain, for edges that are relative to the reference."""
    from scipy import signal

    copies = WITH_VARIANTS[family].copies
    zeros, poles, gain = signal.iirfilter(
        order // (TYPES[kind] * copies),
        np.squeeze(edges),
        ripple_db,
        attenuation_db,
        kind,
        analog=True,
        ftype=WITH_VARIANTS[family].scipy_name,
        output="zpk",
    )
    if not (-poles.real > 1e-9 * abs(poles)).all():
        raise SettingError(
            f"This {family} filter would be so sharp that its poles are all but unstable; "
            "lower the order, or raise the attenuation."
        )
    return tuple(zeros) * copies, tuple(poles) * copies, gain**copies


def least_order(
    kind: str,
    family: str,
    passband_hz: Sequence[float],
    stopband_hz: Sequence[float],
    ripple_db: float,
    attenuation_db: float,
    max_order: int,
) -> tuple[int, tuple[float, ...]]:
    """Return the fewest poles that meet the mask, and the edges to give `approximate`."""
    band, inverted = TYPES[kind] == 2, kind in ("highpass", "bandstop")
    # Centred on the inner pair of edges, a band's transformation gives the widest transition.
    centre2 = math.prod(stopband_hz if inverted else passband_hz) if band else 0.0

    def lowpass(hertz: float) -> float:
        return abs(hertz - centre2 / hertz) ** (-1 if inverted else 1)

    passes, stops = max(map(lowpass, passband_hz)), min(map(lowpass, stopband_hz))
    most = max_order // TYPES[kind]
    order, edge = _lowpass_order(family, stops / passes, ripple_db, attenuation_db, most)
    if order > most:
        need = (
            order * TYPES[kind] if WITH_VARIANTS[family].scipy_order else f"more than {max_order}"
        )
        raise SettingError(
            f"For that mask the {family} family needs {need} poles, and the limit is {max_order}; "
            "widen the transition, or choose a steeper family."
        )
    width = (edge * passes) ** (-1 if inverted else 1)
    upper_hz = width / 2 + math.sqrt(width**2 / 4 + centre2)
    return order * TYPES[kind], (centre2 / upper_hz, upper_hz) if band else (upper_hz,)


def _lowpass_order(
    family: str, stop: float, ripple_db: float, attenuation_db: float, most: int
) -> tuple[int, float]:
    """Return the order and edge of a lowpass that passes up to 1 and stops from `stop`."""
    from scipy import optimize, signal

    if formula := WITH_VARIANTS[family].scipy_order:
        order, edge = getattr(signal, formula)(1, stop, ripple_db, attenuation_db, analog=True)
        return int(order), float(edge)

    def excess_db(at: float, poles: Sequence[complex], limit_db: float) -> float:
        return float(gain_to_db(abs(1 - 1j * at / np.array(poles))).sum() - limit_db)

    step = WITH_VARIANTS[family].copies
    for order in range(step, most + 1, step):
        poles = approximate("lowpass", family, order, (1.0,), 0, 0).poles
        passes = optimize.brentq(excess_db, 0, 100, (poles, ripple_db))
        if excess_db(passes * stop, poles, attenuation_db) >= 0:
            return order, 1 / passes
    return most + 1, 1.0
