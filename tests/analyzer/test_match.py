"""Matching one recording's tonal balance to another's."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx import AudiofxError, AudiofxWarning, analyze_file, load_preset
from audiofx.filters.grids import GRIDS
from audiofx.jobs.matching import match
from support import noise, tone

RATE = 44_100
THIRDS_HZ = np.array(GRIDS["third"].centres_hz)


def match_gains(*files, **shape):
    return match(*files, **shape).gains_db


def smile_db(freq_hz):
    return -5 * np.cos(np.log2(np.clip(freq_hz, 20, 20_000) / 630) * 2 * np.pi / 7)


def pink_db(freq_hz):
    return -10 * np.log10(np.maximum(freq_hz, 10) / 100)


def shaped(samples, curve, rate_hz=RATE):
    gain = 10 ** (curve(np.fft.rfftfreq(len(samples), 1 / rate_hz)) / 20)
    return np.fft.irfft(np.fft.rfft(samples, axis=0) * gain[:, None], len(samples), axis=0)


def spread(values):
    """The largest error, once a difference in overall level is taken out."""
    return abs(values - values.mean()).max()


@pytest.fixture
def write(tmp_path):
    def save(name, samples, rate_hz=RATE):
        soundfile.write(tmp_path / name, samples, rate_hz, "FLOAT")
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize("bands", GRIDS)
@pytest.mark.sampled(1)
def test_a_curve_is_recovered_from_an_equalized_copy(write, bands):
    samples = noise(4 * RATE, 2)
    gains = match_gains(
        write("a.wav", samples), write("b.wav", shaped(samples, smile_db) / 9), bands
    )
    assert spread(gains - smile_db(GRIDS[bands].centres_hz)) < 0.3
    assert abs(gains.mean()) < 0.6  # the copy is 19 dB quieter


@pytest.mark.filterwarnings("ignore:The match ignores")
@pytest.mark.parametrize(
    ("name", "low_hz", "high_hz"),
    [
        ("music/brahms_hungarian_5", 24, 16_000),
        ("music/trumpet", 300, 8000),
        ("speech/libri_3436_male", 99, 8000),
    ],
)
@pytest.mark.sampled(1)
def test_a_curve_is_recovered_from_real_recordings(samples, write, name, low_hz, high_hz):
    path = samples / "audio" / f"{name}.ogg"
    audio, rate_hz = soundfile.read(path, always_2d=True)
    gains = match_gains(path, write("b.wav", shaped(audio, smile_db, rate_hz) / 3, rate_hz))
    assert spread((gains - smile_db(THIRDS_HZ))[(low_hz < THIRDS_HZ) & (high_hz > THIRDS_HZ)]) < 0.5


def test_pink_noise_needs_no_change_and_white_a_limited_tilt(write):
    white = noise(30 * RATE)
    assert abs(match_gains(write("pink.wav", shaped(white, pink_db)), "pink")).max() < 0.5
    with pytest.warns(AudiofxWarning, match="limit of 9.5 dB"):
        gains = match_gains(write("white.wav", white), "pink", limit_db=9.5)
    np.testing.assert_allclose(gains, np.clip(np.arange(15, -16, -1), -9.5, 9.5), atol=0.3)


def test_smoothing_ignores_one_band_that_stands_out(write):
    path = write("a.wav", shaped(noise(20 * RATE), pink_db) + tone(1000, 20, RATE, 0.01)[:, None])
    depths = [-match_gains(path, "pink", smoothing_octaves=each)[17] for each in (0, 1, 3)]
    assert depths[0] > 2 * depths[1] > 4 * depths[2] > 0


@pytest.mark.filterwarnings("ignore:The match is held", "ignore:.* rolls off")
@pytest.mark.parametrize(("hiss", "pauses"), [(1e-6, False), (1e-3, True)])
def test_bands_that_hold_only_noise_are_not_boosted(write, hiss, pauses):
    def voice_db(freq_hz):
        return np.where((freq_hz > 178) & (freq_hz < 3550), pink_db(freq_hz), -200)

    seconds = np.arange(20 * RATE)[:, None] / RATE
    voice = shaped(noise(len(seconds), level=1), voice_db)
    voice *= np.maximum(np.sin(2 * seconds), 0) if pauses else 1
    with pytest.warns(AudiofxWarning, match="only noise"):
        gains = match_gains(write("a.wav", voice + noise(len(voice), 1, hiss, seed=1)), "pink")
    assert not gains[THIRDS_HZ < 70].any()
    assert not gains[THIRDS_HZ > 9000].any()


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize(
    ("samples", "message"),
    [(np.zeros(RATE), "is silent"), (tone(1000, 4, RATE) * np.hanning(4 * RATE), "broader")],
)
def test_nothing_to_match_is_refused(write, samples, message):
    with pytest.raises(AudiofxError, match=message):
        match_gains(write("a.wav", samples), "pink")


def test_eq_matches_and_saves_the_preset(cli, write):
    samples = shaped(noise(4 * RATE, 2), pink_db)
    write("a.wav", samples)
    write("b.wav", shaped(samples, smile_db))
    result = cli("eq", "a.wav", "-o", "out.wav", "--match", "b.wav", "--save-preset", "mine.toml")
    assert result.status == 0, result.err
    assert spread(analyze_file("out.wav").leq_db - analyze_file("b.wav").leq_db) < 0.4
    assert spread(load_preset("mine.toml").common.gains_db - smile_db(THIRDS_HZ)) < 0.3
    batch = cli("eq", "a.wav", "b.wav", "-o", "all/", "--match", "b.wav", "--match-from", "a.wav")
    assert batch.status == 0, batch.err
    np.testing.assert_array_equal(soundfile.read("all/a.wav")[0], soundfile.read("out.wav")[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.wav b.wav -o out/ --match pink", "--match-from FILE"),
        ("a.wav -o out.wav --match pink --preset loudness", "leave out --preset"),
        ("a.wav --match pink", "or --save-preset"),
        ("a.wav -o out.wav --match-limit 6", "add --match"),
        ("a.wav -o out.wav --match pink --match-limit 30", "must be 0 to 24 dB"),
    ],
)
def test_a_wrong_match_is_refused(cli, write, words, message):
    write("a.wav", noise(100))
    write("b.wav", noise(100))
    result = cli("eq", *words.split())
    assert result.status == 2
    assert message in result.err


def through_speaker(order=4):
    highpass = signal.butter(order, 65, "high", fs=RATE, output="sos")
    return signal.sosfilt(highpass, shaped(noise(10 * RATE), pink_db), axis=0)


@pytest.mark.parametrize(("order", "bands"), [(4, "third"), (2, "third"), (4, "octave")])
def test_a_loudspeaker_is_not_boosted_below_its_roll_off(cli, write, order, bands):
    write("speaker.wav", through_speaker(order))
    result = cli(*f"eq speaker.wav --match pink --bands {bands} --save-preset a.toml".split())
    assert result.status == 0, result.err
    assert re.search(r"rolls off below [67]\d Hz", result.err)
    gains_db = load_preset("a.toml").response_db(THIRDS_HZ, RATE)[:, 0]
    assert gains_db[THIRDS_HZ < 65].max() <= 0.1
    assert abs(gains_db[THIRDS_HZ > 120]).max() < 0.5
    assert sorted(path.name for path in Path().glob("*.*")) == ["a.toml", "speaker.wav"]


@pytest.mark.filterwarnings("ignore:The match")
def test_a_gentle_fall_is_matched_and_a_roll_off_on_request(write):
    samples = shaped(noise(4 * RATE), pink_db)
    dull = signal.lfilter(*signal.butter(1, 2000, fs=RATE), samples, axis=0)
    gains = match_gains(write("dull.wav", dull), write("bright.wav", samples))
    assert gains[THIRDS_HZ > 7000].min() > 7
    assert match_gains(write("a.wav", through_speaker()), "pink", past_roll_off=True)[1] == 12


def test_a_match_keeps_to_its_range_and_boost_and_draws_both_spectra(cli, write):
    samples = shaped(noise(4 * RATE), pink_db)
    write("a.wav", samples)
    write("b.wav", shaped(samples, smile_db))
    words = "--match-range 50,2k --match-max-boost 1.5 --save-preset a.toml --plot a.svg"
    assert cli("eq", "a.wav", "--match", "b.wav", *words.split()).status == 0
    expected = np.minimum(smile_db(THIRDS_HZ) - smile_db(THIRDS_HZ).mean(), 1.5)
    expected *= (THIRDS_HZ > 49) & (THIRDS_HZ < 2001)
    np.testing.assert_allclose(load_preset("a.toml").common.gains_db, expected, atol=0.3)
    assert all(text in Path("a.svg").read_text() for text in ("Input: a.wav", "Reference: b.wav"))
