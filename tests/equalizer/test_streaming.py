"""Blocks, changes while running, and bad input."""

import threading
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from audiofx import AudiofxError, AudiofxWarning, Equalizer, Preset, equalize
from audiofx.filters.parametric import Biquad
from audiofx.presets.tone import Curve, Tone
from support import db, noise, tone

GAINS_DB = np.random.default_rng(0).uniform(-12, 12, 31)
PEAK = Preset(common=Tone(filters=(Biquad("peak", 100, 12, q=1),)))
CURVE = Preset(common=Tone(curves=(Curve(((50, 12), (200, 12), (1000, 0))),)))
SLIDERS = Preset.from_gains().with_band(100, -12)
EVERYTHING = Preset(common=PEAK.common + CURVE.common + SLIDERS.common + Tone(-3))


def above_1khz_db(samples):
    highpass = signal.butter(8, 1000, "highpass", fs=48_000, output="sos")
    return db(signal.sosfilt(highpass, samples)[24_000:]).max()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("mode", ["accurate", "constant-q"])
@pytest.mark.parametrize("bands", ["octave", "half", "third"])
@pytest.mark.sampled(17)
def test_flat_is_a_true_bypass(topology, bands, mode, dtype):
    audio = noise(5000, 2).astype(dtype)
    out = equalize(audio, 44_100, bands=bands, mode=mode, topology=topology)
    np.testing.assert_array_equal(out, audio, strict=True)


@pytest.mark.parametrize("name", ["leapfrog", "cascade", "mfb"])
@pytest.mark.sampled(1)
def test_any_split_into_blocks_gives_the_same_samples(name):
    audio = noise(3000, 2)
    with pytest.warns(AudiofxWarning) if name != "cascade" else np.errstate():
        equalizer = Equalizer(48_000, 2, GAINS_DB, topology=name, preset=EVERYTHING)
    whole = equalizer.process(audio)

    @given(st.lists(st.integers(0, 3000), max_size=12))
    def check(cuts):
        equalizer.reset()
        parts = [equalizer.process(block) for block in np.split(audio, sorted([0, 1, 1, *cuts]))]
        np.testing.assert_array_equal(np.concatenate(parts), whole)

    check()


@pytest.mark.parametrize("block", [1, 100, 5000])
@pytest.mark.parametrize("change", [SLIDERS, PEAK])
@pytest.mark.sampled(2)
def test_a_fade_does_not_depend_on_block_sizes(change, block):
    audio, outputs = noise(9000)[:, 0], []
    for size in block, 9000:
        equalizer = Equalizer(48_000, gains_db=GAINS_DB)
        equalizer.process(audio[:500])
        equalizer.set_preset(change)
        outputs.append([equalizer.process(audio[i : i + size]) for i in range(0, 9000, size)])
    np.testing.assert_array_equal(*map(np.concatenate, outputs))


