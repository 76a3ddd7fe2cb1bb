"""IEC 61260, by tones through the running analyzer."""

import numpy as np
import pytest
from scipy import signal

from audiofx import Analyzer, AudiofxWarning
from audiofx.analyzer.bands import standard_bands
from audiofx.analyzer.iec_check import check_conformance, judge, tone_gains_db
from support import db

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


def assert_conforms(rate_hz, bands, filter_class, topology, range_hz=(20, 20_000)):
    result = check_conformance(
        rate_hz, bands, range_hz=range_hz, filter_class=filter_class, topology=topology
    )
    assert [verdict.meets for verdict in result.verdicts] == [filter_class] * len(result.verdicts)
    assert min(verdict.margin_db for verdict in result.verdicts) > 0
    return result


@pytest.mark.parametrize("topology", ["cascade", "leapfrog"])
@pytest.mark.parametrize("filter_class", [1, 0])
@pytest.mark.parametrize("bands", ["octave", "third"])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
@pytest.mark.sampled(1)
def test_the_top_bands_conform(rate_hz, bands, filter_class, topology):
    result = assert_conforms(rate_hz, bands, filter_class, topology, (4000, 20_000))
    assert result.verdicts[-1].partial == (rate_hz == 44_100)
    assert not any(verdict.partial for verdict in result.verdicts[:-1])


@pytest.mark.exhaustive
@pytest.mark.parametrize("topology", ["cascade", "leapfrog"])
@pytest.mark.parametrize("filter_class", [1, 0])
@pytest.mark.parametrize(("bands", "count"), [("octave", 10), ("third", 31)])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000, 192_000])
def test_every_band_conforms(rate_hz, bands, count, filter_class, topology):
    assert len(assert_conforms(rate_hz, bands, filter_class, topology).verdicts) == count


@pytest.mark.parametrize("fraction", [1, 2, 3, 6, 12, 24])
@pytest.mark.parametrize("rate_hz", [8000, 11_025, 16_000, 22_050, 32_000, 44_100])
@pytest.mark.exhaustive
def test_bands_of_any_width_conform_beside_nyquist(rate_hz, fraction):
    assert_conforms(rate_hz, f"1/{fraction}", 1, None, (rate_hz / 2 ** (1 + 3 / fraction), rate_hz))


@pytest.mark.exhaustive
def test_an_edge_a_hair_below_nyquist_misses_narrowly_and_is_reported():
    top = check_conformance(44_800, range_hz=(12_500, 20_000)).verdicts[-1]
    assert (top.meets, top.partial) == (2, False)
    assert -0.06 < top.margin_db < 0


def test_the_tones_measure_what_scipy_computes():
    result = check_conformance(96_000, "octave", range_hz=(250, 1000))
    for verdict, gain_db in zip(result.verdicts, result.gains_db.T, strict=True):
        sos = signal.butter(4, verdict.band[2:], "bandpass", fs=96_000, output="sos")
        expected = db(signal.sosfreqz(sos, result.tones_hz, fs=96_000)[1])
        np.testing.assert_allclose(gain_db[expected > -85], expected[expected > -85], atol=0.01)
        assert gain_db[expected <= -85].max() < -84.9
        # A Butterworth of n pole pairs passes (pi / 2n) / sin(pi / 2n) times the ideal noise.
        assert verdict.bandwidth_db == pytest.approx(0.112, abs=0.025)


@pytest.mark.parametrize("topology", ["cascade", "leapfrog"])
@pytest.mark.parametrize(
    ("rate_hz", "fraction", "low_hz"), [(192_000, 3, 20), (48_000, 24, 20), (48_000, 3, 2)]
)
@pytest.mark.sampled(2)
def test_the_narrowest_bands_keep_their_precision(rate_hz, fraction, low_hz, topology):
    range_hz = low_hz, 1.1 * low_hz
    analyzer = Analyzer(rate_hz, 2, f"1/{fraction}", range_hz=range_hz, topology=topology)
    _, centre, low, high = standard_bands(fraction, range_hz)[0]
    gains = [tone_gains_db(analyzer, hz, 1 / (high - low))[0] for hz in (low, centre, high)]
    np.testing.assert_allclose(gains, [-3.0103, 0, -3.0103], atol=0.005)


def test_one_section_a_band_meets_no_class():
    with pytest.warns(AudiofxWarning, match="meets no class"):
        result = check_conformance(44_100, range_hz=(4000, 20_000), topology="mfb")
    assert {verdict.meets for verdict in result.verdicts} == {result.meets} == {None}


@pytest.mark.parametrize(
    ("fault", "meets"),
    [
        (lambda ratio, gain: gain, 1),
        (lambda ratio, gain: gain + 0.45, 2),
        (lambda ratio, gain: np.where(ratio == ratio.max(), -65, gain), 2),  # an alias
        (lambda ratio, gain: np.where(ratio == ratio.max(), -55, gain), None),
        # Within the mask, but too wide and too much in sum.
        (lambda ratio, gain: np.where(abs(np.log10(ratio)) < 0.0499, 0.3, gain), None),
    ],
)
def test_the_judge_finds_faults(fault, meets):
    bands, tones_hz = standard_bands(3, (800, 1250)), np.geomspace(100, 10_000, 4001)
    ratio = tones_hz[:, None] / [band.centre_hz for band in bands]
    gains_db = -10 * np.log10(1 + ((ratio - 1 / ratio) / (10**0.05 - 10**-0.05)) ** 8)
    gains_db[:, 1] = fault(ratio[:, 1], gains_db[:, 1])
    verdict = judge(bands, 3, 48_000, tones_hz, gains_db, 1)[1]
    assert verdict.meets == meets
    assert (verdict.margin_db > 0) == (meets == 1)
