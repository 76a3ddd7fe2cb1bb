import subprocess
import sys
from dataclasses import replace
from decimal import localcontext

import numpy as np
import pytest
from scipy import signal

from audiofx.circuits.biquads import biquad_chain
from audiofx.circuits.nodal import Variations
from audiofx.filters.transfer import bandpass, butterworth_poles, prewarp
from audiofx.plugin import SettingError, TransferFunction, UnrealizableError
from audiofx_leapfrog import Leapfrog, synthesis
from support import db, noise

FREQ_HZ = np.geomspace(3, 300_000, 1500)
realize = Leapfrog().realize


def function_of(notches, at_zero, degree):
    poles = signal.cheby1(degree // 2, 0.5, [0.7, 1.4], "bandpass", True, "zpk")[1]
    zeros = [*(sign * 1j * z for z in notches for sign in (1, -1)), *[0] * at_zero]
    return TransferFunction(zeros, [*poles, *[-1.1] * (degree % 2)], -0.3, 1000)


@pytest.mark.parametrize(
    ("notches", "at_zero", "degree", "zero_order"),
    [
        ([0.3, 3], 0, 4, "1,2"),  # even ends, with an even and an odd count of blocks
        ([0.3, 2, 3], 0, 6, "1,2,3"),
        ([2], 2, 6, "hp,1,lp"),  # zeros at 0 and infinity
        ([2, 2, 2], 0, 6, "1,2,3"),  # repeated zeros
        ([2], 1, 4, "bp,1"),  # one odd end, first or last
        ([0.3, 3], 1, 6, "bp,1,2"),
        ([0.3, 3], 1, 6, "1,2,bp"),
        ([2], 2, 6, "bp,1,bp"),  # two odd ends
        ([0.3, 3], 2, 8, "bp,1,2,bp"),
        ([2], 0, 3, "1,lp1"),  # odd degrees
        ([2, 3], 0, 5, "lp1,1,2"),
        ([0.3], 1, 3, "hp1,1"),
        ([0.3, 3], 1, 5, "1,2,hp1"),
        ([3], 1, 5, "bp,1,lp1"),  # an odd degree with an odd end
        ([3], 2, 5, "hp1,1,bp"),
    ],
)
@pytest.mark.sampled(1)
def test_every_kind_of_end(notches, at_zero, degree, zero_order, solved):
    function = function_of(notches, at_zero, degree)
    chain = realize(function, zero_order=zero_order, scale=False)
    np.testing.assert_allclose(solved(chain, FREQ_HZ), function.response(FREQ_HZ), rtol=1e-9)
    assert set(chain.feedback) == {-1}
    named = dict(lp=(1, 0, 0), hp=(0, 0, 1), bp=(0, 1, 0), lp1=(1, 0, 0), hp1=(0, 1, 0))
    for block, name in zip(chain.blocks, zero_order.split(","), strict=True):
        expected = named.get(name) or (notches[int(name) - 1] ** 2, 0, 1)
        assert np.abs(block.numerator) == pytest.approx(expected)
        assert block.order == (1 if name.endswith("p1") else 2)


def random_function(seed):
    rng = np.random.default_rng(seed)
    degree, decades = rng.integers(1, 13), rng.choice([0.1, 0.5, 1.5])
    pairs, notches = rng.integers(degree // 4, degree // 2 + 1), rng.integers(degree // 2 + 1)
    sizes = 10 ** rng.uniform(-decades, decades, 2 * degree)
    if seed % 5 == 0:
        sizes = rng.choice(sizes[:2], len(sizes))  # repeated roots
    upper = sizes[:pairs] * 1j * np.exp(1j * 10 ** rng.uniform(-2.5, 0.15, pairs))
    poles = [*upper, *upper.conj(), *-sizes[pairs : degree - pairs]]
    heights = sizes[degree : degree + notches]
    zeros = [*1j * heights, *-1j * heights, *[0] * rng.integers(degree - 2 * notches + 1)]
    return TransferFunction(zeros, poles, rng.normal(), 1000)


@pytest.mark.parametrize(
    "seed",
    [pytest.param(seed, marks=pytest.mark.exhaustive if seed >= 20 else []) for seed in range(200)],
)
@pytest.mark.sampled(1)
def test_random_functions_are_realized(seed, solved):
    """A refusal would be allowed, but none of these needs one."""
    function = random_function(seed)
    chain = realize(function)
    np.testing.assert_allclose(solved(chain, FREQ_HZ), function.response(FREQ_HZ), rtol=1e-7)
    # With no state to spare, a chain that has a stable response is stable.
    assert sum(block.order for block in chain.blocks) == len(function.poles)


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "bandstop"])
@pytest.mark.parametrize("family", ["butter", "cheby2", "ellip"])
@pytest.mark.parametrize("spare", [0, 1])
def test_the_stated_limit_can_be_reached(kind, family, spare, solved):
    edges = [0.9, 1.1] if kind.startswith("band") else 1
    order = Leapfrog.limits.max_poles // np.size(edges) - spare
    function = TransferFunction(
        *signal.iirfilter(order, edges, 0.1, 90, kind, True, family, "zpk"), 1e3
    )
    chain = realize(function)
    np.testing.assert_allclose(solved(chain, FREQ_HZ), function.response(FREQ_HZ), rtol=1e-7)


