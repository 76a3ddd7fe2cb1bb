"""One op-amp a stage, the gain, the capacitor, and parts corrected for real op-amps."""

import json
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx.circuits.netlist import count, with_values
from audiofx.circuits.nodal import realization_of
from audiofx.circuits.series import standard_values
from audiofx.common.notices import collect_notices
from audiofx.common.quantities import parse_quantity
from audiofx.workbench.tolerance import draw_values
from audiofx_mfb import calculator
from spice import simulate
from support import db

LEAN = "sallen-key", "mfb"
SHAPES = [("lowpass", 1000), ("highpass", 1000), ("bandpass", (800, 1250)), ("bandpass", (20, 2e4))]
LOWPASS = ["design", "--type", "lowpass", "--order", 4, "--edges", "1k"]


def error_in_ngspice_db(design, folder, depth_db):
    freq_hz, gain = simulate(design.spice(), folder)
    wanted_db = db(design.function.response(freq_hz))
    return abs(db(gain) - wanted_db)[wanted_db > wanted_db.max() - depth_db].max()


def check_lean(style, family, shape, order, gain_db, folder):
    kind, edges_hz = shape
    ripple = dict(ripple_db=1) if family == "chebyshev1" else {}
    design = audiofx.design(
        type=kind, family=family, order=order, edges_hz=edges_hz, circuit=style, gain_db=gain_db,
        **ripple,
    )  # fmt: skip
    circuit, poles_hz = design.circuit, abs(np.array(design.function.poles))
    assert count(circuit, "U") == (order + 1) // 2
    assert circuit.dynamics().excess_db < 1.5
    assert all(p.value == standard_values(p.value, "E6")[0] for p in circuit.parts if p.kind == "C")
    poles_hz *= design.function.reference_hz
    signed = circuit.response(poles_hz) * (-1) ** circuit.inverts
    # A gain within 0.004 dB of 1 is built as 1. The sign and the shape must be exact.
    ratios = signed / design.function.response(poles_hz)
    np.testing.assert_allclose(ratios, abs(ratios[0]), 1e-6)
    assert error_in_ngspice_db(design, folder, 60) < 0.005


@pytest.mark.parametrize("style", LEAN)
@pytest.mark.parametrize("shape", SHAPES[:3], ids=str)
@pytest.mark.parametrize(("order", "gain_db"), [(4, 0), (3, 12), (3, -6)])
@pytest.mark.sampled(2)
def test_one_opamp_for_each_pole_pair(style, shape, order, gain_db, tmp_path):
    order *= 2 if shape[0] == "bandpass" else 1
    check_lean(style, "chebyshev1", shape, order, gain_db, tmp_path)


@pytest.mark.exhaustive
@pytest.mark.parametrize("style", LEAN)
@pytest.mark.parametrize("family", ["butterworth", "chebyshev1", "bessel"])
def test_every_all_pole_filter_to_order_eight(style, family, tmp_path):
    for shape, order in product(SHAPES, range(1, 9)):
        if shape[0] != "bandpass" or order % 2 == 0:
            check_lean(style, family, shape, order, 0, tmp_path)


@pytest.mark.parametrize("style", LEAN)
def test_a_block_with_a_notch_becomes_a_biquad(style, tmp_path):
    spec = dict(type="lowpass", family="elliptic", order=3, ripple_db=1, attenuation_db=40)
    design = audiofx.design(**spec, edges_hz=1000, circuit=style)
    with pytest.warns(audiofx.AudiofxWarning, match="block 2 is a biquad"):
        assert count(design.circuit, "U") == 1 + 3
    assert error_in_ngspice_db(design, tmp_path, 30) < 0.005


def test_a_leapfrog_keeps_its_biquads_and_says_so(cli):
    result = cli(*LOWPASS, "--circuit", "mfb", "--topology", "leapfrog")
    assert "use --topology cascade" in result.err
    assert "6 op-amps" in result.out


@pytest.mark.parametrize("style", ["biquad", *LEAN])
@pytest.mark.sampled(1)
def test_the_gain_and_the_capacitor_are_those_asked_for(cli, style):
    arguments = ["--circuit", style, "--gain", "4", "--capacitor", "12n", "--series", "E96"]
    report = json.loads(cli(*LOWPASS, *arguments, "--format", "json").out)["circuit"]
    assert report["response"]["peak_db"] == pytest.approx(db(4), abs=0.1)
    assert report["stray"]["passband_db"] < 0.1
    capacitors = [part for part in report["parts"] if part["unit"] == "F"]
    with_it = {part["stage"] for part in capacitors if part["value"] == 12e-9}
    assert with_it == {part["stage"] for part in capacitors}


