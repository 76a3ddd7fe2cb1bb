"""What the five voice effects have in common. test_effect_kit.py holds them to EFFECT_CHECKS."""

import numpy as np
import pytest
import soxr

from audiofx import Chain
from audiofx.demo.voice import speak
from audiofx_effects.voice import voice_effects
from support import noise
from voices import RATE, at_level, hum, level_db, through

EFFECTS = {effect.name: effect for effect in voice_effects()}


def rough(rate_hz):
    """The same sound at every rate: a quiet voice with hiss and hum, up to 4 kHz."""
    voice = at_level(np.tile(np.r_[np.zeros(4000), speak(8000)], 2), -36)
    sound = voice + noise(len(voice), level=1e-3)[:, 0] + 3e-3 * hum(50.1, len(voice), rate_hz=8000)
    return soxr.resample(sound, 8000, rate_hz)


@pytest.mark.parametrize("name", EFFECTS)
def test_blocks_and_a_reset_change_nothing_while_it_is_at_work(name):
    """The noise of the general checks has no hum and no voice, so it leaves most of them idle."""
    sound = rough(16_000)[:, None] * [1, -0.5]
    chain = Chain(16_000, 2, [name])
    whole = chain.process(sound)
    chain.reset()
    cuts = np.sort(np.random.default_rng(0).integers(0, len(sound), 200))
    assert np.array_equal(np.concatenate([chain.process(b) for b in np.split(sound, cuts)]), whole)
    assert set(chain.meters[0]) == {meter.name for meter in EFFECTS[name].meters}
    assert np.allclose(whole[:, 1], -0.5 * whole[:, 0], atol=1e-9)  # the image stays


@pytest.mark.parametrize("rate_hz", [8000, 11_025, 44_100, 384_000])
@pytest.mark.parametrize("name", ["denoise", "dehum", "gate threshold_db=-26", "leveller"])
@pytest.mark.sampled("11025")
def test_it_does_as_much_at_every_rate(name, rate_hz):
    def change_db(rate_hz):
        sound = rough(rate_hz)
        return level_db((through(name, sound, rate_hz) - sound)[3 * rate_hz :])

    assert change_db(rate_hz) == pytest.approx(change_db(RATE), abs=1)


@pytest.mark.parametrize(
    ("name", "idle", "ramp"),
    [
        ("denoise", "reduction_db=0", "reduction_db=0@4 30@5"),
        ("gate threshold_db=-30", "range_db=0", "range_db=0@4 30@5"),
        ("deesser freq_hz=2000", "range_db=0", "range_db=0@4 20@5"),
        ("leveller", "max_gain_db=0", "max_gain_db=0@4 20@5"),
    ],
)
def test_a_number_follows_a_ramp(name, idle, ramp):
    sound = rough(RATE)
    still, moving = through(f"{name} {idle}", sound), through(f"{name} {ramp}", sound)
    assert np.allclose(still, sound, atol=1e-12)
    assert np.allclose(moving[: 3 * RATE], sound[: 3 * RATE], atol=1e-12)
    assert level_db((moving - sound)[5 * RATE :]) > -70
