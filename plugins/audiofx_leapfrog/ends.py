"""The conditions that the two end blocks put on the polynomial F: the paper's Appendix A.

An end block's denominator has a part U whose parity is not its numerator's: s beside an
even numerator, s^2 + w^2 beside the s of a second-order block, and 1 beside that of a
first-order block. Then W = U1 Um N1 Nm (N2 ... Nm-1)^2. At each root of U1, infinity
included, F must equal D* (or -D* if N is odd), and at each root of Um it must equal D.
Where a first-order block has a pole of U / N instead, F must have the opposite sign.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from audiofx_leapfrog.factoring import Complexes, DesignEquation, Floats, on_sides
from audiofx_leapfrog.numerators import BP, HP1, LP, LP1, Order
from audiofx_leapfrog.polynomials import SETTLED, Polynomial, divide, exact, mirrored


@dataclass(frozen=True)
class Solution:
    """All that zero shifting needs, whatever the order of the inner zeros."""

    damping: Polynomial  # U1
    rest: Polynomial  # the denominator of the chain without its first block
    sides: str
    resonances: tuple[float, ...]  # the w of each end whose numerator is BP
    k2: float


class Ends:
    """Solves the design equation for one choice of the first and last numerators."""

    def __init__(self, equation: DesignEquation, order: Order) -> None:
        self._equation, self._ends = equation, (order[0], order[-1])
        self._parity = (-1) ** sum(each.is_odd for each in order)
        self._k2_sign = self._parity * (-1) ** len(order)
        even = [each for each in order + order[1:-1] if each.fits_inside and each != LP]
        self._squares = [0.0, *(each.coefficients[0] for each in even)]
        self.unknowns = self._ends.count(BP)

        # The signs of F at 0 and at infinity, which stay 0, for free, only if both ends are BP.
        self._at_zero = self._at_infinity = 0
        wanted = [(self._parity, self._parity * (-1) ** len(equation.poles)), (1, 1)]
        for end, (at_zero, at_infinity) in zip(self._ends, wanted, strict=True):
            if end != BP:
                self._at_zero = -at_zero if end == HP1 else at_zero
                self._at_infinity = -at_infinity if end == LP1 else at_infinity

    def shape(self, resonances: Floats) -> Floats:
        """Return the curve of equation 61 at the equation's points: k^2 times it stays below 1."""
        return self._kappa(1, resonances) * self._equation.shape([*self._squares, *resonances**2])

    def share_of_bound(self, share: float, resonances: Floats) -> float:
        """Return a k^2 with the sign of `share`, and that share of the way to its bound."""
        if self.unknowns:  # asked for at every step towards a resonance, so rough and careful
            return float(0.998 * share / (np.sign(share) * self.shape(resonances)).max())
        if bound := self.bound(np.sign(share), resonances):
            return float(abs(share) * bound)
        raise ArithmeticError("k^2 has no bound on this side")

    def bound(self, sign: float, resonances: Floats) -> float | None:
        """Return the furthest that k^2 can go with this sign, if it has a bound."""
        limit = self._equation.limit([*self._squares, *resonances**2], sign * self._k2_sign)
        return None if limit is None else limit / self._kappa(1, resonances)

    def _kappa(self, k2: float, resonances: Floats) -> float:
        """The paper's U is 1 + s^2 / w^2, where ours is monic."""
        return float(k2 * self._k2_sign / np.prod(resonances**2))

    def solve(self, k2_at: Callable[[Floats], float], sides: str, guesses: Floats) -> Solution:
        """Find F, and the resonances near `guesses`. Raise ArithmeticError if there are none."""
        resonances, sign = guesses, self._at_infinity
        if self.unknowns:
            resonances, sign = self._rough_resonances(k2_at, sides, guesses)
        k2 = k2_at(resonances)
        kappa, d = self._kappa(k2, resonances), self._equation.d

        def differences(squares: Polynomial) -> tuple[list[Polynomial], str]:
            """What U1 and Um must divide."""
            factors = self._equation.factors([*self._squares, *squares], kappa)
            fitted = self._fitted(sides, [len(factor) == 2 for factor in factors])
            f = sign * on_sides(factors, fitted)
            return [d - self._parity * mirrored(f), d - f], fitted

        def errors(squares: Polynomial) -> Polynomial:
            """At each resonance, the imaginary part of that difference over D, up to a factor."""
            parts = zip(self._ends, differences(squares)[0], self._dampings(squares), strict=True)
            rests = [(divide(p, u)[1], divide(d, u)[1]) for end, p, u in parts if end == BP]
            return exact(a[1] * b[0] - a[0] * b[1] for a, b in rests)

        squares = exact(resonances**2)
        for _ in range(2 if self.unknowns else 0):  # from 12 digits to 48
            squares = squares + _newton_step(errors, squares, squares * SETTLED)
        (first, _), fitted = differences(squares)
        damping = self._dampings(squares)[0]
        return Solution(damping, divide(first, damping)[0] / 2, fitted, tuple(resonances), k2)

    def _dampings(self, squares: Polynomial) -> list[Polynomial]:
        left, plain = iter(squares), {HP1: [1, 0], LP1: [0, 1]}
        return [
            exact([next(left), 0, 1] if end == BP else plain.get(end, [0, 1, 0]))
            for end in self._ends
        ]

    def _fitted(self, sides: str, is_real: list[bool]) -> str:
        """Return a side for each root, of which the real ones come first.

        Each real root on the right turns the sign at 0, so the ends may need the first moved.
        """
        sides = "".join(islice(cycle(sides), len(is_real)))
        turn = (-1) ** sides[: sum(is_real)].count("R")
        if turn * self._at_zero * self._at_infinity >= 0:
            return sides
        if not any(is_real):
            raise ArithmeticError("these ends need an F with a real root")
        return flipped(sides[0]) + sides[1:]

    def _rough_resonances(
        self, k2_at: Callable[[Floats], float], sides: str, guesses: Floats
    ) -> tuple[Floats, int]:
        """Where U is 0, |F| = |D| already. Move each resonance until the phases agree too."""
        poles = self._equation.poles
        is_first = np.array([end for end in (0, 1) if self._ends[end] == BP]) == 0

        def ratios(resonances: Floats) -> tuple[Complexes, int]:
            kappa = self._kappa(k2_at(resonances), resonances)
            rough = self._equation.rough_roots([*self._squares, *resonances**2], kappa)
            fitted = self._fitted(sides, list(rough.imag == 0))
            roots = np.sqrt(rough) * [-1 if side == "L" else 1 for side in fitted]
            roots = np.r_[roots, roots[rough.imag != 0].conj()]
            s = 1j * resonances[:, None]
            ratio = ((s - roots) / (np.where(is_first[:, None], -s, s) - poles)).prod(axis=1)
            ratio *= np.where(is_first, self._parity, 1)
            sign = self._at_infinity or (1 if ratio[0].real > 0 else -1)
            return sign * ratio, sign

        resonances = guesses
        for _ in range(10):
            reach = np.abs(1j * resonances[:, None] - poles).min(axis=1)
            step = _newton_step(lambda at: np.angle(ratios(at)[0]), resonances, 1e-6 * reach)
            size = np.abs(step / np.minimum(reach, resonances / 2)).max()
            resonances = resonances + step / max(size, 1)
            if size < 1e-6:
                return resonances, ratios(resonances)[1]
        raise ArithmeticError("no resonance lies near this guess")


def flipped(sides: str) -> str:
    return sides.translate(str.maketrans("LR", "RL"))


def _newton_step(
    errors: Callable[[NDArray[Any]], NDArray[Any]], at: NDArray[Any], nudges: NDArray[Any]
) -> NDArray[Any]:
    """One step for one or two unknowns, in doubles or decimals alike."""
    here = errors(at)
    slopes = [(errors(at + row) - here) / row.sum() for row in np.diag(nudges)]
    if len(at) == 1:
        return np.asarray(-here / slopes[0])
    (a, c), (b, d) = slopes
    return np.asarray(
        np.array([b * here[1] - d * here[0], c * here[0] - a * here[1]]) / (a * d - b * c)
    )
