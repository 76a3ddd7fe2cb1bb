"""--normalize through clicks and knocks, and the reason that it gives for a miss."""

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.demo.voice import speak
from ebur128 import by_ffmpeg
from support import noise, tone

RATE = 48_000
TIME_S = np.arange(RATE // 2) / RATE
HISS = np.random.default_rng(1).uniform(-1, 1, len(TIME_S))
KNOCKS = {
    "click": np.ones(1),
    "thump": np.sin(2 * np.pi * 120 * TIME_S) * np.exp(-TIME_S / 0.02),
    "bang": HISS * np.exp(-TIME_S / 0.06),
    "burst": np.sign(HISS[: RATE // 10]),
}


@pytest.fixture(scope="module")
def speech():
    return np.resize(speak(RATE), 8 * RATE)


def write(sound, lufs, knock, at_s=(0.5,)):
    sound = sound * 10 ** ((lufs - audiofx.loudness(sound, RATE).integrated_lufs) / 20)
    for start in (round(each * RATE) for each in at_s):
        sound[start : start + len(knock)] = knock
    soundfile.write("in.wav", sound, RATE, "FLOAT")


def assert_reached(cli, name="out.flac", rest_lu=2):
    """The programme must get there, and not the knock alone."""
    status, _, err = cli("apply", "in.wav", "-o", name, "--normalize", -16)
    assert (status, "The loudness of" in err) == (0, False), err
    found = by_ffmpeg(name)
    assert (found.integrated_lufs, found.true_peak_db <= -1) == (pytest.approx(-16, abs=0.5), True)
    assert audiofx.loudness_file(name, start_s=2).integrated_lufs == pytest.approx(-16, abs=rest_lu)


@pytest.mark.parametrize("lufs", [-55, -45, -35, -20])
@pytest.mark.parametrize("kind", KNOCKS)
@pytest.mark.sampled("thump--55", "burst--45")
def test_speech_with_one_full_scale_knock_reaches_the_target(cli, speech, kind, lufs):
    write(speech, lufs, KNOCKS[kind] / np.abs(KNOCKS[kind]).max())
    assert_reached(cli)


@pytest.mark.parametrize("name", ["out.flac", "out.mp3"])
@pytest.mark.sampled("flac")
def test_one_sample_far_over_full_scale_is_limited(cli, name):
    write(noise(6 * RATE)[:, 0], -28, np.array([10 ** (85 / 20)]))
    assert_reached(cli, name)


@pytest.mark.exhaustive
def test_several_knocks_a_steady_programme_and_an_album(cli, speech):
    write(np.resize(speech, 30 * RATE), -55, KNOCKS["thump"], at_s=(0.5, 7, 13, 21, 26))
    assert_reached(cli)
    write(noise(12 * RATE)[:, 0], -50, KNOCKS["burst"])
    assert_reached(cli, "steady.flac")
    write(speech, -50, KNOCKS["bang"])
    soundfile.write("next.wav", np.tile(soundfile.read("in.wav")[0][2 * RATE :], 2), RATE, "FLOAT")
    cli("apply", "in.wav", "next.wav", "-o", "album", "--album", "--normalize", -16)
    assert by_ffmpeg("album/next.wav").integrated_lufs == pytest.approx(-16, abs=1)


def test_the_room_tone_around_a_shot_is_not_taken_for_the_programme(cli):
    write(noise(4 * RATE)[:, 0], -55, KNOCKS["bang"])
    record = audiofx.apply_file("in.wav", "out.wav", [], normalize_lufs=-23)
    assert (record.limited_db, record.gain_db < 0) == (0, True)


@pytest.mark.parametrize(
    ("lufs", "more", "reason"),
    [
        (-65, [], "under -60 LUFS, which is taken for noise"),
        (-50, ["--on-clip", "lower"], "no more without limiting; use --on-clip limit"),
    ],
)
def test_a_miss_beside_a_click_has_its_true_reason(cli, lufs, more, reason):
    write(noise(4 * RATE)[:, 0], lufs, KNOCKS["click"] * 3)
    assert reason in cli("apply", "in.wav", "-o", "out.wav", "--normalize", -16, *more).err


def test_a_miss_that_the_coding_causes_is_not_blamed_on_peaks(cli):
    soundfile.write("in.wav", tone(1000, 1), RATE, "FLOAT")
    err = cli("apply", "in.wav", "-o", "out.wav", "--normalize", -55, "--subtype", "PCM_U8").err
    reached = by_ffmpeg("out.wav").integrated_lufs
    assert (reached > -54, "its coding moves" in err, "peaks" in err) == (True, True, False)
    assert float(err.split("out.wav is ")[1].split()[0]) == pytest.approx(reached, abs=0.2)
