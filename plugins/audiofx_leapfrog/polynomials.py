"""High-precision polynomial arithmetic, on arrays of `Decimal` in rising powers.

Zero shifting subtracts nearly equal numbers at every block, and doubles run out of digits
at high orders and narrow widths. `decimal` is compiled, so a search can afford it.

An array may end in zeros. Those stand for roots at infinity, which divide like any other.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Polynomial: TypeAlias = NDArray[Any]

# A Newton step this small leaves an error of about its square.
SETTLED = Decimal("1e-36")
_DIGITS = 95


def many_digits() -> AbstractContextManager[Context]:
    """All arithmetic on polynomials belongs inside this context, which is the thread's own."""
    return localcontext(Context(prec=_DIGITS))


def exact(coefficients: Iterable[float | Decimal]) -> Polynomial:
    return np.array([Decimal(value) for value in coefficients], object)


def product(factors: Iterable[Polynomial]) -> Polynomial:
    return reduce(np.convolve, factors, exact([1]))


def from_root(root: complex) -> Polynomial:
    """Return the monic factor with this root and, unless it is real, its conjugate."""
    real, imaginary = Decimal(root.real), Decimal(root.imag)
    return exact([real**2 + imaginary**2, -2 * real, 1] if imaginary else [-real, 1])


def mirrored(p: Polynomial) -> Polynomial:
    """Return p(-s)."""
    result = p.copy()
    result[1::2] *= -1
    return result


def divide(p: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the quotient, and the coefficients that must vanish for it to be exact.

    The divisor is monic. Each of its roots at infinity claims one top coefficient of `p`.
    """
    rest, degree = list(p), len(divisor) - 1
    while not divisor[degree]:
        degree -= 1
    top = len(rest) - (len(divisor) - 1 - degree)
    for power in range(top - 1, degree - 1, -1):
        for i in range(degree):
            rest[power - degree + i] -= rest[power] * divisor[i]
    return np.array(rest[degree:top], object), np.array(rest[:degree] + rest[top:], object)


def polish(p: Polynomial, factor: Polynomial) -> Polynomial:
    """Refine a rough monic factor of degree 1 or 2, by Newton's or Bairstow's method."""
    p = np.append(p, exact([0, 0]))  # so that even a constant quotient has a whole remainder
    for _ in range(12):
        quotient, rest = divide(p, factor)
        slope = divide(quotient, factor)[1]
        if len(factor) == 2:
            step = [rest[0] / slope[0], 0]
        else:
            (a, b), (r0, r1), (f0, f1) = slope, rest, factor[:2]
            norm = a * a - a * b * f1 + b * b * f0
            step = [(r0 * (a - b * f1) + r1 * b * f0) / norm, (r1 * a - r0 * b) / norm, 0]
        factor = factor + step
        if max(abs(step[0]), step[1] ** 2 / SETTLED) < SETTLED * abs(factor[0]):
            return np.asarray(factor)
    raise ArithmeticError("a factor does not converge")
