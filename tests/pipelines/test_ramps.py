"""Ramps and sidechains: on time to the frame, in any blocks, in files, and on the card's engine."""

import tracemalloc

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx import AudiofxError, Chain, Ramp
from audiofx.host.registry import installed
from audiofx.live.engine import Engine
from audiofx.pipelines.base import attend
from audiofx.plugin import Setting
from manual_plugins import files_of
from media import samples_of, wav
from own_effects import in_blocks, own_effects  # noqa: F401
from support import db, noise, tone

RATE_HZ = 48_000
FADE = "gain gain_db=-60@0.01 0@0.10001 -20@0.2"


def times(frames):
    return np.arange(frames)[:, None] / RATE_HZ


def fade(frames):
    return 10 ** (np.interp(times(frames), [0.01, 0.10001, 0.2], [-60, 0, -20]) / 20)


@pytest.mark.parametrize(
    "typed",
    [
        "-60@0 0@2",
        "-60 dB@0s, 0dB@2 s",
        "\u221260@0;0@2000ms",
        " -60 @ 0\xa0 +0@0:02 ",
        "-60,0@0 0@2,0",
    ],
)
def test_a_ramp_is_read_as_people_type_it(typed):
    assert Setting("a", 0, "", unit="dB").check(typed) == Ramp([(0, -60), (2, 0)])


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("gain gain_db=0@2 -6@1", "has 1 s after 2 s; its times must rise"),
        ("gain gain_db=0@0 900@1", "gain_db is 900 dB"),
        ("gain gain_db=0@0 -6", "is not a ramp"),
        ("gain gain_db=0@soon", "'soon' is not a time"),
        ("gain gain_db=" + " ".join(f"0@{s}" for s in range(1001)), "1 to 1000 points"),
        ({"effect": "gain", "invert": Ramp([(0, 1)])}, "invert cannot follow a ramp"),
        ("filter type=lowpass order=2 edges_hz=1k@0 2k@1", "sweep a biquad"),
        ("vocoder formant_semitones=0@0 3@1", "formant_semitones cannot follow a ramp"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_ramp_is_one_sentence(effect, words):
    with pytest.raises(AudiofxError, match=words):
        Chain(RATE_HZ, 1, [effect])


def test_a_gain_follows_its_ramp_exactly_behind_any_latency():
    x, effects = (
        noise(12_000, 2),
        ["taps latency=333", FADE, "taps gains=-1 latency=7 wet=0@0 1@0.1"],
    )
    expected = x * fade(len(x)) * (1 - 2 * np.minimum(times(len(x)) / 0.1, 1))
    assert abs(audiofx.apply(x, RATE_HZ, effects) - expected).max() < 1e-12
    chain = Chain(RATE_HZ, 2, effects)
    for seed in 0, 1:
        assert abs(in_blocks(chain, x, seed)[340:] - expected[:-340]).max() < 1e-12
        chain.reset()


def test_hertz_are_straight_on_a_logarithmic_scale(monkeypatch):
    exec(files_of("plugins.md")["audiofx_tremolo.py"], names := {})
    monkeypatch.setitem(installed().effects, "tremolo", names["Tremolo"]())
    out = audiofx.apply(
        np.ones((24_000, 1)), RATE_HZ, "tremolo speed_hz=1@0 16@0.4 depth=0@0 1@0.5"
    )
    speed_hz = 16 ** np.minimum(times(24_000) / 0.4, 1)
    turns = (np.cumsum(speed_hz, axis=0) - speed_hz) / RATE_HZ
    assert abs(out - (1 - times(24_000) / 0.5 * np.sin(np.pi * turns) ** 2)).max() < 1e-9


def test_a_control_of_any_shape_follows_a_ramp():
    out = audiofx.apply(np.ones((48_000, 1)), RATE_HZ, "curved angle=-1@0 3@1")
    assert abs(out - np.sin(4 * times(48_000) - 1)).max() < 2e-5


def test_the_linear_built_ins_take_a_ramp_of_their_gain():
    x, ramp = noise(12_000, 2), FADE.partition("=")[2]
    for effect, key in (
        ("eq preset=speech", "preamp_db"),
        ("filter type=lowpass order=2 edges_hz=2k", "gain_db"),
    ):
        expected = audiofx.apply(x, RATE_HZ, f"{effect} {key}=0") * fade(len(x))
        assert abs(audiofx.apply(x, RATE_HZ, f"{effect} {key}={ramp}") - expected).max() < 1e-12


def test_the_vocoder_takes_a_ramp():
    x = tone(300, 1)[:, None]
    out = audiofx.apply(x, RATE_HZ, "vocoder bands=8 dry=0@0.3 1@0.5")
    np.testing.assert_array_equal(out[:14_000], audiofx.vocode(x, RATE_HZ, bands=8)[:14_000])
    assert abs(out - audiofx.vocode(x, RATE_HZ, bands=8, dry=1))[-4800:].max() < 1e-4
    chain = Chain(RATE_HZ, 1, ["vocoder bands=8 dry=0@0.3 1@0.5"])
    assert abs(in_blocks(chain, x) - out).max() < 1e-9


def test_a_ramp_that_is_set_later_counts_from_the_start_of_the_stream(tmp_path):
    key = wav(tmp_path / "key.wav", 400_000, 1, "DOUBLE")
    chain = Chain(RATE_HZ, 1, ["taps latency=100", "gain"])
    chain.process(np.ones(300_000))
    chain.set(1, gain_db="0@0 -40@10")
    chain.insert(2, "gain")  # its crossfade makes the next change wait
    chain.process(np.ones(100))
    chain.insert(
        3,
        {
            "effect": "parallel",
            "branches": [[f"multiplier sidechain={key}", "curved angle=0@0 1@10"]],
        },
    )
    out = chain.process(np.ones((99_900, 1)))[-70_000:]
    now = times(399_900)[-70_000:]
    expected = 10 ** (-now / 5) * samples_of(key)[329_900:399_900] * np.sin(now / 10)
    assert abs(out - expected).max() < 1e-5 * abs(expected).max()


def test_a_sidechain_is_on_time_and_then_silent(tmp_path):
    key = wav(tmp_path / "key.wav", 300_000, 2, "DOUBLE")
    x, effects = (
        noise(310_000, 2, seed=1),
        ["taps latency=333", f"multiplier sidechain={key} channels=R"],
    )
    expected = x * np.c_[np.ones(len(x)), np.r_[samples_of(key)[:, 1], np.zeros(10_000)]]
    np.testing.assert_array_equal(audiofx.apply(x, RATE_HZ, effects), expected)
    chain = Chain(RATE_HZ, 2, effects)
    for longest in 3000, 200_000:
        np.testing.assert_array_equal(in_blocks(chain, x, 0, longest)[333:], expected[:-333])
        chain.reset()


def test_a_sidechain_at_another_rate_is_resampled(tmp_path):
    soundfile.write(tmp_path / "key.flac", tone(100, 1, 8000, 0.5), 8000, "PCM_24")
    out = audiofx.apply(np.ones(48_000), RATE_HZ, f"multiplier sidechain={tmp_path / 'key.flac'}")
    assert db(abs(out - tone(100, 1, peak=0.5))[4800:-4800].max()) < -100


def test_channels_of_the_input_are_a_sidechain_and_pass():
    x = noise(1000, 4)
    out = audiofx.apply(x, RATE_HZ, "multiplier sidechain_channels='3 4'")
    np.testing.assert_array_equal(out, np.c_[x[:, :2] * x[:, 3:], x[:, 2:]])
    for keys, words in (
        ("5", "channels are L R RL RR"),
        ("1,2,3,4", "none is left"),
        ("1 channels=1", "take it out"),
    ):
        with pytest.raises(AudiofxError, match=words):
            audiofx.apply(x, RATE_HZ, f"multiplier sidechain_channels={keys}")


def test_a_long_sidechain_is_not_held_in_memory(tmp_path):
    key = wav(tmp_path / "key.wav", 6_000_000, 1)
    chain = Chain(RATE_HZ, 1, [f"multiplier sidechain={key}"])
    tracemalloc.start()
    loudest = [abs(chain.process(np.ones(50_000))).max() for _ in range(120)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert min(loudest) > 0.3
    assert peak < 8e6  # the file's samples would take 48 MB


@pytest.mark.parametrize("how", [(), ("--album",), ("--jobs", 1)])
@pytest.mark.sampled("how1")
def test_each_file_of_a_batch_starts_the_ramp_and_the_sidechain(cli, tmp_path, how):
    key = samples_of(wav(tmp_path / "key.wav", 12_000, 1, "DOUBLE"))
    for name in "ab":
        x = samples_of(wav(tmp_path / f"in/{name}.wav", 12_000, 2, "DOUBLE", level=0.2))
    effects = "-e", "taps latency=50", "-e", FADE, "-e", "multiplier sidechain=key.wav"
    assert cli("apply", "in", "-o", "out", *effects, *how).status == 0
    for name in "ab":
        assert abs(samples_of(tmp_path / f"out/{name}.wav") - x * key * fade(12_000)).max() < 1e-12


def test_the_cards_engine_gives_the_offline_samples(tmp_path):
    key = wav(tmp_path / "key.wav", 700_000, 1)
    effects = ["limiter", f"multiplier sidechain={key} wet=1@0 0.5@3", "gain gain_db=-30@0 0@4"]
    x, chain, one = np.float32(noise(300_000)), Chain(RATE_HZ, 1, effects), np.eye(1)
    x[:2000] = 0  # while the card's output fades in
    engine, heard = Engine(chain, one, one, 1), np.empty_like(x)
    for start in range(0, len(x), 12_000):
        attend(chain)
        engine.kernel(x[start : start + 12_000], heard[start:])
    late = chain.delay_frames
    assert abs(heard[late:] - audiofx.apply(x, RATE_HZ, effects)[:-late]).max() < 1e-6
    assert engine.starved == 0
    engine.kernel(x, heard)  # with nobody reading ahead
    assert engine.starved == 1


@pytest.mark.exhaustive
def test_a_cluster_runs_branches_with_a_ramp_a_sidechain_and_a_tail(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    key = samples_of(wav(tmp_path / "key.wav", 12_000, 1, "DOUBLE"))
    x = samples_of(wav(tmp_path / "a.wav", 12_000, 2, "DOUBLE", level=0.2))
    branch = f'["compressor sidechain=key.wav threshold_db=-40", "{FADE}", "delay frames=5"]'
    (tmp_path / "p.toml").write_text(f'[[effects]]\neffect = "parallel"\nbranches = [[], {branch}]')
    shape = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**shape, silence_logs=50) as cluster:
        words = "--preset", "p.toml", "--tail", "auto", "--scheduler", cluster.scheduler_address
        assert cli("apply", "a.wav", "-o", "out/", *words).status == 0
    ducked = audiofx.apply(
        np.c_[x, key], RATE_HZ, "compressor sidechain_channels=3 threshold_db=-40"
    )
    late = np.pad(ducked[:, :2] * fade(12_000), ((5, 0), (0, 0)))
    assert abs(samples_of("out/a.wav") - np.pad(x, ((0, 5), (0, 0))) - late).max() < 1e-12
