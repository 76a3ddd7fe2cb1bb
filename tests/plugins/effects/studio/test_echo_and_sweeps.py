"""Echo, chorus, phaser and width, against their formulas."""

import numpy as np
import pytest
from scipy import optimize, signal

import audiofx
from audiofx import Chain
from support import db, noise, tone

RATES_HZ = (8000, 44_100, 192_000)


def clicked(effect, rate_hz, seconds, first=(1.0,)):
    click = np.zeros((round(seconds * rate_hz), len(first)))
    click[0] = first
    return Chain(rate_hz, len(first), [effect]).process(click)


def notches_hz(taps, rate_hz):
    gains_db = db(np.fft.rfft(taps[:, 0], 20 * rate_hz))
    return signal.find_peaks(-gains_db, height=30)[0] / 20


def fitted_sine(times_s, values, speed_hz):
    """Return the middle, swing, speed and phase in degrees. The search starts 2 % off."""

    def wave(t, middle, swing, hz, degrees):
        return middle + swing * np.sin(2 * np.pi * hz * t + np.radians(degrees))

    start = values.mean(), np.ptp(values) / 2, 1.02 * speed_hz, 30
    return optimize.curve_fit(wave, times_s, values, start)[0]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("time_ms", [7.3, 123.4, 2500])
@pytest.mark.sampled(3)
def test_an_echo_repeats_on_time_and_the_first_at_full_level(rate_hz, time_ms):
    out = clicked(f"echo time_ms={time_ms} feedback=0.5 wet=1", rate_hz, 0.0035 * time_ms)[:, 0]
    places = np.flatnonzero(out)
    assert list(out[places]) == [1, 0.5, 0.25]
    assert places / rate_hz * 1000 == pytest.approx(time_ms * np.arange(1, 4), rel=0.01)


def test_damping_is_a_lowpass_on_each_later_repeat():
    out = clicked("echo time_ms=100 feedback=0.5 damping=0.5 wet=1", 48_000, 0.4)
    gains_db = db(np.fft.rfft(out.reshape(4, -1)[1:])[:, [0, 200]])  # 0 Hz and the corner, 2 kHz
    assert gains_db == pytest.approx(np.outer([0, 1, 2], [-6.02, -9.03]), abs=0.06)


def test_ping_pong_alternates_and_leaves_further_channels_in_place():
    effect = "echo time_ms=10 feedback=0.5 ping_pong=true wet=1"
    out = clicked(effect, 48_000, 0.035, (0.5, 1.5, 1))
    assert out[480::480].tolist() == [[1, 0, 1], [0, 0.5, 0.5], [0.25, 0, 0.25]]
    assert clicked(effect, 48_000, 0.035)[480::480, 0].tolist() == [1, 0.5, 0.25]


