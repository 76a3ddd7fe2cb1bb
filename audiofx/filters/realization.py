"""A transfer function as a chain of second-order blocks, each fed back from the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes
from audiofx.common.errors import SettingError
from audiofx.filters.sensitivity import Sensitivity, chain_sensitivity


@dataclass(frozen=True)
class Block:
    """A second-order block.

    (n0 + n1 s + n2 s^2) / (d0 + d1 s + d2 s^2). It need not be stable on its own.
    """

    numerator: tuple[float, float, float]
    denominator: tuple[float, float, float]

    def __post_init__(self) -> None:
        for name in "numerator", "denominator":
            values = tuple(map(float, getattr(self, name)))
            if len(values) != 3 or not all(map(math.isfinite, values)) or not any(values):
                raise SettingError(f"A block's {name} is three finite numbers, not all zero.")
            object.__setattr__(self, name, values)

    @property
    def order(self) -> int:
        """The highest power of s."""
        return max(i for i in range(3) if self.numerator[i] or self.denominator[i])


@dataclass(frozen=True)
class Realization:
    """Block i takes y[i-1] + feedback[i] * y[i+1]; the output is `gain` times the last block's.

    `feedback` has one entry fewer than `blocks`. s = j stands for `reference_hz`.
    `choices` tells a reader what the topology chose where it was free, by name.
    """

    blocks: tuple[Block, ...]
    feedback: tuple[float, ...]
    gain: float
    reference_hz: float
    choices: Mapping[str, float | str] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "blocks", tuple(self.blocks))
        object.__setattr__(self, "feedback", tuple(float(value) for value in self.feedback))
        object.__setattr__(self, "gain", float(self.gain))
        if len(self.feedback) != len(self.blocks) - 1:
            raise SettingError(
                f"{len(self.blocks)} blocks and {len(self.feedback)} feedback coefficients do "
                "not fit: each block but the last has one."
            )

    def block_outputs(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain from the input to each block's output: (..., blocks)."""
        s = 1j * np.asarray(freq_hz, float)[..., None] / self.reference_hz
        n, d = (part.T for part in self._coefficients())
        above, below = n[0] + s * (n[1] + s * n[2]), d[0] + s * (d[1] + s * d[2])
        return np.asarray(above * solve_chain(above, below, np.array(self.feedback)))

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain at each frequency."""
        return self.gain * self.block_outputs(freq_hz)[..., -1]

    def sensitivity(self, freq_hz: ArrayLike) -> Sensitivity:
        """Return the sensitivity of the response to every coefficient, at each frequency."""
        s = 1j * np.asarray(freq_hz, float) / self.reference_hz
        return chain_sensitivity(*self._coefficients(), np.array(self.feedback), s)

    def _coefficients(self) -> tuple[Array, Array]:
        both = np.array([block.numerator + block.denominator for block in self.blocks])
        return both[:, :3], both[:, 3:]


def solve_chain(numerators: Array, denominators: Array, feedback: Array) -> Complexes:
    """Return each block's input over its denominator, for an input of 1 to the chain.

    The arguments hold values at some frequencies, with blocks along the last axis.
    Times its numerator, the result is a block's output.
    """
    loaded = np.array(denominators, complex)
    for i in reversed(range(loaded.shape[-1])):
        if i + 1 < loaded.shape[-1]:
            loop = feedback[..., i] * numerators[..., i] * numerators[..., i + 1]
            loaded[..., i] -= loop / loaded[..., i + 1]
        # An undamped block has no finite gain at its resonance, though the chain has.
        loaded[..., i] = np.where(loaded[..., i] == 0, 1e-100, loaded[..., i])
    inner = 1 / loaded
    inner[..., 1:] *= np.cumprod(numerators * inner, axis=-1)[..., :-1]
    return np.asarray(inner)
