"""The oscillator and the oversampler, against scipy and formulas."""

import math

import numpy as np
import pytest
from scipy import signal

from audiofx.plugin import Oscillator, Oversampler, SettingError
from block_support import RATE, run


def oscillating(source, sink, block):
    for t in range(len(source)):
        sink[t, 0], sink[t, 1] = block.sine(0), block.sine(0, 0.25)
        sink[t, 2], sink[t, 3] = block.triangle(0), block.phase(1)
        block.advance(0, source[t, 0])
        block.advance(1, RATE / 64)


def test_the_oscillator_follows_a_sweep_without_a_break():
    freq_hz = np.linspace(-300, 900, 5000)
    out = run(oscillating, [freq_hz], 4, block=Oscillator(RATE, 2))
    angle = 2 * np.pi * np.r_[0, np.cumsum(freq_hz[:-1])] / RATE
    assert out[:, 0] == pytest.approx(np.sin(angle), abs=2e-11)
    assert out[:, 1] == pytest.approx(np.cos(angle), abs=2e-11)
    assert out[:, 2] == pytest.approx(signal.sawtooth(angle + np.pi / 2, 0.5), abs=1e-11)
    assert out[:64, 3] == pytest.approx(np.arange(64) / 64)


def shaping(source, sink, block):
    """The first channel stays linear, and the second is driven into tanh."""
    for t in range(len(source)):
        for c in range(2):
            block.up(c, source[t, c])
            if c:
                for i in range(block.factor):
                    block.samples[i] = math.tanh(block.samples[i])
            sink[t, c] = block.down(c)


def rising(source, sink, block):
    for t in range(len(source)):
        block.up(0, source[t, 0])
        for i in range(block.factor):
            sink[t, i] = block.samples[i]


@pytest.mark.parametrize("factor", [2, 8, 32])
def test_the_oversampler_is_flat_and_only_late(factor):
    block = Oversampler(factor, 2)
    response = run(shaping, [np.eye(300)[0], 0], 2, block=block)[:, 0]
    at = np.linspace(0, 0.45, 500)
    gain = signal.freqz(response, worN=at, fs=1)[1] * np.exp(2j * np.pi * at * block.latency_frames)
    assert abs(20 * np.log10(abs(gain))).max() < 0.01
    assert abs(np.angle(gain)).max() < 1e-9


@pytest.mark.parametrize("factor", [2, 16])
def test_images_are_100_db_down(factor):
    response = run(rising, [np.eye(128)[0]], factor, block=Oversampler(factor)).ravel() / factor
    gain = signal.freqz(response, worN=np.linspace(0.5, factor / 2, 20_000), fs=factor)[1]
    assert 20 * np.log10(abs(gain).max()) < -100


@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_a_tone_that_is_driven_hard_leaves_aliases_100_db_down(rate_hz):
    tone = 10 ** (18 / 20) * np.sin(2 * np.pi * 4999 * np.arange(rate_hz + 300) / rate_hz)
    out = run(shaping, [0, tone], 2, block=Oversampler(8, 2))[300:, 1]
    spectrum = abs(np.fft.rfft(out)) * 2 / rate_hz
    ideal = abs(np.fft.rfft(np.tanh(10 ** (18 / 20) * np.sin(np.arange(999) / 999 * 2 * np.pi))))
    assert spectrum[[4999, 3 * 4999]] == pytest.approx(ideal[[1, 3]] * 2 / 999, rel=1e-4)
    spectrum[::4999] = 0
    assert 20 * np.log10(spectrum.max()) < -100


def test_another_factor_is_refused():
    with pytest.raises(SettingError, match="not 3"):
        Oversampler(3)
