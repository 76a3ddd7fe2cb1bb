"""Effects ring out: in files with --tail, and live when they are bypassed or removed."""

import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx import Chain
from audiofx.pipelines import offline
from media import samples_of, wav
from own_effects import in_blocks, own_effects  # noqa: F401
from support import PROGRAM, db, noise, tone

RATE_HZ = 48_000
ECHO = "taps gains=1,0.5,0.25 spacing=70000 latency=9"  # with gaps of over a second


@pytest.fixture
def hall(tmp_path):
    taps = noise(30_000, 2, level=0.05, seed=4) * np.geomspace(1, 1e-7, 30_000)[:, None]
    soundfile.write(tmp_path / "hall.wav", taps, RATE_HZ, "DOUBLE")
    return taps


def assert_rings_out(out, full):
    assert db(abs(np.pad(out, ((0, len(full) - len(out)), (0, 0))) - full).max()) <= -120
    assert db(abs(out[-1]).max()) > -120


@pytest.mark.parametrize("frames", [100, 300_000])
def test_an_automatic_tail_is_the_full_convolution(cli, tmp_path, hall, frames):
    x = samples_of(wav(tmp_path / "in.wav", frames, subtype="DOUBLE"))
    result = cli(
        "apply", "in.wav", "-o", "out.wav", "-e", "convolver file=hall.wav", "--tail", "auto"
    )
    assert (result.status, result.err) == (0, "")
    full = signal.fftconvolve(x, hall, axes=0)
    assert_rings_out(samples_of("out.wav"), full)
    assert_rings_out(audiofx.apply(x, RATE_HZ, "convolver file=hall.wav", tail="auto"), full)


def test_a_tail_rings_out_of_a_pipe(tmp_path, hall):
    source = wav(tmp_path / "in.wav", 5000, subtype="DOUBLE")
    words = ["apply", "-", "-o", "-", "-e", f"convolver file={tmp_path}/hall.wav", "--tail", "auto"]
    done = subprocess.run(
        [*PROGRAM, *words], input=source.read_bytes(), capture_output=True, check=True
    )
    out = np.frombuffer(done.stdout[done.stdout.index(b"data") + 8 :]).reshape(-1, 2)
    assert_rings_out(out, signal.fftconvolve(samples_of(source), hall, axes=0))


def test_the_declared_tail_bridges_silence_and_silence_is_not_added():
    out = audiofx.apply([1.0, 0.0], RATE_HZ, ECHO, tail="auto")
    assert (len(out), out[[0, 70_000, 140_000]].tolist()) == (140_001, [1, 0.5, 0.25])
    assert len(audiofx.apply(np.eye(200_000, 1), RATE_HZ, ECHO, tail="auto")) == 200_000
    assert len(audiofx.apply(noise(500), RATE_HZ, ["compressor", "limiter"], tail="auto")) == 500


def test_a_filter_that_declares_no_tail_rings_out_too():
    x, sos = noise(500), signal.butter(4, 30, "highpass", fs=RATE_HZ, output="sos")
    out = audiofx.apply(x, RATE_HZ, "filter type=highpass order=4 edges_hz=30", tail="auto")
    assert_rings_out(out, signal.sosfilt(sos, np.pad(x, ((0, RATE_HZ), (0, 0))), axis=0))


def test_a_tail_that_does_not_end_is_cut_at_the_limit_and_told(monkeypatch):
    monkeypatch.setattr(offline, "MAX_TAIL_S", 2)
    with pytest.warns(audiofx.AudiofxWarning, match="still sound 2 s after"):
        assert len(audiofx.apply([1.0], RATE_HZ, ECHO, tail="auto")) == 70_001


@pytest.mark.parametrize(("tail", "frames"), [("0", 0), ("250ms", 12_000), ("3", 144_000)])
def test_a_time_adds_just_that(cli, tmp_path, tail, frames):
    x = samples_of(wav(tmp_path / "in.wav", 100))
    assert cli("apply", "in.wav", "-o", "out.wav", "-e", ECHO, "--tail", tail) == (0, "", "")
    out = samples_of("out.wav")
    assert len(out) == 100 + frames
    np.testing.assert_array_equal(out[:100], x)


@pytest.mark.parametrize("tail", ["long", "-1", "2h"])
def test_a_wrong_tail_is_refused(cli, tmp_path, tail):
    status, _, err = cli(
        "apply", wav(tmp_path / "in.wav"), "-o", "out.wav", "-e", ECHO, "--tail", tail
    )
    assert (status, err.startswith("Error: --tail is")) == (2, True)


