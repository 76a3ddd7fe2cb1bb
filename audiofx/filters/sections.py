"""Realizations in discrete time, as the coefficients that kernels run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from audiofx.common.arrays import Complexes, Floats
from audiofx.filters.realization import Block, Realization, solve_chain

# With z = 1 + D, the bilinear s is c D / (D + 2). Row i of a table is s^i, cleared of
# fractions, in rising powers of D. Orders below two are filled up with poles at z = 0.
_POWERS = np.array(
    [
        [[1, 2, 1], [0, 0, 0], [0, 0, 0]],
        [[2, 3, 1], [0, 1, 1], [0, 0, 0]],
        [[4, 4, 1], [0, 2, 1], [0, 0, 1]],
    ]
)
_WIRE = Block((1, 0, 0), (1, 0, 0))


@dataclass(frozen=True)
class Sections:
    """The bilinear transform of each block, as two accumulators: `level` and its `slope`.

    With the input u, one sample of a block is

        y = direct * u + from_slope * slope + from_level * level
        level, slope = level + slope, slope + u - damping * slope - stiffness * level

    Unlike a direct form's, these coefficients keep their digits at low frequencies.
    Every array is (filters, blocks). A filter with fewer blocks ends in plain wires,
    its gain is part of its last block, and that block's `feedback` is 0.
    """

    damping: Floats
    stiffness: Floats
    direct: Floats
    from_slope: Floats
    from_level: Floats
    feedback: Floats
    orders: Floats
    rate_hz: float

    @property
    def is_bandpass(self) -> NDArray[np.bool_]:
        """Mark the blocks that are direct * (1 - z^-2) over their poles.

        Such a block's output is `direct` times the sum of its slope before and after the sample.
        """
        of_level = np.isclose(self.from_level, -self.direct * self.stiffness, rtol=1e-14, atol=0)
        of_slope = np.isclose(self.from_slope, self.direct * (2 - self.damping), rtol=1e-14, atol=0)
        return np.asarray(of_level & of_slope)

    def state_response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the gain to (level, slope) before each sample: (freqs, filters, blocks, 2).

        States that only fill up a block of lower order read 0.
        """
        delta = np.expm1(2j * np.pi * np.asarray(freq_hz, float) / self.rate_hz)[:, None, None]
        below = self.stiffness + delta * (self.damping + delta)
        above = self.direct * below + self.from_level + delta * self.from_slope
        level = solve_chain(above, below, self.feedback)
        first = np.where(self.orders > 0, level, 0)
        return np.stack([first, np.where(self.orders > 1, delta * level, 0)], axis=-1)


def discretize(realizations: Sequence[Realization], rate_hz: float) -> Sections:
    """Apply the plain bilinear transform, with no prewarping, to every block."""
    count = max(len(each.blocks) for each in realizations)
    chains = [each.blocks + (_WIRE,) * (count - len(each.blocks)) for each in realizations]
    orders = np.array([[block.order for block in chain] for chain in chains])
    numerators = np.array([[block.numerator for block in chain] for chain in chains])
    denominators = np.array([[block.denominator for block in chain] for chain in chains])
    feedback = np.zeros(orders.shape)
    for row, each in enumerate(realizations):
        last = len(each.feedback)
        feedback[row, :last] = each.feedback
        numerators[row, last] *= each.gain
        if last:
            feedback[row, last - 1] /= each.gain

    c = np.array([rate_hz / (np.pi * each.reference_hz) for each in realizations])
    powers = _POWERS[orders] * (c[:, None] ** np.arange(3))[:, None, :, None]
    above, below = (np.einsum("fbs,fbsd->dfb", p, powers) for p in (numerators, denominators))
    above, below = above / below[2], below / below[2]
    return Sections(
        damping=below[1],
        stiffness=below[0],
        direct=above[2],
        from_slope=above[1] - above[2] * below[1],
        from_level=above[0] - above[2] * below[0],
        feedback=feedback,
        orders=orders,
        rate_hz=rate_hz,
    )
