"""`--start`, `--end` and `--rate`, and the options that `eq` and `apply` share."""

import subprocess

import numpy as np
import pytest
import soundfile

import audiofx
from media import chunk, ffmpeg, probe, samples_of, wav
from support import PROGRAM, db, noise, tone

RATE_HZ = 48_000


@pytest.mark.parametrize("command", ["eq", "apply"])
@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_a_part_is_exact_and_ramps_count_from_its_start(cli, tmp_path, command, kind):
    x = samples_of(wav(tmp_path / f"in.{kind}", 400_000))
    words = "--start", "0:01.5", "--end", "8", "--subtype", "DOUBLE", "-e", "gain gain_db=-20@0 0@1"
    assert cli(command, f"in.{kind}", "-o", "out.wav", *words) == (0, "", "")
    gain = 10 ** np.minimum(np.arange(312_000) / RATE_HZ - 1, 0)
    assert abs(samples_of("out.wav") - x[72_000:384_000] * gain[:, None]).max() < 1e-12


def test_a_part_of_a_pipe(tmp_path):
    source = wav(tmp_path / "in.wav", 48_000)
    words = ["apply", "-", "-o", tmp_path / "out.wav", "--start", "250ms", "--on-clip", "limit"]
    subprocess.run([*PROGRAM, *words], input=source.read_bytes(), check=True)
    np.testing.assert_array_equal(samples_of(tmp_path / "out.wav"), samples_of(source)[12_000:])


def test_the_rate_is_converted_before_the_effects(cli):
    soundfile.write("in.wav", tone(1000, 1, 44_100), 44_100, "DOUBLE")
    assert (
        cli("apply", "in.wav", "-o", "out.wav", "--rate", "96k", "-e", "delay frames=24").status
        == 0
    )
    out, rate_hz = soundfile.read("out.wav")
    assert (len(out), rate_hz) == (96_000, 96_000)
    assert db(abs(out - np.roll(tone(1000, 1, 96_000), 24))[9600:-9600].max()) < -120


def test_an_album_at_another_rate_has_no_seams(cli, tmp_path):
    (tmp_path / "in").mkdir()
    soundfile.write("whole.wav", x := noise(3 * 14_700, 2), 44_100, "DOUBLE")
    for number, track in enumerate(np.split(x, 3)):
        soundfile.write(f"in/{number}.wav", track, 44_100, "DOUBLE")
    words = "--rate", "48000", "--preset", "loudness"
    assert cli("eq", "whole.wav", "-o", "one.wav", *words).status == 0
    assert cli("eq", "in", "-o", "out", "--album", *words).status == 0
    joined = np.concatenate([samples_of(f"out/{number}.wav") for number in range(3)])
    assert db(abs(joined - samples_of("one.wav")).max()) < -120


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("in/a.wav -o in/a.wav --force --start 0.01", 2, "never replace an original"),
        ("in -o in --force --rate 8000", 2, "never replace an original"),
        ("in -o in --force --end 1", 2, "never replace an original"),
        ("in -o out --album --end 1", 2, "--album joins whole tracks"),
        ("in/a.wav -o b.wav --start 2 --end 1", 2, "must come after the start"),
        ("in/a.wav -o b.wav --start 2", 1, "lasts only 0.100 s, so nothing is left after 2 s"),
        ("in/a.wav -o b.wav --rate 44100.5", 2, "a whole number"),
        ("in/a.wav -o b.opus --rate 44100", 2, "no rate of 44100 Hz"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, tmp_path, words, status, said):
    before = wav(tmp_path / "in/a.wav").read_bytes()
    result = cli("apply", *words.split())
    assert (result.status, said in result.err) == (status, True), result.err
    assert [each.read_bytes() for each in tmp_path.rglob("*") if each.is_file()] == [before]


def test_an_end_past_the_input_is_told(tmp_path):
    with pytest.warns(audiofx.AudiofxWarning, match="lasts only 0.100 s, so the output ends"):
        done = audiofx.apply_file(wav(tmp_path / "a.wav"), tmp_path / "b.wav", [], end_s=5)
    assert done.frames == 4800


@pytest.mark.parametrize("kind", ["mp3", "flac", "m4a", "ogg"])
@pytest.mark.sampled("mp3")
def test_chapters_move_with_the_part(cli, tmp_path, kind):
    marks = [
        f"[CHAPTER]\nTIMEBASE=1/1\nSTART={s}\nEND={s + 2}\ntitle=At {s}\n" for s in (0, 2, 4, 6)
    ]
    (tmp_path / "tags.txt").write_text(";FFMETADATA1\ntitle=Talk\n" + "".join(marks))
    ffmpeg(
        "-i", wav(tmp_path / "a.wav", 8 * RATE_HZ), "-i", "tags.txt", "-map_metadata", 1, "a.mp3"
    )
    assert cli("apply", "a.mp3", "-o", f"b.{kind}", "--normalize", -20).status == 0
    assert cli("apply", f"b.{kind}", "-o", f"c.{kind}", "--start", 3, "--end", 5.5).status == 0
    found = [(float(c["start_time"]), c["tags"]["title"]) for c in probe(f"c.{kind}")["chapters"]]
    assert found == [(0, "At 2"), (1, "At 4")]


def test_the_time_stamp_moves_and_cue_points_are_named_as_left_out(cli, tmp_path):
    data = wav(tmp_path / "a.wav", RATE_HZ).read_bytes()
    bext = bytes(338) + (10 * RATE_HZ).to_bytes(8, "little") + bytes(256)
    body = data[8:] + chunk(b"bext", bext) + chunk(b"cue ", (1).to_bytes(4, "little") + bytes(24))
    (tmp_path / "a.wav").write_bytes(chunk(b"RIFF", body))
    status, _, err = cli("apply", "a.wav", "-o", "b.wav", "--start", 0.5, "--rate", 8000)
    assert (status, "cue points" in err, b"cue " in (tmp_path / "b.wav").read_bytes()) == (
        0,
        True,
        False,
    )
    assert probe("b.wav")["format"]["tags"]["time_reference"] == "84000"


def test_eq_and_apply_take_the_same_options_and_give_the_same(cli, tmp_path):
    wav(tmp_path / "a.wav", subtype="DOUBLE")
    words = "--preset", "speech", "--band", "1k=3", "--preamp", -3, "--topology", "cascade"
    for command in "eq", "apply":
        extras = (
            "-e",
            "gain gain_db=-6",
            "--plot",
            f"{command}.png",
            "--save-preset",
            f"{command}.toml",
        )
        assert cli(command, "a.wav", "-o", f"{command}.wav", *words, *extras).status == 0
    for kind in "wav", "png", "toml":
        assert (tmp_path / f"eq.{kind}").read_bytes() == (tmp_path / f"apply.{kind}").read_bytes()
    preset = audiofx.load_preset("speech").with_band("1k", 3).with_preamp(-9)
    expected = audiofx.equalize(samples_of("a.wav"), RATE_HZ, preset=preset, topology="cascade")
    assert abs(samples_of("apply.wav") - expected).max() < 1e-9
