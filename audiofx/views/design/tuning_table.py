"""A design's blocks by shape, f0, Q and gain."""

import math
from collections.abc import Sequence

from audiofx.common.quantities import format_quantity
from audiofx.views.terminal import print_table
from audiofx.workbench.tuning import Tuning


def print_tunings(tunings: Sequence[Tuning]) -> None:
    """Print a row for each block, with a column of notches if there are any."""
    columns = 6 if any(each.notch_hz for each in tunings) else 5
    rows = [
        [
            i,
            each.shape,
            _hertz(each.f0_hz),
            _ratio(each.q),
            _ratio(each.gain),
            _hertz(each.notch_hz),
        ]
        for i, each in enumerate(tunings, 1)
    ]
    headings = [">Block", "Shape", ">f0", ">Q", ">Gain", ">Notch"]
    print_table(headings[:columns], [row[:columns] for row in rows])
    print("A block's gain is that at 0 Hz; at f0 for a bandpass, and at infinity for a highpass.")


def _hertz(value: float | None) -> str:
    return "-" if value is None else format_quantity(value, "Hz", 5)


def _ratio(value: float | None) -> str:
    return "-" if value is None else "infinite" if math.isinf(value) else f"{value:.4g}"
