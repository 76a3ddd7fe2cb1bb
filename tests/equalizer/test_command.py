"""`audiofx eq`, `equalize_file` and `audiofx demo`, as a user runs them."""

import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from support import PROGRAM, db, need, noise, tone


@pytest.fixture
def source(tmp_path):
    """Stereo: tones at 100 Hz and 1 kHz."""
    path = tmp_path / "in.wav"
    soundfile.write(path, np.tile(tone(100, 2) + tone(1000, 2), (2, 1)).T, 48_000, "PCM_24")
    return path


def gains_db(path):
    """(100 Hz, 1 kHz) by channel."""
    return db(np.fft.rfft(soundfile.read(path)[0][48_000:], axis=0)[[100, 1000]] / 2400)


@pytest.mark.sampled(1)
def test_a_real_recording_gets_the_presets_curve(cli, samples, topology, tmp_path):
    song = samples / "audio/music/vibe_ace.ogg"
    words = "-o", "out.flac", "--preset", "loudness", "--topology", topology, "--plot", "curve.png"
    status, out, err = cli("eq", song, *words)
    assert (status, out) == (0, "")
    (before, rate_hz), (after, _) = soundfile.read(song), soundfile.read("out.flac")
    assert before.shape == after.shape
    assert soundfile.info("out.flac").subtype == "PCM_24"
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")

    lowered_db = float(re.search(r"Lowered .* by ([\d.]+) dB", err)[1])
    x, y = (each.reshape(len(each), -1)[:, 0] for each in (before, after))
    freq_hz, cross = signal.csd(x, y, rate_hz, nperseg=1 << 15)
    transfer_db = db(cross / signal.welch(x, rate_hz, nperseg=1 << 15)[1])
    measured = np.interp(1000 * 10 ** (0.3 * np.arange(-4, 4)), freq_hz, transfer_db)
    sliders = audiofx.load_preset("loudness").common.gains_db[1:-1]
    np.testing.assert_allclose(measured + lowered_db, sliders, atol=0.05)


def test_bands_and_preamp_adjust_each_channel(cli, source):
    words = "--band", "100=-6", "--band", "R:1k=+3", "--preamp", "-1"
    assert cli("eq", source, "-o", "out.wav", *words) == (0, "", "")
    np.testing.assert_allclose(gains_db("out.wav"), [[-7, -7], [-1, 2]], atol=0.01)


@pytest.mark.parametrize("saved", ["mine", "mine.toml"])
def test_a_saved_preset_gives_the_same_file(cli, source, saved, tmp_path):
    gains = "-3,0,0,0,0,5,0,0,0,0"
    assert cli("eq", source, "-o", "a.wav", "--gains", gains, "--save-preset", saved).status == 0
    assert cli("eq", source, "-o", "b.wav", "--preset", saved).status == 0
    audiofx.equalize_file(source, "c.wav", [-3, 0, 0, 0, 0, 5, 0, 0, 0, 0])
    assert gains_db("a.wav")[1, 0] == pytest.approx(5, abs=0.01)
    assert len({(tmp_path / f"{name}.wav").read_bytes() for name in "abc"}) == 1
    assert cli("eq", source, "-o", "d.wav", "--save-preset", saved).status == 1
    assert not (tmp_path / "d.wav").exists()


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["missing.wav"], 1, "missing.wav"),
        (["empty.wav"], 1, "empty"),
        (["text.wav"], 1, "text.wav"),
        (["nan.wav"], 1, "NaN at frame 70000"),
        (["in.wav", "--preset", "lodness"], 2, "'loudness'"),
        (["in.wav", "--band", "1k=30"], 2, "24"),
        (["in.wav", "--band", "1.1k=3"], 2, "nearest"),
        (["in.wav", "--gains", "1,2,3"], 2, "3 gains"),
        (["in.wav", "--topology", "ladder"], 2, "ladder"),
        (["in.wav", "--plot", "curve.doc"], 2, ".png"),
        (["in.wav", "--plot", "nowhere/curve.png"], 1, "nowhere"),
        (["in.wav", "--louder"], 2, "--louder"),
    ],
)
@pytest.mark.sampled(4)
def test_a_failure_is_one_line_and_leaves_nothing(cli, source, tmp_path, words, status, cause):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("not audio\n" * 100)
    soundfile.write("nan.wav", np.r_[np.zeros(70_000), np.nan], 48_000, "FLOAT")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli("eq", *words, "-o", "out.wav")
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert cause in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_run_on_cached_kernels_imports_nothing_heavy(source, tmp_path):
    words = ["eq", source, "-o", tmp_path / "out.wav", "--force", "--preset", "speech"]
    subprocess.run([*PROGRAM, *words], check=True)
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *words], capture_output=True, text=True
    )
    assert re.search(r"\| +numpy$", run.stderr, re.M)
    assert not re.search(r"\| +(numba|scipy|matplotlib|rich|av)$", run.stderr, re.M)


