import math

import numpy as np
import pytest

import audiofx
from audiofx.workbench.mask import Mask
from support import db


@pytest.mark.exhaustive
def test_the_leapfrog_yields_more_than_the_cascade_in_table_three(example):
    leapfrog = audiofx.design(zpk=example, passband_hz=(800, 1250), stopband_hz=(500, 1910))
    mask = leapfrog.mask(max_ripple_db=1, min_attenuation_db=60)
    assert mask == Mask(((800, 1250),), ((0, 500), (1910, math.inf)), 1, 60)
    for percent in 1, 0.5, 0.25:
        ours, theirs = (
            each.estimate_yield(percent, mask, trials=1000)
            for each in (leapfrog, leapfrog.on("cascade"))
        )
        noise = math.hypot(ours.standard_error_percent, theirs.standard_error_percent)
        assert ours.percent > theirs.percent + 3 * noise


def test_the_yield_of_one_pole_is_what_its_formula_gives():
    design = audiofx.design(type="lowpass", order=1, edges_hz=1000, topology="cascade")
    result = design.estimate_yield(
        10, Mask(((0, 1000),), ((10e3, math.inf),), 3.2, 19.7), trials=20_000
    )
    time_constant = np.random.default_rng(7).uniform(0.9, 1.1, (2, 400_000)).prod(axis=0)
    flat = 10 * np.log10(1 + time_constant**2) <= 3.2
    quiet = 10 * np.log10(1 + 100 * time_constant**2) >= 19.7
    margin = 1.5  # four standard errors
    assert result.passband_percent == pytest.approx(100 * flat.mean(), abs=margin)
    assert result.stopband_percent == pytest.approx(100 * quiet.mean(), abs=margin)
    assert result.percent == pytest.approx(100 * (flat & quiet).mean(), abs=margin)


def test_a_seed_fixes_the_result(example):
    design = audiofx.design(zpk=example, topology="cascade")
    first, again, other = (design.estimate_yield(1, trials=100, seed=seed) for seed in (3, 3, 4))
    assert (first.spread_db == again.spread_db).all()
    assert (first.spread_db != other.spread_db).any()


def test_a_mask_is_read_from_the_response_of_given_poles(example):
    design = audiofx.design(zpk=example)
    mask = design.mask()
    np.testing.assert_allclose(mask.passbands_hz, [(800, 1250)], rtol=1e-3)
    peak_db, lobe_db = (
        db(design.response(np.linspace(*band, 500))).max() for band in [(800, 1250), (251, 499)]
    )
    assert mask.max_ripple_db == 0.5 + 0.5
    assert mask.min_attenuation_db == pytest.approx(peak_db - lobe_db - 3, abs=0.05)


@pytest.mark.parametrize(
    ("kind", "edges_hz", "stopbands_hz"),
    [
        ("lowpass", 1000, [(1000, math.inf)]),
        ("highpass", 1000, [(0, 1000)]),
        ("bandpass", (500, 2000), [(0, 500), (2000, math.inf)]),
        ("bandstop", (500, 2000), [(500, 2000)]),
    ],
)
def test_the_stopbands_of_an_inverse_chebyshev_start_at_its_edges(kind, edges_hz, stopbands_hz):
    design = audiofx.design(
        type=kind, family="chebyshev2", order=8, edges_hz=edges_hz, attenuation_db=50
    )
    np.testing.assert_allclose(design.mask().stopbands_hz, stopbands_hz, rtol=1e-3)
    assert design.mask().min_attenuation_db == 47
