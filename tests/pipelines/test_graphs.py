"""`wet`, `channels` and `parallel` against numpy, and changes that are all or nothing."""

import gc

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import AudiofxError, Chain
from audiofx.host.presets import write_preset
from audiofx.host.registry import installed
from audiofx.pipelines.base import response_of
from audiofx.plugin import Biquad, Effect, KernelPipeline, Setting, Tone
from media import scale, wav
from own_effects import in_blocks, own_effects  # noqa: F401
from support import db, noise, tone

RATE_HZ = 48_000


def random_chain(rng, channels, depth):
    return [random_effect(rng, channels, depth) for _ in range(rng.integers(0, 3))]


def random_effect(rng, channels, depth):
    effect = {}
    if rng.random() < 0.4:
        effect["wet"] = rng.choice([0, rng.random(), rng.random()])
    if rng.random() < 0.4:
        picked = rng.permutation(channels)[: rng.integers(1, channels + 1)]
        effect["channels"], channels = " ".join(str(c + 1) for c in picked), len(picked)
    kind = rng.choice(["gain", "taps", "mix", *["parallel"] * (2 if depth else 0)])
    if kind == "gain":
        return effect | dict(effect=kind, gain_db=rng.uniform(-9, 3), invert=rng.random() < 0.5)
    if kind == "taps":
        latency = rng.choice([0, rng.integers(1, 400)])
        return effect | dict(effect=kind, gains=rng.uniform(-1, 1, 3), spacing=7, latency=latency)
    if kind == "mix":
        return effect | dict(effect=kind, matrix=rng.uniform(-1, 1, (channels, channels)))
    branches = [random_chain(rng, channels, depth - 1) for _ in range(rng.integers(1, 4))]
    return effect | dict(effect=kind, branches=branches)


def in_numpy(effects, x):
    for each in effects:
        picked = [int(c) - 1 for c in each.get("channels", "").split()] or slice(None)
        part, wet = x[:, picked], each.get("wet", 1)
        if each["effect"] == "gain":
            made = part * 10 ** (each["gain_db"] / 20) * (-1 if each["invert"] else 1)
        elif each["effect"] == "taps":
            made = signal.lfilter(np.kron(each["gains"], np.eye(1, 7)[0]), 1, part, axis=0)
        elif each["effect"] == "mix":
            made = part @ each["matrix"].T
        else:
            made = sum(in_numpy(branch, part) for branch in each["branches"])
        x = x.copy()
        x[:, picked] = (1 - wet) * part + wet * made
    return x


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sampled(12)
def test_a_random_graph_equals_numpy(seed):
    rng = np.random.default_rng(seed)
    x = noise(4000, channels := int(rng.integers(1, 5)), seed=seed)
    effects = [random_effect(rng, channels, 2) for _ in range(3)]
    expected, chain = in_numpy(effects, x), Chain(RATE_HZ, channels, effects)
    assert abs(audiofx.apply(x, RATE_HZ, effects) - expected).max() < 1e-9
    heard = in_blocks(chain, np.pad(x, ((0, chain.delay_frames), (0, 0))), seed)
    assert abs(heard[chain.delay_frames :] - expected).max() < 1e-9
    clicks = [in_numpy(effects, np.eye(512, 1) * np.eye(channels)[c]) for c in range(channels)]
    declared = response_of(chain, np.fft.rfftfreq(512, 1 / RATE_HZ))
    assert abs(declared - np.fft.rfft(np.stack(clicks, axis=-1), axis=0)).max() < 1e-9


PEAK = audiofx.Preset(common=Tone(filters=(Biquad("peak", 900, 3, 1),)))
REFUSED = [
    {"effect": "eq", "gains_db": [40] * 10},
    "taps gains=9",
    "mix matrix=mono wet=0.5",
    "vocoder notes=40000",
    "multiplier sidechain_channels=7",
    {"effect": "parallel", "branches": [[], ["mix matrix=mono"]]},
    "taps spacing=1@0 9@1",
]


def random_settings(rng):
    """The same effects each time, so that each is changed in place."""
    branch = [f"gain gain_db={rng.uniform(-9, 0)}", f"taps latency={rng.choice([5, 5, 9])}"]
    return [
        f"compressor makeup_db={rng.uniform(0, 18)} wet={rng.choice([1, 0.5])}",
        {"effect": "eq", "gains_db": rng.uniform(-3, 3, 10).round(), "bypass": rng.random() < 0.1},
        {"effect": "eq", "preset": PEAK, "preamp_db": rng.uniform(-9, 0)},
        {"effect": "parallel", "branches": [[], branch]},
        f"curved angle={rng.random()}@0 {rng.random()}@0.3",
        f"vocoder bands=8 stereo=true dry={rng.random()} notes={rng.choice(['A2', 'C3'])}",
    ]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.sampled(1)
