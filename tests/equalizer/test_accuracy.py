"""The sliders tell the truth: impulses through the kernels, against formulas and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal

from audiofx import AudiofxWarning, Equalizer
from audiofx.filters.curves import minimum_phase, smooth_db
from support import db

CENTRES_HZ = {
    "octave": 1000 * 10 ** (0.3 * np.arange(-5, 5)),
    "half": np.append(1000 * 10 ** (0.15 * np.arange(-10, 9)), 19_953),
    "third": 1000 * 10 ** (0.1 * np.arange(-17, 14)),
}
STEPS = 10  # test frequencies from one centre to the next


def dense(centres_hz):
    at = np.arange((len(centres_hz) - 1) * STEPS + 1) / STEPS
    return np.exp(np.interp(at, range(len(centres_hz)), np.log(centres_hz)))


def measure(equalizer, freq_hz, seconds=2.5):
    """The Fourier transform of each channel's impulse response: (freqs, channels)."""
    side = int(np.sqrt(seconds * equalizer.rate_hz))
    impulse = np.zeros((side * side, equalizer.channels))
    impulse[0] = 1
    h = equalizer.process(impulse)
    # Sample side * i + j turns by w * side * i + w * j, so the sum splits into two small ones.
    turns = -2j * np.pi * np.outer(freq_hz, np.arange(side)) / equalizer.rate_hz
    fine, rows = np.exp(turns), h.reshape(side, side, -1).transpose(1, 0, 2).reshape(side, -1)
    inner = (fine.real @ rows + 1j * (fine.imag @ rows)).reshape(len(freq_hz), side, -1)
    return np.einsum("fi,fic->fc", np.exp(turns * side), inner)


def hard_settings(count, seed, each=1):
    random = np.random.default_rng(seed)
    alternating = 12 * (-1.0) ** np.arange(count)
    extremes, any_within = (
        random.choice([-12, 12], (each, count)),
        random.uniform(-12, 12, (each, count)),
    )
    return np.vstack([alternating, -alternating, extremes, any_within])


def assert_true_to(gains_db, measured_db):
    np.testing.assert_allclose(measured_db[::STEPS], gains_db.T, rtol=0, atol=0.05)
    between = measured_db[:-1].reshape(-1, STEPS, len(gains_db))
    assert (between.max(axis=1) <= np.maximum(gains_db.T[1:], gains_db.T[:-1]) + 0.3).all()
    assert (between.min(axis=1) >= np.minimum(gains_db.T[1:], gains_db.T[:-1]) - 0.3).all()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000, 192_000])
@pytest.mark.parametrize("grid", CENTRES_HZ)
@pytest.mark.sampled(2)
def test_accurate_mode_meets_the_sliders(topology, grid, rate_hz):
    gains_db = hard_settings(len(CENTRES_HZ[grid]), seed=rate_hz)
    equalizer = Equalizer(rate_hz, len(gains_db), gains_db, topology=topology)
    freq_hz = dense(CENTRES_HZ[grid])
    measured = measure(equalizer, freq_hz)
    assert_true_to(gains_db, db(measured))
    # What is left of the impulse response after 2.5 s is below this.
    np.testing.assert_allclose(equalizer.response(freq_hz, channel=2), measured[:, 2], atol=1e-5)


@pytest.mark.exhaustive
@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 88_200, 96_000, 176_400, 192_000])
@pytest.mark.parametrize("grid", CENTRES_HZ)
def test_many_random_settings(grid, rate_hz):
    gains_db = hard_settings(len(CENTRES_HZ[grid]), seed=1, each=16)
    equalizer = Equalizer(rate_hz, len(gains_db), gains_db)
    assert_true_to(gains_db, db(measure(equalizer, dense(CENTRES_HZ[grid]))))


@pytest.mark.parametrize("rate_hz", [8_000, 11_025, 16_000, 22_050, 32_000, 384_000])
@pytest.mark.parametrize("grid", CENTRES_HZ)
@pytest.mark.sampled(4)
def test_other_rates_meet_the_sliders_that_exist(grid, rate_hz):
    exists = CENTRES_HZ[grid] < 0.48 * rate_hz
    gains_db = hard_settings(len(exists), seed=2) * exists
    measured = measure(Equalizer(rate_hz, 4, gains_db), dense(CENTRES_HZ[grid][exists]))
    assert_true_to(gains_db[:, exists], db(measured))


@pytest.mark.parametrize("mode", ["accurate", "constant-q", "bank"])
@pytest.mark.parametrize("grid", CENTRES_HZ)
@pytest.mark.sampled(3)
def test_all_topologies_give_the_same_curve(grid, mode):
    gains_db = hard_settings(len(CENTRES_HZ[grid]), seed=3)[2]
    first, *others = (
        Equalizer(48_000, 1, gains_db, mode=mode, topology=name).process(np.eye(20_000, 1))
        for name in ("mfb", "cascade", "leapfrog")
    )
    for other in others:
        np.testing.assert_allclose(other, first, rtol=0, atol=1e-7)


