"""The fields of CSV and JSON, as the lines `field OUTPUT NAME` of `promised.txt`."""

import json
from contextlib import closing

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.cli.live.lines import BandLines
from audiofx.cli.live.loudness import LoudnessLines
from support import ROOT, noise, tone

PROMISED = (ROOT / "tests/promised.txt").read_text().splitlines()
SURVEY = (
    "analyze noise.wav --bands octave --interval 1 --clock 2026-06-15T12:00 --mic mic.txt"
    " --calibrator tone.wav --calibrator-after tone.wav"
)
PERIODS = "analyze minute.wav --totals --clock 2026-06-15T19:00 --periods 7,19,19:01"
LOUDNESS = "analyze noise.wav --loudness"
REVERBERATION = "analyze clap.wav --reverberation --range 500,2k"
CONFORMANCE = "analyze --conformance --bands octave --range 1k,1k"
DESIGN = "design --type lowpass --order 4 --edges 1k --series E96"
MFB = "mfb --freq 1k --q 4 --series E24 --stages 2"
CALLS = {
    "analyze.csv": [SURVEY],
    "analyze.json": [SURVEY, PERIODS, f"{LOUDNESS} --interval 1"],
    "periods.csv": [PERIODS],
    "loudness.csv": [LOUDNESS],
    "readings.csv": [f"{LOUDNESS} --interval 1"],
    "reverberation.csv": [REVERBERATION],
    "reverberation.json": [REVERBERATION],
    "conformance.csv": [CONFORMANCE],
    "conformance.json": [CONFORMANCE],
    "design.csv": [DESIGN],
    "design.json": [f"{DESIGN} --compare --tolerance 1 --max-ripple 4 --trials 20"],
    "mfb.csv": [MFB],
    "mfb.json": [MFB, "mfb --bands 10"],
}


def keys(value, above=""):
    """The path to each value. The items of a list share theirs."""
    if isinstance(value, list):
        for each in value:
            yield from keys(each, above)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield above + key
            yield from keys(each, f"{above}{key}.")


def assert_pinned(output, fields):
    start = f"field {output} "
    found = {start + name for name in fields}
    pinned = {line for line in PROMISED if line.startswith(start)}
    assert sorted(pinned - found) == [], "these were promised, and are gone"
    assert sorted(found - pinned) == [], "these are new: add them to promised.txt"


def columns(text):
    """Each with its place, which is all that `cut` or `awk` go by."""
    return (f"{place}: {name}" for place, name in enumerate(text.splitlines()[0].split(","), 1))


@pytest.mark.parametrize("output", CALLS)
@pytest.mark.sampled(2)
def test_the_fields_of_a_command(cli, tmp_path, output):
    sound = noise(96_000)[:, 0]
    soundfile.write("noise.wav", sound, 48_000)
    soundfile.write("clap.wav", sound * np.geomspace(1, 1e-6, len(sound)), 48_000, "FLOAT")
    soundfile.write("minute.wav", sound[:6000], 100)
    soundfile.write("tone.wav", tone(1000, 4), 48_000)
    (tmp_path / "mic.txt").write_text("20 0\n1000 0\n20000 1\n")
    form, fields = output.partition(".")[2], []
    for call in CALLS[output]:
        status, out, err = cli(*call.split(), "--format", form)
        assert status == 0, err
        fields += keys(json.loads(out)) if form == "json" else columns(out)
    assert_pinned(output, fields)


@pytest.mark.parametrize("name", ["levels", "loudness"])
def test_the_fields_of_live_lines(name):
    if name == "levels":
        lines = BandLines(audiofx.Analyzer(48_000, 1, weighting="A,C"), 1, as_json=True)
    else:
        lines = LoudnessLines(audiofx.LoudnessMeter(48_000, 1), 1, as_json=True)
    with closing(lines):
        assert_pinned(f"live-{name}.jsonl", keys(json.loads(lines._json(1))))
