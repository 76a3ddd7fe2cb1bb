from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import audiofx
from audiofx.circuits.biquads import biquad_chain
from audiofx.circuits.netlist import count, with_values
from audiofx.circuits.nodal import Variations, poles_hz, realization_of
from audiofx.circuits.series import SERIES, standard_values
from audiofx.common.notices import collect_notices
from audiofx.plugin import Block, Part, Realization, SettingError, UnrealizableError
from audiofx.workbench.approximations import FAMILIES, TYPES
from audiofx.workbench.tolerance import draw_values
from spice import simulate
from support import db

ALLPASS = dict(zeros=[1 + 1j, 1 - 1j, 2j * 1j], poles=[-1 + 1j, -1 - 1j, -0.5 + 0j], gain=-2)
FREQ_HZ = np.geomspace(101, 9000, 120)


def classic(topology, family, kind, order, edges_hz, **more):
    with collect_notices():
        return audiofx.design(
            type=kind, family=family, order=order, edges_hz=edges_hz, ripple_db=0.5,
            attenuation_db=60, topology=topology, **more,
        )  # fmt: skip


def check_against_ngspice(design, folder):
    freq_hz, gain = simulate(design.spice(), folder)
    wanted = design.function.response(freq_hz)
    error_db, loss_db = abs(db(gain) - db(wanted)), db(wanted).max() - db(wanted)
    assert error_db[loss_db < 3.1].max() < 0.05
    assert error_db[loss_db < 60].max() < 0.5
    peak = loss_db.argmin()
    assert gain[peak] / wanted[peak] == pytest.approx(-1 if design.circuit.inverts else 1, abs=0.01)
    return error_db[loss_db < 3.1].max(), error_db[loss_db < 60].max()


@pytest.mark.parametrize(
    "case",
    [
        ("leapfrog", "elliptic", "lowpass", 5, 3400),
        ("leapfrog", "chebyshev1", "lowpass", 6, 20),
        ("leapfrog", "butterworth", "highpass", 5, 80),
        ("leapfrog", "chebyshev2", "bandstop", 6, (45, 55)),
        ("leapfrog", "bessel", "bandpass", 8, (8000, 16_000)),
        ("cascade", "elliptic", "highpass", 7, 1000),
        ("cascade", "chebyshev1", "bandpass", 12, (891, 1122)),
        ("mfb", "butterworth", "bandpass", 2, (140, 180)),
        ("mfb", "butterworth", "bandpass", 2, (300, 3400)),  # beyond the gain of one op-amp
    ],
    ids=str,
)
@pytest.mark.sampled(1)
def test_ngspice_agrees_with_the_design(case, tmp_path):
    check_against_ngspice(classic(*case), tmp_path)


@pytest.mark.exhaustive
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", TYPES)
def test_every_classic_circuit_is_right_and_practical(family, kind, tmp_path):
    band = TYPES[kind] == 2
    sizes = [(4, (500, 2000)), (6, (891, 1122)), (12, (707, 1414))]
    for topology, size in product(["leapfrog", "cascade"], sizes if band else [3, 6, 11]):
        design = classic(topology, family, kind, *(size if band else (size, 1000)))
        check_against_ngspice(design, tmp_path)
        ohms = [part.value for part in design.circuit.parts if part.kind == "R"]
        assert 600 <= min(ohms) <= max(ohms) <= 10e6  # audio op-amps drive 600 ohm


def test_ngspice_agrees_on_the_papers_example_and_on_zeros_anywhere(example, tmp_path):
    check_against_ngspice(audiofx.design(zpk=example), tmp_path)
    anywhere = audiofx.design(zpk=ALLPASS | dict(reference_hz=300), topology="cascade")
    check_against_ngspice(anywhere, tmp_path)


@pytest.mark.filterwarnings("ignore:With these parts .* misses the design")
@pytest.mark.sampled(1)
def test_ngspice_agrees_on_rounded_parts_and_slow_opamps(topology, tmp_path):
    order = 2 if topology == "mfb" else 6
    real = dict(series="E24", gbw_hz=500e3, impedance_ohm=4700)
    design = classic(topology, "chebyshev1", "bandpass", order, (800, 1250), **real)
    freq_hz, gain = simulate(design.spice(), tmp_path)
    assert abs(gain - design.circuit.response(freq_hz)).max() < 1e-4  # ngspice prints six digits
    assert abs(abs(gain) - abs(design.response(freq_hz))).max() > 1e-3  # so they count


