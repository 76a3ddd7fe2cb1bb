"""Notches, Linkwitz-Riley, centre and Q, block tables, phase and step."""

import json

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx.plugin import SettingError
from support import db

PAPER = "--type bandpass --order 8 --edges 800,1250 --notches 250,500,2k,4k --ripple 0.5"


def cascade(**given):
    return audiofx.design(topology="cascade", **given)


def upper(poles):
    return sorted((pole for pole in poles if pole.imag > 0), key=lambda pole: pole.imag)


def test_the_papers_first_example_from_its_specification(cli, example):
    zpk = json.loads(cli("design", *PAPER.split(), "--format", "json").out)["zpk"]
    ours, printed = (upper(complex(*pole) for pole in each["poles"]) for each in (zpk, example))
    np.testing.assert_allclose(ours, printed, rtol=0, atol=1e-7)
    np.testing.assert_allclose(zpk["zeros"], example["zeros"], atol=1e-12)
    assert db(example["gain"] / zpk["gain"]) == pytest.approx(-2.83, abs=0.005)  # its peak


def test_the_papers_second_example_has_0_4_db_of_ripple(cli):
    stated = "--type bandpass --order 8 --edges 660,980 --notches 0,0,1280 --ripple 0.4"
    zpk = json.loads(cli("design", *stated.split(), "--format", "json").out)["zpk"]
    printed = [-0.041320302 + 0.81446903j, -0.096338325 + 0.94746237j]
    printed += [-0.085145570 + 1.1203830j, -0.030860810 + 1.2239735j]
    np.testing.assert_allclose(upper(complex(*pole) for pole in zpk["poles"]), printed, atol=1e-7)


