import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx import Chain
from audiofx.plugin import InputError
from support import noise, tone
from voices import (
    MALE,
    RATE,
    STREET,
    VOICES,
    at_level,
    coloured,
    intelligibility,
    level_db,
    load,
    quality,
    through,
)


def mixtures():
    noises = coloured(0, 1), coloured(-3, 2), load(STREET)
    for voice in map(load, VOICES):
        for each in noises:
            yield voice, voice + at_level(np.resize(each, len(voice)), -38)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("score", "least"), [(quality, 2.35), (intelligibility, 0.945)])
def test_noisy_speech_scores(score, least):
    assert np.mean([score(voice, through("denoise", mix)) for voice, mix in mixtures()]) > least


@pytest.mark.exhaustive
def test_clean_speech_keeps_its_quality():
    assert np.mean([quality(v, through("denoise", v)) for v in map(load, VOICES)]) > 4.4


@pytest.mark.parametrize("gain", [0.03, 1, 5])
def test_it_needs_no_silent_start_and_no_particular_level(gain):
    voice = load(MALE)
    voice = gain * voice[np.argmax(abs(voice) > 0.1) :][: 4 * RATE]
    hiss = gain * 10 ** (-36 / 20) * coloured(0, 3)[: len(voice)]
    out = through("denoise", voice + hiss)
    assert level_db(out - voice) < level_db(hiss) - 4
    assert level_db(out[: RATE // 2]) == pytest.approx(level_db(voice[: RATE // 2]), abs=2)


@pytest.mark.parametrize("reduction_db", [6, 12, 22])
def test_noise_falls_by_the_reduction_and_does_not_twitter(reduction_db):
    """Twittering is lone peaks in the spectrogram, which raise its kurtosis."""

    def kurtosis(audio):
        power = abs(signal.stft(audio, nperseg=1024)[2][5:300, 2:-2]) ** 2
        return np.mean((power / power.mean(axis=1, keepdims=True)) ** 2)

    sound = 0.01 * coloured(-3, 4, 5 * RATE)
    out = through(f"denoise reduction_db={reduction_db}", sound)
    assert level_db(sound[RATE:]) - level_db(out[RATE:]) == pytest.approx(reduction_db, abs=1)
    assert kurtosis(out[RATE:]) < 1.1 * kurtosis(sound[RATE:])


def test_it_follows_a_noise_that_starts_rises_and_falls():
    levels = np.repeat([0, 1, 1, 4, 4, 4, 4, 4, 4, 0.5, 0.5], RATE)
    sound = 0.003 * levels * coloured(-3, 5, len(levels))
    out = through("denoise", sound)
    for second in 2, 8, 10:
        part = slice(second * RATE, (second + 1) * RATE)
        assert level_db(out[part]) < level_db(sound[part]) - 19


def test_the_meters_give_the_noise_and_the_reduction():
    chain = Chain(RATE, 2, ["denoise reduction_db=15"])
    chain.process(noise(3 * RATE, 2, 0.01))
    assert chain.meters[0] == pytest.approx({"noise_db": -40, "gain_reduction_db": 15}, abs=1)


def test_with_a_recording_of_the_noise_a_steady_note_stays(tmp_path):
    soundfile.write(tmp_path / "room.wav", noise(96_000, 2, 0.01 * np.sqrt(2), 1), 96_000, "FLOAT")
    note, hiss = tone(440, 3), noise(3 * RATE, level=0.01)[:, 0]
    learnt = through({"effect": "denoise", "noise": tmp_path / "room.wav"}, note + hiss)
    assert level_db((learnt - note)[4800:-4800]) < level_db(hiss) - 12
    assert level_db(through("denoise", note + hiss)) < level_db(note) - 15


@pytest.mark.parametrize("sound", [np.zeros(RATE), noise(1000)], ids=["silent", "short"])
def test_a_useless_recording_is_refused(sound, tmp_path):
    soundfile.write(tmp_path / "room.wav", sound, RATE)
    with pytest.raises(InputError, match=r"room\.wav is silent or lasts under"):
        Chain(RATE, 1, [{"effect": "denoise", "noise": tmp_path / "room.wav"}])
