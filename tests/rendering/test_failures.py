"""Bad input, bad options, full disks and interruptions: one sentence, and nothing lost."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from audiofx.common.output import remove_leftovers, replacing
from media import ffmpeg, samples_of, wav
from support import PROGRAM, noise

COMMANDS = {
    "eq": ["--preset", "loudness"],
    "filter": ["--type", "lowpass", "--order", "2", "--edges", "1k"],
    "vocode": [],
    "analyze": [],
}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def with_sample(value):
    samples = noise(300_000, 2)
    samples[299_000, 1] = value
    return lambda path: soundfile.write(path, samples, 48_000, "FLOAT")


BAD_INPUTS = {
    "No such file": lambda path: None,
    "is empty": lambda path: path.touch(),
    "is not audio": lambda path: path.write_text("Dear diary,\n" * 500),
    "no audio": lambda path: wav(path, 0),
    "NaN at frame 299000 of channel 2": with_sample(np.nan),
    "infinity at frame 299000": with_sample(-np.inf),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("words", BAD_INPUTS)
@pytest.mark.sampled(7)
def test_bad_input_gets_one_sentence_and_changes_nothing(cli, tmp_path, command, words):
    BAD_INPUTS[words](tmp_path / "in.wav")
    wav(tmp_path / "old.wav")
    before = contents(tmp_path)
    output = [] if command == "analyze" else ["-o", "old.wav", "--force"]
    status, out, err = cli(command, "in.wav", *output, *COMMANDS[command])
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert words in err
    assert "in.wav" in err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("-o out.xyz", 2, ".flac"),
        ("-o out.wav --on-clip limt", 2, "did you mean 'limit'"),
        ("-o out.wav --subtype PCM24", 2, "did you mean 'PCM_24'"),
        ("-o out.flac --subtype FLOAT", 2, "FLAC cannot hold FLOAT"),
        ("-o out.ogg --quality 11", 2, "0 to 10"),
        ("-o out.ogg --quality nan", 2, "0 to 10"),
        ("-o out --to mp4", 2, "mp3"),
        ("-o out.wav --to flac", 2, "--to is for"),
        ("-o out/ --jobs 0", 2, "--jobs"),
        ("-o out/ --album --on-clip limit", 2, "--album"),
        ("-o out/ --force --skip-existing", 2, "choose one"),
        ("other.wav -o out.wav", 2, "must be a folder"),
        ("- -o out/", 2, "cannot be in a batch"),
        ("-o - --subtype PCM_S8", 2, "WAV cannot hold"),
        ("-o in.wav", 1, "--force"),
        ("-o missing/out.wav", 1, "no folder"),
        ("-o out.mp3", 1, "at most 2"),
        (f"-o {300 * 'x'}.wav", 1, "Cannot write"),
    ],
)
@pytest.mark.sampled(6)
def test_a_bad_option_gets_one_sentence_and_changes_nothing(
    cli, tmp_path, arguments, status, words
):
    wav(tmp_path / "in.wav", channels=3)
    before = contents(tmp_path)
    result = cli("eq", "in.wav", *arguments.split())
    assert (result.status, result.err.count("\n")) == (status, 1)
    assert words in result.err
    assert contents(tmp_path) == before


@posix
def test_writing_onto_the_input_through_a_link_is_safe(cli, tmp_path):
    wav(tmp_path / "in.flac", 300_000).chmod(0o640)
    (tmp_path / "link.flac").symlink_to("in.flac")
    assert "Lowered" in cli("eq", "in.flac", "-o", "apart.flac", "--preamp", "12").err
    assert cli("eq", "in.flac", "-o", "link.flac", "--preamp", "12", "--force").status == 0
    np.testing.assert_array_equal(samples_of("in.flac"), samples_of("apart.flac"))
    assert (tmp_path / "link.flac").is_symlink()
    assert os.stat("in.flac").st_mode & 0o777 == 0o640


@posix
@pytest.mark.skipif(sys.platform != "win32" and not os.getuid(), reason="root may write anywhere")
def test_an_unwritable_folder_is_reported(cli, tmp_path):
    wav(tmp_path / "in/a.wav")
    (tmp_path / "out").mkdir(0o555)
    for arguments in ("in/a.wav", "-o", "out/a.wav"), ("in", "-o", "out/deeper"):
        status, _, err = cli("eq", *arguments)
        assert status == 1
        assert "Permission denied" in err


_LIMITED = """
import os, resource, sys
from audiofx.cli.app import run
for kind in sys.argv[1:]:
    call = ["eq", "in.flac", "--preamp", "-9", "--force", "-o", f"out.{kind}"]
    assert run(call) == 0
    whole, most = os.path.getsize(call[-1]), resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    os.remove(call[-1])
    for room in 0, 100, whole // 2, whole - 2000, whole - 1:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, most))
        print(kind, run(call), *os.listdir())
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
"""


@posix
@pytest.mark.exhaustive
@pytest.mark.parametrize("tags", [[], ["-metadata", f"title={3000 * 'x'}"]], ids=["bare", "tagged"])
def test_a_disk_that_fills_at_any_point_leaves_no_output(tmp_path, tags):
    ffmpeg("-i", wav(tmp_path / "in.wav", 20_000), *tags, tmp_path / "in.flac")
    (tmp_path / "in.wav").unlink()
    kinds = ["wav", "flac", "aiff", "caf", "ogg", "opus", "mp3", "m4a"]
    command = [sys.executable, "-c", _LIMITED, *kinds]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [f"{kind} 1 in.flac" for kind in kinds for _ in range(5)]
    said = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert set(said) == {
        f"Error: Cannot write out.{kind}: File too large. Nothing was changed." for kind in kinds
    }


@posix
@pytest.mark.parametrize(
    "blow", ["SIGINT", "SIGKILL", pytest.param("SIGTERM", marks=pytest.mark.exhaustive)]
)
@pytest.mark.sampled(1)
def test_an_interrupted_batch_leaves_whole_files_and_is_resumed(cli, tmp_path, blow):
    wav(tmp_path / "in/a.wav")
    # Days of silence that take no room on the disk: the run cannot end before it is stopped.
    slow = wav(tmp_path / "in/b.wav")
    short = slow.read_bytes()
    slow.write_bytes(short[:40] + b"\xff" * 4)
    os.truncate(slow, 1 << 35)
    call = ["eq", "in", "-o", "out", "--to", "flac", "--preset", "loudness", "--jobs", "2"]
    default_handler = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        [*PROGRAM, *call], stderr=subprocess.PIPE, preexec_fn=default_handler
    ) as running:
        try:
            while not (os.path.exists("out/a.flac") and len(os.listdir("out")) == 2):
                assert running.poll() is None
                time.sleep(0.02)
            running.send_signal(getattr(signal, blow))
            assert b"Traceback" not in running.communicate(timeout=120)[1]
        finally:
            running.kill()
    assert running.returncode == (-9 if blow == "SIGKILL" else 130)
    left = sorted(os.listdir("out"))
    assert left[blow == "SIGKILL" :] == ["a.flac"]
    assert slow.stat().st_size == 1 << 35
    slow.write_bytes(short)
    assert "Wrote 1 file to out, and skipped 1" in cli(*call, "--skip-existing").err
    assert sorted(os.listdir("out")) == ["a.flac", "b.flac"]
    np.testing.assert_array_equal(samples_of("out/a.flac"), samples_of("out/b.flac"))


def test_the_temporary_file_of_a_living_run_is_no_leftover(tmp_path):
    with replacing(tmp_path / "a", force=False) as temporary:
        temporary.write_text("mine")
        remove_leftovers(str(tmp_path))
    assert (tmp_path / "a").read_text() == "mine"
