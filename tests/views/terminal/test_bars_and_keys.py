"""The parts of the live displays that need no terminal."""

import re

import numpy as np
import pytest

from audiofx.views.terminal.bars import BandLayout, PeakMarker
from audiofx.views.terminal.keyboard import split_keys


def plain(line):
    return re.sub(r"\x1b\[[\d;]*m", "", line)


def test_keys_are_told_apart():
    sent = "a\x1b[A\x1bOB\x1b[1;5C\x1b[6~é\x03\r\x1b"
    assert split_keys(sent) == ["a", "up", "down", "page-down", "é", "enter", "escape"]


def test_peaks_hold_for_two_seconds_and_then_fall():
    hold = PeakMarker()
    readings = [(-10, 0), (-60, 1.9), (-60, 2.5), (-15, 2.6), (-np.inf, 4.5), (-30, 9)]
    peaks = [hold.update(np.array([float(level)]), time_s)[0] for level, time_s in readings]
    assert peaks == [-10, -10, -20, -15, -15, -30]


@pytest.mark.parametrize("width", [8, 40, 79, 300])
@pytest.mark.parametrize("count", [1, 10, 31, 240])
def test_any_number_of_bands_fits_any_width(width, count):
    levels = np.full(count, -np.inf)
    levels[-1] = 24
    columns = BandLayout(np.geomspace(20, 20_000, count), width)
    faders = columns.sliders(levels, 0, 9, np.log(columns.curve_hz()))
    for lines in columns.bars(levels, levels, 0, 70, 9), faders:
        assert len(lines) == 9
        assert max(len(plain(line)) for line in lines) <= width
        assert plain(lines[0])[-1] in "▇█"
