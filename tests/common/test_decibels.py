import math

import numpy as np
import pytest

from audiofx.common.decibels import db_to_gain, db_to_power, gain_to_db, power_to_db


def test_20_db_is_ten_times_the_amplitude_and_a_hundred_times_the_power():
    assert (db_to_gain(20), db_to_power(20)) == (10, 100)
    assert (gain_to_db(10), power_to_db(100)) == (20, 20)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize(("to_db", "back"), [(gain_to_db, db_to_gain), (power_to_db, db_to_power)])
def test_arrays_and_silence_convert_both_ways(to_db, back):
    ratios = np.array([0, 1e-9, 0.5, 1, 7])
    np.testing.assert_allclose(back(to_db(ratios)), ratios)
    assert to_db(0) == -math.inf
