"""The filter, follower, sliding maximum, gain computer and delay line, against scipy or theory."""

import numpy as np
import pytest
from scipy import interpolate, ndimage, signal

from audiofx.filters.parametric import TYPES, WITH_GAIN
from audiofx.plugin import (
    Biquad,
    DelayLine,
    EnvelopeFollower,
    GainComputer,
    KernelPipeline,
    NoiseFloor,
    SettingError,
    SlidingMaximum,
    StateVariableFilter,
)
from block_support import RATE, random, run


def filtering(source, sink, block):
    """The columns are the frequency, Q and gain, and then the audio."""
    for t in range(len(source)):
        block.tune(source[t, 0], source[t, 1], gain_db=source[t, 2])
        for c in range(sink.shape[1]):
            sink[t, c] = block.process(c, source[t, 3 + c])


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(("freq_hz", "q"), [(40, 0.7), (1000, 8), (20_000, 0.3)])
def test_the_filter_is_the_biquad_of_a_preset(kind, freq_hz, q):
    gain_db, audio = -9 if kind in WITH_GAIN else 0, random(3000, 2)
    block = StateVariableFilter(kind, RATE, 2)
    out = run(filtering, [freq_hz, q, gain_db, *audio.T], 2, block=block)
    function = Biquad(kind, freq_hz, gain_db, q).design(RATE)
    at_hz = np.geomspace(10, 23_000, 50)
    impulse = np.r_[1.0, np.zeros(40_000)]
    block.reset()
    response = run(filtering, [freq_hz, q, gain_db, impulse, 0], 2, block=block)[:, 0]
    wanted = function.response(RATE / np.pi * np.tan(np.pi * at_hz / RATE))
    assert signal.freqz(response, worN=at_hz, fs=RATE)[1] == pytest.approx(wanted, abs=1e-8)
    assert out == pytest.approx(signal.fftconvolve(audio, response[:3000, None])[:3000], abs=1e-9)


def test_the_lowpass_is_scipys_butterworth():
    audio, block = random(2000), StateVariableFilter("lowpass", RATE)
    wanted = signal.lfilter(*signal.butter(2, 500, fs=RATE), audio)
    assert run(filtering, [500, 0.5**0.5, 0, audio], block=block) == pytest.approx(wanted)


@pytest.mark.parametrize("kind", TYPES)
def test_the_filter_stays_bounded_when_its_frequency_jumps_at_every_frame(kind):
    freq_hz = np.random.default_rng(1).choice([-5, 0, 20, 900, 23_000, 24_000, 90_000], 50_000)
    block = StateVariableFilter(kind, RATE)
    assert abs(run(filtering, [freq_hz, 4, 6, random(50_000)], block=block)).max() < 50


def test_an_unknown_type_is_refused():
    with pytest.raises(SettingError, match="lowpas"):
        StateVariableFilter("lowpas", RATE)


def following(source, sink, block):
    block.tune(2.0, 20.0)
    block.tune_channel(2, 5.0, 5.0)
    for t in range(len(source)):
        sink[t, 0] = block.process(0, source[t, 0])
        sink[t, 1] = block.process_peak(1, source[t, 0])
        block.process(2, source[t, 0])
        sink[t, 2] = block.envelope(2)


def test_the_follower_has_the_time_constants_asked_for():
    out = run(following, [np.repeat([1.0, 0], 4800)], 3, block=EnvelopeFollower(RATE, 3))
    ms = np.arange(1, 4801) / 48
    for c in 0, 1:
        assert out[:, c] == pytest.approx(np.r_[1 - np.exp(-ms / 2), np.exp(-ms / 20)])


def test_the_follower_averages_with_equal_times_and_finds_peaks_when_asked():
    level, pole = abs(np.sin(np.arange(9600) * 0.3)), np.exp(-1 / 240)
    out = run(following, [level], 3, block=EnvelopeFollower(RATE, 3))
    assert out[:, 2] == pytest.approx(signal.lfilter([1 - pole], [1, -pole], level))
    assert out[-1, 0] < 0.95 < 0.99 < out[-1, 1]


