import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from audiofx import AudiofxError
from audiofx.plugin import KernelPipeline
from audiofx.rendering.in_place import journal
from audiofx.rendering.render import OutputOptions, render_file
from media import ffmpeg, samples_of, scale, wav
from originals import CALL, NAMES, contents, make_library, once
from support import PROGRAM

as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid(), reason="needs Linux's root")


@pytest.fixture
def library(cli):
    make_library()


def interrupt(monkeypatch, name, at, after=False):
    """As if the power went at the `at`th call: nothing is tidied."""
    place, _, name = name.rpartition(".")
    owner = getattr(journal, place) if place else journal
    real, calls = getattr(owner, name), []

    def fake(*arguments):
        calls.append(None)
        if len(calls) != at or after:
            result = real(*arguments)
        if len(calls) == at:
            monkeypatch.setattr(os, "unlink", lambda *_: None)
            monkeypatch.setattr(Path, "unlink", lambda *_: None)
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(owner, name, fake)


@pytest.mark.parametrize("album", [[], ["--album"]])
@pytest.mark.parametrize("at", [1, 2, 5])
@pytest.mark.parametrize(
    ("where", "after", "again"),
    [
        ("Journal.note_ready", False, ["--force"]),
        ("put_in_place", False, ["--skip-existing"]),
        ("put_in_place", True, ["--force"]),
        ("put_in_place", True, ["--force", "--skip-existing"]),
    ],
)
@pytest.mark.sampled(1)
def test_a_resumed_run_does_no_file_twice(cli, library, album, at, where, after, again):
    with pytest.MonkeyPatch.context() as patch:
        interrupt(patch, where, at, after)
        assert cli(*CALL, *album, "--force").status == 130
    status, _, err = cli(*CALL, *album, *again)
    assert (status, "Resuming" in err) == (0, True)
    assert contents("lib") == once(cli, *album)


@pytest.mark.exhaustive
def test_a_killed_run_is_resumed_by_another_process(cli, tmp_path):
    for number in range(12):
        wav(tmp_path / f"lib/{number // 2}/{number}.wav", 400_000 + number)
    shutil.copytree("lib", "was")
    first = os.stat("lib/0/0.wav").st_mtime_ns
    with subprocess.Popen([*PROGRAM, *CALL, "--album", "--force"]) as process:
        while process.poll() is None and os.stat("lib/0/0.wav").st_mtime_ns == first:
            pass
        process.kill()
    assert "Resuming" in cli(*CALL, "--album", "--force").err
    assert contents("lib") == once(cli, "--album")


def test_after_a_failure_the_same_command_does_only_what_is_left(cli, library):
    Path("lib/b/2.wav").write_text("broken")
    assert cli(*CALL, "--force").status == 1
    shutil.copy("was/b/2.wav", "lib/b")
    assert "Wrote 1 file to lib, and skipped 4" in cli(*CALL, "--force").err
    assert contents("lib") == once(cli)
    assert "--force alone" in cli(*CALL, "--skip-existing").err
    assert "Wrote 5 files" in cli(*CALL, "--force").err


def test_what_was_put_beside_its_source_is_not_done_again(cli, library):
    ffmpeg("-i", "lib/a/1.wav", "lib/a/0.mka")
    with pytest.MonkeyPatch.context() as patch:
        interrupt(patch, "put_in_place", 2)
        cli(*CALL, "--force", "--jobs", 1)
    made = Path("lib/a/0.flac").read_bytes()
    assert "Wrote 4 files to lib, and skipped 2" in cli(*CALL, "--force").err
    assert Path("lib/a/0.flac").read_bytes() == made


@pytest.mark.parametrize(
    ("name", "how", "lost"),
    [
        ("clip.ogg", "-f lavfi -i testsrc=d=1:s=32x32 -c:v libtheora -c:a libvorbis", "video"),
        ("talk.m4a", "-f lavfi -i testsrc=d=1:s=32x32 -f mp4", "video"),
        ("two.m4a", "-f lavfi -i sine=880:d=1 -map 0 -map 1", "track"),
    ],
)
@pytest.mark.parametrize("more", [[], ["--dry-run"]])
@pytest.mark.sampled(1)
def test_a_file_that_would_lose_a_stream_is_left(cli, name, how, lost, more):
    os.mkdir("lib")
    ffmpeg("-f", "lavfi", "-i", "sine=d=1", *how.split(), f"lib/{name}")
    before = contents("lib")
    for place in "lib", f"lib/{name}":
        status, _, err = cli("eq", place, "-o", place, "--force", *more)
        assert (status, contents("lib")) == (1, before)
        assert "is left as it is" in err
        assert lost in err


def test_a_file_that_was_only_partly_read_is_left(cli, tmp_path):
    data = bytearray(wav(tmp_path / "a.flac", 100_000).read_bytes())
    data[100_000:130_000] = bytes(30_000)
    Path("a.flac").write_bytes(data)
    status, _, err = cli("eq", "a.flac", "-o", "a.flac", "--force")
    assert (status, "is left as it is" in err, contents(".")) == (1, True, {"a.flac": data})


def test_a_file_that_grows_meanwhile_is_left(tmp_path):
    path = wav(tmp_path / "a.wav")

    def record_more():
        with open(path, "ab") as file:
            file.write(b"more")

    def make(rate_hz, channels):
        return KernelPipeline(scale, rate_hz, channels, gain=1.0, on_end=record_more)

    with pytest.raises(AudiofxError, match="Another program changed it"):
        render_file(path, path, make, OutputOptions(force=True))
    assert path.read_bytes().endswith(b"more")


@as_root
@pytest.mark.parametrize("place", ["lib", "lib/a/1.wav"])
def test_owner_permissions_and_attributes_stay_and_hard_links_are_told(cli, library, place):
    path = "lib/a/1.wav"
    os.chown(path, 1234, 4321)
    os.chmod(path, 0o640)
    os.link(path, "link.wav")
    try:
        os.setxattr(path, "user.xdg.tags", b"favourite")
    except OSError:
        pytest.skip("this file system has no extended attributes")
    assert "1 hard link" in cli("eq", place, "-o", place, "--force", "--preamp", -6).err
    now = os.stat(path)
    assert (now.st_uid, now.st_gid, now.st_mode & 0o777) == (1234, 4321, 0o640)
    assert os.getxattr(path, "user.xdg.tags") == b"favourite"
    np.testing.assert_allclose(samples_of(path), samples_of("link.wav") * 10**-0.3, atol=1e-4)


@as_root
def test_a_file_whose_owner_cannot_be_kept_is_left(cli, library, monkeypatch):
    def refuse(*_):
        raise PermissionError

    os.chown("lib/a/1.wav", 1234, -1)
    monkeypatch.setattr(os, "chown", refuse)
    assert "cannot be given its owner" in cli(*CALL, "--force").err
    assert contents("lib")["a/1.wav"] == contents("was")["a/1.wav"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_file_with_two_names_is_equalized_once(cli, library):
    os.symlink("a", "lib/best")
    os.symlink("1.wav", "lib/b/favourite.wav")
    assert "4 linked to what was already taken" in cli(*CALL, "--force").err
    expected = once(cli)
    assert {name: contents("lib")[name] for name in NAMES} == expected
    assert os.path.islink("lib/b/favourite.wav")
