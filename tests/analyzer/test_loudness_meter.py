"""The synthetic cases of EBU Tech 3341 and 3342, each made from its description."""

import numpy as np
import pytest
from scipy import signal

from audiofx.analyzer.loudness import LoudnessMeter, channel_weights, k_weighting
from audiofx.common.errors import SettingError
from audiofx.pipelines.true_peak import TruePeak
from audiofx.presets.channels import Speakers
from support import noise, tone

RATE, OFF = 48_000, -np.inf


def tones(*parts, rate_hz=RATE):
    """Stereo 1 kHz, given the seconds and the peak level of each part."""
    mono = np.concatenate([tone(1000, s, rate_hz, 10 ** (level / 20)) for s, level in parts])
    return np.column_stack([mono, mono])


def measured(audio, rate_hz=RATE):
    meter = LoudnessMeter(rate_hz, audio.shape[1])
    meter.process(audio)
    return meter.finish()


def test_the_weighting_is_the_standards_table():
    shelf = 1.53512485958697, -2.69169618940638, 1.19839281085285, -1.69065929318241, 0.73248077422
    highpass = 1, -2, 1, -1.99004745483398, 0.99007225036621
    assert k_weighting(RATE) == pytest.approx(np.array([shelf, highpass]), abs=1e-8)


@pytest.mark.parametrize("level", [-23, -33])
def test_3341_cases_1_and_2(level):
    found = measured(tones((20, level)))
    readings = found.integrated_lufs, found.momentary_lufs[-1], found.short_term_lufs[-1]
    assert readings == pytest.approx([level] * 3, abs=0.1)


@pytest.mark.parametrize(
    "parts",
    [
        [(10, -36), (60, -23), (10, -36)],
        [(10, -72), (10, -36), (60, -23), (10, -36), (10, -72)],
        [(20, -26), (20.1, -20), (20, -26)],
    ],
)
@pytest.mark.sampled(1)
def test_3341_cases_3_to_5_are_gated(parts):
    assert measured(tones(*parts)).integrated_lufs == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize("levels", [[-28, -28, -24, -30, -30], [-28, -28, -24, -6, -30, -30]])
def test_3341_case_6_weights_the_surrounds_and_leaves_out_the_subwoofer(levels):
    audio = tone(1000, 20, peak=1)[:, None] * 10 ** (np.array(levels) / 20)
    assert measured(audio).integrated_lufs == pytest.approx(-23, abs=0.1)


def test_3341_cases_9_and_12_read_steadily():
    slow = measured(tones(*[(1.34, -20), (1.66, -30)] * 5))
    assert slow.short_term_lufs[29:] == pytest.approx(-23, abs=0.1)
    quick = measured(tones(*[(0.18, -20), (0.22, -30)] * 25))
    assert quick.momentary_lufs[9:] == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize(
    ("name", "shift_s", "length_s"),
    [("max_short_term_lufs", 0.15, 3), ("max_momentary_lufs", 0.02, 0.4)],
)
@pytest.mark.sampled(1)
def test_3341_cases_10_11_13_and_14_find_a_burst_wherever_it_lies(name, shift_s, length_s):
    live = LoudnessMeter(RATE, 2)
    for i in range(20):
        found = measured(tones((i * shift_s, OFF), (length_s, -23), (1, OFF)))
        assert getattr(found, name) == pytest.approx(-23, abs=0.1)
        live.process(tones((i * shift_s, OFF), (length_s, i - 38), (length_s - i * shift_s, OFF)))
        assert getattr(live.loudness(), name) == pytest.approx(i - 38, abs=0.1)


def faded(wave, frames):
    ramp = np.minimum(np.arange(len(wave)) / frames, 1)
    return wave * ramp * ramp[::-1]


@pytest.mark.parametrize(
    ("period", "peak", "degrees", "expected"),
    [(4, 0.5, 0, -6), (4, 0.5, 45, -6), (6, 0.5, 60, -6), (8, 0.5, 67.5, -6), (4, 1.41, 45, 3)],
)
def test_3341_cases_15_to_19_of_true_peak(period, peak, degrees, expected):
    wave = faded(peak * np.sin(2 * np.pi * np.arange(4800) / period + np.radians(degrees)), 480)
    assert -0.4 <= measured(np.column_stack([wave, wave])).true_peak_db - expected <= 0.2


@pytest.mark.parametrize("offset", range(4))
def test_3341_cases_20_to_23_of_one_high_period(offset):
    slow = 0.5 * np.sin(2 * np.pi * np.arange(9600) / 24)
    wave = faded(np.concatenate([slow, np.sin(2 * np.pi * np.arange(16) / 16), slow]), 1920)
    wave = signal.fftconvolve(wave, signal.firwin(511, 1 / 4), "same")[offset::4]
    assert -0.4 <= measured(np.column_stack([wave, wave])).true_peak_db <= 0.2


@pytest.mark.parametrize(
    ("levels", "expected"),
    [([-20, -30], 10), ([-20, -15], 5), ([-40, -20], 20), ([-50, -35, -20, -35, -50], 15)],
)
@pytest.mark.sampled(2)
def test_3342_cases_1_to_4(levels, expected):
    assert measured(tones(*[(20, e) for e in levels])).range_lu == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("rate_hz", [16_000, 22_050, 44_100, 96_000, 384_000])
def test_other_rates_read_the_same(rate_hz):
    found = measured(tones((1, -23), rate_hz=rate_hz), rate_hz)
    assert found.integrated_lufs == pytest.approx(-23, abs=0.1)


def test_blocks_and_a_reset_change_nothing():
    audio = noise(4 * 22_050, 2) * np.linspace(0, 1, 4 * 22_050)[:, None]
    audio[-1] = 0.9
    whole, meter = measured(audio, 22_050), LoudnessMeter(22_050, 2)
    meter.process(9 * audio)
    meter.reset()
    for block in np.split(audio, np.sort(np.random.default_rng(0).integers(len(audio), size=99))):
        meter.process(block)
    for name, value in vars(meter.finish()).items():
        assert value == pytest.approx(getattr(whole, name), abs=1e-9), name
    assert whole.true_peak_db >= 20 * np.log10(0.9)


def test_no_peak_hides_from_the_rough_look():
    """Bursts up to the top of TruePeak's band, and clipped noise, after a sample as high."""
    random, time = np.random.default_rng(0), np.arange(-200, 200)[:, None]
    for _ in range(20):
        cycles, shift, width = random.uniform([[0], [0], [1]], [[0.46], [1], [30]], (3, 64))
        audio = np.cos(2 * np.pi * cycles * (time - shift)) * np.exp(-((time / width) ** 2))
        audio[150:250, :16] = np.sign(random.standard_normal((100, 16)))
        expected = TruePeak(RATE, 64).process(audio).max(axis=0)
        audio[40] = 0.98 * expected
        assert measured(audio).true_peaks_db == pytest.approx(20 * np.log10(expected), abs=0.01)


def test_only_the_pair_at_the_sides_counts_more():
    assert channel_weights(8) == [1, 1, 1, 0, 1, 1, 1.41, 1.41]
    assert channel_weights(Speakers(3, ["FL", "FR", "LFE"])) == [1, 1, 0]
    assert channel_weights(12) == [1] * 12
    with pytest.raises(SettingError, match="one weight for each"):
        LoudnessMeter(RATE, 2, [1])
