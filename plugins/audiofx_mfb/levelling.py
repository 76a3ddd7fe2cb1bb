"""The order and the gains of staggered stages, for the widest dynamic range."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_EXCESS_PRICE = 1e4
_WORTH_REORDERING = 2.0  # in noise power; for less, the stages stay in rising order


def arranged(ratios: Floats, qs: Floats, product: float) -> tuple[Floats, Floats, Floats]:
    """Return the stages' centres, Qs and gains in the order of the signal.

    The gains multiply to `product`, none is above 2 Q^2, and within that every stage's output
    peaks as high as the last one's.
    """
    near = ratios * np.exp(np.arcsinh(np.tan(np.linspace(-1.5, 1.5, 41))[:, None] / (2 * qs)))
    w = np.r_[near.ravel(), np.geomspace(ratios.min(), ratios.max(), 200)][:, None]
    shapes = 1 / np.hypot(1, qs * (w / ratios - ratios / w))
    order = _quietest_order(shapes, 2 * qs**2)
    peaks, most = np.cumprod(shapes[:, order], axis=1).max(axis=0), 2 * qs[order] ** 2
    level = product * peaks[-1] / peaks  # of all stages up to each
    needed = product * np.cumprod(most) / most.prod()  # or those after it could not make it up
    gains, so_far = [], 1.0
    for wanted, limit in zip(np.maximum(level, needed), most, strict=True):
        gains.append(min(wanted / so_far, limit))
        so_far *= gains[-1]
    return ratios[order], qs[order], np.array(gains)


def _quietest_order(shapes: Floats, most: Floats) -> list[int]:
    """Once levelled, noise that enters at a cut grows as the peak before it times that after."""
    every, peak = frozenset(range(len(most))), shapes.prod(axis=1).max()

    @cache
    def noise(before: frozenset[int]) -> float:
        first, rest = sorted(before), sorted(every - before)
        ahead, behind = (shapes[:, side].prod(axis=1).max() for side in (first, rest))
        # Stages that lack the gain leave the one before them above the output, to clip first.
        excess = max(1, ahead / (most[rest].prod() * peak))
        return float((ahead * behind) ** 2 + _EXCESS_PRICE * peak**2 * (excess - 1))

    @cache
    def best(before: frozenset[int]) -> tuple[float, list[int]]:
        if before == every:
            return 0.0, []
        ways = ((i, best(before | {i})) for i in sorted(every - before))
        return min((noise(before) + cost, [i, *rest]) for i, (cost, rest) in ways)

    least, order = best(frozenset())
    rising = sum(noise(frozenset(range(count))) for count in every)
    return order if rising > _WORTH_REORDERING * least else sorted(every)
