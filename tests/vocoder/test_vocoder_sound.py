"""What the vocoder sounds like at its defaults."""

import subprocess

import numpy as np
import pytest

from audiofx import AudiofxWarning, Vocoder, vocode
from audiofx.demo.voice import speak
from support import need, noise
from vocoder_support import (
    AH,
    EE,
    RATE,
    filtered,
    level_db,
    load,
    off_harmonics_db,
    saw,
    scores,
    share_db,
    spectrum,
    vowel,
)


@pytest.fixture(scope="module")
def speech(samples):
    return [load(path) for path in sorted((samples / "audio/speech").glob("*.ogg"))]


@pytest.fixture(scope="module")
def voice():
    return speak(RATE)


@pytest.mark.parametrize("built_in", [False, True])
@pytest.mark.sampled(1)
def test_read_speech_is_intelligible(speech, built_in):
    each = [scores(x, vocode(x, RATE, None if built_in else saw(110, RATE))) for x in speech]
    assert (np.mean(each, axis=0) >= [0.85, 0.75]).all()


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["en-us", "en+f3", "de+m3", "fr+f2", "es+m7", "it+f5"])
@pytest.mark.parametrize("note_hz", [98, 110, 131])
def test_other_voices_and_notes_are_intelligible(name, note_hz, tmp_path):
    words = "The birch canoe slid on the smooth planks. Six thick thistles stand by the well."
    subprocess.run([need("espeak-ng"), "-v", name, "-w", tmp_path / "v.wav", words], check=True)
    x = load(tmp_path / "v.wav")
    assert (scores(x, vocode(x, RATE, notes=note_hz)) >= [0.81, 0.67]).all()


@pytest.mark.parametrize("rate_hz", [8_000, 22_050, 44_100, 192_000])
@pytest.mark.sampled(1)
def test_any_rate_keeps_the_words_and_the_level(rate_hz):
    x = speak(rate_hz)
    y = vocode(x, rate_hz)
    assert (scores(x, y, rate_hz) >= [0.81, 0.67]).all()
    assert abs(level_db(y) - level_db(x)) < 1


@pytest.mark.parametrize("formants", [AH, EE])
@pytest.mark.parametrize("pitch_hz", [95, 131, 207])
def test_the_voices_pitch_stays_out(pitch_hz, formants):
    assert off_harmonics_db(vocode(vowel(pitch_hz, formants), RATE, saw(110, RATE)), 110) < -20


def test_a_formant_stays_where_it_is(topology):
    y = vocode(vowel(formants=[(1500, 60)] * 2), RATE, topology=topology)
    assert abs(spectrum(y)[400:].argmax() + 400 - 1500) < 110  # the carrier's harmonic spacing


def test_the_two_steep_topologies_agree(voice):
    leapfrog, cascade = (vocode(voice, RATE, topology=name) for name in ("leapfrog", "cascade"))
    assert level_db(leapfrog - cascade) < level_db(leapfrog) - 60


def test_hiss_comes_out_as_hiss_on_a_dull_carrier():
    hiss = filtered(noise(2 * RATE)[:, 0], [4000, 8000], "bandpass")
    dull = filtered(saw(110, 2 * RATE), 2000, "lowpass")
    y = vocode(hiss, RATE, dull)
    assert share_db(y, 3500, 9000) > -0.5
    assert off_harmonics_db(y, 110) > -1
    assert abs(level_db(y) - level_db(hiss)) < 1
    assert off_harmonics_db(vocode(hiss, RATE, dull, noise=0), 110) < -6


def test_room_noise_after_speech_is_gated(voice):
    room = noise(RATE, level=10 ** (-70 / 20))[:, 0]
    x = np.concatenate([voice[: round(4.3 * RATE)], room])  # cut off in a vowel
    assert level_db(vocode(x, RATE)[-round(0.85 * RATE) :]) < -85
    assert level_db(vocode(x, RATE, gate_db=-120)[-RATE // 2 :]) > -80


@pytest.mark.parametrize("name", ["brahms_hungarian_5", "trumpet", "vibe_ace"])
@pytest.mark.sampled(1)
def test_music_takes_the_voices_level_and_does_not_clip(speech, samples, name):
    music = load(samples / f"audio/music/{name}.ogg")
    for x in *speech, speech[1] / abs(speech[1]).max():
        y = vocode(x, RATE, music)
        assert abs(level_db(y) - level_db(x)) < 3
        assert abs(y).max() < 1


@pytest.mark.parametrize("gain", [0.01, 100])
def test_the_carriers_own_level_does_not_matter(voice, gain):
    usual = vocode(voice, RATE, saw(110, RATE))
    assert level_db(vocode(voice, RATE, gain * saw(110, RATE)) - usual) < level_db(usual) - 30


@pytest.mark.parametrize("level", [0, 2**-16])
def test_a_silent_or_dithered_carrier_is_explained_and_not_raised(voice, level):
    with pytest.warns(AudiofxWarning, match="carrier is silent"):
        y = vocode(voice, RATE, noise(RATE, level=level))
    assert abs(y).max() <= 4 * level


def test_a_carrier_that_starts_in_a_word_is_no_blast():
    x, carrier = vowel(), saw(110, 2 * RATE) * (np.arange(2 * RATE) > RATE + 5)
    y = vocode(x, RATE, carrier)
    assert not y[:RATE].any()
    assert abs(y).max() < 2 * abs(y[-RATE // 4 :]).max()


@pytest.mark.parametrize(("gain", "words"), [(0, "voice is silent"), (0.01, "gate at -60")])
def test_a_voice_too_quiet_for_the_gate_is_explained(voice, gain, words):
    with pytest.warns(AudiofxWarning, match=words):
        vocode(gain * voice, RATE)


@pytest.mark.parametrize("size", [1e-30, 1e4, 1e300])
def test_extreme_samples_give_no_nan(size):
    vocoder = Vocoder(RATE, stereo=True)
    assert np.isfinite(vocoder.process(noise(4800, 1, size), noise(4800, 2, size, 1))).all()
    assert np.isfinite(vocoder.process(vowel(seconds=1), saw(110, RATE))).all()


@pytest.mark.parametrize("bands", [4, 17, 64, "octave", "third"])
@pytest.mark.sampled(5)
def test_any_bands_keep_the_level(voice, bands, topology):
    assert abs(level_db(vocode(voice, RATE, bands=bands, topology=topology)) - level_db(voice)) < 3


@pytest.mark.parametrize("name", ["robot", "choir", "giant", "vintage", "whisper"])
@pytest.mark.sampled(1)
def test_each_preset_has_its_own_sound_and_follows_the_words(voice, name):
    y = vocode(voice, RATE, preset=name).reshape(len(voice), -1)
    assert abs(level_db(y) - level_db(voice)) < 1.5
    assert level_db(y[:, 0] - vocode(voice, RATE)) > level_db(voice) - 3
    assert scores(voice, y.mean(axis=1))[0] > 0.6
