"""The printed tables and figures of "Synthesis of Multiple-Feedback Active Filters"."""

import numpy as np
import pytest

from audiofx.plugin import Block, Realization
from audiofx_cascade import Cascade
from audiofx_leapfrog import Leapfrog
from support import db

PAPERS_CHOICES = dict(zero_order="1,3,2,4", k2=3.3e-6, roots="L")
TABLE_ONE = [
    (0.0625, ("7.98786", "2.56983", "7.74668")),
    (4, ("3.08873", "0.00000", "3.02573")),
    (0.25, ("9.31590", "0.00000", "9.50989")),
    (16, ("11.3657", "2.56983", "11.6790")),
]
TABLE_FIVE = (
    Block((0, 0, 0.256378), (1, 0.256378, 0.953318)),
    Block((1, 0, 0.394775), (1.98114, 0, 1.76393)),
    Block((-1, 0, 0), (5.87644, 0, 5.17359)),
    Block((0.413433, 0, 0), (1, 0.236646, 0.932908)),
)


def gain_db(chain, function, freq_hz):
    return chain.sensitivity(freq_hz).gain_db(Cascade().realize(function).sensitivity(freq_hz))


def test_table_one_to_its_last_printed_digit(table_one):
    chain = Leapfrog().realize(table_one, **PAPERS_CHOICES, scale=False)
    assert chain.feedback == (-1, -1, -1)
    for block, (n0, printed) in zip(chain.blocks, TABLE_ONE, strict=True):
        assert block.numerator == (n0, 0, 1)
        for value, text in zip(block.denominator, printed, strict=True):
            assert abs(value - float(text)) <= 10.0 ** -len(text.partition(".")[2])
    assert chain.choices["k2_max"] == pytest.approx(3.32668e-6, abs=1e-11)
    assert chain.gain**2 == pytest.approx(8.00488e6, abs=10)  # the paper's C


def test_figure_nine(table_one):
    chain = Leapfrog().realize(table_one, **PAPERS_CHOICES)
    passband = gain_db(chain, table_one, np.linspace(850, 1200, 351))
    assert passband.min() == pytest.approx(12.99, abs=0.01)
    assert 15.5 < passband.max() < 15.6
    assert np.abs(gain_db(chain, table_one, [100, 400, 1900, 3000])).max() < 0.5


def test_default_choices_beat_the_papers(table_one):
    freq_hz = np.linspace(850, 1200, 351)
    chain, papers = Leapfrog().realize(table_one), Leapfrog().realize(table_one, **PAPERS_CHOICES)
    least = gain_db(chain, table_one, freq_hz).min()
    assert least >= max(12.98, gain_db(papers, table_one, freq_hz).min())
    assert min(min(block.numerator + block.denominator) for block in chain.blocks) >= 0


def test_table_five(table_five, solved):
    printed = Realization(TABLE_FIVE, (-1, -1, -1), 1, table_five.reference_hz)
    chain = Leapfrog().realize(table_five)
    freq_hz = np.linspace(100, 3000, 581) + 0.5
    np.testing.assert_allclose(solved(chain, freq_hz), table_five.response(freq_hz), rtol=1e-10)
    # The table has six digits, and a level of its own.
    assert np.ptp(db(solved(chain, freq_hz) / solved(printed, freq_hz))) < 0.02

    passband_hz = np.linspace(700, 940, 241)
    ours, theirs = (gain_db(each, table_five, passband_hz) for each in (chain, printed))
    assert ours.min() > 10
    # The table comes from a passive ladder, whose k^2 is at its bound; so, nearly, is ours.
    np.testing.assert_allclose(ours, theirs, atol=0.05)


def test_table_fives_zero_order_needs_its_negative_block(table_five):
    chain = Leapfrog().realize(table_five, zero_order="hp,1,lp,lp", scale=False)
    assert all(min(block.denominator) >= 0 for block in chain.blocks)
    assert any(min(block.numerator) < 0 for block in chain.blocks)
