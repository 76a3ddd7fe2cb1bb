"""`audiofx analyze`, and `analyze_file` under it."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import audiofx
from audiofx.views.analysis.level_history import stacked
from support import PROGRAM, noise, tone

RATE = 48_000
TONE_DB = -23.0103


def rows_of(result, **wanted):
    assert result.status == 0, result.err
    rows = csv.DictReader(io.StringIO(result.out))
    return [row for row in rows if wanted.items() <= row.items()]


def total_db(cli, *arguments):
    [row] = rows_of(cli("analyze", *arguments, "--format", "csv"), band_hz="total")
    return float(row["leq_db"])


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore:The filters' switch-on")
def test_one_tone_reads_the_same_in_every_type_of_sample(write):
    samples = tone(997, 2)
    found = [
        audiofx.analyze_file(write("a.wav", samples, t)) for t in ("PCM_16", "PCM_24", "FLOAT")
    ]
    found.append(audiofx.analyze((samples * 32768).round().astype(np.int16), RATE))
    np.testing.assert_allclose([each.total.leq_db[0] for each in found], TONE_DB, atol=0.001)
    assert np.ptp([each.leq_db[17, 0] for each in found]) < 0.001


def test_csv_has_a_row_for_each_file_channel_and_band(cli, write):
    write("a.wav", tone(1000, 2)[:, None] * [1, 0.1])
    write("=1+2,b.wav", tone(1000, 2, 44_100), rate_hz=44_100)
    result = cli("analyze", "a.wav", "=1+2,b.wav", "--bands", "octave", "--format", "csv")
    assert result.err == ""
    assert len(rows_of(result)) == 33
    [quiet] = rows_of(result, file="a.wav", channel="2", band_hz="1000", unit="dBFS")
    assert float(quiet["leq_db"]) == pytest.approx(TONE_DB - 20, abs=0.01)
    assert [(r["file"], r["band_hz"]) for r in rows_of(result, partial="1")] == [
        ("'=1+2,b.wav", "16000")
    ]


def test_json_is_valid_for_silence(cli, write):
    write("quiet.wav", np.zeros((2 * RATE, 6)))
    result = cli("analyze", "quiet.wav", "--format", "json", "--interval", "1.5")
    [file] = json.loads(result.out, parse_constant=pytest.fail)["files"]
    assert [each["channel"] for each in file["channels"]] == [1, 2, 3, 4, 5, 6]
    last = file["channels"][5]
    assert set(last["total"].values()) == {last["bands"][0]["leq_db"]} == {None}
    assert last["intervals"]["end_s"] == [1.5, 2]
    assert last["intervals"]["bands"][30]["leq_db"] == [None, None]


def test_json_holds_the_levels(cli, write):
    write("a.wav", tone(1000, 2))
    [file] = json.loads(cli("analyze", "a.wav", "--format", "json", "--offset", "100").out)["files"]
    band = file["channels"][0]["bands"][17]
    assert (file["unit"], file["filter_class"], band["band_hz"]) == ("dB SPL", 1, 1000)
    assert band["leq_db"] == pytest.approx(100 + TONE_DB, abs=0.01)
    assert band["edges_hz"] == pytest.approx([891.25, 1122.02], abs=0.01)


def test_tables_show_levels_bars_and_changes(cli, write):
    write("before.wav", tone(1000, 2))
    write(after := "[red]\x9b2Jafter.wav", tone(1000, 2, peak=0.2))
    lines = cli("analyze", "before.wav").out.splitlines()
    row = next(line for line in lines if line.startswith("1k ")).split()
    assert "dBFS" in lines[1]
    assert row[1] == "-23.0"
    assert row[-1].startswith("█" * 30)
    both = cli("analyze", "before.wav", after).out
    assert "\x9b" not in both, "this clears a screen as ESC [ does, which Windows allows in no name"
    assert both.splitlines()[-3].split()[:5] == [
        *("Total", "1", "[red]\\x9b2Jafter.wav", "-17.0", "+6.0")
    ]


def test_a_part_reads_as_the_interval_of_those_seconds(cli, write):
    samples = noise(6 * RATE) * np.repeat([1, 0.1, 0.01], 2 * RATE)[:, None]
    path = write("a.wav", samples)
    part = audiofx.analyze_file(path, start_s=2, end_s=4)
    over = audiofx.analyze(samples, RATE, interval_s=2).intervals
    np.testing.assert_allclose(stacked(part), stacked(over, 1), atol=1e-4)
    options = "--start", "0:03", "--end", "9", "--interval", "1000ms"
    result = cli("analyze", path, *options, "--format", "csv")
    rows = rows_of(result, band_hz="total")
    assert [float(row["start_s"]) for row in rows] == [3, 4, 5]
    assert [round(float(row["leq_db"])) for row in rows] == [-40, -60, -60]
    assert "ends at 6 s" in result.err
    assert cli("analyze", path, *options).out.splitlines()[-1].split()[:2] == ["5", "-60.0"]
    late = cli("analyze", path, "--start", "7")
    assert (late.status, "ends before 7 s" in late.err) == (1, True)


@pytest.mark.parametrize(("freq_hz", "given", "level_db"), [(1000, [], 94), (251.2, ["124"], 124)])
def test_a_calibrator_is_found_among_silence_knocks_and_rumble(
    cli, write, freq_hz, given, level_db
):
    knock = noise(RATE // 2, level=0.3)[:, 0].clip(-1, 1)
    held = np.concatenate([np.zeros(4 * RATE), knock, tone(freq_hz, 3, peak=0.03), knock]) + 0.01
    write("calibrator.wav", held[:, None] * [0.001, 1])
    write("a.wav", tone(500, 2, peak=0.003))
    options = ["--calibrator", "calibrator.wav", *(f"--calibrator-level={each}" for each in given)]
    assert total_db(cli, "a.wav", *options) == pytest.approx(level_db - 20, abs=0.01)
    assert "dB SPL" in cli("analyze", "a.wav", *options).out


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (noise(RATE), "no steady tone"),
        (np.zeros(RATE), "no steady tone"),
        (tone(1000, 2) * np.geomspace(1, 0.1, 2 * RATE), "no steady tone"),
        (tone(1000, 1, peak=1.2).clip(-1, 1), "clips"),
    ],
)
def test_a_bad_calibration_is_refused(cli, write, samples, message):
    result = cli("analyze", write("a.wav", samples), "--calibrator", "a.wav")
    assert (result.status, result.out) == (1, "")
    assert message in result.err


@pytest.mark.parametrize("options", [["a.wav"], ["a.wav", "$_b.wav"], [".", "--interval", "0.1"]])
@pytest.mark.sampled(1)
def test_plots_are_drawn(cli, write, tmp_path, options):
    write("a.wav", noise(RATE))
    write("$_b.wav", np.zeros((8000, 2)), rate_hz=8000)
    assert cli("analyze", *options, "--plot", "out.svg").status == 0
    drawn = (tmp_path / "out.svg").read_text()
    assert "a.wav" in drawn
    assert ("$_b.wav, channel 2" in drawn) == (options != ["a.wav"])
    assert "--force" in cli("analyze", *options, "--plot", "out.svg").err


def test_one_bad_file_does_not_stop_the_rest(cli, write, tmp_path):
    write("a.wav", tone(1000, 2))
    write("none.wav", np.zeros(0))
    (tmp_path / "text.wav").write_text("not audio")
    result = cli("analyze", "*.wav", "--format", "csv", "--jobs", "2")
    assert result.status == 1
    assert "2 of 3 files failed: none.wav, text.wav" in result.err
    assert len(result.out.splitlines()) == 33


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Name a file"),
        ("a.wav b.wav --weighting B", "choose from Z, A, C"),
        ("a.wav b.wav --start 2 --end 1", "must come after"),
        ("a.wav --bands 1/5000", "choose octave"),
        ("a.wav --range 20", "write it as 20,20k"),
        ("a.wav --interval soon", "must be a time"),
        ("a.wav --offset 3 --calibrator b.wav", "give only one"),
        ("a.wav --calibrator-level 114", "add --calibrator"),
        ("a.wav --calibrator-after b.wav", "add --calibrator"),
        ("a.wav --offset X:3", "no channel"),
        ("a.wav --reference 20", "write it as 20uPa"),
        ("a.wav b.wav --clock 1/2/2026", "is not a clock time"),
        ("a.wav b.wav --align", "add --interval"),
        ("a.wav --align --interval 15min", "add --clock"),
        ("a.wav --periods 7,23,19", "such as 7,19,23"),
        ("a.wav - --join", "cannot be joined"),
        ("a.wav --rate 48k", "its own rate"),
        ("a.wav --conformance", "makes its own tones"),
        ("--conformance --weighting A", "leave out --weighting"),
    ],
)
@pytest.mark.sampled(6)
def test_a_wrong_call_is_one_sentence(cli, write, words, message):
    write("a.wav", noise(100))
    write("b.wav", noise(100))
    result = cli("analyze", *words.split())
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize("typed", ["31.5,125", "31,5-125 Hz", "30 to 0.13k", "31..130"])
def test_a_range_as_people_type_it(cli, write, typed):
    options = "--bands", "octave", "--range", typed, "--format", "csv"
    rows = rows_of(cli("analyze", write("a.wav", noise(RATE)), *options))
    assert [row["band_hz"] for row in rows] == ["31.5", "63", "125", "total"]


def test_conformance_reports_class_and_margin(cli, tmp_path):
    top = "analyze", "--conformance", "--range", "8k,20k", "--rate", "44.1k"
    table = cli(*top, "--class", "0", "--plot", "mask.svg").out
    assert "Every band meets class 0 of IEC 61260:1995." in table
    assert "20k (partial)" in table
    assert "Outside the limits" in (tmp_path / "mask.svg").read_text()
    assert "meets no class" in cli(*top, "--topology", "mfb").out
    rows = rows_of(cli(*top, "--format", "csv"))
    document = json.loads(cli(*top, "--format", "json").out)
    assert [row["class"] for row in rows] == ["1"] * 5
    assert [float(row["margin_db"]) for row in rows] == [b["margin_db"] for b in document["bands"]]
    assert (document["class"], document["bands"][-1]["bandwidth_db"]) == (1, None)


def test_a_pipe_is_measured_without_the_slow_imports(write):
    path = write("a.wav", tone(1000, 2), "PCM_16")
    audiofx.analyze_file(path, weighting="A")  # so that the kernels are compiled
    words = [sys.executable, "-X", "importtime", *PROGRAM[1:], "analyze", "-", "--weighting", "A"]
    done = subprocess.run(words, input=path.read_bytes(), capture_output=True, check=True)
    assert b"Total  -23.0" in done.stdout
    imported = {line.split(b"|")[-1].strip() for line in done.stderr.splitlines()}
    assert b"numpy" in imported
    assert not imported & {b"numba", b"scipy", b"matplotlib"}
