"""The feedback guard mutes only on evidence: sounds that are like a howl play on."""

import numpy as np
import pytest
from scipy import signal

from audiofx.live.feedback.echo import EchoPath
from audiofx.live.feedback.loop_gain import QUIET_TONE, LoopGainTest, LoopVerdict
from audiofx.live.feedback.probe import FeedbackProbe
from hard_sounds import hard_sound
from room import RATE_HZ, cable, room, run

ROOMS = (0.3, 0.8), (0.4, 0.5), (0.6, 0)  # reverberation time, and the direct sound's share


def converter(samples):
    return np.clip(samples, -1, 1)


@pytest.mark.parametrize("length_s", [0.45, 0.5, 0.55, 0.6, 0.65, 0.7])
@pytest.mark.sampled(2)
def test_a_square_lead_with_a_soft_attack_is_not_muted_without_a_loop(length_s):
    times_s = np.arange(int(length_s * RATE_HZ)) / RATE_HZ
    attack, release = np.minimum(times_s / 0.2, 1), np.minimum((length_s - times_s) / 0.01, 1)
    envelope, gap = 0.5 * 100 ** (attack - 1) * release, np.zeros(int(0.3 * RATE_HZ))
    notes = [
        np.r_[envelope * np.sign(np.sin(2 * np.pi * freq_hz * times_s)), gap]
        for freq_hz in (220, 247, 262, 294, 330, 349)
    ]
    sound = np.concatenate([np.zeros(RATE_HZ // 2), *notes])
    result = run(sound + np.random.default_rng(0).normal(0, 1e-4, len(sound)))
    assert not result.muted
    assert result.longest_dip_s() == 0


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.sampled(4)
def test_a_hard_sound_is_never_lowered_without_a_loop(seed):
    result = run(hard_sound(seed))
    assert not result.muted
    assert result.longest_dip_s() == 0


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.sampled(4)
def test_a_hard_sound_is_back_within_a_second_in_a_room_with_10_db_of_margin(seed):
    reverberation_s, direct = ROOMS[seed % len(ROOMS)]
    path = room(-10, seed, reverberation_s=reverberation_s, direct=direct)
    result = run(hard_sound(seed), path, shape=converter)
    assert not result.muted
    assert result.longest_dip_s() < 1


@pytest.mark.parametrize("seed", [0, 4, 6, 8])
@pytest.mark.parametrize(
    ("effects", "gain_db"), [(["delay time_ms=700"], -12), (["vocoder"], -26), ([], -10)], ids=str
)
@pytest.mark.sampled(2)
def test_an_input_that_is_all_echo_is_not_muted_if_the_loop_is_stable(effects, gain_db, seed):
    """A delay plays on after the note, and a vocoder sends out pitches that the voice lacks."""
    for path in room(gain_db, seed), cable(gain_db, 0.12):
        assert not run(hard_sound(seed), path, effects).muted


def loop_gain_verdict(background, gain=0.0):
    """Cut a loud 1 kHz note, and test a loop of this gain and 20 ms while `background` plays."""
    probe, block = FeedbackProbe(RATE_HZ, 1, 1), RATE_HZ // 50
    note = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(25 * block) / RATE_HZ)[:, None]
    probe.kernel(note, note.copy())
    steps = LoopGainTest(probe, EchoPath(0.02, 0, 0), 0).run(QUIET_TONE)
    probe.attenuate(np.inf)
    out = np.zeros((block, 1))
    for part in background.reshape(-1, block, 1):
        heard = part + gain * out
        out = heard.copy()
        probe.kernel(heard, out)
        try:
            next(steps)
        except StopIteration as end:
            return end.value
    pytest.fail("The test of the loop gain did not end.")


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [
        (0, LoopVerdict.STABLE),
        (0.6, LoopVerdict.STABLE),
        (1, LoopVerdict.HOWLS),
        (-4, LoopVerdict.HOWLS),
    ],
)
def test_the_tone_measures_the_loop_gain(gain, verdict):
    assert loop_gain_verdict(np.random.default_rng(0).normal(0, 1e-3, 3 * RATE_HZ), gain) is verdict


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.sampled(1)
def test_no_other_sound_at_the_same_pitch_passes_for_the_tone(seed):
    rng, times_s = np.random.default_rng(seed), np.arange(3 * RATE_HZ) / RATE_HZ
    verdicts = []
    for _ in range(15):
        level = QUIET_TONE * rng.uniform(0.7, 4) * (times_s > rng.uniform(0, 0.1))
        next_note = np.sin(2 * np.pi * (1000 + rng.uniform(-6, 6)) * times_s)
        band = signal.iirpeak(1000, rng.uniform(50, 500), fs=RATE_HZ)
        reverberation = signal.lfilter(*band, rng.normal(size=len(times_s)))
        for sound in next_note, reverberation / reverberation.std():
            verdicts.append(loop_gain_verdict(level * sound))
    assert LoopVerdict.UNKNOWN in verdicts  # loud enough to count, had it followed the inversions
    assert LoopVerdict.HOWLS not in verdicts
