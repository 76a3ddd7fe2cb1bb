"""Several weightings, joined files, the clock, and intervals that do not pile up."""

import json
import struct
import tracemalloc
from datetime import datetime

import numpy as np
import pytest
import soundfile
from matplotlib import image

import audiofx
from audiofx.analyzer.levels import STATISTICS
from audiofx.analyzer.timeline import clock_text, parse_clock
from audiofx.views.analysis import level_history
from audiofx.views.analysis.level_history import stacked
from support import noise, tone

RATE = 48_000
HOUR = 360_000  # frames at 100 Hz


def stamp(path, day="2026-06-15", face="", count=0):
    """Put a broadcast chunk in front of a WAV file's others (EBU Tech 3285)."""
    body = struct.pack("<320x10s8sQ256x", day.encode(), face.encode(), count)
    chunks = b"WAVEbext" + struct.pack("<I", len(body)) + body + path.read_bytes()[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(chunks)) + chunks)
    return path


def test_weightings_in_one_pass_read_as_each_alone():
    samples, settings = noise(RATE, 2) * [1, 0.1], dict(bands="octave", interval_s=0.3)
    together = audiofx.analyze(samples, RATE, weighting="c, A,z", **settings)
    bare = audiofx.analyze(samples, RATE, None, weighting=["C", "A", "Z"])
    assert (together.weighting, list(together.weightings)) == ("C", ["C", "A", "Z"])
    assert bare.leq_db.shape == (0, 2)
    for name, levels in together.weightings.items():
        alone = audiofx.analyze(samples, RATE, weighting=name, **settings)
        np.testing.assert_allclose(stacked(levels), stacked(alone), atol=1e-4)
        np.testing.assert_allclose(stacked(levels.intervals), stacked(alone.intervals), atol=1e-4)
        np.testing.assert_allclose(stacked(bare.weightings[name]), stacked(alone)[-1:], atol=1e-4)


def test_one_table_has_a_surveys_numbers(cli, write):
    write("a.wav", tone(100, 3))
    lines = cli("analyze", "a.wav", "--totals", "--weighting", "A,C", "--start", 1).out.splitlines()
    found = dict(zip(lines[-2].split(), lines[-1].split(), strict=True))
    wanted = dict(LAeq="-42.2", LAFmax="-42.1", LA90="-42.2", LCpeak="-20.3")
    assert {key: found[key] for key in wanted} == wanted


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sampled(1)
def test_a_recording_split_anywhere_and_joined(write, seed):
    samples = noise(4 * RATE, 2, seed=seed) + tone(50, 4)[:, None]
    cuts = np.sort([1, 2, *np.random.default_rng(seed).choice(4 * RATE - 3, 4, replace=False) + 3])
    parts = [write(f"{n}.wav", part) for n, part in enumerate(np.split(samples, cuts))]
    settings = dict(bands="octave", weighting="C", interval_s=0.7, start_s=1.1 * seed)
    whole = audiofx.analyze_file(write("whole.wav", samples), **settings)
    joined = audiofx.analyze_file(parts, **settings)
    np.testing.assert_allclose(stacked(joined), stacked(whole), atol=0.001)
    np.testing.assert_allclose(stacked(joined.intervals), stacked(whole.intervals), atol=0.001)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (("10:00:00",), ("10:00:03",), ""),
        (("10:00:00",), ("10:00:13",), "gap of 10.5 s between a.wav and b.wav"),
        (("10:00:00", 36_000_000), ("10:00:02", 36_002_500), ""),
        (("10:00:00", 36_000_000), ("10:00:02", 36_002_600), "gap of 0.1 s"),
        (("", 36_000_000), ("", 36_003_500), "gap of 1 s"),
        (("10:00:00", 1000), ("10:00:00", 3500), ""),
        (("10-00-00",), ("09.59.00",), "begins 62.5 s before a.wav ends"),
        (("10:00:00",), None, "no time stamp in b.wav"),
    ],
)
def test_gaps_between_time_stamps(write, totals, first, second, message):
    for name, when in ("a.wav", first), ("b.wav", second):
        path = write(name, noise(2500), rate_hz=1000)
        if when:
            stamp(path, "2026-06-15", *when)
    [row], said = totals("a.wav", "b.wav", "--join", "--totals")
    assert (row["file"], row["end_s"]) == ("a.wav to b.wav", "5.0")
    assert row["start_clock"] == "2026-06-15 10:00:00"
    assert (message in said, bool(said)) == (True, bool(message))


