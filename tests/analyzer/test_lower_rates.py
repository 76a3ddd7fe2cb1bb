"""Low bands run at lower rates, and on other threads, and must read as if they did not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from audiofx import Analyzer
from audiofx.analyzer.decimation import Decimator, halving_taps
from audiofx.analyzer.iec_check import check_conformance, tone_gains_db
from audiofx.analyzer.measuring import measure
from audiofx.kernels.kernel import Kernel
from audiofx.views.analysis.level_history import stacked
from support import db, noise

RATE = 48_000


def keep(source, sink, kept, count):
    for t in range(len(source)):
        for c in range(source.shape[1]):
            kept[count[0] + t, c] = source[t, c]
    count[0] += len(source)


@settings(max_examples=20)
@given(st.integers(1, 3), st.lists(st.integers(0, 5001), max_size=6))
def test_halving_in_any_blocks_is_scipys_filter_and_every_second_sample(channels, cuts):
    samples, kept, count = noise(5001, channels), np.zeros((2500, channels)), np.zeros(1, np.int64)
    decimator = Decimator([Kernel(keep, kept=kept, count=count)], channels, "float64")
    for block in np.split(samples, sorted(cuts)):
        decimator.kernel(block, block)
    expected = signal.lfilter(halving_taps(), 1, samples, axis=0)[1::2]
    np.testing.assert_allclose(kept, expected, rtol=0, atol=1e-14)


def test_the_halving_filter_reads_midway_between_two_samples():
    turns = np.linspace(0, np.pi / 30, 50)
    response = signal.freqz(halving_taps(), worN=turns)[1]
    np.testing.assert_allclose(response, np.exp(-0.5j * turns), rtol=0, atol=2e-4)


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 192_000])
def test_tones_that_fold_onto_a_band_are_120_db_down(rate_hz):
    analyzer = Analyzer(rate_hz, 2)
    tiers = analyzer._tiers.tiers
    assert tiers[0].thinning >= 8
    place = -1
    for tier in tiers:
        band, place = tier.bands[-1], place + len(tier.bands)
        for halvings in range(1, tier.thinning.bit_length()):
            for inside_hz in band.centre_hz, band.high_hz:
                tone_hz = rate_hz / 2**halvings - inside_hz
                unit_s = 1 / (band.high_hz - band.low_hz)
                assert tone_gains_db(analyzer, tone_hz, unit_s)[place] < -120


def test_the_conformance_check_sends_such_tones():
    found = check_conformance(RATE, "octave")
    assert np.isclose(found.tones_hz, 24_000 - 10**2.1).any()
    assert found.meets == 1


@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_intervals_and_peaks_of_a_burst_are_those_of_the_full_rate(rate_hz):
    """The burst begins just before an interval ends, so any delay would show."""
    samples = noise(2 * rate_hz)[:, 0] * np.where(np.arange(2 * rate_hz) > 0.96 * rate_hz, 1, 1e-3)
    analyzer = Analyzer(rate_hz, interval_s=1)
    analyzer.process(samples)
    levels = analyzer.levels()
    for i in range(5, 16):
        sos = signal.butter(4, levels.edges_hz[i], "bandpass", fs=rate_hz, output="sos")
        y = signal.sosfilt(sos, samples)
        leq_db = 10 * np.log10(np.mean(y.reshape(2, -1) ** 2, axis=1))
        np.testing.assert_allclose(levels.intervals.leq_db[:, i, 0], leq_db, atol=0.05)
        assert levels.peak_db[i, 0] == pytest.approx(db(y).max(), abs=0.05)


@pytest.mark.parametrize(("bands", "interval_s"), [("third", None), ("1/12", 0.7)])
def test_several_cores_read_what_one_does(bands, interval_s):
    samples = noise(6 * RATE, 2) * np.geomspace(1, 0.01, 6 * RATE)[:, None]

    def levels_on(cores):
        analyzer = Analyzer(RATE, 2, bands, range_hz=(100, 20_000), interval_s=interval_s)
        blocks = np.split(samples, [100, 90_000, 90_500, 200_001])
        return measure(analyzer, lambda first: iter(blocks), "noise", cores=cores)

    one, three = levels_on(1), levels_on(3)
    np.testing.assert_allclose(stacked(three), stacked(one), rtol=0, atol=1e-4)
    if interval_s:
        np.testing.assert_allclose(three.intervals.leq_db, one.intervals.leq_db, rtol=0, atol=1e-4)
