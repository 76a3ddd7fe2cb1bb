"""The guard against feedback: loops are muted, and nothing else is."""

import signal as signals
import sys

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx.common.errors import SettingError
from audiofx.common.notices import collect_notices
from audiofx.files.reader import open_audio
from audiofx.live.checks import refuse_cable
from audiofx.live.engine import Engine
from card import LOOP, until
from room import RATE_HZ, cable, resonance, room, run
from support import PROGRAM, ROOT, db, noise, tone

AUDIO = ROOT.parent / "shared" / "samples" / "audio"
slow = pytest.mark.exhaustive
GAINS_DB = [1, pytest.param(3, marks=slow), pytest.param(6, marks=slow), 12]
TIMES_S = np.arange(3 * RATE_HZ) / RATE_HZ
SINE = np.sin(2 * np.pi * 440 * TIMES_S)


def hiss(seconds, level=1e-3, rate_hz=RATE_HZ):
    return np.random.default_rng(1).normal(0, level, round(seconds * rate_hz))


def converter(samples):
    return np.clip(samples, -1, 1)


def amplifier(samples):
    """Saturates at -10 dBFS, so that a howl never reaches the safety limiter."""
    return 0.3 * np.tanh(samples / 0.3)


def swell(rate_db_s):
    return 10 ** (np.minimum(rate_db_s * TIMES_S - 50, 0) / 20)


def organ():
    pipes = sum(np.sin(2 * np.pi * 220 * k * TIMES_S + k) / k for k in (1, 2, 3, 4, 6, 8))
    return 0.3 * pipes * -np.expm1(-TIMES_S / 0.05)


SOUNDS = {
    "full-scale tone": lambda: SINE,
    "square wave": lambda: np.sign(SINE),
    "sweep": lambda: 0.9 * signal.chirp(TIMES_S, 20, 3, 20_000, "log"),
    "organ note": organ,
    "slow swell": lambda: 0.9 * SINE * swell(17),
    "fast swell": lambda: 0.9 * SINE * swell(150),
    "swell that stops": lambda: 0.9 * SINE * swell(40) * (TIMES_S < 1.25),
    "swell of noise": lambda: hiss(3, 0.2) * swell(20),
    "looped noise": lambda: np.tile(np.random.default_rng(0).uniform(-1, 1, 4800), 30),
}


def assert_muted_in_time(result, within_s=0.5):
    assert result.muted
    assert result.howl_s() < within_s
    assert not result.out[-100:].any()


def assert_never_lowered(result):
    assert not result.muted
    assert result.longest_dip_s() == 0


@pytest.mark.parametrize("gain_db", GAINS_DB)
@pytest.mark.parametrize("delay_s", [0.0053, 0.04, pytest.param(0.12, marks=slow)])
def test_a_cable_is_muted_within_half_a_second(gain_db, delay_s):
    seconds = 1.5 + 50 * delay_s / gain_db
    assert_muted_in_time(run(hiss(seconds), cable(gain_db, delay_s)))
    hum = hiss(seconds) + tone(1000, seconds, peak=0.01)
    # This one clips before the probe noise has been round once.
    within_s = 0.6 if (gain_db, delay_s) == (12, 0.12) else 0.5
    assert_muted_in_time(run(hum, cable(gain_db, delay_s), shape=converter), within_s)


@pytest.mark.parametrize("gain_db", GAINS_DB)
@pytest.mark.parametrize("shape", [None, converter, amplifier])
@pytest.mark.parametrize(
    ("reverberation_s", "direct"),
    [(0.3, 0.8), pytest.param(0.5, 0.5, marks=slow), pytest.param(0.6, 0, marks=slow)],
)
@pytest.mark.sampled(2)
def test_a_room_is_muted_within_half_a_second(gain_db, shape, reverberation_s, direct):
    path = room(gain_db, gain_db, reverberation_s=reverberation_s, direct=direct)
    assert_muted_in_time(run(hiss(1.5 + 6 / gain_db), path, shape=shape))


@pytest.mark.parametrize("gain_db", GAINS_DB)
def test_a_howl_that_the_chain_holds_down_is_muted_too(gain_db):
    effects = [f"eq preamp_db={gain_db}", "limiter ceiling_db=-6"]
    assert_muted_in_time(run(hiss(1.5) + tone(1000, 1.5, peak=0.01), cable(0, 0.0053), effects))


