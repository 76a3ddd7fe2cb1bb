import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import audiofx
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.common.quantities import format_quantity, parse_quantity
from audiofx.workbench.zpk import read_zpk
from support import db

MASKS = [(1000, 1700), (3000, 2000), ((800, 1250), (500, 1910)), ((300, 4000), (900, 1500))]
ORDERS = dict(
    butterworth=signal.buttord,
    chebyshev1=signal.cheb1ord,
    chebyshev2=signal.cheb2ord,
    elliptic=signal.ellipord,
)


def least(family, passband_hz, stopband_hz, ripple_db=1, attenuation_db=45):
    return audiofx.design(
        family=family, passband_hz=passband_hz, stopband_hz=stopband_hz, ripple_db=ripple_db,
        attenuation_db=attenuation_db, topology="cascade",
    )  # fmt: skip


@pytest.mark.parametrize("family", ORDERS)
@pytest.mark.parametrize(("passband_hz", "stopband_hz"), MASKS)
def test_the_least_order_is_scipys_and_meets_the_mask(family, passband_hz, stopband_hz):
    design = least(family, passband_hz, stopband_hz)
    order, _ = ORDERS[family](passband_hz, stopband_hz, 1, 45, analog=True)
    assert len(design.function.poles) == order * np.size(passband_hz)
    for response in design.response, audiofx.Filter(design, 16_000).response:
        assert db(response(passband_hz)).min() > -1 - 1e-6
        assert db(response(stopband_hz)).max() < -45 + 1e-6


def test_the_least_bessel_order_is_found_by_trial():
    design = least("bessel", 1000, 5000, 3, 50)
    assert db(design.response(1000)) == pytest.approx(-3)
    losses_db = [
        -db(signal.freqs(*signal.bessel(order, 1, analog=True, norm="mag"), [5])[1][0])
        for order in (len(design.function.poles) - 1, len(design.function.poles))
    ]
    assert losses_db[0] < 50 < losses_db[1]


def test_group_delay_is_the_slope_of_the_phase():
    zpk = dict(zeros=[0.3 + 2j, 0.3 - 2j], poles=[-0.1 + 1j, -0.1 - 1j], gain=1, reference_hz=500)
    design, freq_hz = audiofx.design(zpk=zpk, topology="cascade"), np.geomspace(50, 5000, 50)
    turn = np.angle(design.response(freq_hz - 1e-3) / design.response(freq_hz + 1e-3))
    np.testing.assert_allclose(design.group_delay_s(freq_hz), turn / (4e-3 * np.pi), 1e-5)


LOWPASS = dict(type="lowpass", order=4, edges_hz=1000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(order=10**9), "1 to 32"),
        (dict(order=2.5), "whole number"),
        (dict(order=26), "at most 24 poles.*topology='cascade'"),
        (dict(order=None), "State the filter"),
        (dict(type="bandpass", order=5, edges_hz=(1, 2)), "even number, not 5"),
        (dict(type="bandpass"), "two edges"),
        (dict(type="bandstop", edges_hz=(2000, 1000)), "lower edge first"),
        (dict(edges_hz=float("nan")), "nan Hz"),
        (dict(edges_hz="high"), "must be a number of Hz"),
        (dict(family="cheby1"), "did you mean 'chebyshev1'"),
        (dict(family="elliptic", ripple_db=1), "needs the attenuation"),
        (dict(family="elliptic", ripple_db=3, attenuation_db=2), "more than the ripple"),
        (dict(topology="mfb"), "only bandpass.*topology='cascade'"),
        (dict(options=dict(k3=1)), "did you mean 'k2'"),
        (dict(series="E25"), "E12, E24, E48, E96"),
        (dict(passband_hz=2000, stopband_hz=1000), "make a highpass"),
        (
            dict(order=None, stopband_hz=1001, ripple_db=1, attenuation_db=90),
            "poles, and the limit is 32",
        ),
    ],
)
def test_a_wrong_spec_is_refused_with_its_cause(change, message):
    with pytest.raises(SettingError, match=message):
        audiofx.design(**LOWPASS | change)


