"""Chains on the card: their sound, their delay, and their changes."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.kernels import cache
from audiofx.kernels.ring import ENDED, Ring
from audiofx.live.engine import Engine
from audiofx.live.warm_up import warm_up
from card import LOOP, RATE_HZ, until
from support import PROGRAM, db, noise, tone

LATE = "limiter ceiling_db=-1"  # which looks ahead, and leaves quiet sound alone
EFFECTS = ["filter type=highpass order=4 edges_hz=80", "eq preset=speech", "compressor", LATE]
OPTIONS = [word for each in EFFECTS for word in ("-e", each)]
PRESET = """format = 2
[[effects]]
effect = "eq"
preamp_db = {}
[[effects]]
effect = "limiter"
"""


def through(engine, samples):
    source = np.ascontiguousarray(np.column_stack([samples]), np.float32)
    sink = np.full_like(source, np.nan)
    engine.kernel(source, sink)
    return sink[:, 0]


def comes_back_at(card, gain_db):
    until(lambda: np.allclose(db(card.listen(2400).std(axis=0) * 200**0.5), gain_db, atol=0.1))


def test_bypass_is_as_late_as_the_effects_whatever_their_delay_becomes():
    chain, one = audiofx.Chain(RATE_HZ, 1, [LATE]), np.eye(1)
    engine, samples = Engine(chain, one, one, 1), np.float32(noise(RATE_HZ // 2) / 2)
    engine.bypass.set(True)
    delays = []
    for effects in [LATE], [LATE, LATE], []:
        chain.set_effects(effects)
        engine.follow_latency()
        delays.append(late := chain.delay_frames)
        heard = through(engine, samples)[-4800:]
        np.testing.assert_array_equal(heard, samples[: len(samples) - late, 0][-4800:])
    assert delays[1] > delays[0] > delays[2] == 0


def test_a_delay_that_changes_under_the_bypass_makes_no_click():
    chain, one = audiofx.Chain(RATE_HZ, 1, []), np.eye(1)
    engine, parts = Engine(chain, one, one, 1), []
    engine.bypass.set(True)
    for effects, part in zip([[], [LATE], []], np.split(tone(1000, 0.9), 3), strict=True):
        chain.set_effects(effects)
        engine.follow_latency()
        parts.append(through(engine, part))
    highpass = signal.butter(12, 5000, "highpass", fs=RATE_HZ, output="sos")
    assert db(abs(signal.sosfilt(highpass, np.concatenate(parts))[4800:]).max()) < -110


def test_the_end_of_a_file_comes_out_of_the_delay():
    chain, one = audiofx.Chain(RATE_HZ, 1, [LATE]), np.eye(1)
    player, recorder, samples = Ring(1024, 1), Ring(8192, 1), np.float32(noise(600) / 2)
    engine = Engine(chain, one, one, 1, player=player, recorder=recorder)
    player.write(samples)
    player.marks[ENDED] = 1
    through(engine, np.zeros(600))
    assert not engine.drained
    through(engine, np.zeros(4000))
    assert (engine.drained, engine.starved) == (True, 0)
    np.testing.assert_array_equal(recorder.read()[chain.delay_frames :], samples)


def test_a_first_change_needs_no_new_kernel(tmp_path):
    (tmp_path / "peak.txt").write_text("Filter: ON PK Fc 1000 Hz Gain 3 dB Q 1\n")
    preset = audiofx.load_preset(tmp_path / "peak.txt")
    effects = ["mix matrix=mono", {"effect": "eq", "preset": preset}, f"{LATE} bypass=true"]
    for change in (
        lambda chain: chain.set(1, preset=preset.with_band("1k", 1)),
        lambda chain: chain.bypass(2, False),
        lambda chain: chain.bypass(0),
    ):
        cache.address.cache_clear()
        chain = audiofx.Chain(RATE_HZ, 2, effects, out_channels=2)
        engine = Engine(chain, np.eye(2), np.eye(2), 2)
        warm_up(chain)
        loaded = cache.address.cache_info().misses
        change(chain)
        engine.follow_latency()
        assert cache.address.cache_info().misses == loaded


def test_a_played_chain_is_recorded_as_apply_writes_it(card, tmp_path):
    samples, out = np.float32(noise(RATE_HZ // 3, 2) * 3), tmp_path / "out.wav"
    soundfile.write(tmp_path / "in.wav", samples, RATE_HZ, "FLOAT")
    files = "--play", tmp_path / "in.wav", "--record", out
    program = card.spawn(*PROGRAM, "live", "apply", *OPTIONS, *files)
    assert program.finish() == 0, program.err
    expected = audiofx.apply(samples.astype(float), RATE_HZ, EFFECTS)
    np.testing.assert_allclose(soundfile.read(out)[0], expected, rtol=0, atol=1e-6)
    late_ms = audiofx.Chain(RATE_HZ, 2, EFFECTS).delay_frames / 48
    assert f"ms (effects {late_ms:.1f})" in program.err


@pytest.mark.exhaustive
def test_a_chain_through_the_card_equals_offline_and_is_as_late_as_it_says(card):
    card.run("live", "apply", *LOOP, *OPTIONS)
    samples, chain = np.float32(noise(RATE_HZ, 2) * 3), audiofx.Chain(RATE_HZ, 2, EFFECTS)
    card.play(samples, repeat=False)
    heard = card.heard(len(samples) + 256)[256:][: len(samples)]
    np.testing.assert_allclose(heard, chain.process(samples.astype(float)), rtol=0, atol=1e-6)


@pytest.mark.exhaustive
def test_keys_bypass_effects_and_a_saved_chain_applies(card, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(PRESET.format(-6))
    card.play(tone(1000, 1))
    options = "--preset", path, "-e", "eq preamp_db=-3"
    terminal = card.terminal(*PROGRAM, "live", "apply", *LOOP, *options)
    terminal.expect("3 on   eq preamp_db=-3")
    comes_back_at(card, -9)
    terminal.press("\x1b[A ")
    terminal.expect("3 off  eq")
    comes_back_at(card, -6)
    path.write_text(PRESET.format(-12))
    comes_back_at(card, -15)
    terminal.press("q")
    assert terminal.program.finish() == 0


@pytest.mark.exhaustive
def test_sliders_move_on_top_of_a_chain_and_are_saved_with_it(card, tmp_path):
    (tmp_path / "mine.toml").write_text(PRESET.format(-6))
    card.play(tone(1000, 1))
    terminal = card.terminal(*PROGRAM, "live", "eq", *LOOP, "--preset", tmp_path / "mine.toml")
    terminal.expect("then eq, limiter")
    terminal.press("\x1b[A\x1b[Asboth\r")
    terminal.expect("Saved the preset")
    comes_back_at(card, -4)
    heard = audiofx.apply(tone(1000, 0.5), RATE_HZ, "both")[-9600:-4800]
    assert db(heard.std() * 200**0.5) == pytest.approx(-4, abs=0.1)


def test_ramps_and_a_long_sidechain_are_played_as_apply_writes_them(card, tmp_path):
    samples, out = np.float32(noise(6 * RATE_HZ, 2)), tmp_path / "out.wav"
    soundfile.write(tmp_path / "in.wav", samples, RATE_HZ, "FLOAT")
    soundfile.write(key := tmp_path / "key.wav", tone(1.3, 7, peak=0.9), RATE_HZ)
    effects = [LATE, f"compressor sidechain={key} ratio=2@0 9@5", "gain gain_db=-30@0 0@1 wet=0.9"]
    files = "--play", tmp_path / "in.wav", "--record", out
    options = [word for each in effects for word in ("-e", each)]
    program = card.spawn(*PROGRAM, "live", "apply", *options, *files)
    assert program.finish() == 0, program.err
    expected = audiofx.apply(samples.astype(float), RATE_HZ, effects)
    np.testing.assert_allclose(soundfile.read(out)[0], expected, rtol=0, atol=1e-6)
