"""Calibrators, offsets by channel, references and vibration."""

import json

import numpy as np
import pytest

import audiofx
from audiofx.analyzer.scale import parse_reference
from audiofx.filters.weightings import weighting_gain
from support import db, noise, tone

RATE = 48_000


def leq_db(rows):
    return pytest.approx([float(row["leq_db"]) for row in rows], abs=0.005)


@pytest.mark.parametrize("leak", [0.1, 0.5, 0.8])
def test_a_calibrator_that_is_seated_late(write, totals, leak):
    write("cal.wav", np.r_[leak * tone(1000, 5), tone(1000, 4)])
    rows, said = totals(write("a.wav", tone(1000, 1)), "--calibrator", "cal.wav")
    assert leq_db(rows) == [94]
    assert "1000.0 Hz, steady within 0.00 dB for 4.0 s; -23.01 dBFS is 94 dB SPL" in said
    assert f"{-db(leak):.1f} dB lower is passed over" in said


def test_each_channel_has_its_own_tone(write, totals):
    unit, none = tone(1000, 2), np.zeros(2 * RATE)
    write("cal.wav", np.c_[np.r_[unit, 0.001 * unit], np.r_[none, 0.5 * unit]])
    write("first.wav", unit), write("second.wav", 0.5 * unit)
    write("a.wav", np.c_[0.1 * unit, 0.05 * unit])
    for names in ["cal.wav"], ["L:first.wav", "2:second.wav"], ["R:second.wav", "first.wav"]:
        rows, said = totals("a.wav", "--totals", *(f"--calibrator={name}" for name in names))
        assert (leq_db(rows), len(said.splitlines())) == ([74, 74], 2)
    assert leq_db(totals("a.wav", "--offset", "117.01", "--offset", "2:123.03")[0]) == [74, 74]


def test_a_channel_without_a_calibration_of_its_own_is_named(write, totals):
    write("a.wav", tone(1000, 2)[:, None] * [1, 1])
    write("cal.wav", tone(1000, 2)[:, None] * [1, 0])
    rows, said = totals("a.wav", "--calibrator", "cal.wav")
    assert (leq_db(rows), "not recorded on channel 2" in said) == ([94, 94], True)
    rows, said = totals("a.wav", "--offset", "2:100", "--offset", "2:117.01", "--offset", "3:1")
    assert leq_db(rows) == [-23.01, 94]
    assert [row["unit"] for row in rows] == ["dBFS", "dB SPL"]
    for words in "given twice", "no channel 3", "no calibration for channel 1":
        assert words in said


@pytest.mark.parametrize(
    ("freq_hz", "peak"), [(2000, 0.1), (251.2, 0.1), (1000, 2**0.5), (9e3, 1e-4)]
)
def test_a_calibrator_by_itself_reads_its_level(write, totals, freq_hz, peak):
    rows, said = totals(write("a.wav", tone(freq_hz, 2, peak=peak)), "--calibrator", "a.wav")
    assert leq_db(rows) == [94]
    assert said.startswith("Calibrated")
    assert len(said.splitlines()) == 1


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (tone(1000, 2, peak=2).clip(-0.9, 0.9), "clips"),
        (np.r_[tone(1000, 3, peak=0.01), tone(1000, 1, peak=1).clip(-0.2, 0.2)], "clips"),
        (0.2 * np.tanh(15 * tone(1000, 2)), "harmonics"),
        (np.r_[tone(1000, 3), tone(1000, 1) * np.geomspace(2, 9, RATE)], "not steady there"),
        (np.r_[tone(1000, 3), tone(1000, 0.4, peak=0.12)], "for only 0.4 s"),
        (tone(1000, 5) * np.geomspace(1, 0.8, 5 * RATE), "wanders"),
        (np.r_[tone(1000, 2), tone(440, 2, peak=0.08)], "1000 and 440 Hz"),
        (tone(50, 2), "no steady tone"),
    ],
)
def test_a_tone_in_doubt_is_refused(write, samples, message):
    with pytest.raises(audiofx.AudiofxError, match=message):
        audiofx.calibrate(write("a.wav", samples, "PCM_16"))


