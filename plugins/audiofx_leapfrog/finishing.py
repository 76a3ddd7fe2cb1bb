"""The last steps of a leapfrog design: scaling for dynamic range, and checking the response."""

from dataclasses import replace

import numpy as np

from audiofx.plugin import Block, Realization, TransferFunction
from audiofx_leapfrog.factoring import Floats


def scaled(chain: Realization, freq_hz: Floats) -> Realization:
    """Make every block's output peak as high as the filter's does (the paper's Appendix C).

    Denominators become monic, and the gain 1 or -1.
    """
    peaks = np.abs(chain.block_outputs(freq_hz)).max(axis=0)
    levels = np.r_[1, abs(chain.gain) * peaks[-1] / peaks]  # of the input, then of each output
    blocks = []
    for block, step in zip(chain.blocks, levels[1:] / levels[:-1], strict=True):
        (n0, n1, n2), (d0, d1, d2) = block.numerator, block.denominator
        top = d2 or d1 or d0
        k = step / top
        blocks.append(Block((k * n0, k * n1, k * n2), (d0 / top, d1 / top, d2 / top)))
    feedback = tuple(chain.feedback * levels[:-2] / levels[2:])
    return replace(chain, blocks=tuple(blocks), feedback=feedback, gain=np.sign(chain.gain))


def error_of(chain: Realization, function: TransferFunction, freq_hz: Floats) -> float:
    """Return the largest relative error of the complex response, however low the gain is."""
    return float(np.abs(chain.response(freq_hz) / function.response(freq_hz) - 1).max())
