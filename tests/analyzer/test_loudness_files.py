import csv
import io
import json

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.views.analysis.loudness import COLUMNS
from ebur128 import by_ffmpeg
from support import noise, tone

RATE = 48_000
LONG = pytest.mark.exhaustive


@pytest.fixture
def steps(cli):
    """Stereo 1 kHz: 4 s at -13 LUFS, then 4 s at -33."""
    mono = np.concatenate([tone(1000, 4, peak=10 ** (level / 20)) for level in (-13, -33)])
    soundfile.write("steps.wav", np.column_stack([mono, mono]), RATE, "FLOAT")
    return soundfile.read("steps.wav")[0]


def rows(result):
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


@pytest.mark.parametrize(
    "name",
    [
        "music/trumpet.ogg",
        "speech/libri_198_female.ogg",
        "formats/flac_5.1.flac",
        pytest.param("speech/libri_3436_male.ogg", marks=LONG),
        pytest.param("music/brahms_hungarian_5.ogg", marks=LONG),
        pytest.param("music/vibe_ace.ogg", marks=LONG),
    ],
)
@pytest.mark.sampled(1)
def test_recordings_read_as_in_ffmpeg(samples, name):
    found, expected = (
        measure(samples / "audio" / name) for measure in (audiofx.loudness_file, by_ffmpeg)
    )
    assert found.integrated_lufs == pytest.approx(expected.integrated_lufs, abs=0.1)
    assert found.range_lu == pytest.approx(expected.range_lu, abs=1)
    assert found.true_peak_db == pytest.approx(expected.true_peak_db, abs=0.3)
    assert found.momentary_lufs.max() == pytest.approx(expected.max_momentary_lufs, abs=0.1)


def test_json_gains_loudness_after_all_that_it_had(steps, cli):
    words = "analyze", "steps.wav", "--format", "json"
    [plain], [entry] = (
        json.loads(cli(*words, *more).out)["files"] for more in ([], ["--loudness"])
    )
    assert list(entry) == [*plain, "loudness"]
    loudness = entry.pop("loudness")
    assert entry == plain
    assert list(loudness)[:5] == [each.key for each in COLUMNS[:5]]
    assert loudness["max_short_term_lufs"] == pytest.approx(-13, abs=0.05)
    assert loudness["range_lu"] == pytest.approx(20, abs=0.1)


def test_the_table_has_levels_only_if_an_option_asks(steps, cli):
    alone, both = (cli("analyze", "steps.wav", "--loudness", *e).out for e in ([], ["--totals"]))
    assert "-13.0" in alone
    assert "LZeq" not in alone
    assert "LZeq" in both
    assert both.endswith(alone)


@pytest.mark.parametrize(("part", "level"), [(["--start", 4], -33), (["--end", 3.00025], -13)])
def test_a_part_has_no_trace_of_the_rest_or_of_its_cut(steps, cli, part, level):
    words = "analyze", "steps.wav", "--loudness", *part, "--format"
    [row] = rows(cli(*words, "csv"))
    [entry] = json.loads(cli(*words, "json").out)["files"]
    for found in row, entry["loudness"]:
        assert float(found["integrated_lufs"]) == pytest.approx(level, abs=0.05)
        assert float(found["true_peak_db"]) == pytest.approx(level, abs=0.1)


def test_joined_files_read_as_the_whole(steps, cli):
    for number, part in enumerate(np.split(steps, [7, 100_001])):
        soundfile.write(f"part{number}.wav", part, RATE, "FLOAT")
    [row] = rows(cli("analyze", "part?.wav", "--join", "--loudness", "--format", "csv"))
    whole = audiofx.loudness(steps, RATE)
    for name in (each.key for each in COLUMNS[:5]):
        assert float(row[name]) == pytest.approx(getattr(whole, name), abs=0.001)


def test_intervals_give_the_readings(steps, cli):
    found = rows(cli("analyze", "steps.wav", "--loudness", "--interval", 2, "--format", "csv"))
    assert [float(row["time_s"]) for row in found] == [2, 4, 6, 8]
    assert [round(float(row["momentary_lufs"])) for row in found] == [-13, -13, -33, -33]
    assert found[0]["short_term_lufs"] == ""
    assert "multiple" in cli("analyze", "steps.wav", "--loudness", "--interval", 0.25).err


def test_silence_and_a_short_sound_have_no_loudness(cli):
    soundfile.write("silence.wav", np.zeros(RATE), RATE)
    soundfile.write("short.wav", tone(1000, 0.2), RATE)
    result = cli("analyze", "*.wav", "--loudness", "--format", "csv", "--plot", "both.png")
    assert [row["integrated_lufs"] for row in rows(result)] == ["", "-inf"]
    assert "short.wav is too short for a loudness" in result.err
    assert "ends before 5 s" in cli("analyze", "short.wav", "--loudness", "--start", 5).err


def test_a_guessed_layout_is_told(cli):
    soundfile.write("six.wav", noise(RATE, 6), RATE)
    assert "taken as L R C LFE RL RR" in cli("analyze", "six.wav", "--loudness").err


def test_the_plot_of_differences_draws_the_gain(cli, monkeypatch):
    from matplotlib.figure import Figure

    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    soundfile.write("a.wav", noise(RATE, 2), RATE, "FLOAT")
    soundfile.write("b.wav", noise(RATE, 2) / 2, RATE, "FLOAT")
    assert cli("analyze", "a.wav", "b.wav", "--difference", "--plot", "d.png").status == 0
    assert drawn[0].axes[0].lines[1].get_ydata() == pytest.approx([-6.02] * 31, abs=0.01)
    assert "two or more" in cli("analyze", "a.wav", "--difference", "--plot", "e.png").err
    assert "--plot FILE" in cli("analyze", "a.wav", "b.wav", "--difference").err
