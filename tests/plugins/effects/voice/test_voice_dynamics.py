"""The gate, the de-esser and the leveller."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx.common.notices import AudiofxWarning
from support import db, noise, tone
from voices import (
    FEMALE,
    MALE,
    RATE,
    STUDIO,
    VOICES,
    band_shares,
    coloured,
    frame_powers,
    level_db,
    load,
    lufs,
    momentary_powers,
    through,
    with_harsh_sibilants,
)


def steps(*levels_db, seconds=1):
    """A square wave at half the rate, whose every sample shows the gain."""
    levels = np.repeat(10 ** (np.array(levels_db) / 20), round(seconds * RATE))
    return levels * (-1) ** np.arange(len(levels))


def gain_db(effect, sound):
    return db(through(effect, sound) / sound)


@pytest.mark.parametrize(("ratio", "range_db"), [(1.5, 60), (4, 24), (1000, 80)])
def test_the_gate_has_its_static_curve(ratio, range_db):
    effect = f"gate threshold_db=-40 ratio={ratio} range_db={range_db} release_ms=20"
    for peak_db in -90, -60, -45, -41, -39.9, -10:
        sound = tone(997, 0.5, peak=10 ** (peak_db / 20))
        found = level_db(through(effect, sound)[-4800:]) - level_db(sound[-4800:])
        assert found == pytest.approx(-np.clip((ratio - 1) * (-40 - peak_db), 0, range_db), abs=0.1)


@pytest.mark.parametrize(("attack_ms", "hold_ms", "release_ms"), [(1, 20, 10), (20, 300, 100)])
@pytest.mark.parametrize("lookahead_ms", [0, 5])
def test_the_gate_keeps_its_times(attack_ms, hold_ms, release_ms, lookahead_ms):
    times = f"{attack_ms=} {hold_ms=} {release_ms=} {lookahead_ms=}"
    gain = gain_db(f"gate threshold_db=-40 range_db=30 {times}", steps(-70, -10, -70))
    opened = np.argmax(gain[RATE // 2 :] > -30 / np.e) - RATE // 2
    held = np.argmax(gain[2 * RATE :] < -1e-6)
    closed = np.argmax(gain[2 * RATE :] < -30 * (1 - 1 / np.e)) - held
    found_ms = np.array([opened, held, closed]) * 1000 / RATE + [lookahead_ms, 0, 0]
    assert found_ms == pytest.approx([attack_ms, hold_ms, release_ms], rel=0.05)


def test_the_gate_has_hysteresis():
    effect = "gate threshold_db=-40 hysteresis_db=6 ratio=3 release_ms=10"
    gain = gain_db(effect, steps(-44, -38, -44, -47, -44))
    assert gain[RATE // 2 :: RATE] == pytest.approx([-8, 0, 0, -14, -8], abs=0.01)


def test_a_sidechain_opens_the_gate(tmp_path):
    soundfile.write(tmp_path / "key.wav", steps(-70, -10), RATE, "FLOAT")
    effect = {"effect": "gate", "threshold_db": -40, "sidechain": tmp_path / "key.wav"}
    assert gain_db(effect, steps(-20, -60))[[RATE - 500, -1]] == pytest.approx([-24, 0], abs=0.01)


@pytest.mark.parametrize("voice_db", [-16, -50])
@pytest.mark.parametrize("name", VOICES)
def test_at_its_defaults_the_gate_closes_in_pauses_and_clips_no_word(name, voice_db):
    voice = np.pad(load(name, voice_db), 2 * RATE)
    sound = voice + 10 ** ((voice_db - 35) / 20) * coloured(-3, 1, len(voice))
    out = through("gate", sound)
    assert level_db(out[-RATE:]) < level_db(sound[-RATE:]) - 15
    words = signal.sosfilt(signal.butter(4, 120, "high", fs=RATE, output="sos"), voice)  # no rumble
    is_speech = frame_powers(words, 240) > 10 ** ((voice_db - 15) / 10)
    assert min((frame_powers(out, 240) / frame_powers(sound, 240))[is_speech]) > 10 ** (-0.5 / 10)


@pytest.mark.parametrize("voice_db", [-16, -46])
@pytest.mark.parametrize("name", [STUDIO, FEMALE])
def test_the_deesser_turns_down_sibilants_and_leaves_vowels(name, voice_db):
    harsh = with_harsh_sibilants(load(name, voice_db))
    before, high, low = band_shares(harsh)
    after, _, low_after = band_shares(through("deesser", harsh))
    change_db, is_sibilant = 10 * np.log10(after / before), high > 0.5
    assert 10 * np.log10(after[is_sibilant].sum() / before[is_sibilant].sum()) < -6
    assert change_db[is_sibilant].mean() < -6
    assert np.percentile(abs(change_db[low > 0.5]), 97) < 0.3  # the rest hold part of a sibilant
    bass = [(a * b)[is_sibilant].sum() for a, b in ((before, low), (after, low_after))]
    assert 10 * np.log10(bass[1] / bass[0]) == pytest.approx(0, abs=0.3)


def test_the_deesser_says_when_the_rate_leaves_it_no_band():
    sound = noise(8000)
    with pytest.warns(AudiofxWarning, match="nothing above 4000 Hz"):
        assert np.array_equal(through("deesser", sound, 8000), sound)


@pytest.mark.parametrize("voice_db", [-12, -50])
@pytest.mark.parametrize("name", VOICES)
def test_the_leveller_reaches_its_target(name, voice_db):
    voice = np.resize(load(name, voice_db), 13 * RATE)
    assert lufs(through("leveller", voice)) == pytest.approx(-23, abs=1)


def test_the_leveller_stops_at_its_highest_gain():
    voice = load(MALE, -50)
    assert lufs(through("leveller max_gain_db=10", voice)) == pytest.approx(
        lufs(voice) + 10, abs=0.3
    )


def test_the_leveller_holds_its_gain_through_a_pause_with_typing_and_a_fan():
    pause = 1e-4 * coloured(-3, 1, 10 * RATE)
    pause[5 * RATE :] *= 10
    pause[: 4 * RATE].reshape(-1, RATE // 5)[:, :1000] *= 30
    sound = np.r_[load(MALE, -32), pause] + 1e-4 * coloured(0, 2, 23 * RATE)
    gain = gain_db("leveller", sound)
    assert np.ptp(gain[14 * RATE :]) < 0.01
    assert np.ptp(gain[4 * RATE :]) < 5  # nor does it pump with the syllables


@pytest.mark.parametrize("lookahead_ms", [5, 1500])
def test_a_loud_voice_after_a_quiet_one_does_not_blast(lookahead_ms):
    def loudest_db(audio):
        return 10 * np.log10(momentary_powers(audio).max())

    effect, loud = f"leveller {lookahead_ms=}", load(FEMALE, -18)
    out = through(effect, np.r_[load(MALE, -46), loud])[13 * RATE :]
    assert loudest_db(out) < loudest_db(loud) - 23 - lufs(loud) + 3
    assert abs(out).max() < 1


def test_with_look_ahead_a_quiet_speaker_is_level_from_the_first_word():
    quiet = load(MALE, -44)
    out = through("leveller lookahead_ms=1500", np.r_[load(FEMALE, -24), quiet])[13 * RATE :]
    gain = level_db(out[:RATE]) - level_db(quiet[:RATE])
    assert gain == pytest.approx(-23 - lufs(quiet), abs=3)