def test_a_new_echo_time_keeps_what_is_in_the_line():
    chain = Chain(48_000, 1, ["echo time_ms=200 feedback=0 wet=1"])
    chain.process(np.eye(1, 100)[0])
    chain.set(0, time_ms=500)
    assert list(np.flatnonzero(chain.process(np.zeros(48_000)))) == [24_000 - 100]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_chorus_sweeps_its_delay_as_asked(rate_hz):
    times_s = np.arange(3 * rate_hz) / rate_hz  # as a signal, this tells its own delay
    effect = "chorus delay_ms=12 depth=0.4 speed_hz=1.7 spread_deg=60 wet=1"
    out = audiofx.apply(np.c_[times_s, times_s], rate_hz, [effect])
    for c in range(2):
        delays_ms = 1000 * (times_s - out[:, c])
        *found, degrees = fitted_sine(times_s[rate_hz::50], delays_ms[rate_hz::50], 1.7)
        print(f"chorus: within {abs(np.divide(found, [12, 4.8, 1.7]) - 1).max():.3%}")
        assert found == pytest.approx([12, 4.8, 1.7], rel=0.01)
        assert degrees == pytest.approx(60 * c, abs=0.5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_flanger_has_its_notches_and_peaks(rate_hz):
    found = notches_hz(clicked("chorus delay_ms=2.1 depth=0", rate_hz, 0.1), rate_hz)[:3]
    assert found == pytest.approx(np.array([1, 3, 5]) / 0.0042, rel=0.01)
    taps = clicked("chorus delay_ms=2 depth=0 feedback=0.8 wet=1", rate_hz, 1)[:, 0]
    assert abs(np.fft.rfft(taps)[[250, 500]]) == pytest.approx([1 / 1.8, 1 / 0.2], rel=0.01)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("stages", [2, 4, 7, 12])
def test_the_phaser_has_its_notches(rate_hz, stages):
    taps = clicked(f"phaser freq_hz=700 depth=0 stages={stages}", rate_hz, 0.2)
    ratios = np.tan((2 * np.arange(stages // 2) + 1) * np.pi / (2 * stages))
    wanted = rate_hz / np.pi * np.arctan(np.tan(np.pi * 700 / rate_hz) * ratios)
    print(f"notches: within {abs(notches_hz(taps, rate_hz) / wanted - 1).max():.3%}")
    assert notches_hz(taps, rate_hz) == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("feedback", [-0.7, 0.9])
def test_the_phaser_feeds_back_with_no_delay(feedback):
    taps = clicked(f"phaser freq_hz=700 depth=0 feedback={feedback} wet=1", 48_000, 1)[:, 0]
    s = 1j * np.tan(np.pi * np.arange(20_000) / 48_000) / np.tan(np.pi * 700 / 48_000)
    allpass = ((1 - s) / (1 + s)) ** 4
    wanted = allpass / (1 - feedback * allpass)
    np.testing.assert_allclose(np.fft.rfft(taps)[:20_000], wanted, atol=1e-9)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_phaser_sweeps_its_corner_as_asked(rate_hz):
    """Two stages turn a tone by -4 atan(tone / corner), which gives the corner at each moment."""
    times_s = np.arange(3 * rate_hz) / rate_hz
    wave = np.exp(2j * np.pi * 900 * times_s)
    effect = "phaser freq_hz=800 depth=0.4 speed_hz=1.3 stages=2 spread_deg=0 wet=1"
    out = audiofx.apply(np.c_[wave.real, wave.imag], rate_hz, [effect]) @ [1, 1j]
    ratios = np.tan(-np.angle(out / wave) % (2 * np.pi) / 4)[rate_hz::50]
    corners_hz = rate_hz / np.pi * np.arctan(np.tan(np.pi * 900 / rate_hz) / ratios)
    middle, octaves, speed_hz, _ = fitted_sine(times_s[rate_hz::50], np.log2(corners_hz), 1.3)
    errors = np.divide([2**middle, octaves, speed_hz], [800, 1.2, 1.3]) - 1
    print(f"phaser: within {abs(errors).max():.3%}")
    assert abs(errors).max() < 0.01


@pytest.mark.parametrize("effect", ["chorus depth=0.1", "phaser"])
def test_a_sweep_adds_no_buzz(effect):
    out = audiofx.apply(tone(1000, 3, peak=1), 48_000, [f"{effect} wet=1"])[48_000:]
    levels_db = db(np.fft.rfft(out * signal.windows.blackmanharris(96_000)) / 17_220)
    assert np.delete(levels_db, slice(1600, 2400)).max() < -90


def test_width_scales_the_side_and_keeps_the_middle():
    x = noise(500, 3)
    assert np.array_equal(audiofx.apply(x, 48_000, ["width width=1"]), x)
    assert np.array_equal(audiofx.apply(x[:, 0], 48_000, ["width width=3"]), x[:, 0])
    mono = audiofx.apply(x, 48_000, ["width width=0"])
    assert np.array_equal(mono[:, 0], mono[:, 1])
    middle_side_rest = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]])
    wide = audiofx.apply(x, 48_000, ["width width=2.5"])
    assert wide @ middle_side_rest == pytest.approx(x @ middle_side_rest * [1, 2.5, 1])
