"""What Windows does differently must not show. `.ci/rigs` runs these there too."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from mediafile import MediaFile

from audiofx.files.reader import open_audio
from audiofx.rendering.render import write_audio
from audiofx.views.terminal.feed import Feed
from card import until
from media import samples_of, wav
from support import PROGRAM, db, tone

NAME = "\u97f3 \u0142\u00e9 \U0001f3b5.wav"  # no code page has all of these


def run(*arguments, env=(), **options):
    pipes = dict(stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    return subprocess.run([*PROGRAM, *arguments], env=os.environ | dict(env), **pipes | options)


def test_a_name_outside_the_code_page_is_equalized_in_place(cli, tmp_path):
    before = samples_of(wav(tmp_path / "in.wav", subtype="FLOAT"))
    os.rename("in.wav", NAME)
    result = cli("eq", NAME, "-o", NAME, "--force", "--preamp", -6)
    assert (result.status, os.listdir()) == (0, [NAME]), result.err
    np.testing.assert_allclose(samples_of(NAME), before * 10 ** (-6 / 20), atol=1e-7)


@pytest.mark.parametrize("extension", ["wav", "aiff", "flac", "mp3", "m4a", "ogg", "opus"])
@pytest.mark.sampled(2)
def test_a_tagged_folder_is_equalized_in_place_with_no_file_held_open(cli, extension):
    """Other tests make their tagged files with ffmpeg, which the rig lacks."""
    os.mkdir("music")
    paths = [f"music/{number}.{extension}" for number in (1, 2)]
    for path in paths:
        write_audio(path, tone(1000, 0.5), 48_000)
        tags = MediaFile(path)
        tags.update(dict(title=NAME))
        tags.save()
    result = cli("eq", "music", "-o", "music", "--force", "--album", "--preamp", -6)
    assert (result.status, len(os.listdir("music"))) == (0, 2), result.err
    for path in paths:
        assert MediaFile(path).title == NAME
        with open_audio(path) as audio:
            after = audio.read(24_000)
        assert db(after.std() / tone(1000, 0.5).std()) == pytest.approx(-6, abs=0.6)


SEEKING_PIPE = """
import io
from audiofx.cli.app import main
from audiofx.files import reader

class Pipe(io.FileIO):
    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        return offset

reader.open = lambda number, *_, **__: Pipe(number, closefd=False)
main()
"""


@pytest.mark.parametrize("extension", ["wav", "flac"])
@pytest.mark.sampled(1)
def test_standard_input_comes_whole_though_it_claims_to_seek(tmp_path, extension):
    """So it does on Windows (CPython issue 86768), but not under Wine."""
    source = wav(tmp_path / f"in.{extension}", 3 * 48_000)
    command = [sys.executable, "-c", SEEKING_PIPE, "eq", "-", "-o", tmp_path / "out.wav"]
    subprocess.run(command, input=source.read_bytes(), capture_output=True, check=True)
    np.testing.assert_array_equal(samples_of(tmp_path / "out.wav"), samples_of(source))


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.sampled(1)
def test_csv_and_json_are_utf8_whatever_the_locale(tmp_path, form):
    wav(tmp_path / "in.wav").rename(tmp_path / NAME)
    legacy = dict(PYTHONIOENCODING="cp1252")
    done = run("analyze", NAME, "--bands", "octave", "--format", form, cwd=tmp_path, env=legacy)
    text = done.stdout.decode()
    if form == "csv":
        assert {row["file"] for row in csv.DictReader(io.StringIO(text))} == {NAME}
    else:
        assert NAME in json.dumps(json.loads(text), ensure_ascii=False)


def test_a_redirected_message_keeps_a_name(tmp_path):
    assert f"Cannot read {NAME}" in run("eq", NAME, "-o", "o.wav", cwd=tmp_path).stderr.decode()


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    "line",
    [
        "eq in.wav -o -",
        "analyze in.wav --bands octave --format csv",
        "presets list",
        "presets export loudness --format apo -o -",
    ],
)
@pytest.mark.sampled(1)
def test_a_closed_pipe_ends_the_run_quietly(tmp_path, closed_pipe, line):
    wav(tmp_path / "in.wav", 48_000)
    done = run(*line.split(), cwd=tmp_path, stdout=closed_pipe)
    assert (done.returncode, b"Error" in done.stderr) == (0, False), done.stderr


def test_the_live_feed_sees_that_its_reader_has_left(closed_pipe):
    feed = Feed(closed_pipe)
    feed.send("levels")
    with pytest.raises(BrokenPipeError):
        until(lambda: feed.ready() and False)
    feed.close()


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_a_pattern_on_another_drive(cli, tmp_path, monkeypatch):
    """The checkout is on Z: under Wine and on D: at GitHub, and the temporary folder on C:."""
    if Path(__file__).drive == tmp_path.drive:
        pytest.skip("the checkout and the temporary folder are on one drive")
    (tmp_path / "in").mkdir()
    before = samples_of(wav(tmp_path / "in" / "a.wav"))
    monkeypatch.chdir(Path(__file__).parent)
    result = cli("eq", tmp_path / "in" / "*.wav", "-o", f"{tmp_path / 'out'}{os.sep}")
    assert result.status == 0, result.err
    np.testing.assert_array_equal(soundfile.read(tmp_path / "out" / "a.wav")[0], before)