def test_after_a_refusal_the_samples_are_those_of_no_change(seed):
    rng = np.random.default_rng(seed)
    first = random_settings(rng)
    tried, spared = Chain(RATE_HZ, 2, first), Chain(RATE_HZ, 2, first)
    for refused in [*REFUSED, None, None, None, *REFUSED]:
        effects = random_settings(rng)
        if refused:
            at = rng.choice([3, 6, 6])
            with pytest.raises(AudiofxError):
                tried.set_effects([*effects[:at], refused, *effects[at + (at < 6) :]])
        else:
            tried.set_effects(effects)
            spared.set_effects(effects)
        assert tried.effects == spared.effects
        block = noise(rng.integers(0, 6000), 2, seed=seed)
        np.testing.assert_array_equal(tried.process(block), spared.process(block))


def test_a_refusal_by_one_branch_leaves_the_others():
    chain = Chain(RATE_HZ, 1, [{"effect": "parallel", "branches": [["gain"], ["taps"]]}])
    with pytest.raises(AudiofxError, match="parallel: taps: It is too loud"):
        chain.set(0, branches=[["gain gain_db=18"], ["taps gains=9"]])
    np.testing.assert_array_equal(chain.process(np.ones(3000)), 2)


def above_5_khz_db(sound):
    highpass = signal.butter(16, 5000, "highpass", fs=RATE_HZ, output="sos")
    return db(abs(signal.sosfilt(highpass, sound)[6000:]).max())


@pytest.mark.parametrize("latency", [0, 333])
def test_wet_moves_without_a_click_and_the_effect_keeps_its_state(latency):
    chain, x = (
        Chain(RATE_HZ, 1, [f"taps gains=0.5,-1 spacing=9600 latency={latency}"]),
        tone(1000, 1),
    )
    out = [chain.process(x[:20_011])]
    chain.set(0, wet=0.25)
    out = np.concatenate([*out, chain.process(x[20_011:])])
    assert above_5_khz_db(out[12_000:]) < -100
    late = np.roll(x, latency)  # after 9600 frames the echo is in step with the tone
    np.testing.assert_allclose(out[21_600:], (0.75 - 0.25 * 0.5) * late[21_600:], atol=1e-12)


def test_a_change_within_a_branch_keeps_the_state_of_the_others():
    echo = ["taps gains=0,1 spacing=9000"]
    chain = Chain(RATE_HZ, 1, [{"effect": "parallel", "branches": [["gain"], echo]}])
    chain.process(np.eye(100, 1))
    chain.set(0, branches=[["gain gain_db=-6", "curved"], echo])
    assert chain.process(np.zeros(9000))[8900] == 1


def nested(depth):
    return (
        {"effect": "parallel", "branches": [[nested(depth - 1)]]} if depth else "gain invert=true"
    )


def test_branches_nest_eight_deep():
    assert audiofx.apply([0.5], RATE_HZ, [nested(8)]) == -0.5
    endless = {"effect": "parallel"}
    endless["branches"] = [[endless]]
    for effect in nested(9), nested(200), endless:
        with pytest.raises(AudiofxError, match="more than 8 deep"):
            Chain(RATE_HZ, 1, [effect])


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("mix matrix=mono wet=0.5", "makes 1 channels out of 3, so it cannot be mixed"),
        ("mix matrix=mono channels='L R'", "makes 1 channels out of 2, so it cannot keep"),
        ("gain wet=2", "gain: wet is 2; it must be 0 to 1"),
        ("gain channels='L 1'", "names channel 1 twice"),
        ("gain sidechain_channels=1", "no setting 'sidechain_channels'"),
        ("parallel branches=gain", "only a preset file or Python"),
        ({"effect": "parallel", "branches": []}, "has 0 chains"),
        ({"effect": "parallel", "branches": [[], ["mix matrix=mono"]]}, "give 3, 1 channels"),
        ({"effect": "parallel", "branches": [["gain"] * 40] * 2}, "at most 64 effects"),
    ],
)
def test_what_cannot_be_routed_is_refused(effect, words):
    with pytest.raises(AudiofxError, match=words):
        Chain(RATE_HZ, 3, [effect])


