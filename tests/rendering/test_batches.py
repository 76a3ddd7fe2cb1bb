import os
import re
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from media import ffmpeg, samples_of, wav
from support import db

TREE = ["a.wav", "b [1].FLAC", "deep/er/a.wav", "deep/c.aiff"]
COMMANDS = [
    ["eq", "--preset", "loudness"],
    ["eq", "--preset", "loudness", "--topology", "leapfrog", "--mode", "bank"],
    ["filter", "--type", "lowpass", "--order", "4", "--edges", "1k"],
    ["vocode"],
]


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


@pytest.fixture
def music(tmp_path):
    for number, name in enumerate(TREE):
        wav(tmp_path / "music" / name, 3000 + number, channels=1 + (number == 1))
    for name in "notes.txt", "._a.wav":
        (tmp_path / "music" / name).write_text("no audio")


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.sampled(1)
def test_a_tree_is_mirrored_and_each_file_is_as_if_run_alone(cli, music, command, jobs):
    status, _, err = cli(*command, "music", "-o", "out", "--jobs", jobs)
    assert (status, files_in("out")) == (0, TREE[:2] + TREE[:1:-1])
    assert "Wrote 4 files" in err
    for name in TREE:
        cli(*command, f"music/{name}", "-o", "alone.wav", "--force")
        np.testing.assert_array_equal(samples_of(f"out/{name}"), samples_of("alone.wav"))


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        (["music/*"], ["a.wav", "b [1].FLAC", "deep/c.aiff", "deep/er/a.wav"]),
        (["music/**/*.wav"], ["a.wav", "deep/er/a.wav"]),
        (["music/b [1].FLAC", "music/a.wav", "./music/a.wav"], ["a.wav", "b [1].FLAC"]),
        (["music/deep/", "music/a.wav"], ["a.wav", "deep/c.aiff", "deep/er/a.wav"]),
        (["music/deep", "--to", "flac"], ["c.flac", "er/a.flac"]),
    ],
)
def test_patterns_files_and_folders(cli, music, inputs, outputs):
    assert cli("eq", *inputs, "-o", "out").status == 0
    assert files_in("out") == outputs


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_odd_names_links_and_videos(cli, tmp_path):
    odd = os.fsdecode(b"caf\xe9\n\x1b[2J.wav")
    wav(tmp_path / "in/a.wav", level=0.2).rename(f"in/{odd}")
    ffmpeg("-i", wav(tmp_path / "in/A.wav"), "in/film.mkv")
    wav(tmp_path / "in/a.wav")
    os.symlink(tmp_path / "in", "in/loop")
    status, _, err = cli("eq", "in", "-o", "out", "--preamp", "6")
    assert (status, files_in("out")) == (0, ["A.wav", "a.wav", odd, "film.flac"])
    assert "caf" in err
    assert "\x1b" not in err


@pytest.mark.parametrize("command", [["eq", "-o", "out"], ["analyze", "--format", "csv"]])
def test_a_bad_file_does_not_stop_the_rest(cli, music, command):
    Path("music/a.wav").write_text("broken")
    status, out, err = cli(*command, "music", "gone.wav")
    assert status == 1
    assert err.splitlines()[-1] == f"Error: 2 of 5 files failed: {Path('music/a.wav')}, gone.wav."
    assert "is not audio" in err
    assert len(files_in("out")) == 3 or out.count(",total,") == 4


def test_two_inputs_never_share_an_output(cli, music):
    status, _, err = cli("eq", "music/a.wav", "music/deep/er/a.wav", "-o", "out", "--force")
    assert status == 2
    assert "would both be written" in err
    assert not os.path.exists("out")


@pytest.mark.parametrize("inputs", [["music"], ["music/**/*"], ["music/a.wav", "music/out"]])
def test_outputs_are_never_inputs(cli, music, inputs):
    os.mkdir("music/out")
    cli("eq", *inputs, "-o", "music/out")
    first = files_in("music")
    assert cli("eq", *inputs, "-o", "music/out", "--force").status == 0
    assert files_in("music") == first


def test_outputs_beside_their_inputs_are_resumed_but_never_overwritten(cli, tmp_path):
    wav(tmp_path / "in/a.wav")
    call = "eq", "in", "-o", "in", "--to", "flac"
    cli(*call)
    wav(tmp_path / "in/b.wav")
    assert "Wrote 1 file to in, and skipped 1" in cli(*call, "--skip-existing").err
    assert "would replace the input" in cli(*call, "--force").err


def test_existing_outputs_are_kept_unless_forced(cli, music):
    wav(Path("out/a.wav"), 10)
    status, _, err = cli("eq", "music", "-o", "out")
    assert (status, len(files_in("out")), len(samples_of("out/a.wav"))) == (1, 4, 10)
    assert "--skip-existing or --force" in err


def test_an_album_is_lowered_as_one_even_when_resumed(cli, tmp_path):
    for name, level in ("loud", 0.2), ("soft", 0.01):
        wav(tmp_path / f"in/{name}.wav", subtype="PCM_24", level=level)
    call = "eq", "in", "-o", "out", "--preamp", "12", "--album"
    [said] = re.findall(r"by ([\d.]+) dB", cli(*call).err)
    os.remove("out/soft.wav")
    assert cli(*call, "--skip-existing").status == 0
    for name in "loud.wav", "soft.wav":
        expected = samples_of(f"in/{name}") * 10 ** ((12 - float(said)) / 20)
        np.testing.assert_allclose(samples_of(f"out/{name}"), expected, rtol=0, atol=2.0**-23)
    assert -0.011 < db(np.abs(samples_of("out/loud.wav")).max()) < 0


@pytest.mark.exhaustive
def test_a_scheduler_that_does_not_answer_is_reported(cli, music):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, _, err = cli("eq", "music", "-o", "out", "--scheduler", address)
    assert (status, err.count("\n")) == (1, 1)
    assert "No Dask scheduler" in err


@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform == "win32", reason="kills by signal")
def test_a_cluster_that_loses_a_worker_gives_what_a_local_run_gives(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    for number in range(12):
        wav(tmp_path / f"in/{number}.wav", 1_000_000 + number, level=0.02 * (number + 1))
    wav(tmp_path / "carrier.wav")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")  # the workers' working folder is not ours
    shape = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with (
        distributed.LocalCluster(**shape, silence_logs=50) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        monkeypatch.chdir(tmp_path)
        there = "--scheduler", cluster.scheduler_address
        victim = cluster.workers[0].pid

        def kill_in_mid_file():
            while len(list(tmp_path.glob("far/.audiofx-*.part"))) < 2:  # both are writing
                if len(files_in("far")) == 12:
                    return False
                time.sleep(0.001)
            os.kill(victim, 9)
            return True

        killed = pool.submit(kill_in_mid_file)
        call = "eq", "in", "--preset", "loudness", "--to", "flac"
        assert cli(*call, "-o", "far", *there).status == 0
        assert killed.result()
        analyses = [cli("analyze", "in/1*", "--format", "csv", *more) for more in ((), there)]
        assert (
            cli("vocode", "carrier.wav", "--carrier", "in/0.wav", "-o", "v.wav", *there).status == 0
        )
        assert "twice" in cli("eq", "in", "-o", "in", "--force", *there).err
    cli(*call, "-o", "near")
    assert files_in("far") == files_in("near")
    for name in files_in("near"):
        assert Path("far", name).read_bytes() == Path("near", name).read_bytes()
    assert analyses[0].out == analyses[1].out != ""