@st.composite
def realizations(draw):
    """Blocks of any order and signs, stable or not, with feedback of any size."""
    number = st.floats(0.1, 5).flatmap(lambda x: st.sampled_from([x, -x]))
    blocks = []
    for order in draw(st.lists(st.integers(0, 2), min_size=1, max_size=4)):
        rest = [0.0] * (2 - order)
        top = draw(
            st.lists(number | st.just(0.0), min_size=order + 1, max_size=order + 1).filter(any)
        )
        bottom = [draw(number | st.just(0.0)) for _ in range(order)] + [draw(number)]
        blocks.append(Block(top + rest, bottom + rest))
    feedback = [draw(number | st.just(0.0)) for _ in blocks[1:]]
    return Realization(blocks, feedback, draw(number), 1000)


@given(realizations())
def test_any_blocks_become_a_circuit_and_come_back(realization):
    circuit, wanted = biquad_chain(realization, 10e3), realization.response(FREQ_HZ)
    np.testing.assert_allclose(circuit.response(FREQ_HZ) * (-1) ** circuit.inverts, wanted, 1e-6)

    built = with_values(circuit, draw_values(circuit, 5, 1, 0)[0])
    heard = realization_of(built, 1000).response(FREQ_HZ) * (-1) ** circuit.inverts
    np.testing.assert_allclose(heard, built.response(FREQ_HZ), 1e-6)


def test_a_differentiator_is_refused():
    with pytest.raises(UnrealizableError, match="Block 1 has more zeros than poles"):
        biquad_chain(Realization([Block((0, 1, 0), (1, 0, 0))], [], 1, 1000), 10e3)


def test_the_papers_example_takes_three_opamps_a_block_and_two_summers(example):
    circuit = audiofx.design(zpk=example).circuit
    assert (count(circuit, "U"), count(circuit, "C")) == (4 * 3 + 2, 8)
    poles = np.sort_complex([1000 * complex(*pole) for pole in example["poles"]]).round(3)
    np.testing.assert_allclose(np.sort_complex(poles_hz(circuit).round(3)), poles, atol=0.002)


@pytest.mark.parametrize("gbw_hz", [np.inf, 1e6])
@pytest.mark.sampled(1)
def test_many_trials_at_once_match_solving_each(example, gbw_hz):
    circuit = audiofx.design(zpk=example, gbw_hz=gbw_hz).circuit
    values = draw_values(circuit, 5, 3, 0)
    expected = [with_values(circuit, each).response(FREQ_HZ) for each in values]
    np.testing.assert_allclose(Variations(circuit, values, 1000).response(FREQ_HZ), expected, 1e-6)


def test_slow_opamps_that_make_a_sharp_biquad_oscillate_are_reported():
    # A biquad loop's damping falls by about 4 f / GBW, so Q 100 at 10 kHz needs over 4 MHz.
    sharp = ("cascade", "butterworth", "bandpass", 2, (9950, 10_050))
    with pytest.warns(audiofx.AudiofxWarning, match="would oscillate"):
        assert classic(*sharp, gbw_hz=1e6).estimate_yield(0.1, trials=20).stable_percent == 0
    assert classic(*sharp, gbw_hz=100e6).estimate_yield(0.1, trials=20).stable_percent == 100


@pytest.mark.parametrize("series", ["E12", "E24", "E48", "E96"])
@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.filterwarnings("ignore:With these parts .* misses the design")
@pytest.mark.sampled(1)
def test_rounding_beats_the_nearest_values(example, topology, series):
    exact, chosen = (
        audiofx.design(zpk=example, topology=topology, series=each) for each in (None, series)
    )
    for part in chosen.circuit.parts:
        if part.kind != "U":
            assert (
                part.value == standard_values(part.value, series if part.kind == "R" else "E6")[0]
            )
    values = [
        standard_values(part.value, series)[0] if part.kind == "R" else part.value
        for part in exact.circuit.parts
    ]
    passband_hz = np.linspace(800, 1250, 200)
    ours, nearest = (
        abs(db(circuit.response(passband_hz)) - db(exact.response(passband_hz))).max()
        for circuit in (chosen.circuit, with_values(exact.circuit, values))
    )
    assert ours < nearest / 2


def test_series_hold_the_published_values():
    assert SERIES["E12"] == (100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820)
    assert SERIES["E48"][:4] + SERIES["E48"][-2:] == (100, 105, 110, 115, 909, 953)
    assert {102, 301, 499, 604, 806, 976} < set(SERIES["E96"])
    assert standard_values(9.7e-9, "e24", 3) == [10e-9, 9.1e-9, 11e-9]


def test_text_cannot_become_netlist(example):
    netlist = audiofx.design(zpk=example).circuit.spice("a\n.control\r\u2028shell x")
    assert netlist.splitlines()[0] == "* a?.control??shell x"
    with pytest.raises(SettingError, match="cannot name"):
        Part("R1", ("in", "out\n.end"), 1)