@pytest.mark.parametrize("mode", ["accurate", "constant-q", "bank"])
@pytest.mark.parametrize("moment", [48_000, 48_120])  # at a zero crossing, and at a crest
@pytest.mark.sampled(3)
def test_a_slider_jump_is_silent_and_over_within_50_ms(topology, mode, moment):
    audio, jump = tone(100, 1.5), np.eye(31)[7] * 12
    equalizer = Equalizer(48_000, 1, -jump, mode=mode, topology=topology)
    before = equalizer.process(audio[:moment])
    equalizer.set_gains(jump)
    out = np.concatenate([before, equalizer.process(audio[moment:])])
    assert above_1khz_db(out) < -80
    settled = equalize(audio, 48_000, jump, mode=mode, topology=topology)
    np.testing.assert_allclose(out[moment + 2400 :], settled[moment + 2400 :], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "after", [PEAK, CURVE, EVERYTHING, Preset.from_gains([12] * 10), SLIDERS.with_mode("bank")]
)
@pytest.mark.parametrize("before", [SLIDERS, PEAK.with_preamp(-20)])
@pytest.mark.sampled(3)
def test_a_change_of_poles_is_silent_too(before, after):
    audio = tone(100, 3)
    equalizer = Equalizer(48_000, preset=before)
    first = equalizer.process(audio[:48_120])
    equalizer.set_preset(after)
    out = np.concatenate([first, equalizer.process(audio[48_120:])])
    assert above_1khz_db(out) < -80
    settled = equalize(audio, 48_000, preset=after)
    np.testing.assert_allclose(out[-4800:], settled[-4800:], rtol=0, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Parametric filters run on the cascade")
def test_changes_from_another_thread_never_click():
    equalizer, audio = Equalizer(48_000), tone(100, 0.1)  # whole cycles, so it can be repeated
    moves = [Preset.from_gains().with_band(100, gain) for gain in (12, -12, 5)] + [PEAK]

    def move():
        for preset in moves * 6:
            equalizer.set_preset(preset)
        equalizer.set_topology("leapfrog")

    def play():
        return [equalizer.process(block) for block in np.split(audio, 25)]

    blocks = [block for _ in range(6) for block in play()]
    mover = threading.Thread(target=move)
    mover.start()
    while mover.is_alive():
        blocks += play()
        mover.join(0.002)
    blocks += [block for _ in range(10) for block in play()]
    assert above_1khz_db(np.concatenate(blocks)) < -80
    assert db(np.concatenate(blocks[-25:])).max() == pytest.approx(-20 + 12, abs=0.01)


def test_replaced_pipelines_are_let_go():
    equalizer = Equalizer(48_000, preset=PEAK)
    stages = []
    for count in range(1, 21):
        equalizer.set_preset(Preset(common=Tone(filters=PEAK.common.filters * (count % 2 + 1))))
        stages.append(weakref.ref(equalizer._switch._latest.steady))
    assert sum(each() is not None for each in stages) <= 4
    stages, (gliding,) = [], equalizer._switch.stages
    for preamp_db in range(20):
        equalizer.set_preset(PEAK.with_preamp(-preamp_db))
        stages.append(weakref.ref(gliding._latest))
    assert sum(each() is not None for each in stages) <= 4


def test_each_channel_has_its_own_gains_in_either_layout():
    audio, rows = noise(4000, 2), np.array([GAINS_DB, np.zeros(31)])
    for gains_db in rows, rows.T:
        out = equalize(audio, 48_000, gains_db)
        np.testing.assert_allclose(out[:, 0], equalize(audio[:, 0], 48_000, GAINS_DB), atol=1e-12)
        np.testing.assert_array_equal(out[:, 1], audio[:, 1])


def test_preamp_alone_is_a_plain_gain():
    audio = noise(1000)
    np.testing.assert_allclose(equalize(audio, 48_000, preamp_db=-20), audio / 10, rtol=1e-15)


def test_thirty_gains_start_at_25_hz():
    equalizer = Equalizer(48_000, gains_db=GAINS_DB[1:])
    measured = db(equalizer.response([10**1.3, 10**1.4]))
    np.testing.assert_allclose(measured, [0, GAINS_DB[1]], atol=0.05)


def test_integers_are_pcm_and_strided_input_is_fine():
    pcm = np.array([[-32768, 5], [16384, 5]], np.int16)
    np.testing.assert_array_equal(equalize(pcm[:, 0], 8000), [-1, 0.5])
    np.testing.assert_array_equal(equalize(np.array([0, 192], np.uint8), 8000), [-1, 0.5])


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_only_a_slider_that_was_set_is_reported_as_left_out():
    Equalizer(16_000, gains_db=[3] * 8 + [0, 0])
    with pytest.warns(AudiofxWarning, match="16000 Hz: the 16k band"):
        Equalizer(16_000, gains_db=[3] * 8 + [0, 2])


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_sample_is_named_and_leaves_the_state_alone(value):
    audio, equalizer = noise(200, 2), Equalizer(48_000, 2, GAINS_DB)
    bad = audio.copy()
    bad[7, 1] = value
    with pytest.raises(AudiofxError, match="frame 7 of channel 2"):
        equalizer.process(bad)
    np.testing.assert_array_equal(equalizer.process(audio), equalize(audio, 48_000, GAINS_DB))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (dict(rate_hz=4000), "8000 to 384000"),
        (dict(channels=0), "channels"),
        (dict(channels=1.5), "whole number"),
        (dict(gains_db=[0] * 11), "11 gains"),
        (dict(gains_db=[25] * 10), "-24 to 24"),
        (dict(gains_db=[np.nan] * 10), "nan"),
        (dict(gains_db=[0] * 10, bands="third"), "31 gains"),
        (dict(gains_db=np.zeros((3, 10))), "2 channels"),
        (dict(gains_db="loud"), "list of numbers"),
        (dict(bands="thirds"), "did you mean 'third'"),
        (dict(mode="constantq"), "did you mean 'constant-q'"),
        (dict(topology="leapfrg"), "did you mean 'leapfrog'"),
        (dict(preset="lodness"), "did you mean 'loudness'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Equalizer(**{"rate_hz": 48_000, "channels": 2, **settings})


def test_the_channel_axis_is_never_guessed():
    with pytest.raises(ValueError, match="transpose"):
        Equalizer(48_000, 2).process(np.zeros((2, 1000)))


def test_refused_gains_change_nothing():
    equalizer = Equalizer(48_000, gains_db=GAINS_DB)
    with pytest.raises(ValueError, match="24"):
        equalizer.set_gains([99] * 31)
    np.testing.assert_array_equal(equalizer.process(noise(99)), equalize(noise(99), 48e3, GAINS_DB))