def holding(source, sink, whole, part):
    for t in range(len(source)):
        sink[t, 0], sink[t, 1] = whole.push(source[t, 0]), part.push(source[t, 0], source[t, 1])


@pytest.mark.parametrize("frames", [1, 2, 63, 64, 65])
def test_the_sliding_maximum_is_scipys(frames):
    level = np.r_[random(500), np.linspace(1, 0, 300), np.zeros(100), np.ones(100), -np.ones(99)]
    out = run(holding, [level, frames], 2, whole=SlidingMaximum(frames), part=SlidingMaximum(99))
    wanted = ndimage.maximum_filter1d(level, frames, mode="constant", origin=(frames - 1) // 2)
    assert (out == np.maximum(wanted, 0)[:, None]).all()


def computing(source, sink, block):
    for t in range(len(source)):
        block.tune(-30.0, 4.0, source[t, 1])
        sink[t, 0] = block.compress(0, source[t, 0])
        sink[t, 1] = block.expand(1, source[t, 0], 50.0)


@pytest.mark.parametrize("knee_db", [0, 10])
def test_the_gain_computer_follows_the_papers_curves(knee_db):
    over = np.arange(-60, 40, 0.25)
    levels = np.r_[10 ** ((over - 30) / 20), 0]
    out = run(computing, [levels, knee_db], 2, block=GainComputer(2))

    def curve(past):
        within = (past + knee_db / 2) ** 2 / (2 * knee_db or 1)
        return np.where(2 * abs(past) < knee_db, within, np.maximum(past, 0))

    assert out[:, 0] == pytest.approx([*0.75 * curve(over), 0], abs=1e-9)
    assert out[:, 1] == pytest.approx([*np.minimum(3 * curve(-over), 50), 50], abs=1e-9)


def delaying(source, sink, line):
    for t in range(len(source)):
        line.write(0, source[t, 0])
        line.write(1, -source[t, 0])
        sink[t, 0], sink[t, 1] = line.read(0, source[t, 1]), line.tap(1, int(source[t, 1]))


@pytest.mark.parametrize(("asked", "frames"), [(0, 0), (1, 1), (61, 61), (-3, 0), (1e9, 61)])
def test_whole_delays_are_exact_and_stop_at_the_ends(asked, frames):
    audio = random(300)
    out = run(delaying, [audio, asked], 2, line=DelayLine(61, 2))
    assert (out == np.r_[np.zeros(frames), audio][:300, None] * [1, -1]).all()


def test_a_moving_delay_is_lagranges_cubic():
    audio, delay = random(200), np.linspace(0.1, 61, 200)
    out = run(delaying, [audio, delay], 2, line=DelayLine(61, 2))[:, 0]
    padded = np.r_[audio, np.zeros(70)]
    for t, d in enumerate(delay):
        ages = np.arange(-1, 3) if d >= 1 else np.arange(2)
        curve = interpolate.BarycentricInterpolator(ages, padded[t - int(d) - ages])
        assert out[t] == pytest.approx(curve(d % 1), abs=1e-12)


def test_a_delay_between_samples_loses_what_the_manual_says():
    response = run(delaying, [np.eye(16)[0], 4.5], 2, line=DelayLine(8, 2))[:, 0]
    gain = abs(signal.freqz(response, worN=np.arange(50) / 100, fs=1)[1])
    assert 20 * np.log10(gain[[10, 20]]) == pytest.approx([-0.03, -0.45], abs=0.01)
    assert gain.max() <= 1 + 1e-12


def _floors(source, sink, floor):
    for t in range(len(source)):
        floor.push(source[t])
        for c in range(source.shape[1]):
            sink[t, c] = floor.lowest[c]


def test_the_noise_floor_is_the_lowest_of_the_last_seven_to_eight_eighths():
    levels = np.random.default_rng(0).random((1000, 2))
    found = KernelPipeline(_floors, 48_000, 2, floor=NoiseFloor(80, 2)).process(levels)
    expected = [levels[max(t // 10 * 10 - 70, 0) : t + 1].min(axis=0) for t in range(1000)]
    assert np.array_equal(found, expected)