@pytest.mark.parametrize("rate_hz", [44_100, 192_000])
@pytest.mark.parametrize(("grid", "q"), [("octave", 1.4194), ("third", 4.3334)])
@pytest.mark.sampled(1)
def test_constant_q_follows_the_analog_equalizer(grid, q, rate_hz):
    centres_hz = CENTRES_HZ[grid]
    gains_db, freq_hz = hard_settings(len(centres_hz), seed=4), dense(centres_hz)
    bands = 1 / (1 + 1j * q * (freq_hz[:, None] / centres_hz - centres_hz / freq_hz[:, None]))
    amounts = 10 ** (abs(gains_db.T) / 20) - 1
    boost, cut = (bands @ (amounts * (sign * gains_db.T > 0)) for sign in (1, -1))
    measured = measure(Equalizer(rate_hz, 4, gains_db, mode="constant-q"), freq_hz)
    np.testing.assert_allclose(db(measured), db((1 + boost) / (1 + cut)), rtol=0, atol=0.1)


def test_a_bank_fader_alone_is_a_butterworth_band(topology):
    gains_db = np.full(31, -np.inf)
    gains_db[18] = 6  # 1.25 kHz
    edges_hz = CENTRES_HZ["third"][18] * 10 ** np.array([-0.05, 0.05])
    impulse = np.eye(1, 10_000)[0]
    expected = signal.sosfilt(
        signal.butter(3, edges_hz, "bandpass", fs=48e3, output="sos"), impulse
    )
    actual = Equalizer(48_000, 1, gains_db, mode="bank", topology=topology).process(impulse)
    np.testing.assert_allclose(actual, expected * 10 ** (6 / 20), rtol=0, atol=1e-10)


def test_bank_faders_reach_silence():
    equalizer = Equalizer(48_000, 1, [-np.inf] * 10, mode="bank")
    assert not equalizer.process(np.ones(1000)).any()


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("grid", CENTRES_HZ)
@pytest.mark.sampled(3)
def test_a_level_bank_has_the_ripple_that_the_manual_states(grid, rate_hz):
    freq_hz = dense(CENTRES_HZ[grid])
    measured = db(measure(Equalizer(rate_hz, bands=grid, mode="bank"), freq_hz))[:, 0]
    below_2k = measured[freq_hz <= 2000]
    assert 0.1 < below_2k.min() < 0.5
    assert 1.3 < below_2k.max() < 1.8
    assert -1.7 < measured.min() < measured.max() < 2.9


def test_a_curve_that_cannot_be_met_is_reported_with_its_true_error():
    gains_db = np.random.default_rng(3).choice([-24, 24], 31)
    gains_db[[0, -1]] = gains_db[[1, -2]]  # level ends, where scipy would carry the slope on
    with pytest.warns(AudiofxWarning, match="curve achieved is up to") as caught:
        equalizer = Equalizer(48_000, 1, gains_db)
    centres_hz = CENTRES_HZ["third"]
    asked = interpolate.pchip_interpolate(np.log(centres_hz), gains_db, np.log(dense(centres_hz)))
    error_db = abs(db(measure(equalizer, dense(centres_hz)))[:, 0] - asked).max()
    assert float(str(caught[0].message).split()[6]) == pytest.approx(error_db, abs=0.15)


@given(st.lists(st.floats(-24, 24).map(lambda x: round(x, 2)), min_size=20, max_size=20))
def test_the_smooth_curve_is_scipys_pchip_with_level_ends(gains_db):
    logs = np.log(CENTRES_HZ["half"])
    knots, values = (
        np.r_[logs[0] - 1, logs, logs[-1] + 1],
        np.r_[gains_db[0], gains_db, gains_db[-1]],
    )
    freq_hz = np.geomspace(15, 40_000, 300)
    expected = interpolate.pchip_interpolate(knots, values, np.log(freq_hz))
    np.testing.assert_allclose(
        smooth_db(CENTRES_HZ["half"], gains_db, freq_hz), expected, atol=1e-9
    )


def test_minimum_phase_is_that_of_a_filter_with_its_zeros_inside():
    def response(freq_hz):
        return signal.freqz([1, -1.8, 0.85], [1, -1.9, 0.93], worN=freq_hz, fs=48_000)[1]

    freq_hz = np.geomspace(10, 23_000, 200)
    actual = minimum_phase(lambda f: db(response(f)), freq_hz, 48_000)
    np.testing.assert_allclose(actual, np.angle(response(freq_hz)), atol=2e-3)
