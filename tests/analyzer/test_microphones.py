"""A microphone's response is taken off."""

import json

import numpy as np
import pytest

import audiofx
from audiofx.analyzer.microphone import inverse_filter
from audiofx.cli.live.lines import BandLines
from audiofx.common.notices import collect_notices
from audiofx.correction.measurements.responses import read_response
from audiofx.panel.session import PanelSession
from audiofx.presets.model import Preset
from support import db, noise, tone

RATE = 48_000
TEXT = '"Sens Factor =-.8dB, SERNO: 1"\n10 -5\n40 -1\n250 0.5\n1000 0\n9000 6\n20000 -4\n'


@pytest.fixture
def mic(tmp_path):
    (tmp_path / "mic.txt").write_text(TEXT)
    return tmp_path / "mic.txt"


def assert_taken_off(path, rate_hz):
    """Periodic pink noise, and the same as the microphone would give it, made with an FFT."""
    rows = np.loadtxt(path, comments=("*", '"'))
    freq_hz = np.maximum(np.fft.rfftfreq(rate_hz, 1 / rate_hz), 1)
    spectrum = np.fft.rfft(noise(rate_hz)[:, 0]) * (freq_hz > 10) / freq_hz**0.5
    gain = 10 ** (np.interp(np.log(freq_hz), np.log(rows[:, 0]), rows[:, 1]) / 20)
    both = np.tile(np.fft.irfft([spectrum, spectrum * gain]), 3).T
    settings = dict(microphone={2: audiofx.load_microphone(path)}, weighting="Z,A,C", start_s=2)
    for levels in audiofx.analyze(both, rate_hz, **settings).weightings.values():
        errors_db = np.diff([*levels.leq_db, levels.total.leq_db])
        np.testing.assert_allclose(errors_db, 0, atol=0.05)


def test_a_curve_is_taken_off_bands_and_totals(mic):
    assert_taken_off(mic, RATE)


@pytest.mark.parametrize("rate_hz", [44_100, pytest.param(96_000, marks=pytest.mark.exhaustive)])
def test_makers_files(samples, rate_hz):
    for path in sorted((samples / "measurements" / "mics").iterdir()):
        assert_taken_off(path, rate_hz)
        curve = read_response(path)
        bank, taps = inverse_filter([curve], rate_hz)
        middles_hz = 1000 * 10 ** (np.arange(-17, 14) / 10)
        errors_db = db(bank.state_response(middles_hz) @ taps[0]) + curve.at(middles_hz)
        np.testing.assert_allclose(errors_db, 0, atol=0.1)


def test_the_command_and_the_calibrator(mic, write, totals):
    write("a.wav", tone(4000, 2)[:, None] * [1, 1])
    rows, _ = totals("a.wav", "--mic", "2:mic.txt")
    at_4k_db = 6 * np.log(4) / np.log(9)
    assert [float(r["leq_db"]) for r in rows] == pytest.approx(
        [-23.01, -23.01 - at_4k_db], abs=0.02
    )
    write("mono.wav", tone(4000, 2))
    for calibrator in "a.wav", "mono.wav":
        for which in "mic.txt", "R:mic.txt":
            rows, _ = totals("a.wav", "--totals", "--mic", which, "--calibrator", calibrator)
            assert [float(row["leq_db"]) for row in rows] == pytest.approx([94, 94], abs=0.02)
    assert (
        audiofx.analyze_file(mic.with_name("a.wav"), microphone=mic).microphones == (str(mic),) * 2
    )


def test_live_frames(mic, capfd):
    settings = dict(microphone=audiofx.load_microphone(mic), weighting="Z,C", dc_offset=0)
    analyzer = audiofx.Analyzer(RATE, **settings)
    analyzer.process(tone(3000, 2))
    frames = BandLines(analyzer, 1, as_json=True)
    line = json.loads(frames._json(1))
    frames.close()
    assert line["total_db"] == pytest.approx([-26.01], abs=0.03)
    assert line["weightings"]["C"]["total_db"] == pytest.approx([-26.46], abs=0.03)


def test_the_panel(mic):
    panel_session = PanelSession([], Preset(), microphone=audiofx.load_microphone(mic))
    try:
        panel_session.analyzer.choose(bands="octave")
        running = panel_session.analyzer._running
        running.process(tone(3000, 1, running.rate_hz)[:, None] * np.ones(running.channels))
        assert panel_session.analyzer.levels(playing=True)["total"]["leq"] == -26.0
        assert "mic.txt" in panel_session.analyzer.shown["notices"][-1]
    finally:
        panel_session.close()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hz,dB\n20,-42\n1000,-40\n20000,-37\n", "taken for its sensitivity"),
        ("Hz,Correction\n20,-2\n1000,0\n20000,3\n", "turn its signs"),
        ("100 -2\n1000 0\n20000 3\n", "nearest value is taken off the bands at 20, 25"),
        ("2 -60\n20 -2\n1000 0\n20000 3\n", "held there"),
        ("20 0\n1000 0\n1010 15\n1020 0\n20000 0\n", "bends too sharply near"),
    ],
)
@pytest.mark.sampled(1)
def test_an_odd_file_gets_a_notice(mic, text, message):
    mic.write_text(text)
    with collect_notices() as told:
        audiofx.Analyzer(RATE, microphone=audiofx.load_microphone(mic))
    assert message in told[0]


def test_a_measurement_is_no_microphone(mic):
    with pytest.raises(audiofx.AudiofxError, match="give load_microphone"):
        audiofx.Analyzer(RATE, microphone=mic)
    mic.write_text("20 70\n1000 75\n20000 68\n")
    with pytest.raises(audiofx.AudiofxError, match="is a measurement"):
        audiofx.load_microphone(mic)
