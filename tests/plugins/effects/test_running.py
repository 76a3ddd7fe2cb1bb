"""What all built-in effects owe a chain: no clicks, any blocks, and a true account of memory."""

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import Chain
from audiofx.host.registry import installed
from audiofx.plugin import EFFECT_CHECKS
from support import db, noise

RATE_HZ = 48_000
# Each effect at work, and changes to it.
EFFECTS = {
    "convolver": ({}, [{"gain_db": -20}, {"wet": 0.3}, {"response_channel": 2}, {"channels": "L"}]),
    "mix": ({"matrix": "0.2,1;-1,0"}, [{"matrix": "swap"}, {"matrix": "mono"}]),
    "delay": ({"time_ms": "0.26,7.5"}, [{"time_ms": 400.4}, {"time_ms": 0}]),
    "crossfeed": ({}, [{"level_db": 30}, {"cutoff_hz": 3000}]),
    "compressor": (
        {"release_ms": 30},
        [
            {"threshold_db": -60, "ratio": 20},
            {"attack_ms": 0, "release_ms": 5000},
            {"threshold_db": 0},
            {"knee_db": 48, "makeup_db": 6},
        ],
    ),
    "limiter": ({"ceiling_db": -12, "release_ms": 20}, [{"ceiling_db": -40}, {"ceiling_db": 0}]),
}


@pytest.fixture(params=EFFECTS)
def effect(request, response):
    if request.param == "convolver":
        return response(noise(20_000, 4, level=0.005, seed=3))
    return {"effect": request.param, **EFFECTS[request.param][0]}


@pytest.mark.sampled(2)
def test_no_change_clicks(effect):
    chain, frames = Chain(RATE_HZ, 2), 48_013
    moves = [
        lambda: None,
        lambda: chain.insert(0, effect),
        lambda: chain.bypass(0),
        lambda: chain.bypass(0, False),
        *(lambda new=new: chain.set(0, **new) for new in EFFECTS[effect["effect"]][1]),
        lambda: chain.set_effects([effect]),
        lambda: chain.remove(0),
    ]
    x = np.sin(2 * np.pi * 1000 * np.arange(frames * len(moves)) / RATE_HZ)[:, None] * [0.9, -0.4]
    out = []
    for move, block in zip(moves, np.split(x, len(moves)), strict=True):
        move()
        out.append(chain.process(block))
    assert np.abs(out[1] - x[frames : 2 * frames]).max() > 0.1
    assert np.array_equal(out[-1][-1000:], x[-1000:])
    highpass = signal.ellip(12, 0.1, 140, 5000, "high", fs=RATE_HZ, output="sos")
    high = np.abs(signal.sosfilt(highpass, np.concatenate(out), axis=0)).max(axis=1)
    assert db(high[frames:].max()) < -80


def test_any_split_and_a_reset_give_the_same_bits(effect):
    x, chain = noise(30_000, 2, level=0.3), Chain(RATE_HZ, 2, [effect])
    whole = chain.process(x)
    chain.reset()
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 400, 120))
    assert np.array_equal(np.concatenate([chain.process(b) for b in np.split(x, cuts)]), whole)


def test_the_past_is_forgotten_after_the_declared_memory(effect):
    loud, fresh = Chain(RATE_HZ, 2, [effect]), Chain(RATE_HZ, 2, [effect])
    loud.process(noise(4999, 2, level=1, seed=5))
    x = noise(loud.memory_frames + 2000, 2, level=0.02)
    assert np.abs(loud.process(x) - fresh.process(x))[loud.memory_frames :].max() < 1e-9


def ends_of(setting):
    if setting.kind == "rows":
        return [[[end, 0], [end, end]] for end in (setting.low, setting.high)]
    return [setting.low, setting.high] if setting.kind in ("number", "numbers") else []


@pytest.mark.parametrize("rate_hz", [8000, 384_000])
@pytest.mark.sampled(4)
def test_the_ends_of_each_range_give_finite_sound_and_keep_silence(effect, rate_hz):
    x = np.concatenate([np.zeros((500, 2)), noise(2000, 2, level=10)])
    settings = installed().effect(effect["effect"]).settings
    changes = [{each.name: value} for each in settings for value in ends_of(each)]
    assert changes
    for change in changes:
        out = Chain(rate_hz, 2, [effect | change]).process(x)
        assert np.isfinite(out).all()
        assert not out[:500].any()
        if "matrix" in change:
            np.testing.assert_allclose(out, x @ np.transpose(change["matrix"]), atol=1e-9)


@pytest.mark.exhaustive
def test_the_kit_passes(effect):
    name = effect.pop("effect")
    for check in EFFECT_CHECKS:
        check(installed().effect(name), **effect)


def test_a_chain_of_all_is_each_in_turn(response):
    effects = [{"effect": name, **EFFECTS[name][0]} for name in EFFECTS]
    effects[0] = response(noise(3000, 4, level=0.02))
    x = np.pad(noise(9000, 2, level=0.3), ((100, 0), (0, 0)))
    wanted = x
    for each in effects:
        wanted = Chain(RATE_HZ, 2, [each]).process(wanted)
    chain = Chain(RATE_HZ, 2, effects)
    assert np.array_equal(chain.process(x), wanted)
    in_step = audiofx.apply(x, RATE_HZ, effects)
    assert in_step[:8000] == pytest.approx(wanted[chain.delay_frames :][:8000], abs=1e-9)
