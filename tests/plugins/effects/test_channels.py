"""`mix`, `delay` and `crossfeed`, against their formulas."""

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import AudiofxError, AudiofxWarning, Chain
from audiofx.presets.channels import Speakers
from support import db, noise

RATE_HZ = 48_000


def gains_of(effect, channels):
    return Chain(RATE_HZ, channels, [effect]).process(np.eye(channels)).T


@pytest.mark.parametrize(
    ("settings", "gains"),
    [
        ("matrix=0,1;1,0", [[0, 1], [1, 0]]),
        ("matrix=1;-0.5", [[1], [-0.5]]),
        ("matrix=swap", [[0, 1, 0], [1, 0, 0], [0, 0, 1]]),
        ("matrix=mono", [[0.5, 0.5]]),
        ("matrix=mono out_channels=2", [[0.5, 0.5], [0.5, 0.5]]),
        ("routes='L=0.5*L+0.5*R; R=L; 3=-1*2'", [[0.5, 0.5], [1, 0], [0, -1]]),
        ("routes='right = left - .25 * RIGHT + -1e-05*1'", [[1, 0], [0.99999, -0.25]]),
        ("routes='L=-20dB*R - -20 dB*L; R=R+-20dB*L'", [[-0.1, 0.1], [0.1, 1]]),
        ("routes='L=\u22120.5\u00d7R;'", [[0, -0.5], [0, 1]]),
        ("routes='1=0; 4=2'", [[0, 0], [0, 1], [0, 0], [0, 1]]),
        ("routes='C=L+R' out_channels=3", [[1, 0], [0, 1], [1, 1]]),
        ("out_channels=1", [[1, 0]]),
        ("in_channels=3", [[1], [1], [0]]),
        ("in_channels=6", np.eye(6)[:, [0, 1, 4, 5]]),
        ("in_channels=2 matrix=1,2", [[3]]),
    ],
)
def test_mix(settings, gains):
    assert gains_of(f"mix {settings}", len(gains[0])) == pytest.approx(np.array(gains), abs=1e-15)


def test_names_follow_a_files_speakers():
    gains = gains_of("mix routes=LFE=L", Speakers(3, ["FL", "FR", "LFE"]))
    assert gains.tolist() == [[1, 0, 0], [0, 1, 0], [1, 0, 0]]


def test_routes_tell_of_channels_that_the_audio_lacks():
    with pytest.warns(AudiofxWarning, match="no channel C or LFE"):
        assert gains_of("mix routes='L=R+C; LFE=L'", 2).tolist() == [[0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("settings", "frames"),
    [
        ("time_ms=0", [0, 0]),
        ("time_ms=2", [96, 96]),
        ("time_ms=0,0.125 frames=3", [3, 9]),
        ("frames=64 channels=R", [0, 64]),
        ("frames=1,2 channels='R L'", [2, 1]),
        ("frames=2.4,2.5 whole=true", [2, 3]),
    ],
)
def test_whole_frames_are_copied_and_stay_late_in_files(settings, frames):
    x = noise(500, 2)
    out = audiofx.apply(x, RATE_HZ, [f"delay {settings}"])
    for c, count in enumerate(frames):
        assert np.array_equal(out[:, c], np.pad(x[:, c], (count, 0))[:500])
    chain = Chain(RATE_HZ, 2, [f"delay {settings}"])
    assert (chain.delay_frames, chain.memory_frames) == (0, max(frames))


@pytest.mark.parametrize("frames", [0.001, 0.5, 1.25, 30.9, 31.1, 480.48])
def test_a_fraction_of_a_frame(frames):
    x, effects = np.tile(signal.unit_impulse(1000, 100)[:, None], 2), [f"delay frames=0,{frames}"]
    out, cycles = audiofx.apply(x, RATE_HZ, effects), np.linspace(0, 0.45, 200)
    got = signal.freqz(out[:, 1], worN=cycles, fs=1)[1]
    assert db(np.abs(got - np.exp(-2j * np.pi * cycles * (100 + frames))).max()) < -90
    assert np.array_equal(out[:, 0], x[:, 0])
    assert Chain(RATE_HZ, 2, effects).delay_frames == max(31 - int(frames), 0)


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 192_000])
def test_crossfeed_follows_its_formula(rate_hz):
    x = noise(4000, 2)
    out = audiofx.apply(x, rate_hz, ["crossfeed level_db=6 cutoff_hz=900"])
    crossing = signal.lfilter(*signal.butter(1, 900, fs=rate_hz), x, axis=0) / (1 + 10**0.3)
    assert out == pytest.approx(x - crossing + crossing[:, ::-1])


def test_crossfeed_has_its_level_and_leaves_the_centre_alone():
    near, far = audiofx.apply(np.tile([1.0, 0.0], (2000, 1)), RATE_HZ, ["crossfeed"])[-1]
    assert db(near / far) == pytest.approx(4.5)
    for x in noise(500), np.tile(noise(500), 2):
        assert np.array_equal(audiofx.apply(x, RATE_HZ, ["crossfeed"]), x)


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("mix", "give matrix"),
        ("mix matrix=0,1;1,0", "for 2 channels, but the audio has 3"),
        ("mix matrix=1,1,1 out_channels=2", "out_channels is 2"),
        ("mix matrix=mono routes=L=R", "only one"),
        ("mix in_channels=2", "in_channels is 2"),
        ("mix in_channels=4", "speaker C"),
        ("mix routes='L=R;1=C'", "1 twice"),
        ("mix routes=3=1 out_channels=2", "out_channels is 2"),
        ("mix routes=L=L-6dB*R", "minus of -6dB"),
        ("mix routes=65=1", "1 to 64"),
        ("mix routes=L=1e999*R", "gain of inf"),
        ("mix routes=L=top", "top"),
        *(
            (f"mix routes='{bad}'", "Cannot read")
            for bad in ("L", "L=", "=R", "L=R C", "L=0.5", "L=R R=L", "L=R*0.5", "L=R+")
        ),
        ("delay time_ms=1,2", "time_ms has 2 values for 3 channels"),
        ("delay time_ms=-1", "time_ms"),
        ("crossfeed", "3 channels"),
    ],
)
def test_what_does_not_fit_is_named(effect, words):
    with pytest.raises(AudiofxError, match=f"^{effect.split()[0]}: .*{words}"):
        Chain(RATE_HZ, 3, [effect])