def test_the_plot_names_each_channels_curves(cli, source, tmp_path):
    assert cli("eq", source, "-o", "o.wav", "--band", "R:1k=3", "--plot", "curve.svg").status == 0
    drawn = (tmp_path / "curve.svg").read_text()
    for label in "Sliders", "Asked for", "Achieved":
        assert f"{label}, channel 1" in drawn
        assert f"{label}, channel 2" in drawn


def colouring_db(played, heard):
    """How far the third-octave bands from 50 Hz to 12 kHz have moved against each other."""
    freq_hz, power = signal.welch(np.c_[played[:, 0], heard[:, 0]], 48_000, nperseg=16_384, axis=0)
    bands = np.add.reduceat(power, np.searchsorted(freq_hz, 50 * 2 ** (np.arange(25) / 3)))[:-1]
    return np.std(10 * np.log10(bands[:, 1] / bands[:, 0]))


def test_the_demo_says_where_its_files_are_and_never_overwrites(cli, tmp_path):
    status, out, err = cli("demo")
    paths = dict(re.split(r": +", line) for line in out.splitlines())
    assert (status, err) == (0, "")
    assert sorted(paths.values()) == sorted(map(str, (tmp_path / "audiofx-demo").iterdir()))
    before, after = (soundfile.read(paths[key])[0] for key in ("Original", "Equalized (loudness)"))
    np.testing.assert_allclose(after, audiofx.equalize(before, 48e3, preset="loudness"), atol=1e-4)
    voice, robot = (soundfile.read(paths[key])[0] for key in ("Voice", "Vocoded"))
    assert db(robot.std()) == pytest.approx(db(voice.std()), abs=3)
    rough, clean = (
        soundfile.read(paths[key])[0] for key in ("Rough talk", "Cleaned (clean-voice)")
    )
    assert db(clean[-48_000:].std()) < db(rough[-48_000:].std()) - 20
    first, second = np.array_split(clean, 2)
    assert db(first.std()) == pytest.approx(db(second.std()), abs=1.5)
    room, corrected = (soundfile.read(paths[key])[0] for key in ("Music in the room", "Corrected"))
    assert colouring_db(before, corrected) < 1 < 3 < colouring_db(before, room)
    assert max(abs(room).max(), abs(corrected).max()) < 0.9
    own = audiofx.correct(paths["Room's response"])
    assert audiofx.load_preset(paths["Correction"]).common == own.common

    soundfile.write("my song.flac", noise(8000, level=0.01), 8000)
    assert "audiofx-demo-2" in cli("demo", "my song.flac").out
    assert soundfile.info("audiofx-demo-2/equalized.wav").frames == 8000
    assert cli("demo", "missing.flac").status == 1
    assert not (tmp_path / "audiofx-demo-3").exists()


_LAYOUTS = {  # where the centre, the subwoofer and the left surround are
    "2.1": (None, 2, None),
    "3.1": (2, 3, None),
    "quad": (None, None, 2),
    "5.1": (2, 3, 4),
    "5.1(side)": (2, 3, 4),
    "6.0": (2, None, 4),
}


@pytest.mark.parametrize("ending", ["wav", "flac", "aiff"])
@pytest.mark.sampled(1)
def test_a_channel_mask_says_which_speaker_gets_which_settings(cli, ending, tmp_path):
    need("ffmpeg")
    (tmp_path / "in").mkdir()
    for name in _LAYOUTS:
        command = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", f"aevalsrc=0.25:c={name}:d=0.1"]
        subprocess.run([*command, f"in/{name}.{ending}"], check=True)
    trims = ["--preamp", "C:-1", "--preamp", "LFE:-2", "--preamp", "SL:-3"]
    assert cli("eq", "in", "-o", "out", "--jobs", 1, *trims).status == 0
    for name, places in _LAYOUTS.items():
        got_db = db(soundfile.read(f"out/{name}.{ending}")[0].mean(axis=0) / 0.25)
        wanted_db = [-1 - places.index(c) if c in places else 0 for c in range(len(got_db))]
        np.testing.assert_allclose(got_db, wanted_db, atol=0.01, err_msg=name)


@pytest.mark.parametrize(("typed", "name"), [("10", "octave"), ("1/3", "third"), ("Half", "half")])
def test_a_grid_may_be_named_as_the_other_commands_name_it(cli, typed, name):
    assert cli("presets", "save", "mine", "--preset", "loudness", "--bands", typed).status == 0
    assert audiofx.load_preset("mine").bands == name


@pytest.mark.parametrize("option", ["--jobs", "--quality"])
def test_the_parser_names_a_wrong_value(cli, source, option):
    result = cli("eq", source, "-o", "out.wav", option, "many")
    assert result.status == 2
    assert option in result.err
    assert "'many'" in result.err


@pytest.mark.parametrize("words", [["eq", "-o", "out.wav"], ["analyze"]])
def test_a_plot_never_replaces_an_input(cli, source, words):
    odd = source.rename(source.with_suffix(".png"))
    result = cli(*words, odd, "--plot", odd.name, "--force")
    assert (result.status, soundfile.info(odd).frames) == (2, 96_000)