def test_a_wrong_chain_is_never_returned(table_one, monkeypatch):
    def spoiled(chain, freq_hz):
        return replace(chain, feedback=(-1, -1.00001, -1))

    monkeypatch.setattr(synthesis, "scaled", spoiled)
    with pytest.raises(UnrealizableError, match="use cascade"):
        realize(table_one)


@pytest.mark.parametrize(
    "function",
    [function_of([0.3, 3], 0, 6), function_of([], 3, 6), function_of([], 0, 5)],
    ids=["notches", "bandpass ladder", "lowpass ladder"],
)
def test_scaling_levels_the_blocks_and_changes_nothing_else(function):
    plain, scaled = realize(function, scale="no"), realize(function)
    assert set(plain.feedback) == {-1}
    np.testing.assert_allclose(plain.response(FREQ_HZ), scaled.response(FREQ_HZ), rtol=1e-10)
    spreads = [chain.sensitivity(FREQ_HZ).spread for chain in (plain, scaled)]
    np.testing.assert_allclose(*spreads, rtol=1e-8)
    peaks = np.abs(scaled.block_outputs(np.linspace(0, 5000, 20_000))).max(axis=0)
    assert abs(scaled.gain) == 1
    assert np.ptp(db(peaks)) < 0.02


@pytest.mark.parametrize(("at_zero", "degree"), [(0, 4), (1, 5), (1, 6)])
@pytest.mark.sampled(1)
def test_reported_choices_give_the_same_chain_as_text(at_zero, degree):
    function = function_of([0.3, 3], at_zero, degree)
    chain = realize(function)
    options = {name: str(chain.choices[name]) for name in Leapfrog.options if name in chain.choices}
    again = realize(function, **options)
    for block, other in zip(chain.blocks, again.blocks, strict=True):
        assert other.numerator + other.denominator == pytest.approx(
            block.numerator + block.denominator
        )


@pytest.mark.parametrize("degree", [9, 11])
@pytest.mark.exhaustive
def test_the_chosen_chain_is_stable_on_real_op_amps(degree):
    """The least sensitive chains for these would oscillate near the op-amps' own limit."""
    zpk = signal.cheby2(degree, 60, 1, "highpass", True, "zpk")
    circuit = replace(biquad_chain(realize(TransferFunction(*zpk, 1000)), 10e3), gbw_hz=10e6)
    values = np.array([[part.value for part in circuit.parts]])
    assert Variations(circuit, values, 3000).stable.all()


def test_the_result_does_not_depend_on_the_callers_decimal_context(table_one):
    chain = realize(table_one)
    with localcontext(prec=3):
        assert realize(table_one) == chain


