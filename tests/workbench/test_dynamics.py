"""Headroom, noise and overload, against ngspice with op-amps that have rails."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import audiofx
from audiofx.circuits.netlist import count
from audiofx.circuits.nodal import poles_hz
from audiofx.circuits.overload import recovers
from audiofx.common.notices import collect_notices
from audiofx.plugin import Circuit, Part, Stage
from audiofx_leapfrog.runaway import can_run_away
from audiofx_mfb import calculator
from spice import on_the_bench
from support import db

CLASSIC = "butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel"
INVERSE = dict(family="chebyshev2", attenuation_db=60)
# Choices that leave pieces of the chain unstable, which the search would avoid.
LATCHING = {"zero_order": "4,2,1,5,3", "k2": 1.275356e-05, "roots": "L"}


def check_on_the_bench(circuit, folder):
    """Return whether the burst clipped an op-amp."""
    poles = poles_hz(circuit)
    sharpest = poles[(poles.real / abs(poles)).argmax()]
    tone_hz = abs(sharpest)
    # Long enough for the slowest pole to ring down by 60 dB.
    cycles = 15 + round(7 * tone_hz / (2 * np.pi * abs(poles.real).min()))
    bench = on_the_bench(circuit.spice(), folder, tone_hz, cycles, gbw_hz=30e6, burst_v=26)
    ours = replace(circuit, gbw_hz=30e6).dynamics()
    excess_db = db(bench.peaks.max() / bench.peaks[0])
    errors_db = db(ours.largest_input_v * bench.peaks.max() / 13), db(ours.noise_v / bench.noise_v)
    assert excess_db < 1.5
    assert np.abs(errors_db).max() < 0.3
    assert bench.left_v < 0.13
    assert recovers(circuit)
    return bench.clipped


@pytest.mark.parametrize(
    "spec",
    [
        dict(type="bandpass", order=4, edges_hz=(200, 20e3)),
        dict(type="bandstop", order=4, edges_hz=(800, 1250), **INVERSE),
        dict(type="bandpass", order=8, edges_hz=(300, 3400)),
        dict(type="lowpass", order=4, edges_hz=1000, topology="cascade", gain_db=6),
        dict(type="highpass", order=5, edges_hz=1000, circuit="sallen-key", gain_db=12),
    ],
    ids=str,
)
@pytest.mark.sampled(2)
def test_ngspice_finds_the_reported_headroom_and_noise(spec, tmp_path):
    assert check_on_the_bench(audiofx.design(**spec).circuit, tmp_path)


def test_a_staggered_chain_on_the_bench(tmp_path):
    check_on_the_bench(calculator.design(1000, 4, stages=8, stagger="flat").circuit(), tmp_path)


@pytest.mark.parametrize(
    ("q", "stages", "stagger"), [(4.33, 3, "flat"), (0.7, 8, "flat"), (30, 5, "flat"), (4, 8, 20)]
)
@pytest.mark.parametrize("gain", [0.1, 1])
def test_no_staggered_stage_peaks_far_above_the_output(q, stages, stagger, gain):
    circuit = calculator.design(1000, q, gain, stages=stages, stagger=stagger).circuit()
    assert circuit.dynamics().excess_db < 3
    assert abs(circuit.response(1000)) == pytest.approx(gain)


@pytest.mark.exhaustive
@pytest.mark.parametrize("family", CLASSIC)
@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "bandstop"])
def test_every_classic_circuit_on_the_bench(family, kind, tmp_path):
    sizes = [(4, (500, 2000)), (6, (891, 1122)), (12, (707, 1414))]
    sizes = sizes if "band" in kind else [(3, 1000), (6, 1000), (11, 1000)]
    for topology, (order, edges_hz) in product(["leapfrog", "cascade"], sizes):
        with collect_notices():
            design = audiofx.design(
                type=kind, family=family, order=order, edges_hz=edges_hz, ripple_db=0.5,
                attenuation_db=60, topology=topology,
            )  # fmt: skip
        check_on_the_bench(design.circuit, tmp_path)


def test_an_amplifiers_figures_are_those_of_the_formulas():
    parts = (
        Part("R1", ("in", "m"), 1e3),
        Part("R2", ("m", "out"), 1e4),
        Part("U1", ("0", "m", "out")),
    )
    figures = Circuit((Stage("Amplifier", ("in",), "out", parts),)).dynamics(12, 5)
    density = np.sqrt((11 * 5e-9) ** 2 + 4 * 1.380649e-23 * 300.15 * (1e3 * 100 + 1e4))
    assert figures.largest_input_v == pytest.approx(1)
    assert figures.noise_v == pytest.approx(density * np.sqrt(19_980))
    assert figures.dynamic_range_db == pytest.approx(db(10 / 2**0.5 / figures.noise_v))


@pytest.mark.parametrize(
    ("kind", "order"),
    [
        ("lowpass", 7),
        *(
            pytest.param(*each, marks=pytest.mark.exhaustive)
            for each in [("lowpass", 10), ("highpass", 12)]
        ),
    ],
)
def test_the_search_prefers_a_chain_that_recovers(kind, order, tmp_path):
    design = audiofx.design(type=kind, order=order, edges_hz=1000, **INVERSE)
    assert not can_run_away(design.realization)
    assert on_the_bench(design.spice(), tmp_path, 200, gbw_hz=3e6, burst_v=26).left_v < 0.01
    check_on_the_bench(design.circuit, tmp_path)


@pytest.mark.exhaustive
def test_a_chain_that_does_not_recover_is_reported(cli, tmp_path):
    options = [f"--option={name}={value}" for name, value in LATCHING.items()]
    spec = "--type lowpass --family chebyshev2 --order 10 --edges 1k --attenuation 60"
    result = cli("design", *spec.split(), *options, "--spice", "f.cir")
    netlist = (tmp_path / "f.cir").read_text()
    assert on_the_bench(netlist, tmp_path, 200, 16, gbw_hz=3e6, burst_v=26).left_v > 10
    for text in result.out, result.err:
        assert "may not recover" in text
        assert "--topology cascade" in text


def test_the_report_follows_the_supply_and_the_noise(cli):
    spec = ["design", "--type", "lowpass", "--order", 2, "--edges", "1k", "--format", "json"]
    usual, other = (
        json.loads(cli(*spec, *more).out)["dynamics"]
        for more in ([], ["--supply", "\u00b15 V", "--noise", "40nV"])
    )
    assert (usual["largest_input_v"], other["largest_input_v"]) == pytest.approx((13, 4), 0.06)
    assert other["noise_v"] > 2 * usual["noise_v"]
    assert usual["recovers"]
    assert "0.5 to 100 V" in cli(*spec, "--supply", "0").err


@pytest.mark.parametrize(
    ("spec", "opamps"),
    [
        (dict(type="bandpass", order=8, edges_hz=(800, 1250)), 4 * 3),
        (dict(type="lowpass", order=5, edges_hz=1000), 5 + 2),
    ],
)
def test_a_ladder_spares_its_summing_amplifiers(spec, opamps):
    assert count(audiofx.design(**spec).circuit, "U") == opamps


@pytest.mark.parametrize(
    ("kind", "edges_hz", "gbw_hz", "band_hz"),
    [
        ("lowpass", 500e3, 10e6, (20, 500e3)),
        ("lowpass", 500e3, np.inf, (20, 500e3)),
        ("lowpass", 2e6, np.inf, (20, 2e6)),
        ("lowpass", 1000, 3e6, (20, 20e3)),
        ("lowpass", 2, np.inf, (0.2, 20e3)),
        ("highpass", 80, 3e6, (20, 20e3)),
        ("highpass", 100e3, np.inf, (20, 1e6)),
        ("bandpass", (5, 60e3), np.inf, (5, 60e3)),
    ],
)
def test_noise_is_taken_over_the_audio_band_and_the_passband(kind, edges_hz, gbw_hz, band_hz):
    design = audiofx.design(type=kind, order=2, edges_hz=edges_hz, gbw_hz=gbw_hz)
    assert design.dynamics().noise_band_hz == pytest.approx(band_hz, rel=0.02)