@pytest.mark.parametrize(("gain_db", "centre_hz", "q"), [(9, 231, 7), (12, 700, 2), (2, 2163, 4)])
@pytest.mark.parametrize("shape", [None, converter])
def test_a_click_in_a_narrow_resonance_is_muted_in_time(gain_db, centre_hz, q, shape):
    sound = hiss(1.5 + 4 / gain_db, 3e-5)
    sound[9000] = 0.03
    assert_muted_in_time(run(sound, resonance(gain_db, centre_hz, q, 0.052), shape=shape))


@pytest.mark.parametrize("rate_hz", [8000, 44_100, pytest.param(192_000, marks=slow)])
def test_at_other_rates(rate_hz):
    path = room(6, rate_hz=rate_hz, reverberation_s=0.3)
    assert_muted_in_time(run(hiss(2, rate_hz=rate_hz), path, rate_hz=rate_hz))


def test_a_howl_under_a_compressor_is_muted_when_it_comes_back():
    sound = hiss(3, 3e-5)
    sound[9000] = 0.03
    assert run(sound, resonance(6, 2305, 12, 0.022), "podcast").muted


def test_a_loop_as_long_as_a_sound_servers_is_muted():
    assert run(hiss(5, 0.03), cable(6, 0.34)).muted


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(lambda: cable(40, 0.05), id="cable"),
        pytest.param(lambda: room(30, reverberation_s=0.6), id="room", marks=slow),
        pytest.param(lambda: room(9, reverberation_s=1.5), id="hall", marks=slow),
    ],
)
def test_loops_with_far_more_gain_or_reverberation_are_muted(path):
    assert run(hiss(4), path(), shape=converter).muted


@pytest.mark.parametrize(("inputs", "outputs"), [([1, 0], [1, 0]), ([1, -1], [0.5, -0.5])])
def test_a_loop_in_one_channel_or_between_opposite_ones_is_muted(inputs, outputs):
    gains = np.array([inputs], float).T, np.array([outputs], float)
    engine = Engine(audiofx.Chain(RATE_HZ, 2, []), *gains, 2, guarded=True)
    assert_muted_in_time(run(hiss(2), room(6), engine=engine))


@pytest.mark.parametrize("effects", [["delay time_ms=100"], ["vocoder"], "podcast"], ids=str)
@pytest.mark.sampled(1)
def test_a_room_that_howls_through_an_effect_is_muted(effects):
    sound = hiss(3)
    sound[9000:14_000] *= 300
    assert run(sound, room(12), effects, converter).muted


def test_the_test_tone_stops_when_the_user_mutes():
    testing = run(hiss(0.8), room(9))
    assert not testing.muted
    assert 0.008 < abs(testing.out[-2400:]).max() < 0.01
    testing.engine.volume.move(up=False)
    assert not run(hiss(0.3), engine=testing.engine).out[7200:].any()


def test_it_stays_muted_until_resumed_and_then_guards_again():
    first = run(hiss(1), cable(6, 0.01))
    assert "undo the routing" in first.engine.guard.reason
    assert not run(tone(1000, 0.5), engine=first.engine).out.any()
    first.engine.guard.resume()
    heard = run(tone(1000, 0.5), engine=first.engine).out
    np.testing.assert_array_equal(heard[-4800:], np.float32(tone(1000, 0.5))[-4800:])
    assert_muted_in_time(run(hiss(1.5), room(9), engine=first.engine))
    assert "use headphones" in first.engine.guard.reason


@pytest.mark.parametrize("name", SOUNDS)
@pytest.mark.sampled(1)
def test_sounds_like_a_howl_are_never_lowered(name):
    assert_never_lowered(run(SOUNDS[name]()))


@pytest.mark.parametrize("name", ["organ note", "slow swell", "fast swell", "sweep"])
@pytest.mark.sampled(1)
def test_nor_are_they_muted_in_a_room_that_is_stable(name):
    assert not run(SOUNDS[name]() / 3 + hiss(3, 1e-4), room(-6)).muted


def test_test_tones_and_noise_pass_bit_for_bit():
    for sound in 0.7 * SINE, np.random.default_rng(0).uniform(-1, 1, len(SINE)):
        np.testing.assert_array_equal(run(sound).out[2000:], np.float32(sound)[2000:])


def samples(pattern):
    """Each file as one channel at full scale, the short ones repeated."""
    if not AUDIO.is_dir():
        pytest.skip("the shared samples are not beside the clone")
    for path in sorted(AUDIO.glob(pattern)):
        with collect_notices(), open_audio(path) as audio:
            sound = np.concatenate([*audio.blocks(1 << 16)]).mean(axis=1)
        sound = signal.resample_poly(sound, RATE_HZ, round(audio.rate_hz))
        yield np.resize(sound, max(len(sound), RATE_HZ)) / (abs(sound).max() or 1)


