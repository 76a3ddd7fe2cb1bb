"""The meters that effects declare, such as gain reduction, as lines of the display."""

import math
from collections.abc import Iterable

from audiofx.common.text import printable
from audiofx.pipelines.inspecting import MeterReading

_LONGEST_BAR, _SHORTEST_BAR = 24, 4
_EIGHTHS = " ▏▎▍▌▋▊▉"


def meter_lines(readings: Iterable[tuple[int, MeterReading]], width: int) -> list[str]:
    """Return a line for each reading, which comes with the number of its effect in the chain."""
    named = [(f"{number:2} {_label(reading)}", reading) for number, reading in readings]
    names = max((len(name) for name, _ in named), default=0)
    lines = []
    for name, (_, meter, value) in named:
        figure = f"{value:z5.1f} {meter.unit:2}"
        room = max(width - len(figure) - _SHORTEST_BAR - 4, 0)
        start = f"{name:{names}}"[:room]
        cells = min(width - len(start) - len(figure) - 4, _LONGEST_BAR)
        bar = _bar((value - meter.low) / ((meter.high - meter.low) or 1), cells)
        lines.append(printable(f"{start} {figure} [{bar}]")[:width])
    return lines


def _label(reading: MeterReading) -> str:
    name = reading.meter.name.removesuffix(f"_{reading.meter.unit.lower()}")
    return f"{reading.effect}: {name.replace('_', ' ')}"


def _bar(share: float, cells: int) -> str:
    share = 0 if math.isnan(share) else min(max(share, 0), 1)
    full, eighths = divmod(round(8 * cells * share), 8)
    return ("█" * full + _EIGHTHS[eighths]).ljust(cells)[:cells]
