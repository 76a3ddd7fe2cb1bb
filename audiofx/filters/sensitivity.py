"""How far a response moves when a coefficient does: S = (dT / T) / (dc / c).

The method is Section V of G. Szentirmai, "Synthesis of Multiple-Feedback Active Filters",
Bell System Technical Journal, 1973, here for any feedback coefficients. The real part of S
is the change of gain in nepers, and its imaginary part the change of phase in radians.
"""

from dataclasses import dataclass

import numpy as np

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.common.decibels import gain_to_db

# Stands in for an exact 0 in a divisor: at a notch, or at an undamped block's resonance.
_TINY = 1e-100


@dataclass(frozen=True)
class Sensitivity:
    """The sensitivities of a realization. The leading axes are those of the frequencies.

    blocks: (..., blocks), to each block's transfer function as a whole (equation 41).
    numerators, denominators: (..., blocks, 3), to each coefficient; 0 for one that is 0.
    feedback: (..., blocks - 1), to each feedback coefficient (equation 46, with the
        constant multiplier that the paper neglects).
    """

    blocks: Complexes
    numerators: Complexes
    denominators: Complexes
    feedback: Complexes

    @property
    def spread(self) -> Floats:
        """Sigma of equation 47: the gain's relative deviation over that of every coefficient."""
        own = (self.numerators.real**2 + self.denominators.real**2).sum(axis=(-2, -1))
        return np.asarray(np.sqrt(own + (self.feedback.real**2).sum(axis=-1)))

    def gain_db(self, rival: "Sensitivity") -> Floats:
        """Return R of equation 48: by how much this spread is below the rival's."""
        return np.asarray(gain_to_db(rival.spread / self.spread))


def chain_sensitivity(
    numerators: Array, denominators: Array, feedback: Array, s: Array
) -> Sensitivity:
    """Differentiate a chain whose coefficients are (blocks, 3), at each value of `s`.

    It works with ratios of the paper's continuants, which cannot overflow: `ahead` is a
    block's denominator as loaded by all blocks before it, and `behind` by all after it.
    """
    powers = np.stack([np.ones_like(s), s, s * s], axis=-1)[..., None, :]
    above_terms, below_terms = numerators * powers, denominators * powers
    above, below = _nonzero(above_terms.sum(axis=-1)), below_terms.sum(axis=-1)
    loops = feedback * above[..., :-1] * above[..., 1:]
    ahead = _loaded(below, loops)
    behind = _loaded(below[..., ::-1], loops[..., ::-1])[..., ::-1]
    whole = ahead.copy()
    whole[..., :-1] -= loops / behind[..., 1:]
    return Sensitivity(
        blocks=below / whole,
        numerators=above_terms * (below / whole / above)[..., None],
        denominators=-below_terms / whole[..., None],
        feedback=loops / (ahead[..., :-1] * behind[..., 1:] - loops),
    )


def _loaded(below: Array, loops: Array) -> Array:
    loaded = _nonzero(below)
    for i in range(1, below.shape[-1]):
        loaded[..., i] = _nonzero(below[..., i] - loops[..., i - 1] / loaded[..., i - 1])
    return loaded


def _nonzero(values: Array) -> Array:
    return np.where(values == 0, _TINY, values)
