"""Banks of plain bandpass blocks take shorter paths through the kernels than other filters."""

import numpy as np
import pytest
from scipy import signal

from audiofx.filters.sections import discretize
from audiofx.filters.transfer import bandpass, butterworth_poles, prewarp
from audiofx.host.registry import installed
from support import noise

RATE_HZ = 48_000
BANDS_HZ = [(19.7, 20.3), (300, 3400), (1000, 1260), (50, 18_000), (20_000, 23_900)]


@pytest.mark.parametrize(
    ("name", "blocks"),
    [("mfb", 1), ("leapfrog", 2), ("leapfrog", 5)]
    + [pytest.param("leapfrog", n, marks=pytest.mark.exhaustive) for n in (3, 4, 6, 7, 12)],
)
@pytest.mark.sampled(1)
def test_they_match_scipy_however_the_input_is_split(name, blocks):
    topology, poles = installed().topology(name), butterworth_poles(blocks)
    chains = [topology.realize(bandpass(poles, *prewarp(each, RATE_HZ))) for each in BANDS_HZ]
    bank, samples = topology.compile(chains, RATE_HZ, 2), noise(RATE_HZ, 2)
    assert discretize(chains, RATE_HZ).is_bandpass.all()

    whole = bank.split(samples)
    for i, band_hz in enumerate(BANDS_HZ):
        sos = signal.butter(blocks, band_hz, "bandpass", output="sos", fs=RATE_HZ)
        expected = signal.sosfilt(sos, samples, axis=0)
        assert np.std(whole[:, :, i] - expected) < 1e-8 * np.std(expected)

    bank.reset()
    parts = [bank.split(block) for block in np.split(samples, [1, 2, 65, 1001])]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