@pytest.mark.parametrize(
    ("effect", "silence", "is_cut"),
    [
        (ECHO, 0, True),
        (ECHO, 130_000, True),
        (ECHO, 140_000, False),
        ("delay time_ms=30", 0, True),
        ("delay time_ms=0.35", 0, False),
        ("eq preset=loudness", 0, False),
        ("limiter", 0, False),
    ],
)
def test_a_notice_names_the_option_when_sound_is_cut(cli, tmp_path, effect, silence, is_cut):
    x = np.pad(noise(4000, 2, level=0.02), ((0, silence), (0, 0)))
    soundfile.write("in.wav", x, RATE_HZ)
    status, _, err = cli("apply", "in.wav", "-o", "out.wav", "-e", effect)
    assert (status, "--tail auto" in err, len(samples_of("out.wav"))) == (0, is_cut, len(x))


def test_only_the_last_track_of_an_album_grows(cli, tmp_path, hall):
    x = noise(30_000, 2)
    (tmp_path / "in").mkdir()
    for number, track in enumerate(np.split(x, 3)):
        soundfile.write(f"in/{number}.wav", track, RATE_HZ, "DOUBLE")
    words = "in", "-o", "out", "-e", "convolver file=hall.wav", "--album", "--tail", "auto"
    assert cli("apply", *words) == (0, "", "Wrote 3 files to out.\n")
    tracks = [samples_of(f"out/{number}.wav") for number in range(3)]
    assert [len(each) for each in tracks[:2]] == [10_000, 10_000]
    assert_rings_out(np.concatenate(tracks), signal.fftconvolve(x, hall, axes=0))


def test_with_a_tail_a_long_delay_may_replace_its_original(cli, tmp_path):
    x = samples_of(wav(tmp_path / "a.wav"))
    words = "apply", "a.wav", "-o", "a.wav", "--force", "-e", "delay time_ms=500", "--tail"
    assert cli(*words, "0.1").status == 1
    assert cli(*words, "auto").status == 0
    np.testing.assert_array_equal(samples_of("a.wav")[24_000:], x)


LEAVING = {
    "bypass": [lambda chain: chain.bypass(0)],
    "remove": [lambda chain: chain.remove(0)],
    "and more changes": [
        lambda chain: chain.remove(0),
        lambda chain: chain.insert(0, "gain"),
        lambda chain: chain.insert(2, "taps"),
        lambda chain: chain.remove(0),
    ],
    "and come back": [lambda chain: chain.bypass(0), lambda chain: chain.bypass(0, False)],
}


@pytest.mark.parametrize("way", LEAVING)
def test_an_effect_that_leaves_rings_out_through_those_after_it(way):
    chain = Chain(RATE_HZ, 1, [ECHO, "gain gain_db=20"])
    out = [chain.process(np.eye(100, 1))]
    for change in LEAVING[way]:
        change(chain)
        out.append(chain.process(np.zeros((22_000, 1))))
    out = np.concatenate([*out, in_blocks(chain, np.zeros((130_000, 1)), longest=5000)])[:, 0]
    heard = np.flatnonzero(out)
    assert out[heard] == pytest.approx([10, 5, 2.5])
    assert heard.tolist() == pytest.approx([9, 70_009, 140_009], abs=9)


def test_new_sound_passes_a_ringing_effect_without_a_click_and_a_reset_ends_it():
    chain, x = Chain(RATE_HZ, 1, ["taps gains=0.5,0.5 spacing=4800"]), tone(1000, 1)
    out = [chain.process(x[:20_011])]
    chain.remove(0)
    out = np.concatenate([*out, chain.process(x[20_011:])])
    highpass = signal.butter(16, 5000, "highpass", fs=RATE_HZ, output="sos")
    assert db(abs(signal.sosfilt(highpass, out)[10_000:]).max()) < -100
    np.testing.assert_allclose(out[22_400:24_800], 1.5 * x[22_400:24_800], atol=1e-12)
    np.testing.assert_array_equal(out[30_000:], x[30_000:])
    chain.set_effects([ECHO])
    chain.process(x)
    chain.remove(0)
    chain.reset()
    assert not chain.process(np.zeros(200_000)).any()


def test_a_vocoder_with_a_long_release_rings_out_when_it_is_removed():
    chain = Chain(RATE_HZ, 1, ["vocoder bands=8 release_ms=300"])
    chain.process(tone(300, 0.5))
    chain.remove(0)
    assert db(abs(chain.process(np.zeros(12_000))[-2400:]).max()) > -50
