import os
import sys
from pathlib import Path

import pytest

from media import wav

has_links = pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
CUE = 'TITLE "Caf\xe9"\r\nFILE "Caf\xe9.wav" WAVE\r\n  TRACK 01 AUDIO\r\nFILE data.bin BINARY\r\n'


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


@pytest.fixture
def music(cli, tmp_path):
    for name in ".38 Special/1", "M/...And Justice/.hidden", "M/2", ".Trash-1000/x", "M/@eaDir/x":
        wav(tmp_path / f"m/{name}.wav", 500)
    for name in "M/._2.wav", "M/cover.JPG", "M/2.lrc", "M/Scans/back.png", "rip.log", "README":
        Path("m", name).parent.mkdir(exist_ok=True)
        Path("m", name).write_text(name)


@pytest.mark.parametrize("inputs", ["m", "m/**/*"])
def test_dot_names_are_music_and_all_else_is_counted(cli, music, inputs):
    status, _, err = cli("eq", inputs, "-o", "out")
    assert status == 0
    assert files_in("out") == [".38 Special/1.wav", "M/...And Justice/.hidden.wav", "M/2.wav"]
    assert "Passed over 8: " in err
    assert "3 kept by the system" in err
    assert "5 not audio by name" in err
    assert all(
        f"1 {ending}" in err for ending in (".jpg", ".lrc", ".png", ".log", "with no ending")
    )
    assert "Passed over 8: " in cli("analyze", inputs, "--bands", "octave").err


def test_a_folder_without_audio_says_what_it_holds(cli, music):
    status, _, err = cli("eq", "m/M/Scans", "-o", "out")
    assert (status, "1 .png" in err) == (1, True)


@has_links
def test_a_linked_folder_is_mirrored_under_both_names_and_a_maze_ends(cli, tmp_path):
    wav(tmp_path / "m/Zappa/Album/1.wav", 500)
    os.mkdir("m/Best")
    os.symlink("../Zappa/Album", "m/Best/Album")
    os.mkfifo("m/pipe.wav")
    for a in range(9):
        os.makedirs(f"m/maze/{a}")
        for b in range(9):
            os.symlink(f"../{b}", f"m/maze/{a}/{b}")
    status, _, err = cli("eq", "m", "-o", "out")
    assert (status, files_in("out")) == (0, ["Best/Album/1.wav", "Zappa/Album/1.wav"])
    assert "1 piped" in err


def test_a_dry_run_lists_every_file_and_writes_nothing(cli, music):
    Path("m/broken.mp3").write_text("broken")
    wav(Path("out/M/2.wav"), 10)
    before = files_in(".")
    call = "eq", "m", "-o", "out", "--skip-existing", "--copy-extras", "--save-preset", "x.toml"
    status, out, err = cli(*call, "--dry-run")
    assert (status, files_in(".")) == (1, before)
    actions = sorted(line.split()[0] for line in out.splitlines())
    assert actions == ["copy"] * 3 + ["fail"] + ["pass"] * 5 + ["skip"] + ["write"] * 2
    assert err.replace("Would write", "Wrote") == cli(*call).err
    assert cli("eq", "m/M/2.wav", "-o", "a.flac", "--plot", "a.png", "--dry-run").status == 0
    assert not any(map(os.path.exists, ["a.flac", "a.png", "x.toml"]))


@pytest.mark.parametrize("coding", ["cp1252", "utf-8-sig", "utf-16"])
def test_extras_go_along_and_a_cue_sheet_names_the_new_file(cli, music, coding):
    Path("m/M/disc.cue").write_bytes(CUE.encode(coding))
    assert "4 more copied" in cli("eq", "m", "-o", "out", "--to", "aiff", "--copy-extras").err
    for name in "M/cover.JPG", "M/2.lrc", "M/Scans/back.png":
        assert Path("out", name).read_text() == name
    expected = CUE.replace('.wav" WAVE', '.aiff" AIFF').encode(coding)
    assert Path("out/M/disc.cue").read_bytes() == expected


def test_a_named_file_takes_its_own_lyrics_and_overwrites_no_cover(cli, music):
    wav(Path("m/M/3.wav"), 500)
    Path("m/M/3.lrc").write_text("of another track")
    os.mkdir("out")
    Path("out/cover.JPG").write_text("mine")
    assert "skipped 1" in cli("eq", "m/M/2.wav", "-o", "out", "--copy-extras").err
    assert (files_in("out"), Path("out/cover.JPG").read_text()) == (
        ["2.lrc", "2.wav", "cover.JPG"],
        "mine",
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems cannot make such inputs")
@pytest.mark.parametrize(
    ("name", "why"),
    [("a:b.wav", "':'"), ("Nul.1.wav", "NUL"), ("Vol./1.wav", "end in a dot"), ("A.wav", "case")],
)
def test_names_that_windows_forbids_are_told_and_there_refused(cli, monkeypatch, name, why):
    for each in name, "a.wav":
        wav(Path("in", each), 500)
    status, _, err = cli("eq", "in", "-o", "out")
    assert (status, why in err) == (0, True)
    if why != "case":
        monkeypatch.setattr(
            "audiofx.rendering.batches.targets.sys", type("sys", (), {"platform": "win32"})
        )
        status, _, err = cli("eq", "in", "-o", "new")
        assert (status, why in err, os.path.exists("new")) == (2, True, False)


@pytest.mark.skipif(sys.platform == "linux", reason="needs a disk that ignores case")
def test_outputs_that_differ_only_in_case_are_refused(cli):
    inputs = wav(Path("a/Song.wav"), 500), wav(Path("b/song.wav"), 500)
    assert "would both be written" in cli("eq", *inputs, "-o", "out").err
