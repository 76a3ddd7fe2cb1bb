"""Tests whether a part of a leapfrog's chain of blocks is unstable by itself.

A block that clips cuts the chain in two. If what is left then grows, it can keep that block
clipped for good. The pieces of a passive ladder never grow.
"""

import numpy as np
from numpy.polynomial import polynomial

from audiofx.plugin import Realization

_UNDAMPED = 1e-5  # a root this near the axis, relative to its size, is on it


def can_run_away(chain: Realization) -> bool:
    """Return whether any run of neighbouring blocks has a pole in the right half-plane."""
    blocks = chain.blocks
    for first in range(len(blocks)):
        shorter, piece = np.ones(1), np.array(blocks[first].denominator)
        for i in range(first, len(blocks)):
            if i > first:
                loop = np.convolve(blocks[i - 1].numerator, blocks[i].numerator)
                back = chain.feedback[i - 1] * np.convolve(loop, shorter)
                shorter, piece = piece, np.convolve(piece, blocks[i].denominator) - back
            roots = polynomial.polyroots(piece)
            if (roots.real > _UNDAMPED * abs(roots) + 1e-9).any():
                return True
    return False
