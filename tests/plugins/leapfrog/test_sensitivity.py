from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from audiofx.plugin import Block, Realization

FREQ_HZ = np.geomspace(50, 20_000, 60)
STEP = 1e-6


def random_chain(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(1 + seed % 5, 2, 3))
    values[:, :, 1:] *= rng.random((len(values), 2, 2)) < 0.7
    blocks = [Block(*pair) for pair in values]
    return Realization(blocks, rng.normal(size=len(blocks) - 1), 2, 1000)


def with_block(chain, i, part, factors):
    changed = replace(
        chain.blocks[i], **{part: np.multiply(getattr(chain.blocks[i], part), factors)}
    )
    return replace(chain, blocks=(*chain.blocks[:i], changed, *chain.blocks[i + 1 :]))


@pytest.mark.parametrize("seed", range(10))
def test_formulas_agree_with_finite_differences(seed, solved):
    chain = random_chain(seed)
    found, total = chain.sensitivity(FREQ_HZ), 0

    def check(actual, up, down):
        expected = np.log(solved(up, FREQ_HZ) / solved(down, FREQ_HZ)) / (2 * STEP)
        np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-8)
        return expected.real**2

    steps = STEP, -STEP
    for i in range(len(chain.blocks)):
        check(found.blocks[:, i], *(with_block(chain, i, "numerator", 1 + e) for e in steps))
        for part, power in product(["numerator", "denominator"], range(3)):
            moved = (with_block(chain, i, part, 1 + e * np.eye(3)[power]) for e in steps)
            total += check(getattr(found, f"{part}s")[:, i, power], *moved)
    for i, one in enumerate(np.eye(len(chain.feedback))):
        moved = (replace(chain, feedback=chain.feedback * (1 + e * one)) for e in steps)
        total += check(found.feedback[:, i], *moved)
    np.testing.assert_allclose(found.spread, np.sqrt(total), rtol=1e-6)


def test_feedback_follows_equation_46_but_for_a_constant():
    found = random_chain(4).sensitivity(FREQ_HZ)
    for k in range(4):
        later = found.blocks[:, k + 1 :]
        alternating = later @ (-1.0) ** np.arange(later.shape[1])
        np.testing.assert_allclose(
            found.feedback[:, k], alternating - later.shape[1] % 2, atol=1e-9
        )


def test_a_cascade_follows_equation_37():
    found = replace(random_chain(3), feedback=(0, 0, 0)).sensitivity(FREQ_HZ)
    np.testing.assert_allclose(found.blocks, 1)
    assert not found.feedback.any()


def test_exactly_on_a_resonance_or_a_notch():
    end, undamped = Block((4, 0, 1), (1, 1, 1)), Block((0, 0, 1), (1, 0, 1))
    for blocks in (end, undamped, end), (undamped, end, undamped):
        chain = Realization(blocks, (-1, -1), 1, 1000)
        assert np.isfinite(chain.sensitivity([0, 2000]).spread).all()
    on, beside = (
        Realization((end, undamped, end), (-1, -1), 1, 1000).sensitivity([1000, 1000.00001]).spread
    )
    assert on == pytest.approx(beside)