@pytest.mark.parametrize(("style", "shape"), [*product(LEAN, SHAPES[:3])], ids=str)
@pytest.mark.sampled(2)
def test_real_one_opamp_stages_are_heard_as_they_measure(style, shape):
    spec = dict(type=shape[0], edges_hz=shape[1], order=4, circuit=style, gain_db=-3, series="E96")
    design, freq_hz = audiofx.design(**spec), np.geomspace(700, 1400, 30)
    assert abs(db(design.circuit.response(freq_hz) / design.response(freq_hz))).max() < 0.15
    built = with_values(design.circuit, draw_values(design.circuit, 2, 1, 0)[0])
    heard = realization_of(built, 1000).response(freq_hz) * (-1) ** built.inverts
    np.testing.assert_allclose(heard, built.response(freq_hz), 1e-6)


def test_the_gain_is_heard():
    running = audiofx.Filter(
        audiofx.design(type="lowpass", order=3, edges_hz=1000, gain_db=-6), 48e3
    )
    noise = np.random.default_rng(0).standard_normal((500, 1))
    wanted = signal.sosfilt(signal.butter(3, 1000, fs=48e3, output="sos"), noise, axis=0)
    np.testing.assert_allclose(running.process(noise), wanted * 10 ** (-6 / 20), atol=1e-9)


def test_the_report_names_a_leaner_circuit_and_compares_it(cli):
    assert "6 op-amps; --circuit sallen-key builds it with 2" in cli(*LOWPASS).out
    table = " ".join(cli(*LOWPASS, "--compare", "--trials", 10).out.split())
    assert "leapfrog cascade cascade, sallen-key cascade, mfb" in table
    assert "Op-amps 6 6 2 2" in table
    assert "Recovers yes yes yes yes" in table


@pytest.mark.parametrize("style", ["biquad", *LEAN])
@pytest.mark.sampled(1)
def test_the_parts_are_corrected_for_the_opamp(style, tmp_path):
    spec = dict(type="lowpass", order=3, edges_hz=500e3, circuit=style)
    design = audiofx.design(**spec, gbw_hz=10e6, series="E96")
    assert error_in_ngspice_db(design, tmp_path, 3.02) < 0.15
    plain = replace(audiofx.design(**spec).circuit, gbw_hz=10e6)
    freq_hz = np.linspace(1, 500e3, 30)
    assert abs(db(plain.response(freq_hz) / design.response(freq_hz))).max() > 0.15


@pytest.mark.exhaustive
def test_a_sharp_lowpass_is_corrected_and_stays_level(tmp_path):
    mask = dict(passband_hz=20e3, stopband_hz=28e3, ripple_db=0.1, attenuation_db=80)
    design = audiofx.design(family="elliptic", **mask, gbw_hz=3e6)
    assert error_in_ngspice_db(design, tmp_path, 0.101) < 0.1
    assert design.dynamics().excess_db < 1.5


@pytest.mark.parametrize(
    "parts", [dict(gbw_hz=30e3), dict(series="E6"), dict(gbw_hz=30e3, series="E6")], ids=str
)
@pytest.mark.sampled(1)
def test_a_miss_names_what_would_meet_it(parts):
    spec = dict(type="lowpass", family="chebyshev1", order=6, edges_hz=20e3, ripple_db=0.1)
    spec |= dict(circuit="sallen-key")
    with collect_notices() as said:
        assert audiofx.design(**spec, **parts).circuit
    (message,) = [each for each in said if "misses the design" in each]
    remedy = dict(re.findall(r"(gbw_hz|series)='?([\w.+]+)", message))
    assert remedy
    if "gbw_hz" in remedy:
        remedy["gbw_hz"] = parse_quantity(remedy["gbw_hz"], "Hz")
    circuit = audiofx.design(**spec, **parts | remedy).circuit
    assert np.ptp(db(circuit.response(np.linspace(1, 20e3, 300)))) < 0.21


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--circuit", "sallenkay"], "sallen-key"),
        (["--gain", "-6"], "as in -6dB"),
        (["--gain", "0"], "above 0"),
        (["--gain", "90dB"], "-60 to 60 dB"),
        (["--capacitor", "10"], "as in 10n"),
    ],
)
def test_a_wrong_choice_is_one_sentence(cli, arguments, message):
    result = cli(*LOWPASS, *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("more", [{}, dict(stages=3, stagger="flat")])
def test_an_mfb_chain_is_corrected_for_its_opamps(more, tmp_path):
    exact, chain = (calculator.design(20e3, 5, 2, gbw_hz=hz, **more) for hz in (np.inf, 3e6))
    freq_hz, gain = simulate(chain.circuit(gbw_hz=3e6).spice(), tmp_path)
    wanted_db = db(exact.circuit().response(freq_hz))
    assert abs(db(gain) - wanted_db)[wanted_db > 0].max() < 0.01
    assert chain.centre_hz > 1.02 * exact.centre_hz
