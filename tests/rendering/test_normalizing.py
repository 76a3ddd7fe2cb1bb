"""--normalize, as ffmpeg's ebur128 measures it."""

import subprocess

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.demo.music import play
from audiofx.demo.voice import speak
from audiofx.rendering.in_place.journal import Journal
from audiofx.rendering.in_place.record import RECORD
from ebur128 import by_ffmpeg
from support import PROGRAM, noise, tone

RATE = 48_000
LONG = pytest.mark.exhaustive


@pytest.fixture(scope="module")
def music():
    return 0.3 * play(RATE)[: 4 * RATE]


@pytest.fixture
def song(music, tmp_path):
    soundfile.write(tmp_path / "song.wav", music, RATE, "PCM_24")


@pytest.fixture
def album(music, tmp_path):
    """Three tracks cut from one sound that swells, with `whole.wav` beside them."""
    whole = music * np.linspace(0.2, 1, len(music))[:, None]
    soundfile.write(tmp_path / "whole.wav", whole, RATE, "FLOAT")
    (tmp_path / "album").mkdir()
    for number, part in enumerate(np.split(whole, [60_000, 130_000])):
        soundfile.write(tmp_path / f"album/{number}.wav", part, RATE, "FLOAT")
    return soundfile.read(tmp_path / "whole.wav")[0]


def joined(folder):
    return np.vstack([soundfile.read(f"{folder}/{number}.wav")[0] for number in range(3)])


def assert_reaches(path, lufs):
    found = by_ffmpeg(path)
    assert found.integrated_lufs == pytest.approx(lufs, abs=0.5)
    assert found.true_peak_db <= -1


@pytest.mark.parametrize(
    "words",
    [
        ["apply"],
        ["eq", "--preset", "bass-boost"],
        ["filter", "--type", "lowpass", "--order", 4, "--edges", 900],
        ["vocode"],
    ],
    ids=lambda words: words[0],
)
@pytest.mark.sampled(1)
def test_every_command_reaches_the_loudness(cli, tmp_path, words):
    soundfile.write(tmp_path / "voice.wav", 0.1 * speak(RATE)[: 3 * RATE], RATE)
    result = cli(*words, "voice.wav", "-o", "out.flac", "--normalize", "-16")
    assert "Normalized out.flac from" in result.err
    assert_reaches("out.flac", -16)


def test_with_room_to_spare_it_is_one_gain(song, cli):
    record = audiofx.apply_file("song.wav", "out.wav", [], normalize_lufs=-26, subtype="DOUBLE")
    expected = soundfile.read("song.wav")[0] * 10 ** (record.gain_db / 20)
    assert soundfile.read("out.wav")[0] == pytest.approx(expected, abs=1e-12)
    assert record.limited_db == 0
    assert by_ffmpeg("out.wav").integrated_lufs == pytest.approx(-26, abs=0.05)


@pytest.mark.parametrize(
    "name",
    ["out.wav", "out.mp3", *(pytest.param(f"out.{e}", marks=LONG) for e in ("opus", "ogg", "m4a"))],
)
@pytest.mark.sampled(1)
def test_limiting_is_told_and_holds_when_decoded(song, cli, name):
    result = cli("apply", "song.wav", "-o", name, "--normalize", "-12 LUFS", "--quality", 2)
    assert f"Limited the peaks of {name} by up to" in result.err
    assert_reaches(name, -12)


def test_on_clip_chooses_what_gives_way(song, cli):
    words = "apply", "song.wav", "-o", "out.wav", "--normalize", -8, "--on-clip"
    assert "would pass -1 dB" in cli(*words, "fail").err
    assert cli(*words, "clip").status == 2
    told = cli(*words, "lower").err
    assert "no more without limiting" in told
    assert "Limited" not in told
    assert by_ffmpeg("out.wav").true_peak_db == pytest.approx(-1.1, abs=0.1)


def test_what_cannot_be_reached_is_told(cli):
    soundfile.write("hum.wav", tone(30, 1), RATE)
    assert "even when limited" in cli("apply", "hum.wav", "-o", "a.wav", "--normalize", -3).err
    soundfile.write("hiss.wav", noise(RATE, level=1e-5), RATE, "FLOAT")
    assert "it is silent" in cli("apply", "hiss.wav", "-o", "b.wav", "--normalize", -16).err
    assert np.array_equal(soundfile.read("hiss.wav")[0], soundfile.read("b.wav")[0])


