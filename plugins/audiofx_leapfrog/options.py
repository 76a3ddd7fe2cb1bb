"""The leapfrog's design options for experts. Each may come as text, from a command line."""

import math
from dataclasses import dataclass
from types import MappingProxyType

from audiofx.plugin import SettingError, TransferFunction
from audiofx_leapfrog.numerators import BP, Order, numerators_of, parse_order

OPTIONS = MappingProxyType(
    {
        "zero_order": "each block's zeros, as in 1,3,2,4: notches numbered from the lowest, "
        "or lp, hp, bp, lp1, hp1 for zeros at 0 and infinity",
        "k2": "the constant k^2 of the design equation, between 0 and k2_max",
        "roots": "L or R for the half-plane of each root of F, repeated as needed, as in L or LR",
        "resonances": "for each bp block, roughly where it should resonate, in units of the "
        "reference frequency",
        "scale": "no leaves all feedback at -1, with no scaling for dynamic range",
    }
)
_SWITCH = {"yes": True, "true": True, "on": True, "1": True}
_SWITCH |= {"no": False, "false": False, "off": False, "0": False}


@dataclass(frozen=True)
class Fixed:
    """The choices that are not left to the search."""

    order: Order | None = None
    k2: float | None = None
    sides: str | None = None
    guesses: tuple[float, ...] = ()


def read_choices(
    function: TransferFunction, zero_order: object, k2: object, roots: object, resonances: object
) -> Fixed:
    order = None if zero_order is None else parse_order(_as_text(zero_order), function)
    count = (order or numerators_of(function)).count(BP)
    return Fixed(
        order,
        None if k2 is None else _read_k2(k2),
        None if roots is None else _read_sides(roots),
        () if resonances is None else _read_guesses(resonances, count),
    )


def read_scale(value: object) -> bool:
    answer = _SWITCH.get(str(value).strip().lower())
    if answer is None:
        raise SettingError(f"scale is {value!r}; it must be yes or no.")
    return answer


def _as_text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _read_guesses(value: object, count: int) -> tuple[float, ...]:
    guesses = tuple(map(_number, _as_text(value).replace(",", " ").split()))
    if len(guesses) != count or not all(0 < guess < math.inf for guess in guesses):
        raise SettingError(
            f"resonances is {value!r}; it takes a number above 0 for each bp block, "
            f"and this zero order has {count}."
        )
    return guesses


def _read_k2(value: object) -> float:
    k2 = _number(str(value))
    if not (k2 and math.isfinite(k2)):
        raise SettingError(f"k2 is {value!r}; it must be a number other than 0, such as 3.3e-6.")
    return k2


def _read_sides(value: object) -> str:
    sides = str(value).strip().upper()
    if not sides or sides.strip("LR"):
        raise SettingError(f"roots is {value!r}; it must be made of L and R, such as L or LRRL.")
    return sides
