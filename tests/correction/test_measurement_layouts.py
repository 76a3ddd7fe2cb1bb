"""Left and right in one table, and REW's impulse response as text."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices
from audiofx.files.measurements import UploadedMeasurement, read_measurements
from support import noise

FREQ_HZ = np.geomspace(20, 20_000, 60).round(1)
RIGHT_DB = (94 + 6 * np.exp(-2 * np.log2(FREQ_HZ / 3000) ** 2)).round(2)


def table(head, row):
    rows = (row.format(f=f, l=94, r=r) for f, r in zip(FREQ_HZ, RIGHT_DB, strict=True))
    return "\n".join([head, *rows]) + "\n"


def read(text):
    with collect_notices() as notices:
        found = read_measurements([UploadedMeasurement("pair.csv", text.encode())], together=False)
    return found, "\n".join(notices)


ANALYZERS = table(
    '"Frequency response",,,\n"Left (94 dB)",,Right,\nX,Y,X,Y\nHz,dBSPL,Hz,dBSPL', "{f},{l},{f},{r}"
)
LAYOUTS = {
    "an analyzer's": ANALYZERS,
    "right first": table("Right,,Left,\nHz,dB,Hz,dB", "{f},{r},{f},{l}"),
    "numbered": table("Ch1;;Ch2\nHz;dB;Hz;dB", "{f};{l};{f};{r}"),
    "in the names": table("Freq L,SPL L,Freq R,SPL R", "{f},{l},{f},{r}"),
    "a gap between": table("Left,,,,Right\nHz,SPL,Phase,,Hz,SPL,Phase", "{f},{l},0,,{f},{r},0"),
    "no units": table("Left,,Right,\nX,Y,X,Y", "{f},{l},{f},{r}"),
    "spaces": table("Left Right\nHz dB Hz dB", "{f} {l} {f} {r}"),
    "shared": table("Frequency,Left,Right", "{f},{l},{r}"),
    "shared SPL": table("Frequency (Hz),Left (dB SPL),Right (dB SPL)", "{f},{l},{r}"),
    "shared phases": table("Hz,L dB,R dB,L phase,R phase", "{f},{l},{r},0,0"),
    "units beneath": table("Frequency,Left,Right\nHz,dB SPL,dB SPL", "{f},{l},{r}"),
    "spanning": table(",Left,,Right\nHz,SPL,Phase,SPL,Phase", "{f},{l},0,{r},0"),
    "a channel column": table("Channel,Frequency,SPL", "left,{f},{l}\nright,{f},{r}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_ear_has_its_own_curve(layout):
    found, notices = read(LAYOUTS[layout])
    (left,), (right,) = found.pop("L"), found.pop("R")
    assert (found, notices) == ({}, "")
    assert left.at(FREQ_HZ) == pytest.approx(94)
    assert right.at(FREQ_HZ) == pytest.approx(RIGHT_DB)


def test_curves_may_differ_in_their_frequencies_and_lengths():
    found, notices = read("L,,R,\nHz,SPL,Hz,SPL\n20,90,30,80\n900,91,300,81\n,,3000,82\n")
    assert (found["L"][0].freq_hz.tolist(), notices) == ([20, 900], "")
    assert found["R"][0].at([30, 300, 3000]).tolist() == [80, 81, 82]


def test_curves_that_name_no_side_are_positions():
    found, _ = read(table("Hz,SPL,Hz,SPL", "{f},{l},{f},{r}"))
    assert [each.level_db.max() for each in found[""]] == [94, RIGHT_DB.max()]


def test_a_column_of_neither_side_is_named():
    found, notices = read(table("Hz,Left,Right,Average", "{f},{l},{r},95"))
    assert (list(found), notices.count("'Average' is ignored")) == (["L", "R"], 1)


def test_each_ear_gets_its_own_correction(cli):
    Path("pair.csv").write_text(ANALYZERS)
    assert cli("correct", "pair.csv", "-o", "out.toml").status == 0
    left, right = audiofx.load_preset("out.toml").response_db([3000], 48_000)[0]
    assert right - left == pytest.approx(-6, abs=1)


def rew_text(samples, rate_hz, normalised=False):
    peak = abs(samples).max()
    head = [
        "* Impulse Response data saved by REW V5.31.3",
        "* IR is normalised" if normalised else "* IR is not normalised",
        "* Source: Microphone, Right channel, volume: 0.550",
        "* Response measured over: 30.0 to 7,000.0 Hz",
        f"{peak} // Peak value before normalisation",
        f"{len(samples)} // Response length",
        f"{1 / rate_hz:E} // Sample interval (seconds)",
        "-0.1 // Start time (seconds)",
        "120.0 // Data offset (dB)",
        "* Data start",
    ]
    return "\n".join(head + [f"{x:E}" for x in samples / (peak if normalised else 1)]) + "\n"


@pytest.mark.parametrize(("normalised", "rate_hz"), [(True, 44_100), (False, 96_000)])
def test_rews_impulse_response_has_its_level_and_range(normalised, rate_hz):
    b, a = signal.butter(2, 1000, fs=rate_hz)
    taps = signal.lfilter(b, a, 0.01 * np.eye(4000, 1, -100)[:, 0])
    found, notices = read(rew_text(taps, rate_hz, normalised))
    (response,) = found[""]
    wanted_db = 80 + 20 * np.log10(abs(signal.freqz(b, a, response.freq_hz, fs=rate_hz)[1]))
    assert (response.level_db, notices) == (pytest.approx(wanted_db, abs=0.05), "")
    assert response.freq_hz[[0, -1]] == pytest.approx([30, 7000], rel=0.01)


def test_rews_impulse_response_is_corrected_and_timed_but_is_no_preset(cli):
    taps = noise(16_000)[:, 0] * 10 ** (-3 * np.arange(16_000) / 8000)
    Path("ir.txt").write_text(rew_text(taps, 16_000))
    assert cli("correct", "ir.txt").status == 0
    from_text, wanted = audiofx.reverberation_file("ir.txt"), audiofx.reverberation(taps, 16_000)
    assert from_text.t30_s[2:] == pytest.approx(wanted.t30_s[2:], rel=1e-4)
    assert "`audiofx correct`" in cli("presets", "show", "ir.txt").err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text.partition("Data start\n")[2], "with its header, or as a WAV"),
        (lambda text: text.replace("Sample interval", "Step"), "sample interval"),
        (lambda text: text + "oops\n", "line 111: 'oops' is not one sample"),
        (lambda text: text + "nan\n", "out of range"),
        (lambda text: text.partition("* Data start")[0], "samples are missing"),
    ],
)
def test_a_damaged_export_is_refused_with_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        read(change(rew_text(noise(100)[:, 0], 48_000)))


def test_an_export_that_was_cut_short_is_told():
    text = rew_text(noise(100)[:, 0], 48_000)
    assert "100 samples, but 99" in read(text.rsplit("\n", 2)[0])[1]
