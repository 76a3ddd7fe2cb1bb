import io
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from media import chunks_of, ffmpeg, samples_of, wav
from support import PROGRAM, need

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX pipes and terminals")


def run(*arguments, **options):
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run(
        [*PROGRAM, *arguments], stderr=subprocess.PIPE, check=True, timeout=300, **options
    )


def test_from_ffmpeg_to_sox_with_the_limiter_as_guard(cli, tmp_path):
    settings = "--preset", "speech", "--preamp", "12"
    stream = ffmpeg(
        "-i", wav(tmp_path / "in.wav", 100_001), "-metadata", "title=T", "-f", "wav", "-"
    )
    done = run("eq", "-", "-o", "-", *settings, input=stream)
    assert b"Limited the peaks of standard output" in done.stderr
    sox = [need("sox"), "-t", "wav", "-", "out.flac"]
    subprocess.run(sox, input=done.stdout, capture_output=True, check=True)
    cli("eq", "in.wav", "-o", "file.wav", *settings, "--on-clip", "limit")
    np.testing.assert_array_equal(samples_of("out.flac"), samples_of("file.wav"))


def test_a_pipe_can_be_lowered_like_a_file(cli, tmp_path):
    data = wav(tmp_path / "in.flac", 50_000).read_bytes()
    cli("eq", "in.flac", "-o", "file.wav", "--preamp", "12")
    run("eq", "-", "-o", "in_from_pipe.wav", "--preamp", "12", input=data)
    with open("redirected.wav", "wb") as file:
        run("eq", "-", "-o", "-", "--preamp", "12", "--on-clip", "lower", input=data, stdout=file)
    for name in "in_from_pipe.wav", "redirected.wav":
        assert chunks_of(tmp_path / name)[b"data"] == chunks_of(tmp_path / "file.wav")[b"data"]
    assert len(os.listdir()) == 4


def start_streaming(tmp_path):
    header = wav(tmp_path / "in.wav").read_bytes()[:40] + b"\xff" * 4
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    default_handler = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    command = [*PROGRAM, "eq", "-", "-o", "-"]
    running = subprocess.Popen(command, bufsize=0, preexec_fn=default_handler, **pipes)
    running.stdin.write(header + bytes(40_000))
    sound = io.BufferedReader(running.stdout)
    assert len(sound.read(20_000)) == 20_000  # it flows while the input is still open
    return running, sound


def only_compiling(stderr):
    return all(line.startswith(b"Compiling") for line in stderr.read().splitlines())


def test_a_closed_pipe_ends_the_run_quietly(tmp_path):
    running, sound = start_streaming(tmp_path)
    with running:
        sound.close()
        with pytest.raises(BrokenPipeError):
            running.stdin.writelines(iter(lambda: bytes(4096), None))
        assert running.wait(120) == 0
        assert only_compiling(running.stderr)


def test_ctrl_c_ends_a_run_that_waits_for_its_pipe(tmp_path):
    running, _sound = start_streaming(tmp_path)
    with running:
        running.send_signal(signal.SIGINT)
        assert running.wait(120) == 130
        assert only_compiling(running.stderr)


@pytest.mark.exhaustive
def test_a_terminal_gets_a_progress_bar_and_no_audio(tmp_path):
    import pty

    source = wav(tmp_path / "in.wav", 100_000)
    ours, theirs = pty.openpty()
    try:
        with pytest.raises(subprocess.CalledProcessError) as refused:
            run("eq", source, "-o", "-", stdout=theirs)
        assert b"not for a terminal" in refused.value.stderr
        # Nobody reads its output yet, so it stays half done until the bar has been seen.
        environment = os.environ | {"TERM": "xterm"}
        with subprocess.Popen(
            [*PROGRAM, "eq", source, "-o", "-"],
            stdout=subprocess.PIPE,
            stderr=theirs,
            env=environment,
        ) as running:
            shown = b""
            while b"33%" not in shown:
                assert select.select([ours], [], [], 120)[0]
                shown += os.read(ours, 4096)
            assert b"in.wav" in shown
            assert len(soundfile.read(io.BytesIO(running.stdout.read()))[0]) == 100_000
    finally:
        os.close(ours)
        os.close(theirs)