def test_a_level_that_the_family_ignores_is_mentioned():
    with pytest.warns(audiofx.AudiofxWarning, match="ripple_db has no effect on a butterworth"):
        audiofx.design(**LOWPASS, ripple_db=1)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
        lambda text: text.replace("-", "\u2212").replace('"', "\u201d").encode(),
        lambda text: f"```json\n// Table I\n{text[:-1]},\n}}\n```".encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(example_file, saved):
    clean = read_zpk(example_file)
    example_file.write_bytes(saved(example_file.read_text()))
    assert read_zpk(example_file) == clean


@pytest.mark.parametrize(
    ("poles", "message"),
    [
        ("[[1, 0]]", "unstable"),
        ("[[-1, 1]]", "no conjugate"),
        ("[[-0, 5, 0]]", "Entry 1 of poles.*decimal points"),
        ("[-1, 0]", "Entry 1 of poles"),
        ("[[NaN, 0]]", "finite"),
        ('[[-1, 0]], "gain": 2', "given twice"),
        ("[[-1 0]]", "line 1, column"),
        pytest.param("[" * 50_000, "nested too deeply", id="deep"),
        pytest.param("[" + "[-1, 0], " * 5000 + "[-1, 0]]", "5001 poles", id="many"),
        pytest.param(" " * 200_000, "over the limit", id="large"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, poles, message):
    path = tmp_path / "mine.json"
    path.write_text(f'{{"zeros": [], "gain": 1, "reference_hz": 1000, "poles": {poles}}}')
    with pytest.raises(InputError, match=f"mine.json.*{message}"):
        audiofx.design(zpk=path)


NUMBERS = st.floats() | st.floats(-3, 0) | st.integers(-2, 2)
JUNK = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.text(max_size=3), st.lists, max_leaves=6
)
ROOTS = st.lists(st.tuples(NUMBERS, NUMBERS), max_size=3).map(
    lambda roots: [[a, sign * b] for a, b in roots for sign in (1, -1)]
)


@given(ROOTS | JUNK, ROOTS | JUNK, NUMBERS | JUNK, st.just(1000) | JUNK)
def test_any_file_gives_a_filter_or_a_clear_error(tmp_path_factory, zeros, poles, gain, hertz):
    path = tmp_path_factory.mktemp("zpk") / "any.json"
    path.write_text(json.dumps(dict(zeros=zeros, poles=poles, gain=gain, reference_hz=hertz)))
    try:
        design = audiofx.design(zpk=path, topology="cascade")
    except audiofx.AudiofxError:
        return
    with collect_notices():
        np.testing.assert_allclose(abs(design.circuit.response(77)), abs(design.response(77)), 1e-5)


@pytest.mark.parametrize(
    ("unit", "value", "texts"),
    [
        ("ohm", 4700, ["4k7", "4K7", "4.7k", "4,7 k", "4.7 k\u2126", "4700R", "4\u202f700 ohms"]),
        ("ohm", 2.2e6, ["2M2", "2.2meg", "2.2 Mohm", "2.2e6"]),
        ("ohm", 4.7, ["4R7"]),
        ("ohm", 4700.5, ["4,700.5", "4.700,5"]),
        (
            "F",
            1e-7,
            ["100n", "0.1uF", ".1 \u00b5F", "0,1\u03bcf", "0,100u", "100NF", "1e-7", "1e2n"],
        ),
        ("F", 4.7e-12, ["4p7"]),
        ("Hz", 1200, ["1k2", "1.2 kHz", "\uff11\uff12\uff10\uff10", "1'200", " 1200\u00a0Hz"]),
        ("Hz", 3e6, ["3MHz"]),
        ("V", 4.5, ["4.5", "4,5 V", "+-4.5", "+/- 4.5v", "\u00b14.5 V", "+\u22124.5"]),
        ("nV", 8, ["8", "8nV", "8 NV"]),
        ("%", 0.25, ["0.25", "0,25 %"]),
    ],
)
def test_values_as_people_type_them(unit, value, texts):
    assert [parse_quantity(text, unit) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize("text", ["", "1,000", "-1k", "4k7k", "nan", "1e999", "100nF", "10\u00b3"])
def test_what_is_in_doubt_is_no_resistance(text):
    with pytest.raises(SettingError, match="not a resistance"):
        parse_quantity(text, "ohm")


@given(st.floats(1, 1e8))
def test_a_printed_value_reads_back(ohms):
    assert parse_quantity(format_quantity(ohms, "ohm"), "ohm") == pytest.approx(ohms, rel=5e-4)
