"""`Ramp`: automation of a setting, as values at times in seconds, typed as `-60@0 0@2`."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice, pairwise

from audiofx.common.errors import SettingError
from audiofx.common.text import plain
from audiofx.common.times import parse_seconds

MAX_POINTS = 1000
_MAX_TIME_S = 1e7

# After the value and its @ comes a time, whose unit may stand apart.
_POINT = re.compile(r"([^@]+)@ *([^\s@;]+?(?: ?(?:ms|sec|s|min|h))?)(?:,? +|;\s*|,?$)")


@dataclass(frozen=True, init=False)
class Ramp:
    """Points of (seconds, value). It runs straight between them, and is level beyond its ends.

    Straight means on the setting's own scale, which is logarithmic for hertz.
    """

    points: tuple[tuple[float, float], ...]

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        try:
            pairs = tuple((float(s), float(v)) for s, v in islice(points, MAX_POINTS + 1))
        except (TypeError, ValueError, OverflowError):
            raise SettingError(
                "A ramp takes pairs of seconds and a value, as in Ramp([(0, -60), (2, 0)])."
            ) from None
        if not 0 < len(pairs) <= MAX_POINTS:
            raise SettingError(f"A ramp takes 1 to {MAX_POINTS} points.")
        for time_s, value in pairs:
            if not (0 <= time_s <= _MAX_TIME_S and math.isfinite(value)):
                raise SettingError(
                    f"A ramp has the point {value:g}@{time_s:g}; give a finite value, at a time "
                    f"of 0 to {_MAX_TIME_S:.0f} s."
                )
        for (earlier_s, _), (later_s, _) in pairwise(pairs):
            if later_s <= earlier_s:
                raise SettingError(
                    f"A ramp has {later_s:g} s after {earlier_s:g} s; its times must rise."
                )
        object.__setattr__(self, "points", pairs)

    def __str__(self) -> str:
        return " ".join(f"{_exact(value)}@{_exact(time_s)}" for time_s, value in self.points)

    def __repr__(self) -> str:
        return f"Ramp({list(self.points)})"


def parse_ramp(text: str, parse_value: Callable[[str], float]) -> Ramp:
    """Read `VALUE@TIME VALUE@TIME ...`."""
    points: list[tuple[float, float]] = []
    text, at = " ".join(plain(text).split()), 0
    while at < len(text) and len(points) <= MAX_POINTS:
        if not (point := _POINT.match(text, at)):
            raise SettingError(
                f"{text!r:.40} is not a ramp; write values at seconds, as in -60@0 0@2."
            )
        points.append((parse_seconds(point[2]), parse_value(point[1].strip())))
        at = point.end()
    return Ramp(points)


def value_at(ramp: Ramp, time_s: float, logarithmic: bool) -> float:
    """Return the value at a time. A segment with an end at or below zero is always linear."""
    after = bisect_right(ramp.points, (time_s, math.inf))
    if after in (0, len(ramp.points)):
        return ramp.points[max(after - 1, 0)][1]
    (start_s, first), (end_s, last) = ramp.points[after - 1 : after + 1]
    share = (time_s - start_s) / (end_s - start_s)
    if logarithmic and first > 0 and last > 0:
        return float(first * (last / first) ** share)
    return first + share * (last - first)


def _exact(number: float) -> str:
    return repr(number).removesuffix(".0")
