"""The convolver against scipy."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx import AudiofxError, AudiofxWarning, Chain
from support import db, noise

RATE_HZ = 48_000


def convolved(x, taps):
    return signal.fftconvolve(x, taps, axes=0)[: len(x)]


def room(frames, channels=1):
    return noise(frames, channels, level=frames**-0.5, seed=1)


@pytest.mark.parametrize(
    "length", [1, 2, 63, 64, 65, 128, 129, 2048, 2049, 16_384, 16_385, 131_072, 131_073, 500_000]
)
@pytest.mark.sampled(4)
def test_it_matches_scipy_with_no_delay(length, response):
    x, taps = noise(length + min(3 * length, 140_000) + 500), room(length)
    chain = Chain(RATE_HZ, 1, [response(taps)])
    assert chain.delay_frames == 0
    assert chain.memory_frames == length
    assert db(np.abs(chain.process(x) - convolved(x, taps)).max() + 1e-20) < -250


def test_any_split_and_a_reset_give_the_same_bits(response):
    x, chain = noise(170_000, 2), Chain(RATE_HZ, 2, [response(room(140_000, 4))])
    whole = chain.process(x)
    chain.reset()
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 300, 900))
    assert np.array_equal(np.concatenate([chain.process(b) for b in np.split(x, cuts)]), whole)


@pytest.mark.parametrize(("channels", "count"), [(2, 1), (2, 2), (4, 4), (6, 1), (6, 6)])
@pytest.mark.sampled(1)
def test_one_response_serves_all_channels_or_each_has_its_own(channels, count, response):
    x, taps = noise(9000, channels), room(3000, count)
    assert audiofx.apply(x, RATE_HZ, [response(taps)]) == pytest.approx(convolved(x, taps))


def test_four_channels_are_true_stereo(response):
    x, taps = noise(9000, 2), room(3000, 4)
    wanted = convolved(x[:, :1], taps[:, :2]) + convolved(x[:, 1:], taps[:, 2:])
    assert audiofx.apply(x, RATE_HZ, [response(taps)]) == pytest.approx(wanted)


@pytest.mark.parametrize("count", [2, 4])
def test_mono_audio_through_a_stereo_response_is_as_if_on_both_sides(count, response):
    x, effects = noise(5000), [response(room(3000, count), wet=0.7)]
    with pytest.warns(AudiofxWarning, match="comes out as stereo"):
        out = audiofx.apply(x, RATE_HZ, effects)
    assert out == pytest.approx(audiofx.apply(np.tile(x, 2), RATE_HZ, effects))


def test_channels_gain_and_wet(response):
    x, taps = noise(3000, 6), room(700, 2)
    out = audiofx.apply(x, RATE_HZ, [response(taps, channels="sub 1", gain_db=-20, wet=0.25)])
    wanted = 0.025 * convolved(x[:, [3, 0]], taps) + 0.75 * x[:, [3, 0]]
    assert out[:, [3, 0]] == pytest.approx(wanted)
    assert np.array_equal(out[:, [1, 2, 4, 5]], x[:, [1, 2, 4, 5]])


def test_a_files_channels_can_be_picked_or_dealt_out(response):
    x, taps = noise(1000, 3), room(200, 2)
    picked = audiofx.apply(x, RATE_HZ, [response(taps, response_channel=2)])
    dealt = audiofx.apply(x, RATE_HZ, [response(taps, cycle=True)])
    assert picked == pytest.approx(convolved(x, taps[:, 1:]))
    assert dealt == pytest.approx(convolved(x, taps[:, [0, 1, 0]]))


def test_a_channel_that_the_audio_lacks_is_told(response):
    x = noise(1000, 2)
    with pytest.warns(AudiofxWarning, match="no channel LFE"):
        assert np.array_equal(audiofx.apply(x, RATE_HZ, [response(room(200), channels="LFE")]), x)


def shaped(kind, rate_hz):
    impulse = signal.unit_impulse(rate_hz // 10, 400 if kind == "late" else 0)
    if kind == "room":
        return room(len(impulse))[:, 0] * np.exp(-np.arange(len(impulse)) / 300)
    if kind == "treble":
        return signal.lfilter(*signal.butter(1, 3000, "high", fs=rate_hz), impulse) + 0.3 * impulse
    return impulse


@pytest.mark.parametrize("kind", ["impulse", "late", "treble", "room"])
@pytest.mark.parametrize(
    ("from_hz", "to_hz"), [(44_100, 48_000), (48_000, 44_100), (44_100, 192_000), (96_000, 48_000)]
)
@pytest.mark.sampled(3)
def test_a_resampled_response_keeps_its_gain_and_its_timing(kind, from_hz, to_hz, response):
    taps, freqs = shaped(kind, from_hz), np.geomspace(10, 20_000, 60)
    effects = [response(taps, from_hz)]
    out = audiofx.apply(signal.unit_impulse(to_hz // 5, 2000), to_hz, effects)
    got = signal.freqz(out, worN=freqs, fs=to_hz)[1] * np.exp(2j * np.pi * freqs * 2000 / to_hz)
    wanted = signal.freqz(taps, worN=freqs, fs=from_hz)[1]
    assert np.abs(got / wanted - 1).max() < 0.005
    delay = Chain(to_hz, 1, effects).delay_frames
    assert delay == 0 if kind in ("impulse", "late") else delay <= 2


def test_the_dry_sound_stays_in_step_with_a_resampled_response(response):
    x = noise(2000, 2)
    effect = response(shaped("room", 96_000), 96_000, wet=0, channels="L")
    assert np.array_equal(audiofx.apply(x, RATE_HZ, [effect]), x)


def test_a_measured_room(samples):
    path = samples / "measurements/rooms/living-room-impulse.wav"
    taps, rate_hz = soundfile.read(path, always_2d=True)
    x = noise(2 * rate_hz, taps.shape[1])
    out = audiofx.apply(x, rate_hz, [{"effect": "convolver", "file": path}])
    assert np.abs(out - convolved(x, taps)).max() < 1e-12


def test_twenty_seconds_are_the_limit(response):
    assert Chain(8000, 1, [response(np.ones(160_000), 8000)]).memory_frames == 160_000
    with pytest.raises(AudiofxError, match=r"response1\.wav lasts over 20 s"):
        Chain(8000, 1, [response(np.ones(160_001), 8000)])


@pytest.mark.parametrize(
    ("taps", "settings", "words"),
    [
        (np.ones((5, 3)), {}, "has 3 channels, which do not fit 2 channels"),
        (np.ones((5, 2)), {"response_channel": 3}, "response_channel is 3"),
        (np.ones(5), {"channels": "L 1"}, "channel 1 twice"),
        (np.ones(5), {"channels": "top"}, "top"),
        ([1, np.nan], {}, "NaN"),
        ([], {}, "no audio"),
    ],
)
def test_what_does_not_fit_is_named(taps, settings, words, response):
    with pytest.raises(AudiofxError, match=f"^convolver: .*{words}"):
        Chain(RATE_HZ, 2, [response(taps, **settings)])


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 44_100])
def test_a_silent_response_is_told(rate_hz, response):
    with pytest.warns(AudiofxWarning, match="is silent"):
        assert not audiofx.apply(noise(500), RATE_HZ, [response(np.zeros(9), rate_hz)]).any()