def test_what_cannot_be_joined(cli, write):
    write("2.wav", noise(RATE)), write("10.wav", noise(RATE))
    assert "with 10 before 2" in cli("analyze", ".", "--join", "--totals").err
    result = cli("analyze", "2.wav", write("3.wav", noise(RATE, 2)), "--join")
    assert (result.status, result.out, "measure them apart" in result.err) == (1, "", True)


def test_intervals_fall_on_quarter_hours_across_midnight_and_a_gap(write, totals):
    stamp(write("a.wav", noise(HOUR // 3), rate_hz=100), "2026-12-31", "23:52:30")
    stamp(write("b.wav", noise(HOUR // 6, level=0.01), rate_hz=100), "2027-01-01", "01:10:00")
    rows, _ = totals("a.wav", "b.wav", "--join", "--totals", "--interval", "15min", "--align")
    assert [(r["start_clock"], r["end_clock"][11:], round(float(r["leq_db"]))) for r in rows] == [
        ("2026-12-31 23:52:30", "00:00:00", -20),
        ("2027-01-01 00:00:00", "00:12:30", -20),
        ("2027-01-01 01:10:00", "01:15:00", -40),
        ("2027-01-01 01:15:00", "01:20:00", -40),
    ]
    rows, _ = totals("a.wav", "--totals", "--interval", "15min", "--clock", "9:05", "--start", 60)
    assert [row["start_clock"] for row in rows] == ["09:06:00", "09:21:00"]


def test_a_stamp_survives_a_change_of_format(cli, write):
    path = stamp(write("a.wav", noise(RATE), "PCM_16"), face="14:55:03")
    assert cli("eq", "a.wav", "-o", "a.flac").status == 0
    levels = audiofx.analyze_file(path.with_suffix(".flac"), None)
    assert levels.start_clock == datetime(2026, 6, 15, 14, 55, 3)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("2026-06-15T14:55:03+02:00", "2026-06-15 14:55:03"),
        ("2026/6/5 2:55 pm", "2026-06-05 14:55:00"),
        ("12:05:01,5 AM", "00:05:01.500"),
    ],
)
def test_clock_times_as_people_type_them(typed, shown):
    assert clock_text(parse_clock(typed)) == shown


def test_day_evening_and_night(cli, write, totals):
    hours = np.arange(24 * HOUR) // HOUR
    peaks = np.choose(np.digitize(hours, [7, 11, 19]), [0.1, 0.05, 0.01, 0.1])  # from noon
    samples = (peaks * np.tile([1, 1, -1, -1], 6 * HOUR)).astype(np.float32)
    day, evening, night = 20 * np.log10([0.1, 0.05, 0.01])
    powers = 10 ** (np.array([day, evening + 5, night + 10]) / 10)
    expected = [day, evening, night, 10 * np.log10(powers @ [12, 4, 8] / 24)]
    total = audiofx.analyze(samples, 100, None, clock="12:00").periods.total
    assert np.ravel(list(vars(total).values())) == pytest.approx(expected, abs=0.001)

    write("a.wav", samples[6 * HOUR : 11 * HOUR - 12_000], rate_hz=100)
    options = "a.wav", "--totals", "--clock", "2026-06-15 18:00"
    [row], said = totals(*options)
    assert [row[key] for key in list(row)[-4:]] == ["", "-26.0206", "", ""]
    assert "covers only 99.2 % of the evening" in said
    lines = cli("analyze", *options, "--periods", "6,18,19:00").out.splitlines()
    assert [line.split()[-3] for line in lines[-2:]] == ["Levening", "-20.0"]


def test_old_columns_and_keys_come_first(cli, write):
    stamp(write("a.wav", noise(2 * RATE)), face="10:00:00")
    times = "start_s", "end_s"
    settings = "unit", "weighting", "time_weighting"
    statistics = [f"{n}_db" for n in ("leq", "max", "min", "peak", "exposure", "l10", "l50", "l90")]
    words = "analyze", "a.wav", "--interval", 1, "--format"
    [file] = json.loads(cli(*words, "json").out)["files"]
    [channel] = file["channels"]
    header = cli(*words, "csv").out.splitlines()[0].split(",")
    for found, old in (
        (header, ["file", "channel", "band_hz", *statistics, *times, *settings, "partial"]),
        (file, ["file", "rate_hz", *times, *settings, "topology", "filter_class", "channels"]),
        (channel, ["channel", "clipped_samples", "total", "bands", "intervals"]),
        (channel["bands"][0], ["band_hz", "edges_hz", "partial", "settled", *statistics]),
        (channel["intervals"], [*times, "total", "bands"]),
        (channel["intervals"]["bands"][0], ["band_hz", *statistics]),
    ):
        assert list(found)[: len(old)] == old
    assert channel["intervals"]["end_clock"] == ["2026-06-15 10:00:01", "2026-06-15 10:00:02"]


def test_intervals_are_the_same_by_every_way_out(cli, write, monkeypatch):
    monkeypatch.setattr(level_history, "_PAGE_BYTES", 20_000)
    write("a,nan.wav", noise(3 * RATE, 2) * [1, 0.1]), write("b.wav", noise(RATE))
    options = "--bands", "octave", "--weighting", "A,C", "--interval", "10ms", "--format"
    direct = cli("analyze", "a,nan.wav", *options, "csv").out
    assert direct.splitlines()[1].startswith('"a,nan.wav",1,31.5,')
    assert cli("analyze", "a,nan.wav", "b.wav", *options, "csv").out.startswith(direct)
    entry = json.loads(cli("analyze", "b.wav", "a,nan.wav", *options, "json").out)["files"][3]
    kept = audiofx.analyze_file("a,nan.wav", "octave", weighting="C", interval_s=0.01).intervals
    for name in STATISTICS:
        listed = np.array(entry["channels"][1]["intervals"]["bands"][4][name], float)
        np.testing.assert_allclose(listed, getattr(kept, name)[:, 4, 1], atol=2e-4)
    assert float(direct.splitlines()[-1].split(",")[4]) == pytest.approx(
        kept.total.leq_db[-1, 1], abs=2e-4
    )


def test_intervals_that_are_handed_over_are_not_kept(write):
    path, held = write("a.wav", noise(30_000), rate_hz=1000), []

    def take(levels):
        held.append((len(levels.intervals.start_s), tracemalloc.get_traced_memory()[0]))

    tracemalloc.start()
    try:
        levels = audiofx.analyze_file(path, range_hz=(20, 400), interval_s=0.01, on_intervals=take)
    finally:
        tracemalloc.stop()
    counts, sizes = np.transpose(held)
    assert (levels.intervals, counts.sum()) == (None, 3000)
    assert sizes[-2] - sizes[1] < 100_000  # kept, they would take 2.5 MB


@pytest.mark.parametrize("options", [["--interval", "0.05", "--range", "100,400"], ["--totals"]])
@pytest.mark.sampled(1)
def test_a_plot_hides_no_short_event(cli, write, tmp_path, options):
    samples = noise(600_000, level=1e-3)[:, 0]
    for start in ((28.37 + 57.13 * np.arange(10)) * 1000).astype(int):
        samples[start : start + 20] += tone(200, 0.02, 1000, peak=0.2)
    result = cli("analyze", write("a.wav", samples, rate_hz=1000), *options, "--plot", "p.png")
    assert len(result.out.splitlines()) == 5 or options != ["--totals"]
    pixels = image.imread(tmp_path / "p.png")[:, :1310, :3]
    is_line = (np.ptp(pixels, axis=2) > 0.3)[150:200].any(axis=0)
    assert np.count_nonzero(np.diff(np.flatnonzero(is_line)) > 20) + 1 == 10
    if options != ["--totals"]:
        is_bright = pixels[round(0.7 * len(pixels))] @ [0.5, 0.5, -0.5] > 0.55
        assert np.count_nonzero(np.diff(np.flatnonzero(is_bright)) > 20) + 1 == 10


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["n.wav", "n2.wav"], ""),
        (["a 1.wav", "a1.wav", "b.wav"], ""),
        (["n.wav", "n11.wav", "n3.wav"], "with 11 before 3"),
        (["a.wav", "b.wav", "a.wav"], "a.wav is named more than once"),
    ],
)
def test_each_name_is_joined_and_only_a_doubtful_order_is_told(cli, names, words):
    for name in names:
        soundfile.write(name, 0.1 * np.sin(0.3 * np.arange(8000)), 8000)
    result = cli("analyze", *names, "--join", "--totals")
    assert f"0 to {len(names)} s" in result.out
    assert words in result.err
    assert ("alphabet" in result.err) == ("before" in words)
