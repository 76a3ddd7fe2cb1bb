"""The callback's kernels, driven with no card: engine, rings and the bridge between clocks."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import audiofx
from audiofx.kernels.callback import Callback
from audiofx.kernels.ring import LOST, Ring
from audiofx.live.engine import Engine
from audiofx.soundcard.bridge import Bridge
from support import db, noise, tone

RATE_HZ = 48_000


def engine(channels=1, **more):
    """An engine that has faded in."""
    rings = {name: more.pop(name, None) for name in ("player", "recorder")}
    same = np.eye(channels)
    made = Engine(audiofx.Equalizer(RATE_HZ, channels, **more), same, same, channels, **rings)
    through(made, np.zeros((0 if rings["player"] else 2000, channels)))
    return made


def through(made, samples):
    source = np.ascontiguousarray(np.column_stack([samples]), np.float32)
    sink = np.full_like(source, np.nan)
    made.kernel(source, sink)
    return sink


@given(st.lists(st.floats(width=32), min_size=1, max_size=300), st.sampled_from([0, 40]))
def test_nothing_passes_full_scale_whatever_comes_in(samples, preamp_db):
    assert abs(through(engine(preamp_db=preamp_db), samples)).max() <= 1


def test_a_broken_sample_does_not_stay_in_the_filters():
    clean = noise(2000)
    broken = clean.copy()
    clean[10:13], broken[10:13, 0] = 0, [np.nan, np.inf, 1e30]
    first, second = (through(engine(preset="loudness"), each) for each in (clean, broken))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("freq_hz", [20, 1000])
def test_limiter_only_turns_a_steady_tone_down_and_lets_go_entirely(freq_hz):
    made, loud = engine(2), tone(freq_hz, 0.5, peak=4)[:, None] * [1, 0.1]
    np.testing.assert_allclose(through(made, loud)[4800:], loud[4800:] / 4, atol=1e-6)
    quiet = np.float32(noise(RATE_HZ, 2))
    np.testing.assert_array_equal(through(made, quiet)[-9600:], quiet[-9600:])


def test_bypass_is_exact_and_can_turn_back_halfway_without_a_click():
    made, samples, parts = engine(preamp_db=-12), np.float32(tone(500, 0.5)), []
    for bypass, part in enumerate(np.split(samples, [6000, 6500, 9000])):
        made.bypass.set(bypass % 2 == 1)
        parts.append(through(made, part)[:, 0])
    np.testing.assert_array_equal(parts[-1][2000:], samples[11_000:])
    highpass = signal.butter(8, 5000, "highpass", fs=RATE_HZ, output="sos")
    # A step in the gain would leave -30 dB.
    assert db(abs(signal.sosfilt(highpass, np.concatenate(parts))[2000:]).max()) < -70


def test_a_starved_player_is_counted_and_leaves_the_recording_whole():
    player, recorder, samples = Ring(1024, 1), Ring(1024, 1), np.float32(noise(600))
    made = engine(player=player, recorder=recorder, preset="loudness")
    for part in np.split(samples, 2):
        player.write(part)
        assert not through(made, np.zeros(1000))[300:].any()
    assert made.starved == 2
    np.testing.assert_array_equal(
        recorder.read(), audiofx.equalize(samples, RATE_HZ, preset="loudness")
    )


def test_ring_carries_every_frame_between_threads_and_counts_what_it_cannot():
    ring, samples, parts = Ring(1000, 2), np.float32(noise(50_000, 2)), []

    def write(rest=samples):
        while len(rest):
            count = min(ring.room, 333)
            ring.write(rest[:count])
            rest = rest[count:]

    thread = threading.Thread(target=write)
    thread.start()
    while thread.is_alive() or ring.waiting:
        parts.append(ring.read())
    np.testing.assert_array_equal(np.concatenate(parts), samples)
    ring.write(samples[:1500])
    assert (ring.marks[LOST], ring.waiting) == (476, 1024)


def test_callback_counts_blocks_dropouts_and_time():
    callback, block = Callback(RATE_HZ, 1, 1), np.float32(noise(128))
    made, out = engine(), np.zeros_like(block)
    callback.bind(made.kernel)
    for flags in [4, 0, 0, 0, 0, 2, 16, 4 | 2, 0]:  # 16 only says that the stream is starting
        callback(block.ctypes.data, out.ctypes.data, 128, flags)
    np.testing.assert_array_equal(out, block)
    assert [callback.tally[name] for name in ("blocks", "frames", "dropouts")] == [9, 9 * 128, 2]
    assert callback.loads.sum() == 9
    assert 0 < callback.tally["load"] <= callback.tally["peak_load"] * 1.01


def bridged(seconds, drift=0.0, in_hz=RATE_HZ, blocks=(480, 512), stall=None, freq_hz=1000):
    """Run two cards on a pretended clock, each up to 1 ms late. `stall` is (side, from, to).

    Returns the output, the frames that waited at each of its blocks, and the bridge's state.
    """
    sides, made = (Callback(in_hz, 1, 0), Callback(RATE_HZ, 0, 1)), engine()
    bridge, rates_hz = Bridge(*sides, made.kernel), (in_hz * (1 + drift), RATE_HZ)
    late = np.random.default_rng(0).uniform
    events = sorted(
        ((first + blocks[side]) / rates_hz[side] + late(0, 0.001), side, first)
        for side in (0, 1)
        for first in range(0, round(seconds * rates_hz[side]), blocks[side])
    )
    fed = np.float32(
        0.5 * np.sin(2 * np.pi * freq_hz / rates_hz[0] * np.arange(seconds * in_hz * 1.1))
    )
    out, delays_s = np.zeros((seconds * RATE_HZ + blocks[1], 1), np.float32), []
    for time_s, side, first in events:
        if stall and stall[0] == side and stall[1] < time_s < stall[2]:
            continue
        sides[side].began_ns[0] = time_s * 1e9
        block = (fed[:, None], out)[side][first : first + blocks[side]]
        sides[side]._kernel(*((block[:, :0], block) if side else (block, block[:, :0])))
        delays_s += [float(bridge.state["delay_s"])] * side
    return out[: seconds * RATE_HZ - 2000, 0], np.array(delays_s), bridge.state


def spoil_db(heard, freq_hz=1000):
    """All that is more than 50 Hz from the tone, relative to it."""
    power = abs(np.fft.rfft(heard * np.kaiser(len(heard), 20))) ** 2
    far = abs(np.fft.rfftfreq(len(heard), 1 / RATE_HZ) - freq_hz) > 50
    return 10 * np.log10(power[far].sum() / power[~far].sum())


@pytest.mark.parametrize(
    ("drift", "in_hz", "blocks"),
    [
        (2e-4, 48_000, (480, 512)),
        pytest.param(-1e-3, 44_100, (1024, 256), marks=pytest.mark.exhaustive),
        pytest.param(1e-3, 16_000, (160, 1024), marks=pytest.mark.exhaustive),
    ],
)
def test_bridge_follows_another_clock_with_no_slip_and_a_steady_delay(drift, in_hz, blocks):
    out, delays_s, state = bridged(40, drift, in_hz, blocks)
    assert state["slips"] == 0
    assert state["drift"] == pytest.approx(drift, abs=2e-5)
    assert np.ptp(delays_s[20:]) < 0.003
    assert delays_s.max() < blocks[0] / in_hz + blocks[1] / RATE_HZ + 0.016  # margin and sinc
    assert spoil_db(out[RATE_HZ:]) < -90
    assert out[-48_000:].std() == pytest.approx(0.5 / 2**0.5, rel=1e-3)


def test_bridge_is_flat_to_20_khz():
    out, *_ = bridged(1, freq_hz=20_000)
    assert db(out[-24_000:].std() / (0.5 / 2**0.5)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("side", [0, 1])
def test_after_a_stall_the_bridge_returns_to_a_short_delay(side):
    out, delays_s, state = bridged(4, stall=(side, 1, 2))
    assert state["slips"] == 1
    assert delays_s[-1] < 0.045  # two blocks, and twice the first margin
    assert out[-24_000:].std() == pytest.approx(0.5 / 2**0.5, rel=1e-3)