def test_a_real_calibrator_has_noise_hum_and_a_little_wobble(write):
    wobble = 1 + tone(0.7, 6, peak=0.006)
    held = wobble * tone(997.3, 6) + tone(50, 6, peak=0.005) + noise(6 * RATE, level=0.002)[:, 0]
    found = audiofx.calibrate(write("a.wav", held, "PCM_16"), 114).tones[None]
    assert (found.freq_hz, found.offset_db) == pytest.approx((997.3, 137.01), abs=0.03)
    assert found.steadiness_db == pytest.approx(db(1.006), abs=0.02)


def test_the_drift_is_reported(cli, write):
    write("before.wav", tone(1000, 2)[:, None] * [1, 1])
    write("after.wav", tone(1000, 2)[:, None] * 10 ** (np.array([0.2, -0.8]) / 20))
    words = "analyze", "before.wav", "--calibrator", "before.wav", "--calibrator-after"
    result = cli(*words, "after.wav", "--format", "json")
    channels = json.loads(result.out)["files"][0]["channels"]
    assert [each["calibrator"]["drift_db"] for each in channels] == [0.2, -0.8]
    assert [each["total"]["leq_db"] for each in channels] == [94, 94]
    assert "-0.80 dB, by after.wav. That is over 0.5 dB" in result.err
    assert result.err.count("in doubt") == 1
    assert "one calibrator" in cli(*words, write("other.wav", tone(250, 2))).err


@pytest.mark.parametrize(
    ("typed", "value", "unit"),
    [
        ("20uPa", 2e-5, "dB SPL"),
        ("2e-5 Pa", 2e-5, "dB SPL"),
        ("1 \u00b5Pa", 1e-6, "dB re 1 \u00b5Pa"),
        ("1e-6 m/s\u00b2", 1e-6, "dB re 1e-06 m/s\u00b2"),
        ("nm/s", 1e-9, "dB re 1 nm/s"),
        ("0,775 V", 0.775, "dB re 0.775 V"),
        ("1 mm/s", 1e-3, "dB re 1 mm/s"),
    ],
)
def test_references_as_people_type_them(typed, value, unit):
    assert parse_reference(typed) == (pytest.approx(value), unit)


def test_vibration(cli, write, totals):
    write("a.wav", tone(25, 10, 1000), rate_hz=1000)
    write("shaker.wav", tone(159.2, 6, 1000, peak=1), rate_hz=1000)
    [row] = [
        line
        for line in cli("analyze", "a.wav", "--range", "1,400").out.splitlines()
        if line[:3] == "25 "
    ]
    assert float(row.split()[1]) == pytest.approx(
        -23.0, abs=0.11
    )  # its last 0.2 s are still inside
    for more in [], ["--calibrator", "shaker.wav", "--calibrator-level", "116.99"]:
        rows, _ = totals("a.wav", "--reference", "1um/s2", "--totals", *more)
        assert (leq_db(rows), rows[0]["unit"]) == ([96.99], "dB re 1 um/s2")
    assert "8000 to" in cli("eq", "a.wav", "-o", "b.wav").err


@pytest.mark.parametrize("rate_hz", [100, 256, 2000, 5000])
def test_low_rates(rate_hz):
    samples = tone(10, 200, rate_hz)
    settings = dict(range_hz=(1, 40), weighting="Z,A,C", start_s=40, interval_s=80)
    for name, levels in audiofx.analyze(samples, rate_hz, **settings).weightings.items():
        expected = -23.01 + (0 if name == "Z" else db(weighting_gain(name, 10)))
        found = [levels.leq_db[10, 0], levels.total.leq_db[0], *levels.intervals.leq_db[:, 10, 0]]
        np.testing.assert_allclose(found, expected, atol=0.03)
        assert levels.total.l50_db == pytest.approx(expected, abs=0.3)  # Fast ripples at 10 Hz
    with pytest.raises(audiofx.AudiofxError, match="100 to 384000 Hz"):
        audiofx.Analyzer(99)