def test_named_channels_keep_their_speakers_and_missing_ones_are_told():
    preset, x = audiofx.Preset().with_preamp(-20, "R"), noise(100, 2)
    out = audiofx.apply(x, RATE_HZ, [{"effect": "eq", "preset": preset, "channels": "R"}])
    np.testing.assert_allclose(out, x * [1, 0.1])
    with pytest.warns(audiofx.AudiofxWarning, match="no channel LFE, so gain leaves that out"):
        np.testing.assert_array_equal(audiofx.apply(x, RATE_HZ, "gain gain_db=9 channels=LFE"), x)


def test_wet_is_for_all_the_effects_that_a_preset_stands_for():
    x = noise(9000, 2, level=0.3)
    mixed = audiofx.apply(x, RATE_HZ, ["eq preset=night wet=0.25"])
    np.testing.assert_allclose(
        mixed, 0.75 * x + 0.25 * audiofx.apply(x, RATE_HZ, "night"), atol=1e-6
    )


def test_a_saved_graph_takes_its_files_along_and_sounds_the_same(tmp_path):
    key, x = wav(tmp_path / "far/key.wav", 3000, 1), noise(3000, 2)
    inner = [{"effect": "eq", "preset": PEAK}, {"effect": "multiplier", "sidechain": key}]
    deeper = {"effect": "parallel", "branches": [inner], "wet": "0@0 0.123456789012@1e-2"}
    chain = Chain(RATE_HZ, 2, [{"effect": "parallel", "branches": [[], [deeper]], "channels": "L"}])
    expected = audiofx.apply(x, RATE_HZ, chain.effects)
    (tmp_path / "near").mkdir()
    write_preset(audiofx.Preset(effects=chain.effects), tmp_path / "near/a.toml", False)
    key.unlink()
    (tmp_path / "near").rename(tmp_path / "moved")
    np.testing.assert_array_equal(audiofx.apply(x, RATE_HZ, tmp_path / "moved/a.toml"), expected)
    assert abs(expected - x * [2, 1]).max() > 0.01


class Loaded(Effect):
    """Its settings depend on what is loaded, and each instance has something to free."""

    name, summary = "loaded", "As a native plugin"
    alive = 0

    def settings_for(self, given):
        own = Setting(f"{given.get('model', 'a')}_gain", 1, "")
        return Setting("model", "a", "", choices=("a", "b")), own

    def build(self, settings, rate_hz, channels):
        def free():
            Loaded.alive -= 1

        Loaded.alive += 1
        gain = settings[f"{settings['model']}_gain"]
        return KernelPipeline(scale, rate_hz, channels, gain=gain, on_close=free, tail_frames=500)


def test_settings_may_depend_on_what_is_loaded_and_instances_are_freed(monkeypatch):
    monkeypatch.setitem(installed().effects, "loaded", Loaded())
    assert audiofx.apply([1.0], RATE_HZ, "loaded model=b b_gain=3") == 3
    with pytest.raises(AudiofxError, match="no setting 'b_gain'"):
        Chain(RATE_HZ, 1, ["loaded b_gain=3"])
    assert Loaded.alive == 0
    gc.disable()
    try:
        chain = Chain(RATE_HZ, 1, ["loaded"])
        for number in range(40):
            chain.set_effects([f"loaded a_gain={number}"] * (number % 3))
            chain.process(np.ones(3000))
            assert Loaded.alive <= 8
        for _ in range(3):
            chain.process(np.ones(20_000))
        assert Loaded.alive == 0
        chain.insert(0, "loaded")
        chain.close()
        assert Loaded.alive == 0
    finally:
        gc.enable()
    with pytest.raises(AudiofxError, match="has been closed"):
        chain.process([0.0])


def older(source, sink, tuning, response):
    for t in range(len(source)):
        sink[t, 0] = tuning * response[0] * source[t, 0]


class Older(Effect):
    """It was written before these names had a meaning."""

    name, summary = "older", "From an earlier release"
    settings = (Setting("wet", 2, "Its own", 0, 9), Setting("sidechain", "x", "", kind="text"))
    meters, sidechain = 3, True

    def build(self, settings, rate_hz, channels):
        assert settings == {"wet": settings["wet"], "sidechain": "y"}
        return KernelPipeline(older, rate_hz, 1, tuning=settings["wet"], response=np.full(1, 10.0))


def test_a_plugin_keeps_its_own_use_of_the_hosts_names(monkeypatch):
    monkeypatch.setitem(installed().effects, "older", Older())
    assert audiofx.apply([1.0], RATE_HZ, "older wet=4 sidechain=y") == 40