@pytest.mark.parametrize("k2", [-1e-6, 1e-12, 3.32668e-6])
def test_any_k2_within_the_bound_is_kept(table_one, k2, solved):
    chain = realize(table_one, zero_order="1 3 2 4", k2=k2, scale=False)
    np.testing.assert_allclose(solved(chain, FREQ_HZ), table_one.response(FREQ_HZ), rtol=1e-9)
    first, last = (block.denominator[1] / block.numerator[2] for block in chain.blocks[::3])
    assert 4 * first * last / chain.gain**2 == pytest.approx(k2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(zero_order="1,3,2,4", k2=3.33e-6), "between 0 and 3.32668e-06"),
        (dict(k2=1e300), "leave some out"),
        (dict(k2="big"), "must be a number"),
        (dict(k2="nan"), "must be a number"),
        (dict(k2=0), "other than 0"),
        (dict(zero_order="1,2,3"), "one that does is"),
        (dict(zero_order="1,2,3,3"), "each of this filter's zeros once"),
        (dict(zero_order="1,2,3,5"), "each of this filter's zeros once"),
        (dict(zero_order=""), "each of this filter's zeros once"),
        (dict(roots="left"), "L and R"),
        (dict(resonances="1"), "this zero order has 0"),
        (dict(scale="perhaps"), "yes or no"),
    ],
)
def test_bad_options_are_refused(table_one, options, message):
    with pytest.raises(SettingError, match=message):
        realize(table_one, **options)


@pytest.mark.parametrize(
    ("zeros", "poles", "options", "message"),
    [
        ([], [0.1], {}, "unstable"),
        ([-1], [-2, -3], {}, "imaginary axis"),
        ([], butterworth_poles(25), {}, "at most 24 poles"),
        ([0, 0], 1e200 * butterworth_poles(6), {}, "powers of ten"),
        ([0], 1e200 * butterworth_poles(2), {}, "powers of ten"),
        ([0] * 3, butterworth_poles(6), dict(zero_order="hp,bp,lp"), "first or last"),
        ([2j, -2j], butterworth_poles(2), dict(k2=1), "single block"),
    ],
)
def test_what_cannot_be_built_is_refused(zeros, poles, options, message):
    with pytest.raises(SettingError, match=message):
        realize(TransferFunction(zeros, poles, 1, 1000), **options)


@pytest.mark.parametrize("octaves", [1 / 24, 1 / 3, 4])
@pytest.mark.parametrize(
    "prototype", [butterworth_poles(2), butterworth_poles(6), -0.5 + 1j * np.linspace(-1, 1, 5)]
)
@pytest.mark.sampled(1)
def test_bands_take_the_ladder_and_run_in_float32(prototype, octaves):
    functions = [bandpass(prototype, low, low * 2**octaves) for low in (200, 1000, 15_000)]
    chains = [realize(function) for function in functions]
    assert {chain.choices["method"] for chain in chains} == {"ladder"}
    for chain, function in zip(chains, functions, strict=True):
        np.testing.assert_allclose(chain.response(FREQ_HZ), function.response(FREQ_HZ), rtol=1e-9)
    single, double = (
        Leapfrog().compile(chains, 48_000, 1, precision).split(noise(20_000))[:, 0]
        for precision in ("float32", "float64")
    )
    assert db(np.std(single - double, axis=0) / np.std(double, axis=0)).max() < -80


def test_a_band_that_is_nearly_symmetric_is_not_made_so():
    exact = bandpass(butterworth_poles(4), *prewarp([900, 1100], 48_000))
    function = TransferFunction(exact.zeros, np.round(exact.poles, 6), exact.gain, 1000)
    freq_hz = np.linspace(800, 1200, 100)
    actual = realize(function).response(freq_hz)
    np.testing.assert_allclose(actual, function.response(freq_hz), rtol=1e-11)


def test_synthesis_imports_nothing_slow():
    code = (
        "import sys; from audiofx_leapfrog import *; from audiofx.filters.transfer import *\n"
        "Leapfrog().realize(bandpass(butterworth_poles(4), 900, 1100))\n"
        "Leapfrog().realize(TransferFunction([0] * 4, butterworth_poles(4), 1, 1000))\n"
        "assert not {'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