def test_a_sound_shorter_than_a_window_counts_whole(cli):
    soundfile.write("beep.wav", tone(1000, 0.2), RATE)
    record = audiofx.apply_file("beep.wav", "out.wav", [], normalize_lufs=-13)
    assert record.gain_db == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("text", ["16", "loud", "-90", "nan"])
def test_a_wrong_loudness_is_refused(song, cli, text):
    result = cli("apply", "song.wav", "-o", "out.wav", "--normalize", text)
    assert (result.status, "--normalize is" in result.err) == (2, True)


@pytest.mark.exhaustive
def test_a_pipe_and_a_file_in_place_get_the_same(song, cli, tmp_path):
    words = [*PROGRAM, "apply", "-", "-o", "-", "--normalize", "-12"]
    piped = subprocess.run(words, input=(tmp_path / "song.wav").read_bytes(), capture_output=True)
    (tmp_path / "piped.wav").write_bytes(piped.stdout)
    assert cli("apply", "song.wav", "-o", "song.wav", "--force", "--normalize", -12).status == 0
    assert np.array_equal(soundfile.read("piped.wav")[0], soundfile.read("song.wav")[0])
    assert_reaches("song.wav", -12)


@pytest.mark.exhaustive
def test_a_batch_gives_each_file_the_loudness_and_an_album_one_gain(album, cli):
    audiofx.apply_files("album", "each", [], normalize_lufs=-24)
    for number in range(3):
        assert_reaches(f"each/{number}.wav", -24)
    records = audiofx.apply_files("album", "all", [], normalize_lufs=-24, album=True)
    [gain_db] = {record.gain_db for record in records.values()}
    assert joined("all") == pytest.approx(album * 10 ** (gain_db / 20), abs=1e-6)
    soundfile.write("all.wav", joined("all"), RATE, "FLOAT")
    assert_reaches("all.wav", -24)


@pytest.mark.exhaustive
def test_an_albums_limiter_runs_across_its_seams(album, cli):
    with pytest.warns(audiofx.AudiofxWarning, match="Limited the peaks"):
        records = audiofx.apply_files("album", "out", [], normalize_lufs=-11, album=True)
    louder = album * 10 ** (next(iter(records.values())).gain_db / 20)
    expected = audiofx.apply(louder, RATE, [{"effect": "limiter", "ceiling_db": -1.05}])
    assert joined("out") == pytest.approx(expected, abs=1e-6)


def test_a_resumed_album_keeps_its_gain(album, cli, tmp_path, monkeypatch):
    words = "--album", "--normalize", -24
    cli("apply", "album", "-o", "straight", *words)
    cli("apply", "album", "-o", "again", *words)
    (tmp_path / "again/2.wav").unlink()
    cli("apply", "album", "-o", "again", "--skip-existing", *words)
    assert np.array_equal(joined("again"), joined("straight"))

    replace = Journal.replace

    def once(journal, done):
        if journal.replaced:
            raise KeyboardInterrupt
        return replace(journal, done)

    (tmp_path / "album/other").mkdir()
    for folder in "album/other", "album":
        soundfile.write(f"{folder}/3.wav", np.zeros((RATE, 2)), RATE, "FLOAT")
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "replace", once)
        assert cli("apply", "album", "-o", "album", "--force", "--jobs", 1, *words).status
    assert (tmp_path / "album" / RECORD).exists()
    assert "Resuming" in cli("apply", "album", "-o", "album", "--force", *words).err
    assert np.array_equal(joined("album"), joined("straight"))


@LONG
def test_a_cluster_gives_the_same(album, cli):
    distributed = pytest.importorskip("distributed")
    words = "apply", "album", "--album", "--normalize", -12, "-o"
    cli(*words, "here")
    with distributed.LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster:
        assert cli(*words, "there", "--scheduler", cluster.scheduler_address).status == 0
    assert np.array_equal(joined("there"), joined("here"))
