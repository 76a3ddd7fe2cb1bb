import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from audiofx.circuits.nodal import equations_of
from audiofx.plugin import SettingError, standard_values
from audiofx_mfb.bandpass import Bandpass, default_capacitor
from audiofx_mfb.calculator import design, from_parts
from support import db


@given(st.floats(20, 20_000), st.floats(0.3, 50), st.floats(0.01, 1), st.floats(0, 0.9))
def test_the_circuit_measures_what_was_asked(freq_hz, q, share, source_share):
    gain = share * 2 * q * q
    source_ohm = source_share * design(freq_hz, q, gain).stages[0].r1_ohm
    chain = design(freq_hz, q, gain, source_ohm=source_ohm)
    for result in chain.stages[0], chain.combined():
        assert (result.freq_hz, result.q, result.gain) == pytest.approx((freq_hz, q, gain), 1e-4)


def test_the_articles_capacitors():
    farads = [default_capacitor(hertz) for hertz in (10, 79, 81, 299, 301, 1199, 1201, 4801, 30e3)]
    assert farads == [390e-9] * 2 + [100e-9] * 2 + [22e-9] * 2 + [5.6e-9] + [1.5e-9] * 2


@pytest.mark.parametrize(("freq_hz", "q", "gain"), [(159, 4, 1), (1000, 1.4, 2), (6300, 10, 0.5)])
@pytest.mark.sampled(1)
def test_no_standard_combination_has_less_error(freq_hz, q, gain):
    def error(stage):
        ratios = stage.freq_hz / freq_hz, stage.q / q, stage.gain / gain
        return np.linalg.norm(np.log(ratios) * (q, 1, 1))

    (exact,), (chosen,) = (design(freq_hz, q, gain, series=each).stages for each in (None, "E12"))
    decades = [standard_values(r, "E12", 24) for r in (exact.r1_ohm, exact.r2_ohm, exact.r3_ohm)]
    assert chosen == min((Bandpass(*rs, exact.c_farad) for rs in product(*decades)), key=error)


@pytest.mark.parametrize(("stages", "q"), [(2, 6.2), (4, 9.2)])
def test_equal_stages_narrow_the_band(stages, q):
    whole = design(159, 4, 3, stages=stages).combined()
    assert (round(whole.q, 1), whole.gain) == (q, pytest.approx(3))


@pytest.mark.parametrize("stages", [2, 3, 8])
def test_flat_stagger_is_a_butterworth_bandpass(stages):
    chain = design(1000, 1000 / 450, 2, stages=stages, stagger="flat")
    freq_hz = np.geomspace(200, 5000, 99)
    zpk = signal.butter(stages, [800, 1250], "bandpass", analog=True, output="zpk")
    expected = 2 * signal.freqs_zpk(*zpk, freq_hz)[1] * (-1) ** stages
    np.testing.assert_allclose(chain.circuit().response(freq_hz), expected)
    assert chain.combined()[:2] == pytest.approx((800, 1250))


def test_stagger_by_a_step():
    chain = design(1000, 8, stages=3, stagger=10)
    assert [each.freq_hz for each in chain.stages] == pytest.approx([1000 / 1.1, 1000, 1100])
    assert abs(chain.circuit().response(1000)) == pytest.approx(1)


@pytest.mark.parametrize("more", [{}, dict(stages=4), dict(stages=3, stagger="flat")])
def test_settling_time_matches_a_tone_burst(more):
    chain, seconds = design(1000, 4, **more), np.arange(40_000) / 1e6
    cosine, sine = np.cos(2000 * np.pi * seconds), np.sin(2000 * np.pi * seconds)
    burst = cosine + 1j * sine
    for each in chain.stages:
        w = 2 * np.pi * each.freq_hz
        analog = [each.gain * w / each.q, 0], [1, w / each.q, w * w]
        burst = signal.lfilter(*signal.bilinear(*analog, 1e6), burst)
    left = abs(burst / (cosine + 1j * sine) - 1)
    for error in 0.1, 0.01:
        # The envelope of a single stage leaves out a slight ripple at twice the frequency.
        assert chain.settling_s(error) == pytest.approx(seconds[left > error][-1], rel=0.03)


@pytest.mark.parametrize("gain", [1, 32])
def test_input_impedance_is_the_voltage_over_the_current(gain):
    chain = design(1000, 4, gain)
    equations, freq_hz = equations_of(chain.circuit()), np.r_[1000, np.geomspace(100, 1e5, 9000)]
    drop = equations.voltages(freq_hz) @ (equations.at("in") - equations.at("junction"))
    ohms = chain.stages[0].r1_ohm / abs(drop)
    assert chain.stages[0].input_ohm() == pytest.approx((ohms[0], ohms.min()), 1e-3)


@pytest.mark.parametrize("q", [1, 4, 20])
def test_the_gain_bandwidth_asked_for_is_enough_and_not_lavish(q):
    chain, allowed = design(1000, q), min(0.01, 0.05 / q)
    shift = 1 - chain.combined(chain.stages[0].gbw_needed_hz).freq_hz / 1000
    assert 0.9 * allowed < shift < 1.02 * allowed


def test_the_largest_gain_leaves_r2_out_and_more_is_refused():
    assert design(1000, 4, 32, series="E24").stages[0].r2_ohm is None
    with pytest.raises(SettingError, match=r"largest possible is 3\.9762 \(2 Q\^2\)"):
        design(1000, 1.41, 4)
    assert design(1000, 1.41, 3.9762).stages[0].r2_ohm is None


def test_a_source_adds_to_r1():
    loaded = from_parts(30e3, 1290.3, 80e3, 100e-9, source_ohm=10e3).circuit()
    assert db(loaded.response(1000 / (2 * math.pi))) == pytest.approx(0, abs=1e-6)
    with pytest.raises(SettingError, match="leave nothing of the 40 kohm"):
        design(159.155, 4, source_ohm=50e3)
