"""`audiofx vocode` and `vocode_file`."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from audiofx import Vocoder, vocode, vocode_file
from audiofx.demo.voice import speak
from vocoder_support import RATE, level_db, off_harmonics_db, saw, vowel

VOICE = vowel()


@pytest.fixture(autouse=True)
def files(tmp_path):
    def write(name, samples, rate_hz=RATE):
        soundfile.write(tmp_path / name, samples, rate_hz, "DOUBLE")

    write("voice.wav", VOICE)
    write("both.wav", np.column_stack([saw(150, len(VOICE)), VOICE]))
    return write


def result():
    return soundfile.read("out.wav")[0]


def test_the_defaults_equal_the_array_form_and_say_what_was_taken(cli):
    done = cli("vocode", "voice.wav", "-o", "out.wav")
    assert done == (0, "", "Voice: voice.wav. Carrier: the built-in saw at A2 (110 Hz).\n")
    np.testing.assert_array_equal(result(), vocode(VOICE, RATE))


def test_every_option_reaches_the_vocoder(cli):
    options = (
        "--preset giant --carrier pulse --bands 12 --attack 3ms --release 40 --width 0,5 "
        "--formant +2 --levelling 20dB --noise 0.5 --gate \u221250 --dry 0.1 --spread 0.4 "
        "--topology mfb"
    )
    assert cli("vocode", "voice.wav", "-o", "out.wav", *options.split()).status == 0
    settings = dict(bands=12, attack_ms=3, release_ms=40, width=0.5, formant_semitones=2)
    settings |= dict(levelling_db=20, noise=0.5, gate_db=-50, dry=0.1, spread=0.4, notes="A1")
    np.testing.assert_array_equal(
        result(), vocode(VOICE, RATE, "pulse", topology="mfb", **settings)
    )


def test_a_users_own_preset_is_found(cli, tmp_path):
    (tmp_path / "mine.toml").write_text('format = 1\n[vocoder]\nnotes = ["D3", 200]\nbands = 8\n')
    assert cli("vocode", "voice.wav", "-o", "out.wav", "--preset", "mine.toml").status == 0
    np.testing.assert_array_equal(result(), vocode(VOICE, RATE, notes="D3,200", bands=8))


def test_saved_settings_repeat_the_run(cli):
    options = "--notes=C3,200", "--bands=third", "--formant=-3", "--carrier=pulse"
    assert cli("vocode", "voice.wav", "-o", "a.wav", *options, "--save-preset", "mine").status == 0
    assert cli("vocode", "voice.wav", "-o", "out.wav", "--preset", "mine").status == 0
    np.testing.assert_array_equal(result(), soundfile.read("a.wav")[0])


def test_a_short_stereo_carrier_is_resampled_and_looped(cli, files):
    files("pad.wav", np.column_stack([saw(hz, 22_050, 44_100) for hz in (150, 200)]), 44_100)
    done = cli("vocode", "voice.wav", "-o", "out.wav", "--carrier", "pad.wav")
    assert done.err == "Voice: voice.wav. Carrier: pad.wav.\n"
    assert result().shape == (len(VOICE), 2)
    assert off_harmonics_db(result()[:, 0], 150) < -20
    assert off_harmonics_db(result()[:, 1], 200) < -20


def test_a_long_carrier_is_streamed_again_for_each_round(tmp_path, files):
    voice, carrier = np.tile(VOICE, 7), saw(110, 300_100)
    files("long.wav", voice)
    files("pad.wav", carrier)
    done = vocode_file(tmp_path / "long.wav", tmp_path / "out.wav", tmp_path / "pad.wav")
    assert done.frames == len(voice)
    out = soundfile.read(tmp_path / "out.wav")[0]
    np.testing.assert_array_equal(out, vocode(voice, RATE, carrier))


@pytest.mark.parametrize("option", ["--voice-channel=right", "--carrier-channel=1"])
def test_one_file_may_hold_both(cli, option):
    done = cli("vocode", "both.wav", "-o", "out.wav", option)
    assert done.err == "Voice: channel 2 of both.wav. Carrier: channel 1 of both.wav.\n"
    np.testing.assert_array_equal(result(), vocode(VOICE, RATE, saw(150, len(VOICE))))


def test_channels_may_be_picked_from_two_files(cli):
    picks = "--voice-channel=2", "--carrier=both.wav", "--carrier-channel=left"
    assert cli("vocode", "both.wav", "-o", "out.wav", *picks).status == 0
    np.testing.assert_array_equal(result(), vocode(VOICE, RATE, saw(150, len(VOICE))))


def test_unrelated_channels_get_a_hint_and_a_stereo_voice_none(cli, files):
    assert "--voice-channel" in cli("vocode", "both.wav", "-o", "a.wav").err
    files("stereo.wav", VOICE[:, None] * [1, 0.5])
    assert cli("vocode", "stereo.wav", "-o", "b.wav").err.startswith("Voice: stereo.wav, mixed")


def test_a_silent_carrier_is_explained(cli, files):
    files("silence.wav", np.zeros(1000))
    done = cli("vocode", "voice.wav", "-o", "out.wav", "--carrier", "silence.wav")
    assert (done.status, "carrier is silent" in done.err) == (0, True)
    assert not result().any()


def test_telephone_speech_on_a_full_range_carrier_is_explained(cli, files):
    voice = speak(8000)
    files("phone.wav", voice, 8000)
    files("pad.wav", saw(110, 44_100, 44_100), 44_100)
    done = cli("vocode", "phone.wav", "-o", "out.wav", "--carrier", "pad.wav")
    assert "from 44100 Hz to the voice's rate of 8000 Hz" in done.err
    assert len(result()) == len(voice)
    assert abs(level_db(result()) - level_db(voice)) < 1
    assert abs(result()).max() < 1


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("voice.wav --carrier sawtooth", 2, "did you mean 'saw'"),
        ("voice.wav --carrier absent.wav", 1, "absent.wav"),
        ("voice.wav --carrier nan.wav", 1, "nan.wav"),
        ("voice.wav --carrier -", 2, "cannot loop"),
        ("voice.wav --carrier both.wav --notes C3", 2, "built-in"),
        ("voice.wav --carrier both.wav --carrier-channel 3", 2, "no channel 3"),
        ("voice.wav --carrier saw --carrier-channel 1", 2, "no channels"),
        ("voice.wav --voice-channel 1", 2, "mono"),
        ("both.wav --voice-channel 3", 2, "no channel 3"),
        ("both.wav --voice-channel 0", 2, "from 1"),
        ("both.wav --voice-channel 1 --carrier-channel left", 2, "both voice and carrier"),
        ("voice.wav both.wav", 2, "--carrier before it"),
        ("voice.wav --notes H2", 2, "not a note"),
        ("voice.wav --bands half", 2, "octave or third"),
        ("voice.wav --release slow", 2, "--release"),
        ("voice.wav --dry 50", 2, "0 to 1"),
        ("voice.wav --topology leapfrug", 2, "leapfrog"),
    ],
)
@pytest.mark.sampled(5)
def test_mistakes_get_one_sentence_and_no_file(cli, files, tmp_path, arguments, status, words):
    files("nan.wav", np.r_[np.zeros(100), np.nan])
    done = cli("vocode", *arguments.split(), "-o", "out.wav")
    assert (done.status, done.err.count("\n")) == (status, 1)
    assert words in done.err
    assert not (tmp_path / "out.wav").exists()


def test_a_run_imports_nothing_slow(cli, tmp_path):
    arguments = ["vocode", "voice.wav", "-o", "out.wav", "--force"]
    assert cli(*arguments).status == 0  # fills the cache
    program = (
        f"import sys; from audiofx.cli.app import run; assert run({arguments}) == 0;"
        "print(*{'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).strip()


def test_notes_for_the_noise_carrier_are_not_dropped_in_silence(cli):
    result = cli("vocode", "voice.wav", "-o", "out.wav", "--carrier", "noise", "--notes", "C3")
    assert result.status == 2
    assert "Noise has no pitch" in result.err


def test_a_grid_may_be_a_fraction_as_in_the_other_commands():
    assert Vocoder(48_000, bands="1/3").settings.bands == "third"
