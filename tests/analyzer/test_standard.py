"""Bands, limits and weightings against the printed tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audiofx.analyzer.band_limits import CLASSES, bends
from audiofx.analyzer.bands import fraction_named, standard_bands
from audiofx.common.errors import SettingError
from audiofx.common.times import parse_seconds
from audiofx.filters.weightings import weighting_gain
from support import db

THIRDS = [10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80]
THIRD_BENDS = [1, 1.02667, 1.05575, 1.08746, 1.12202, 1.29437, 1.88173, 3.05365, 5.39195]


def labels(fraction, *range_hz):
    return [band.label_hz for band in standard_bands(fraction, *range_hz)]


def test_labels_are_the_nominal_ones():
    assert labels(1) == [31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000]
    assert labels(3) == [label * 10**power for power in range(4) for label in THIRDS][3:34]
    assert labels(3, (1, 2)) == [1, 1.25, 1.6, 2]
    assert labels(2, (500, 2000)) == [596, 841, 1190, 1680]
    assert labels(6, (400, 1100)) == [422, 473, 530, 600, 670, 750, 840, 940, 1060]
    assert [len(labels(fraction)) for fraction in (2, 6, 12, 24)] == [20, 60, 120, 240]


@given(st.integers(1, 24), st.floats(1, 5000), st.floats(2.1, 40))
def test_bands_tile_the_range(fraction, low_hz, ratio):
    bands = standard_bands(fraction, (low_hz, low_hz * ratio))
    label, centre, low, high = np.array(bands).T
    np.testing.assert_allclose(low[1:], high[:-1])
    np.testing.assert_allclose(high / low, 10 ** (0.3 / fraction))
    steps = np.log10(centre / 1000) * fraction / 0.3 + (fraction + 1) % 2 / 2
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)
    assert (np.diff(label) > 0).all()
    assert abs(label / centre - 1).max() < 0.012
    assert centre[0] * low[0] / high[0] < low_hz < centre[0] * 1.012


def test_band_names():
    assert [fraction_named(name) for name in ("octave", "Half", "1/3", " 1 / 24")] == [1, 2, 3, 24]
    for name in "1/48", "1/0", "31", "":
        with pytest.raises(SettingError, match="choose octave"):
            fraction_named(name)


def test_the_mask_bends_where_the_table_says():
    np.testing.assert_allclose(bends(3)[8:], THIRD_BENDS, atol=6e-6)
    for side in bends(3)[8:], bends(3)[8::-1]:
        least, most = CLASSES[1].mask(side, 3)
        np.testing.assert_allclose(least, [-0.4] * 4 + [1.2, 16.6, 40.5, 60, 70])
        np.testing.assert_allclose(most, [0.4, 0.5, 0.7, 1.4, 5.3] + [np.inf] * 4)
    least, _ = CLASSES[0].mask([10**0.45, 1000], 1)  # halfway between two bends, and far out
    np.testing.assert_allclose(least, [(18 + 42.5) / 2, 75])


def test_the_analytic_weightings_match_the_table():
    freq_hz = 1000 * 10 ** (np.array([-20, -17, -10, 0, 4, 9, 12, 13]) / 10)
    a = [-70.4, -50.5, -19.1, 0, 1.3, -1.1, -6.6, -9.3]
    c = [-14.3, -6.2, -0.3, 0, -0.3, -3.0, -8.5, -11.2]
    np.testing.assert_allclose(db(weighting_gain("A", freq_hz)), a, atol=0.051)
    np.testing.assert_allclose(db(weighting_gain("C", freq_hz)), c, atol=0.051)


def test_times_as_people_type_them():
    typed = {"90": 90, "1:30": 90, "1:02:03.5": 3723.5, "0,5 s": 0.5, "125ms": 0.125, "1H": 3600}
    typed |= {" 15 min ": 900, "1e-1": 0.1, "0": 0}
    assert {text: parse_seconds(text) for text in typed} == typed
    for text in "", "-1", "1:75", "1:30min", "nan", "inf", "1:2:3:4", "3 days", "1,000", "1\n2":
        with pytest.raises(SettingError, match="is not a time"):
            parse_seconds(text)