@slow
def test_no_sample_file_is_lowered_however_loud():
    for sound in samples("*/*"):
        assert_never_lowered(run(sound))
        assert not run(sound[: 15 * RATE_HZ], effects=["eq preamp_db=12"]).muted


@slow
def test_music_and_speech_play_on_in_a_stable_room_and_hide_no_howl():
    for sound in samples("[ms]*/*"):
        assert not run(sound[: 8 * RATE_HZ] / 3, room(-6)).muted
        for path in room(3), cable(3, 0.02):
            assert run(sound[: 4 * RATE_HZ] / 10, path).muted


@pytest.mark.parametrize(
    ("input", "output", "other"),
    [
        ("BlackHole 2ch", "BlackHole 2ch", "BlackHole 16ch"),
        ("CABLE Output (VB-Audio Virtual ", "CABLE Input (VB-Audio Virtual C", "CABLE-A Input"),
        ("Speakers (USB) [Loopback]", "Speakers (USB)", "Speakers (HDMI)"),
        ("Stereo Mix (Realtek(R) Audio)", "Speakers (Realtek(R) Audio)", "Speakers (USB Audio)"),
        ("Loopback: PCM (hw:2,1)", "Loopback: PCM (hw:2,0)", "Loopback: PCM (hw:2,1)"),
    ],
)
def test_the_two_ends_of_a_virtual_cable_are_refused(input, output, other):
    refuse_cable(input, other)
    with pytest.raises(SettingError, match="would go round and howl"):
        refuse_cable(input, output)


@pytest.mark.parametrize("gain_db", [pytest.param(1, marks=slow), 12])
@pytest.mark.exhaustive
def test_a_loop_on_jack_is_muted_and_a_signal_resumes(card, gain_db):
    program = card.run("live", "eq", *LOOP, "--preamp", gain_db)
    card.play(tone(1000, 1, peak=0.003), feedback=1)
    program.expect("Muted because of feedback")
    program.expect(f"kill -USR1 {program.process.pid}")
    assert not card.listen(9600)[-2400:].any()
    assert abs(card.heard()).max() > 0.01
    card.play(tone(1000, 1))
    program.process.send_signal(signals.SIGUSR1)
    until(lambda: abs(db(card.listen(2400).std() * 200**0.5) - gain_db) < 0.01)
    assert program.interrupt() == 0


@slow
def test_an_option_lets_it_howl(card):
    program = card.run("live", "eq", *LOOP, "--preamp", 6, "--no-feedback-guard")
    card.play(tone(1000, 1, peak=0.003), feedback=1)
    assert abs(card.heard(2 * RATE_HZ)[-2400:]).max() > 0.9
    assert "feedback" not in program.err


@slow
def test_the_display_says_why_and_a_key_mutes_and_resumes(card):
    terminal = card.terminal(*PROGRAM, "live", "eq", *LOOP, "--preamp", 6)
    terminal.expect("m mute")
    card.play(noise(4800, 2) / 100, feedback=1)
    terminal.expect("Press m to resume. Muted because of feedback")
    assert "FEEDBACK" in terminal.lines[0]
    card.play(tone(1000, 1))
    terminal.press("m")
    until(lambda: card.listen(2400).std() > 0.1)
    terminal.press("m")
    terminal.expect("MUTED")
    until(lambda: not card.listen(2400).any())
    assert "feedback" not in "".join(terminal.lines)


SCRIPT = """
import sys, audiofx
chain = audiofx.Chain(48_000, 2, ["eq preamp_db=6"])
with audiofx.Live(chain, input="PortAudio", output="PortAudio") as live:
    print("running", file=sys.stderr, flush=True)
    while not live.status().feedback:
        live.wait(0.05)
    states = [live.status().muted, live.mute]
    live.mute = True
    live.resume()
    states += [live.status().muted, live.status().feedback]
print(*states, live.status().muted)
"""


@slow
def test_python_is_warned_and_can_resume(card):
    program = card.spawn(sys.executable, "-c", SCRIPT)
    program.expect("running")
    card.play(tone(1000, 1, peak=0.003), feedback=1)
    assert program.finish() == 0
    assert "AudiofxWarning: Muted because of feedback" in program.err
    assert program.out.split() == ["True", "False", "False", "None", "False"]
