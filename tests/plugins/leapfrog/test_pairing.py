import numpy as np
import pytest

from audiofx.filters.transfer import bandpass, butterworth_poles
from audiofx.plugin import TransferFunction
from audiofx_cascade import Cascade
from support import db

FREQ_HZ = np.geomspace(1, 1e6, 20_000)


def test_sections_peak_alike_and_rise_in_q(table_one):
    chain = Cascade().realize(table_one)
    assert np.ptp(db(np.abs(chain.block_outputs(FREQ_HZ)).max(axis=0))) < 0.3
    q = [block.denominator[0] ** 0.5 / block.denominator[1] for block in chain.blocks]
    assert q == sorted(q)


def test_a_narrow_band_has_bandpass_sections():
    chain = Cascade().realize(bandpass(butterworth_poles(4), 700, 1400))
    assert all(block.numerator[::2] == (0, 0) for block in chain.blocks)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_very_wide_band_loses_no_level_between_sections(order):
    chain = Cascade().realize(bandpass(butterworth_poles(order), 16, 40_000))
    assert db(chain.block_outputs(np.geomspace(50, 12_000, 50))).min() > -3


@pytest.mark.parametrize("seed", range(40))
def test_any_stable_function(seed, solved):
    rng = np.random.default_rng(seed)

    def roots(count, angles):
        sizes, pairs = 10 ** rng.uniform(-2, 2, count), rng.integers(count // 2 + 1)
        upper = sizes[:pairs] * np.exp(1j * rng.uniform(*angles, pairs))
        return [*upper, *upper.conj(), *-sizes[2 * pairs :]]

    degree = rng.integers(1, 12)
    zeros = roots(rng.integers(degree + 1), (0, np.pi))
    zeros += [0] * rng.integers(degree - len(zeros) + 1)
    function = TransferFunction(zeros, roots(degree, (1.6, 3.1)), rng.normal(), 1000)
    chain = Cascade().realize(function)
    freq_hz = FREQ_HZ[::100]
    np.testing.assert_allclose(solved(chain, freq_hz), function.response(freq_hz), rtol=1e-9)
    assert all(block.denominator[block.order] for block in chain.blocks)