@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass"])
@pytest.mark.parametrize("order", [2, 5, 8])
def test_an_elliptic_filters_notches_give_its_poles(kind, order):
    edges_hz = [800, 1250] if kind == "bandpass" else 1000
    zeros, poles, gain = signal.ellip(order, 0.3, 60, edges_hz, kind, analog=True, output="zpk")
    notches_hz = zeros.imag[zeros.imag > 0]
    design = cascade(
        type=kind, order=len(poles), edges_hz=edges_hz, ripple_db=0.3, notches_hz=notches_hz
    )
    freq_hz = np.geomspace(100, 10_000, 300)
    wanted = signal.freqs_zpk(zeros, poles, gain, freq_hz)[1]
    np.testing.assert_allclose(design.response(freq_hz), wanted, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_any_notches_leave_an_equal_ripple(seed):
    rng = np.random.default_rng(seed)
    order, ripple_db = 2 * int(rng.integers(1, 11)), 10 ** rng.uniform(-3, 0.5)
    ratio = 1 + 10 ** rng.uniform(-2, 2)
    away = ratio * (1 + 10 ** rng.uniform(-2, 1, rng.integers(1, order // 2 + 1)))
    notches_hz = 1000 * away ** rng.choice([-1, 1], len(away))
    edges_hz = 1000 / ratio, 1000 * ratio
    function = cascade(
        type="bandpass", order=order, edges_hz=edges_hz, ripple_db=ripple_db, notches_hz=notches_hz
    ).function
    level_db = db(function.response(1000 * ratio ** np.cos(np.linspace(0, np.pi, 20_001))))
    level = level_db / ripple_db
    assert (level.max(), level.min(), level[0], level[-1]) == pytest.approx(
        (0, -1, -1, -1), abs=1e-3
    )
    assert np.count_nonzero(np.diff(level > -0.5)) == order
    assert abs(function.response(notches_hz)).max() < 1e-9


def test_notches_and_edges_land_where_asked_on_audio():
    settings = dict(type="lowpass", order=5, edges_hz=10e3, ripple_db=1, notches_hz=[15e3, 19e3])
    impulse = np.eye(4800, 1)
    out = audiofx.apply(impulse, 48_000, [{"effect": "filter", **settings}])
    level_db = db(np.fft.rfft(out[:, 0])[[1000, 1500, 1900]])
    assert level_db[0] == pytest.approx(-1, abs=1e-3)
    assert level_db[1:].max() < -120
    with pytest.raises(SettingError, match="notch at 19000 Hz is not below"):
        audiofx.Filter(audiofx.design(**settings), 32_000)


@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.parametrize("order", [2, 4, 8])
def test_linkwitz_riley_halves_sum_flat(order, topology):
    freq_hz = np.r_[2000, np.geomspace(20, 20_000, 50)]
    low, high = (
        audiofx.design(
            type=kind, family="Linkwitz-Riley", order=order, edges_hz=2000, topology=topology
        ).response(freq_hz)
        for kind in ("lowpass", "highpass")
    )
    assert abs(low[0]) == pytest.approx(0.5)
    np.testing.assert_allclose(abs(low + (-1) ** (order // 2) * high), 1, 1e-6)


def test_the_least_linkwitz_riley_for_a_mask():
    mask = dict(passband_hz=1000, stopband_hz=4000, ripple_db=1, attenuation_db=40)
    design = cascade(family="lr", **mask)
    assert len(design.function.poles) == 6  # four poles would lose 30.2 dB
    assert db(design.response(1000)) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("kind", "peer"), [("notch", signal.iirnotch), ("bandpass", signal.iirpeak)]
)
@pytest.mark.parametrize(("centre_hz", "q"), [(50, 30), (19_000, 2), (1000, 1000)])
def test_a_centre_and_q_are_scipys_on_audio(kind, peer, centre_hz, q):
    running = audiofx.Filter(audiofx.design(type=kind, centre_hz=centre_hz, q=q), 48_000)
    freq_hz = np.r_[centre_hz, np.geomspace(10, 23_000, 200)]
    wanted = signal.freqz(*peer(centre_hz, q, 48_000), freq_hz, fs=48_000)[1]
    np.testing.assert_allclose(running.response(freq_hz), wanted, atol=1e-6)


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_a_bessel_by_its_half_power_point(kind):
    design = cascade(type=kind, family="bessel-3dB", order=5, edges_hz=700)
    assert db(design.response(700)) == pytest.approx(-3.0103, abs=1e-4)


def test_block_tables_give_a_handbooks_figures(cli):
    arguments = "design --type lowpass --family chebyshev --ripple 1 --order 5 --edges 1k"
    arguments = [*arguments.split(), "--topology", "cascade"]
    report = json.loads(cli(*arguments, "--format", "json").out)
    blocks = sorted(report["blocks"], key=lambda block: block["f0_hz"])
    assert [each["f0_hz"] for each in blocks] == pytest.approx([289.5, 655.2, 994.1], abs=0.05)
    assert [each["q"] for each in blocks] == pytest.approx([None, 1.399, 5.556], abs=5e-4)
    assert report["gain"] * np.prod([each["gain"] for each in blocks]) == pytest.approx(1)
    assert "lowpass 994.14 Hz 5.556" in " ".join(cli(*arguments).out.split())
    notch = cascade(type="notch", centre_hz=50, q=8)
    assert notch.tunings == (
        ("notch", *map(pytest.approx, (50, 8, 1 / notch.realization.gain, 50))),
    )


@pytest.mark.parametrize(
    "given",
    [
        dict(type="lowpass", family="lr", order=8, edges_hz=1000),
        dict(type="highpass", family="chebyshev2", order=5, edges_hz=1000, attenuation_db=50),
        dict(type="bandpass", order=6, edges_hz=(800, 1250), ripple_db=1, notches_hz=2000),
        dict(
            zpk=dict(zeros=[1 + 1j, 1 - 1j, 2 + 0j], poles=[[-1, 0]] * 3, gain=1, reference_hz=1000)
        ),
    ],
)
def test_phase_and_step_are_scipys(given):
    design = cascade(**given)
    function, radians = design.function, np.linspace(0, 40, 400)
    wanted = signal.step((function.zeros, function.poles, function.gain), T=radians)[1]
    np.testing.assert_allclose(design.step_response(radians / (2000 * np.pi)), wanted, atol=1e-8)
    assert design.step_response([1e-4, -1, 0])[1:] == pytest.approx([0, wanted[0]])
    freq_hz = np.geomspace(10, 1e5, 3000)
    phase, gain = np.radians(design.phase_deg(freq_hz)), design.response(freq_hz)
    np.testing.assert_allclose(np.exp(1j * phase), gain / abs(gain), atol=1e-6)
    assert np.count_nonzero(abs(np.diff(phase)) > 1) == sum(
        zero.imag > 0 and not zero.real for zero in function.zeros
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--type lowpass --order 4 --edges 1k --ripple 1 --notches 900", "in the passband"),
        ("--type lowpass --order 4 --edges 1k --ripple 1 --notches 0", "in the passband"),
        ("--type lowpass --order 3 --edges 1k --ripple 1 --notches 2k,3k", "take 4 poles"),
        ("--type lowpass --order 4 --edges 1k --notches 2k", "as in --ripple 0.5"),
        ("--type lowpass --order 4 --edges 1k --notches 2k --family bessel", "leave out --family"),
        ("--type notch --order 4 --edges 1k,2k --ripple 1 --notches 1k5", "--centre and --q"),
        ("--type lowpass --order 3 --edges 1k --family linkwitz-riley", "multiple of 2"),
        ("--type notch --centre 50", "together"),
        ("--type lowpass --centre 50 --q 2", "--type notch"),
    ],
)
def test_a_wrong_call_gets_a_sentence(cli, arguments, message):
    result = cli("design", *arguments.split())
    assert (result.status, message in result.err) == (2, True)
