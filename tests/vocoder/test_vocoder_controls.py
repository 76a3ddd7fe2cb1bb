"""Each control does what it says, and can move while the vocoder runs."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from audiofx import AudiofxError, AudiofxWarning, Vocoder, vocode
from audiofx.pipelines.base import kernel_of
from audiofx.presets.vocoder import CONTROLS
from support import db, noise, tone
from vocoder_support import (
    RATE,
    filtered,
    level_db,
    off_harmonics_db,
    saw,
    share_db,
    spectrum,
    vowel,
)

# Neither has any treble, so what a highpass finds in the result is the vocoder's doing.
HUM = sum(tone(131 * k, 2, peak=0.04) for k in (2, 3, 4, 5))
DULL = saw(110, 2 * RATE, top_hz=1000)
CUT = RATE + 7


def around(change, carrier=None, **start):
    vocoder = Vocoder(RATE, stereo=True, **start)
    before = vocoder.process(HUM[:CUT], None if carrier is None else carrier[:CUT])
    change(vocoder)
    after = vocoder.process(HUM[CUT:], None if carrier is None else carrier[CUT:])
    return np.concatenate([before, after])


def assert_smooth(y, click_db):
    peak = abs(y[RATE // 2 :]).max()
    assert db(abs(filtered(y, 4000, "highpass")[RATE // 2 :]).max() / peak) < click_db
    assert peak < 2 * max(abs(y[RATE // 2 : RATE]).max(), abs(y[-RATE // 4 :]).max())


@pytest.mark.parametrize("name", CONTROLS)
@pytest.mark.parametrize("upward", [True, False])
@pytest.mark.sampled(6)
def test_a_control_jumps_its_whole_range_without_a_click(name, upward):
    ends = CONTROLS[name].low, CONTROLS[name].high
    old, new = ends if upward else reversed(ends)
    # Cutting from one width's result to the other's reads -32 dB.
    assert_smooth(around(lambda v: v.set(**{name: new}), DULL, **{name: old}), -48)


@pytest.mark.parametrize(
    "change",
    [{"width": 0.3}, {"formant_semitones": 7}, {"dry": 0.5}, {"spread": 1}, {"levelling_db": 10}],
)
@pytest.mark.sampled(3)
def test_a_change_arrives_where_a_fresh_vocoder_would_be(change, topology):
    moved = around(lambda v: v.set(**change), DULL, topology=topology)[-RATE // 10 :]
    fresh = vocode(HUM, RATE, DULL, stereo=True, topology=topology, **change)[-RATE // 10 :]
    # The loudness matching remembers the old setting for longer than this runs.
    assert level_db(moved / moved.std() - fresh / fresh.std()) < -30


@pytest.mark.parametrize(
    ("play", "start"),
    [
        (lambda v: v.note_on("A2"), ()),
        (lambda v: v.note_on("E3"), "A2"),
        (lambda v: v.note_off("A2"), "A2"),
        (lambda v: v.bend(12), "A2"),
        (lambda v: v.set(notes="C3,G3"), "A2"),
        (lambda v: v.set(carrier="pulse"), "A2"),
        (lambda v: v.set(carrier="noise"), "A2"),
    ],
)
def test_playing_does_not_click(play, start):
    assert_smooth(around(play, notes=start), -42)


def test_a_carrier_that_leaps_in_level_does_not_click():
    leap = 10 ** (2 * np.clip((np.arange(len(DULL)) - CUT) / 240, 0, 1) ** 2 - 2)
    assert_smooth(vocode(HUM, RATE, filtered(DULL * leap, 1200, "lowpass")), -36)


def test_keys_set_the_pitch_and_the_loudness():
    vocoder = Vocoder(RATE, notes=())
    assert not vocoder.process(vowel()).any()
    vocoder.note_on(150)
    loud = vocoder.process(vowel())
    assert off_harmonics_db(loud, 150) < -20
    vocoder.note_on(150, 0.25)
    assert level_db(vocoder.process(vowel())[RATE:]) == pytest.approx(level_db(loud) - 12, abs=0.5)
    vocoder.bend(12 * np.log2(4 / 3))
    assert off_harmonics_db(vocoder.process(vowel()), 200) < -20
    vocoder.note_off(150)
    assert not vocoder.process(vowel())[RATE:].any()


@pytest.mark.parametrize("semitones", [-12, -5, 7, 12])
def test_formants_move_by_the_shift(semitones):
    power = spectrum(vocode(tone(1500, 2), RATE, "noise", formant_semitones=semitones, noise=0))
    median_hz = np.searchsorted(np.cumsum(power), power.sum() / 2)
    assert 12 * np.log2(median_hz / 1500) == pytest.approx(semitones, abs=1)


@pytest.mark.exhaustive
def test_narrow_bands_pass_less_beside_their_centres():
    centre = round(Vocoder(RATE, bands=8).band_hz[3])
    narrow, usual, wide = (
        share_db(vocode(tone(centre, 2), RATE, "noise", bands=8, width=w), centre - 80, centre + 80)
        for w in (0.25, 1, 4)
    )
    assert narrow > usual + 3 > wide + 6


def test_release_is_the_time_constant_of_the_decay():
    y = vocode(np.r_[vowel(seconds=1), np.zeros(RATE)], RATE, release_ms=200)
    early, late = (level_db(y[round(at * RATE) :][:4800]) for at in (1.1, 1.3))
    assert early - late == pytest.approx(db(np.e), abs=1)


def test_a_slow_attack_swells():
    def onset_db(attack_ms):
        y = vocode(np.r_[np.zeros(4800), vowel()], RATE, attack_ms=attack_ms)[4800:]
        return level_db(y[960:1920]) - level_db(y[RATE:])

    assert onset_db(0.2) > -3
    assert onset_db(300) < -9


def test_levelling_flattens_the_carrier():
    def tilt_db(levelling_db):
        y = vocode(noise(2 * RATE)[:, 0], RATE, levelling_db=levelling_db, noise=0)
        return share_db(y, 4000, 5000) - share_db(y, 500, 1500)

    assert abs(tilt_db(40)) < 3
    assert tilt_db(0) < -6  # the saw falls 14 dB, and the upper bands are 3 times as wide


def test_dry_mixes_in_the_voice_with_no_delay():
    x = vowel(seconds=1)
    np.testing.assert_array_equal(vocode(x, RATE, dry=1), x)
    np.testing.assert_allclose(
        vocode(x, RATE, dry=0.3), 0.3 * x + 0.7 * vocode(x, RATE), atol=1e-12
    )


def test_spread_pans_neighbouring_bands_apart():
    centres = Vocoder(RATE, bands=8).band_hz
    for band, sign in (2, 1), (3, -1):
        left, right = vocode(tone(centres[band], 1), RATE, "noise", bands=8, spread=1).T
        assert sign * (level_db(left) - level_db(right)) > 6
    with pytest.warns(AudiofxWarning, match="stereo=True"):
        Vocoder(RATE).set(spread=1)


def test_a_stereo_carrier_keeps_its_balance():
    left, right = vocode(vowel(), RATE, saw(110, RATE)[:, None] * [1, 0.25]).T
    np.testing.assert_allclose(right, left / 4, atol=1e-6)


@settings(max_examples=20)
@given(cuts=st.lists(st.integers(0, 9600), max_size=12), sides=st.integers(0, 2))
def test_any_split_gives_the_same_samples(cuts, sides):
    x = np.r_[vowel(seconds=1)[:4800], noise(4800)[:, 0]]
    carrier = noise(len(x), sides, seed=1)
    vocoder = Vocoder(RATE, spread=0.5, dry=0.1, notes="C3,E3")
    whole = vocoder.process(x, carrier if sides else None)
    vocoder.reset()
    parts = zip(np.split(x, sorted(cuts)), np.split(carrier, sorted(cuts)), strict=True)
    split = [vocoder.process(a, b if sides else None) for a, b in parts]
    np.testing.assert_array_equal(np.concatenate(split), whole)


def test_there_is_no_look_ahead():
    x, carrier = vowel(seconds=1), saw(110, RATE)
    early = np.arange(RATE) < 10_001
    changed = vocode(x * early, RATE, carrier * early)
    np.testing.assert_array_equal(changed[early], vocode(x, RATE, carrier)[early])


def test_reset_equals_a_new_vocoder_with_the_latest_settings():
    changes = dict(width=2, formant_semitones=-3, dry=0.2, carrier="Pulse")
    vocoder = Vocoder(RATE)
    vocoder.set(width=0.5)
    vocoder.process(noise(1000))
    vocoder.set(**changes)
    vocoder.reset()
    np.testing.assert_array_equal(vocoder.process(HUM), vocode(HUM, RATE, **changes))


def test_the_kernel_alone_equals_process():
    source, sink = np.column_stack([HUM, DULL, -DULL]), np.empty((len(HUM), 2))
    vocoder = Vocoder(RATE, carrier_channels=2)
    assert (vocoder.channels, vocoder.out_channels) == (3, 2)
    kernel_of(vocoder)(source, sink)
    np.testing.assert_array_equal(sink, vocode(HUM, RATE, source[:, 1:]))


def test_the_kernel_takes_nan_for_silence():
    source, sink = np.column_stack([HUM, DULL]), np.empty((len(HUM), 1))
    source[100] = np.nan
    kernel_of(Vocoder(RATE, carrier_channels=1))(source, sink)
    source[100] = 0
    np.testing.assert_array_equal(sink[:, 0], vocode(source[:, 0], RATE, source[:, 1]))


def test_another_thread_may_change_everything():
    vocoder, random = Vocoder(RATE, stereo=True), np.random.default_rng(0)

    def meddle():
        for _ in range(30):
            vocoder.set(**{name: random.uniform(c.low, c.high) for name, c in CONTROLS.items()})
            vocoder.note_on(random.uniform(50, 500), random.random())

    thread = threading.Thread(target=meddle)
    thread.start()
    while thread.is_alive():
        assert abs(vocoder.process(HUM[:4800])).max() < 1
    thread.join()


def test_shapes_and_types_follow_the_input():
    vocoder = Vocoder(RATE)
    assert vocoder.process(np.zeros(5), np.zeros(5)).shape == (5,)
    assert vocoder.process(np.zeros((5, 2))).shape == (5, 1)
    assert vocoder.process(np.zeros(0), np.zeros((0, 2))).shape == (0, 2)
    assert vocoder.process(np.zeros(5, np.float32)).dtype == np.float32
    pcm = (HUM * 32768).astype(np.int16)
    np.testing.assert_array_equal(vocode(pcm, RATE), vocode(pcm / 32768, RATE))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Vocoder(RATE, bands=65), "4 to 64"),
        (lambda: Vocoder(RATE, bands=8.5), "whole number"),
        (lambda: Vocoder(RATE, relase_ms=5), "release_ms"),
        (lambda: Vocoder(RATE, width=np.nan), "0.25 to 4"),
        (lambda: Vocoder(RATE, carrier=np.zeros(9)), "process"),
        (lambda: Vocoder(RATE, preset="flat"), "equalizer"),
        (lambda: Vocoder(RATE, carrier_channels=3), "carrier_channels"),
        (lambda: Vocoder(8000, notes="C8"), "rate of 8000"),
        (lambda: Vocoder(RATE).set(bands=8), "new one"),
        (lambda: Vocoder(RATE).note_on("C3", 100), "velocity"),
        (lambda: Vocoder(RATE).process(np.zeros(5), np.zeros(4)), "equal blocks"),
        (lambda: Vocoder(RATE).process(np.zeros(5), np.zeros((5, 3))), "mix it down"),
        (lambda: Vocoder(RATE).process(np.zeros(5), np.full(5, np.nan)), "NaN"),
        (lambda: vocode(HUM, RATE, np.zeros(0)), "empty"),
    ],
)
@pytest.mark.sampled(4)
def test_mistakes_are_named(call, words):
    with pytest.raises(AudiofxError, match=words):
        call()
