"""What all the studio effects owe a chain."""

import tomllib

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import Chain
from audiofx.demo.music import play
from audiofx.host.registry import installed
from audiofx.pipelines.base import tail_of
from audiofx.plugin import EFFECT_CHECKS
from support import ROOT, db, noise, tone

RATE_HZ = 48_000
# Each effect at work, and changes to it.
EFFECTS = {
    "reverb": ({"decay_s": 0.5}, [{"decay_s": 8}, {"damping": 1}, {"predelay_ms": 133.3}]),
    "echo": (
        {"time_ms": 40.3, "damping": 0.3, "ping_pong": True},
        [{"time_ms": 333.3}, {"feedback": 0.9}, {"ping_pong": False}, {"damping": 1}],
    ),
    "chorus": (
        {"feedback": 0.5},
        [{"speed_hz": 5}, {"delay_ms": 20}, {"depth": 0.5}, {"feedback": -0.5}, {"spread_deg": 0}],
    ),
    "phaser": (
        {"feedback": 0.5},
        [{"speed_hz": 5}, {"freq_hz": 2000}, {"depth": 0.1}, {"feedback": -0.5}, {"stages": 8}],
    ),
    "width": ({"width": 2}, [{"width": 0}, {"width": 4}]),
    "distortion": ({"drive_db": 0}, [{"drive_db": 6}, {"output_db": 0}, {"curve": "hard"}]),
    "pitch": ({"semitones": 3}, [{"semitones": -7}, {"semitones": 12}, {"window_ms": 50}]),
}
PRESETS = ("hall", "small-room", "ping-pong", "slapback", "flanger", "overdrive", "octave-down")


def step_of(name, **settings):
    return {"effect": name, **EFFECTS[name][0], **settings}


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", EFFECTS)
@pytest.mark.parametrize("check", EFFECT_CHECKS, ids=lambda check: check.__name__)
def test_the_kit_passes(name, check):
    check(installed().effect(name), **EFFECTS[name][0])


@pytest.mark.parametrize("name", EFFECTS)
def test_no_change_clicks(name):
    level = 0.02 if name == "distortion" else 0.3  # its own harmonics must not count
    chain, changes = Chain(RATE_HZ, 2, [step_of(name)]), EFFECTS[name][1]
    x = tone(1000, 2 * (1 + len(changes)), peak=level)[:, None] * [1, -0.4]
    x[:4800] *= np.hanning(9600)[:4800, None]
    blocks = np.split(x, 1 + len(changes))
    out = [chain.process(blocks[0])]
    for change, block in zip(changes, blocks[1:], strict=True):
        chain.set(0, **change)
        out.append(chain.process(block))
    out = np.concatenate(out)
    assert np.abs(out - Chain(RATE_HZ, 2, [step_of(name)]).process(x)).max() > level / 10
    highpass = signal.ellip(12, 0.1, 140, 8000, "high", fs=RATE_HZ, output="sos")
    assert db(signal.sosfilt(highpass, out, axis=0)).max() < -80


@pytest.mark.parametrize("name", EFFECTS)
def test_every_number_takes_a_ramp_and_gives_the_same_bits_in_any_blocks(name):
    numbers = [each for each in installed().effect(name).settings if each.kind == "number"]
    ramps = {
        each.name: f"{each.default}@0.05 {(3 * each.default + each.high) / 4}@0.3"
        for each in numbers
        if each.name != "window_ms"
    }
    x, chain = noise(20_000, 2), Chain(RATE_HZ, 2, [{"effect": name, **ramps}])
    whole = chain.process(x)
    assert np.abs(whole - Chain(RATE_HZ, 2, [name]).process(x)).max() > 0.01
    chain.reset()
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 400, 90))
    parts = np.concatenate([chain.process(each) for each in np.split(x, cuts)])
    np.testing.assert_allclose(parts, whole, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", EFFECTS)
@pytest.mark.parametrize(("rate_hz", "channels"), [(8000, 1), (44_100, 19), (384_000, 2)])
@pytest.mark.sampled(4)
def test_the_defaults_keep_the_channels_and_about_the_level(name, rate_hz, channels):
    x = noise(rate_hz // 2, channels, level=0.05)
    x = signal.lfilter(*signal.butter(2, 3000, fs=rate_hz), x, axis=0)
    out = audiofx.apply(x, rate_hz, [name])
    assert out.shape == x.shape
    assert (np.abs(db(out.std(axis=0) / x.std(axis=0))) < 6.1).all()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "effect",
    [
        "reverb decay_s=30 damping=0",
        "echo feedback=0.95",
        "echo feedback=0.95 time_ms=1 ping_pong=true",
        "chorus feedback=0.95",
        "chorus feedback=-0.95 depth=1 speed_hz=10 delay_ms=50",
        "chorus feedback=0.95 depth=1 speed_hz=10 delay_ms=0.2",
        "phaser feedback=0.95",
        "phaser feedback=-0.95 depth=1 speed_hz=10 stages=12 freq_hz=50",
        "phaser feedback=0.95 depth=1 speed_hz=10 stages=12 freq_hz=8000",
    ],
)
def test_ten_minutes_of_the_most_feedback_stay_bounded_and_die_away(effect):
    chain, levels = Chain(RATE_HZ, 2, [f"{effect} wet=1"]), []
    for seed in range(60):
        out = chain.process(noise(10 * RATE_HZ, 2, seed=seed))
        levels.append(db(out.std() / 0.1))
    # Noise through a comb gains 1 / sqrt(1 - feedback^2), which is 10.1 dB. A phaser's top peak
    # is octaves wide, so noise can gain nearly what a tone does.
    assert max(levels) < (db(1 / (1 - 0.95)) if effect.startswith("phaser") else 12)
    assert np.mean(levels[-10:]) == pytest.approx(np.mean(levels[5:15]), abs=0.2)
    for silence in np.array_split(np.zeros((tail_of(chain), 2), np.float32), 20):
        chain.process(silence)
    after = db(chain.process(np.zeros((RATE_HZ, 2)))).max()
    print(f"{effect}: at most {max(levels):+.1f} dB; {after:.0f} dBFS after its tail")
    assert after < -120


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.sampled(2)
def test_a_preset_changes_music_and_keeps_about_its_level(name):
    steps = tomllib.loads((ROOT / f"presets/audiofx_presets/{name}.toml").read_text())["effects"]
    assert all(step["effect"].startswith("audiofx:") for step in steps)
    x = play(RATE_HZ)[: 3 * RATE_HZ]
    out = audiofx.apply(x, RATE_HZ, name)
    assert abs(db(out.std() / x.std())) < 4.5
    assert (out - x).std() > 0.1 * x.std()
