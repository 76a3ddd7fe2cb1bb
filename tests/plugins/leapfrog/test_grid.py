"""Every family, type, degree and width, against scipy: as blocks, and through the kernel."""

import random
from itertools import product

import numpy as np
import pytest
from scipy import signal

from audiofx.filters.transfer import prewarp
from audiofx.plugin import TransferFunction
from audiofx_cascade import Cascade
from audiofx_leapfrog import Leapfrog
from support import db, noise

RATE_HZ, CENTRE_HZ = 48_000, 1000
OCTAVES = 1 / 3, 2 / 3, 1, 2
SHAPES = [
    *product(["lowpass", "highpass"], range(1, 13), [0]),
    *product(["bandpass"], range(2, 17, 2), OCTAVES),
    *product(["bandstop"], range(2, 13, 2), OCTAVES),
]
GRID = [(f, *shape) for f in ("butter", "cheby1", "cheby2", "ellip", "bessel") for shape in SHAPES]
SAMPLE = random.Random(0).sample(GRID, 24)


@pytest.mark.parametrize("topology", [Leapfrog(), Cascade()], ids=lambda each: each.name)
@pytest.mark.parametrize(
    ("family", "kind", "degree", "octaves"),
    [pytest.param(*case, marks=[] if case in SAMPLE else pytest.mark.exhaustive) for case in GRID],
)
@pytest.mark.sampled(1)
def test_matches_scipy(topology, family, kind, degree, octaves, solved):
    edges_hz = CENTRE_HZ * 2 ** (np.array([-0.5, 0.5]) * octaves) if octaves else CENTRE_HZ
    order, settings = degree // np.size(edges_hz), dict(rp=0.5, rs=60, btype=kind, ftype=family)
    edges = prewarp(edges_hz, RATE_HZ) / CENTRE_HZ
    zpk = signal.iirfilter(order, edges, **settings, analog=True, output="zpk")
    chain = topology.realize(TransferFunction(*zpk, CENTRE_HZ))

    freq_hz = np.geomspace(10, 100_000, 4000)
    expected = signal.freqs_zpk(*zpk, freq_hz / CENTRE_HZ)[1]
    assert np.abs(db(solved(chain, freq_hz) / expected))[db(expected) > -100].max() < 0.001

    # No pole is spent on a cancellation, and no block differentiates.
    assert sum(block.order for block in chain.blocks) == degree
    assert all(block.denominator[block.order] for block in chain.blocks)
    if topology.name == "leapfrog":
        assert all(block.denominator[block.order - 1] == 0 for block in chain.blocks[1:-1])
        assert all(chain.feedback)

    samples = noise(20_000)
    sos = signal.iirfilter(order, edges_hz, **settings, output="sos", fs=RATE_HZ)
    expected = signal.sosfilt(sos, samples[:, 0])
    actual = topology.compile([chain], RATE_HZ, 1).split(samples)[:, 0, 0]
    assert db(np.std(actual - expected) / np.std(expected)) < -150
