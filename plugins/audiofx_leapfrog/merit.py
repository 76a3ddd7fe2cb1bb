"""The figure of merit of a leapfrog realization, which the search minimizes."""

from dataclasses import replace

import numpy as np

from audiofx.plugin import Realization, TransferFunction, gain_to_db
from audiofx_leapfrog.factoring import Floats, axis_points
from audiofx_leapfrog.finishing import scaled
from audiofx_leapfrog.runaway import can_run_away

# What each flaw costs, in dB of sensitivity.
_NEGATIVE_BLOCK_DB = 0.1
_MIXED_SIGNS_DB = 3.0
_RINGING_DB = 10.0
_RUNAWAY_DB = 30.0
# Gains up to this are free; each dB beyond it costs the second figure.
_MODERATE_GAIN, _PER_DB = 4.0, 0.2
# Weaker feedback than this costs likewise: it needs huge resistors, and is a cascade in disguise.
_LEAST_FEEDBACK = 0.02


class Merit:
    """The passband's mean spread (equation 47) in dB, plus a price on what is hard to build."""

    def __init__(self, function: TransferFunction, wary: bool = False) -> None:
        """`wary` adds a price on chains that can run away after an overload."""
        self._wary = wary
        poles = np.array(function.poles)
        self.points = axis_points(poles, np.array(function.zeros, complex), 8)
        self._freq_hz = self.points * function.reference_hz
        gains = np.abs(function.response(self._freq_hz))
        self._peak = gains.max()
        power = (gains / self._peak) ** 2
        # Half the weight is spread over the band's width, and half follows its phase,
        # which turns fastest at the edges.
        centre = np.exp(np.log(np.abs(poles)).mean())
        phase = np.angle(1j * self.points[:, None] - poles).sum(axis=1)
        shares = power * np.gradient([np.arctan(self.points / centre), phase], axis=1)
        self.weights = (shares / shares.sum(axis=1, keepdims=True)).mean(axis=0)

    def __call__(self, chain: Realization) -> float:
        spread_db = gain_to_db(chain.sensitivity(self._freq_hz).spread) @ self.weights
        below = np.array([block.denominator for block in chain.blocks])
        price_db = (
            _NEGATIVE_BLOCK_DB * sum(min(block.numerator) < 0 for block in chain.blocks)
            + _MIXED_SIGNS_DB * (below < 0).any(axis=1).sum()
            + (_RINGING_DB if _rings(chain) else 0.0)
            + (_RUNAWAY_DB if self._wary and can_run_away(chain) else 0.0)
            + _PER_DB * 20 * np.log10(np.maximum(self._excesses(chain), 1)).sum()
        )
        # Rounded, so that a tie goes to the earlier trial rather than to the last digit.
        return round(float(spread_db + price_db), 3)

    def _excesses(self, chain: Realization) -> Floats:
        """By what factors the feedback, and the blocks' gains at 0 and infinity, are immoderate."""
        chain = scaled(replace(chain, gain=chain.gain / self._peak), self._freq_hz)
        feedback = np.abs(chain.feedback)
        gains = [
            abs(block.numerator[i] / block.denominator[i])
            for block in chain.blocks
            for i in (0, block.order)
            if block.numerator[i]
        ]
        return np.append(np.append(feedback, gains) / _MODERATE_GAIN, _LEAST_FEEDBACK / feedback)


def _rings(chain: Realization) -> bool:
    """Whether the loops through the blocks' direct paths would run away on real op-amps.

    Ideal blocks do not mind. But with a lag of 1 / (1 + s t) in each summer, inverter and block,
    every eigenvalue of those loops adds a pole where (1 + s t)^3 equals it.
    """
    direct = np.array([b.numerator[b.order] / b.denominator[b.order] for b in chain.blocks])
    loops = np.diag(chain.feedback * direct[:-1] * direct[1:], 1) + np.eye(len(direct), k=-1)
    return bool(((np.linalg.eigvals(loops) + 0j) ** (1 / 3)).real.max() >= 1)
