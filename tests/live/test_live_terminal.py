"""The displays and their keys, on a real terminal."""

import re
import signal

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.cli.live.curve import ChainCurve
from audiofx.filters.grids import grid_named
from audiofx.views.terminal.bars import BandLayout
from card import LOOP, until
from support import PROGRAM, db, tone

UP, DOWN, RIGHT, LEFT = (f"\x1b[{code}" for code in "ABCD")


def comes_back_at(card, *gains_db):
    until(lambda: np.allclose(db(card.listen(2400).std(axis=0) * 200**0.5), gains_db, atol=0.1))


def assert_restored(terminal):
    assert terminal.mode() == terminal.first_mode
    until(lambda: terminal.tail.endswith("\x1b[?25h\x1b[?1049l"), "the cursor and the first screen")


def test_keys_move_sliders_bypass_and_save(card, config_folder):
    card.play(tone(2000, 1))
    terminal = card.terminal(*PROGRAM, "live", "eq", *LOOP, "--bands", "octave")
    terminal.expect("1000 Hz +0.0 dB")
    terminal.press(RIGHT + UP * 4 + "\x1b[5~" + DOWN)
    terminal.expect("2000 Hz +6.0 dB")
    comes_back_at(card, 6, 6)
    terminal.press("cc0-b")
    terminal.expect("BYPASS")
    comes_back_at(card, 0, 0)
    terminal.press("b")
    comes_back_at(card, 5, -1)
    terminal.press("usquix\x7fet\r")
    terminal.expect("Saved the preset")
    saved = audiofx.load_preset("quiet").tones(2)
    assert [(each.gains_db[6], each.preamp_db) for each in saved] == [(6, 0), (0, 0)]
    before = (config_folder / "quiet.toml").read_bytes()
    terminal.press("fsquiet\r")
    terminal.expect("Replace quiet.toml? y/n")
    terminal.press("ns../out\r")
    terminal.expect("cannot name a preset")
    assert (config_folder / "quiet.toml").read_bytes() == before
    terminal.press("n")
    terminal.expect("Equalizer, bass-boost")
    terminal.press("q")
    assert terminal.program.finish() == 0
    assert_restored(terminal)


@pytest.mark.parametrize("end", ["terminate", "unplug"])
@pytest.mark.sampled(1)
def test_analyzer_draws_the_tone_and_restores_the_terminal(card, end):
    card.play(tone(1000, 1))
    terminal = card.terminal(*PROGRAM, "live", "analyze", "--input", "PortAudio")
    terminal.expect("loudest 1000 Hz at -23.0")
    labels = next(line for line in terminal.lines if " 1k " in line)
    top = next(line for line in terminal.lines[2:] if line[5:].strip("· "))
    assert [i for i, c in enumerate(top) if i > 4 and c not in "· "] == [labels.index(" 1k") + 1]
    if end == "unplug":
        card.unplug()
        assert terminal.program.finish() == 1
    else:
        assert terminal.program.interrupt(signal.SIGTERM) == 0
    assert_restored(terminal)


@pytest.mark.parametrize("command", ["apply", "eq"])
@pytest.mark.sampled(1)
def test_gain_reduction_is_shown(card, tmp_path, command):
    effect = "compressor threshold_db=-40 ratio=2 knee_db=0 attack_ms=1 release_ms=500"
    (tmp_path / "p.toml").write_text(f"format = 2\neffects = ['{effect}', 'limiter']\n")
    card.play(tone(1000, 1))  # whose peaks are 20 dB over the threshold
    terminal = card.terminal(*PROGRAM, "live", command, *LOOP, "--preset", tmp_path / "p.toml")
    terminal.expect("compressor: gain reduction  10.0 dB [█")
    terminal.expect("limiter: gain reduction      0.0 dB [ ")
    terminal.press("q")
    assert terminal.program.finish() == 0


def test_a_sidechain_within_a_branch_is_not_recorded_over(card, tmp_path):
    key, preset = tmp_path / "key.wav", tmp_path / "p.toml"
    soundfile.write(key, tone(1000, 1), 48_000)
    branches = "branches = [[], ['compressor sidechain=key.wav']]"
    preset.write_text(f"format = 2\n[[effects]]\neffect = 'parallel'\n{branches}\n")
    arguments = "live", "apply", *LOOP, "--preset", preset, "--record", key, "--force"
    program = card.spawn(*PROGRAM, *arguments)
    assert program.finish() == 2
    assert "would destroy it" in program.err
    assert soundfile.info(key).frames == 48_000


def test_the_curve_shows_filters_and_effects_behind_the_sliders(tmp_path):
    (tmp_path / "peak.txt").write_text("Filter: ON PK Fc 1120 Hz Gain 9 dB Q 20\n")
    lowpass = "filter type=lowpass order=2 edges_hz=8000"
    chain = audiofx.Chain(48_000, 2, [{"effect": "eq", "preset": tmp_path / "peak.txt"}, lowpass])
    columns = BandLayout(grid_named("third").labels_hz, 79)
    freq_hz = columns.curve_hz()
    curve_db = ChainCurve(chain).gains_db(freq_hz, 0)
    spectrum = abs(np.fft.rfft(chain.process(np.eye(48_000, 1) * [1, 1])[:, 0]))
    wanted_db = np.interp(freq_hz, np.arange(24_001), db(spectrum + 1e-9))
    np.testing.assert_allclose(curve_db[:-1], wanted_db[:-1], atol=0.05)
    lines = columns.sliders([0] * 31, 0, 9, curve_db)
    dots = [[m.start() for m in re.finditer("[⣀⠤⠒⠉]", plain(line))] for line in lines]
    assert dots[:3] == [[], [plain(columns.labels()).index(" 1k") + 2], []]  # +12, +9, +6 dB
    assert 5 + len(freq_hz) - 1 in dots[-1]


def plain(line):
    return re.sub(r"\x1b\[[\d;]*m", "", line)
