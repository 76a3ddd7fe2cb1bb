"""The standard values of IEC 60063."""

import math
from bisect import bisect
from functools import lru_cache

from audiofx.common.errors import SettingError

# Up to E24 the values are those of tradition; from E48 on they are rounded powers.
_E24 = (100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300)
_E24_UPPER = (330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910)
_E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
SERIES = {
    "E6": (_E24 + _E24_UPPER)[::4],
    "E12": (_E24 + _E24_UPPER)[::2],
    "E24": _E24 + _E24_UPPER,
    "E48": _E96[::2],
    "E96": _E96,
}
CAPACITORS_FARAD = 10e-12, 10e-6  # from above stray capacitance to the largest film types


def series_named(name: str) -> str:
    """Return `E24` for `e24` or `24`, and refuse what is no series."""
    tidy = "E" + str(name).strip().upper().removeprefix("E")
    if tidy not in SERIES:
        raise SettingError(f"There is no series {name!r}; choose from {', '.join(SERIES)}.")
    return tidy


def standard_values(value: float, series: str, count: int = 1) -> list[float]:
    """Return the `count` values of a series, such as `E24`, nearest to `value`, nearest first."""
    steps = SERIES[series_named(series)]
    decade, reach = math.floor(math.log10(value)) - 2, count // len(steps) + 1
    powers = range(decade - reach, decade + reach + 1)
    values = _decades(steps, powers)
    above = bisect(values, value)
    near = values[max(above - count, 0) : above + count]
    return sorted(near, key=lambda each: abs(math.log(each / value)))[:count]


@lru_cache(maxsize=256)
def _decades(steps: tuple[int, ...], powers: range) -> list[float]:
    return [float(f"{step}e{power}") for power in powers for step in steps]
