"""Chains, with effects of the tests' own that have an answer by formula."""

import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import audiofx
from audiofx import AudiofxError, Chain
from audiofx.host.presets import preset_target, write_preset
from audiofx.host.registry import installed
from audiofx.pipelines.chain import pipelines_of
from audiofx.plugin import Effect, KernelPipeline, Setting
from media import samples_of, wav
from support import db, noise, tone

RATE_HZ = 48_000
HIGHPASS = {"effect": "filter", "type": "highpass", "order": 4, "edges_hz": 700}
SPEECH = {"effect": "eq", "preset": "speech"}


def scale(source, sink, gain):
    for t in range(len(source)):
        for c in range(sink.shape[1]):
            sink[t, c] = gain * source[t, c % source.shape[1]]


def lag(source, sink, line, place):
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c], line[place[0], c] = line[place[0], c], source[t, c]
        place[0] = (place[0] + 1) % len(line)


class Gain(Effect):
    name, summary = "gain", "A gain, onto some channels"
    settings = (
        Setting("gain_db", 0, "Gain", -40, 40, "dB"),
        Setting("channels", None, "Outputs", 0, 8, kind="integer"),
    )

    def build(self, settings, rate_hz, channels):
        gain = 10 ** (settings["gain_db"] / 20)
        return KernelPipeline(
            scale, rate_hz, channels, out_channels=settings["channels"], gain=gain
        )


class Late(Effect):
    name, summary = "late", "Nothing but a declared delay"
    settings = (Setting("frames", 100, "Delay", 1, 10_000, kind="integer"),)

    def build(self, settings, rate_hz, channels):
        frames = settings["frames"]
        state = dict(line=np.zeros((frames, channels)), place=np.zeros(1, np.int64))
        return KernelPipeline(lag, rate_hz, channels, delay_frames=frames, **state)


@pytest.fixture(autouse=True, scope="module")
def own_effects():
    with pytest.MonkeyPatch.context() as patch:
        for each in Gain(), Late():
            patch.setitem(installed().effects, each.name, each)
        yield


def in_blocks(chain, audio, cuts):
    return np.concatenate([chain.process(block) for block in np.split(audio, sorted(cuts))])


@settings(max_examples=15)
@given(
    st.permutations([HIGHPASS, SPEECH, "gain gain_db=-3 channels=3", "late", "vocoder bands=8"]),
    st.lists(st.integers(0, 4000), max_size=6),
)
def test_a_chain_is_its_effects_one_after_another_in_any_blocks(effects, cuts):
    audio = expected = noise(4000, 2)
    for effect in effects:
        expected = Chain(RATE_HZ, expected.shape[1], [effect]).process(expected)
    chain = Chain(RATE_HZ, 2, effects)
    assert (chain.delay_frames, chain.out_channels) == (100, expected.shape[1])
    np.testing.assert_allclose(in_blocks(chain, audio, cuts), expected, rtol=0, atol=1e-12)
    chain.reset()
    np.testing.assert_allclose(chain.process(audio), expected, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:The voice's two channels differ")
def test_the_eq_filter_and_vocoder_effects_give_what_their_classes_give(tmp_path):
    audio, carrier = noise(9000, 2), wav(tmp_path / "a carrier.wav", 2500, 1, "DOUBLE")
    sos = signal.butter(4, 700, "highpass", fs=RATE_HZ, output="sos")
    rows = [[3] * 10, [-3] * 10]
    for effect, expected in [
        ("filter type=highpass order=4 edges_hz=0.7k", signal.sosfilt(sos, audio, axis=0)),
        (
            "eq preset=speech preamp_db=-2",
            audiofx.equalize(audio, RATE_HZ, preset="speech", preamp_db=-2),
        ),
        ({"effect": "eq", "gains_db": rows}, audiofx.equalize(audio, RATE_HZ, rows)),
        ("vocoder preset=robot dry=0.1", audiofx.vocode(audio, RATE_HZ, preset="robot", dry=0.1)),
        ("vocoder carrier=noise", audiofx.vocode(audio, RATE_HZ, "noise")),
        ("vocoder carrier_channel=right", audiofx.vocode(audio[:, :1], RATE_HZ, audio[:, 1])),
        (
            f"vocoder carrier={carrier} bands=32",
            audiofx.vocode(audio, RATE_HZ, samples_of(carrier)),
        ),
    ]:
        np.testing.assert_allclose(audiofx.apply(audio, RATE_HZ, [effect]), expected, atol=1e-9)


@pytest.mark.parametrize("frames", [30, 400_000])
def test_delay_is_taken_out_of_arrays_and_files(tmp_path, frames):
    source = wav(tmp_path / "a.wav", frames, subtype="DOUBLE")
    effects = ["late frames=77", "gain gain_db=-20 channels=4", "late"]
    expected = np.tile(samples_of(source), 2) / 10
    audiofx.apply_file(source, tmp_path / "b.wav", effects)
    np.testing.assert_allclose(samples_of(tmp_path / "b.wav"), expected, atol=1e-15)
    np.testing.assert_allclose(audiofx.apply(samples_of(source), RATE_HZ, effects), expected)


CHANGES = {
    "insert": lambda chain: chain.insert(1, HIGHPASS),
    "insert a delay": lambda chain: chain.insert(0, "late frames=1234"),
    "insert other channels": lambda chain: chain.insert(0, "gain channels=1"),
    "remove": lambda chain: chain.remove(0),
    "remove a delay": lambda chain: chain.remove(-1),
    "bypass": lambda chain: chain.bypass(1),
    "move": lambda chain: chain.move(2, 0),
    "glide": lambda chain: chain.set(1, gain_db=-20),
    "sliders": lambda chain: chain.set(0, preset="telephone"),
    "rebuild": lambda chain: chain.set(2, frames=13),
    "reload": lambda chain: chain.set_effects([HIGHPASS, "gain gain_db=-6", "late", SPEECH]),
    "empty": lambda chain: chain.set_effects([]),
}


def played(changes, gap):
    """Return the sound of a change under a tone, and of the chain that it leads to."""
    audio = np.repeat(tone(1000, 1.5, peak=0.25)[:, None], 2, axis=1)
    chain = Chain(RATE_HZ, 2, [SPEECH, "gain gain_db=6", "late"])
    first, *rest = np.split(audio, [12_007 + gap * i for i in range(len(changes))])
    out = [chain.process(first)]
    for change, block in zip(changes, rest, strict=True):
        change(chain)
        out.append(chain.process(block))
    fresh = Chain(RATE_HZ, 2, chain.effects, out_channels=2)
    assert fresh.delay_frames == chain.delay_frames
    out = np.concatenate(out)
    above = signal.sosfilt(signal.butter(16, 5000, "highpass", fs=RATE_HZ, output="sos"), out[:, 0])
    assert db(abs(above[6000:]).max()) < -100
    np.testing.assert_allclose(out[-2000:], fresh.process(audio)[-2000:], atol=1e-5)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.sampled(4)
def test_a_change_makes_no_click_and_arrives(change):
    played([CHANGES[change]], 0)


@pytest.mark.parametrize("gap", [0, 50, 3000])
@pytest.mark.sampled(1)
def test_changes_may_overtake_each_other(gap):
    first = [CHANGES[name] for name in ("rebuild", "glide", "bypass")]
    rest = [CHANGES[name] for name in ("move", "insert other channels", "reload", "insert")]
    played([*first, lambda chain: chain.bypass(1, False), *rest], gap)


def test_effects_that_stay_keep_their_state():
    chain = Chain(RATE_HZ, 1, ["gain", "late frames=9000", SPEECH])
    kept = pipelines_of(chain)
    chain.process(noise(100))
    chain.set_effects([HIGHPASS, "gain gain_db=3", "late frames=9000", "eq preset=warm", "late"])
    assert pipelines_of(chain)[1:4] == kept
    assert abs(chain.process(np.zeros(9300))[8900:]).max() > 0.1


def test_a_change_before_any_sound_or_a_reset_applies_at_once():
    chain, audio = Chain(RATE_HZ, 1, ["gain"]), noise(100)
    chain.set(0, gain_db=20)
    chain.insert(1, "gain gain_db=20")
    np.testing.assert_allclose(chain.process(audio), 100 * audio)
    chain.set_effects(["gain gain_db=-20"])
    chain.reset()
    np.testing.assert_allclose(chain.process(audio), audio / 10)


def test_another_thread_may_change_it():
    chain, done = Chain(RATE_HZ, 2, ["gain"]), threading.Event()

    def meddle():
        for number in range(300):
            chain.set_effects(
                ["gain channels=1", f"late frames={number + 1}", "gain"][number % 3 :]
            )
        done.set()

    chain.process(np.ones((20_000, 2)))
    threading.Thread(target=meddle).start()
    while not done.is_set():
        np.testing.assert_allclose(chain.process(np.ones((2000, 2))), 1)


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("gian", "no effect 'gian'; did you mean 'gain'"),
        ("gain gian_db=3", "gain: There is no setting 'gian_db'; did you mean 'gain_db'"),
        ("gain gain_db=41", "gain: gain_db is 41 dB; it must be -40 to 40 dB"),
        ("gain gain_db=loud", "gain_db is 'loud'; it must be a number of dB"),
        ({"effect": "gain", "gain_db": float("nan")}, "gain_db is nan"),
        ("gain 3", "'3' is no setting; write KEY=VALUE"),
        ("gain channels=0", "built no pipeline"),
        ("late frames=1.5", "a whole number"),
        ("late bypass=perhaps", "true or false"),
        ("gain_db=3", "names no effect"),
        ({"gain_db": 3}, "names no effect"),
        ("vocoder carrier=gone.wav", "There is no file gone.wav for carrier"),
        ("vocoder carrier_channel=3", "vocoder: The input has no channel 3"),
        ("eq preset=robot", "is for the vocoder"),
        ("filter type=lowpass order=2 edges_hz=30k", "filter: "),
    ],
)
def test_a_wrong_effect_is_one_sentence_and_changes_nothing(effect, words):
    chain = Chain(RATE_HZ, 2, ["gain"])
    with pytest.raises(AudiofxError, match=words):
        chain.set_effects(["gain gain_db=6", effect])
    assert chain.effects == ({"effect": "gain"},)
    np.testing.assert_array_equal(chain.process(noise(10, 2)), noise(10, 2))


@pytest.mark.parametrize(
    ("setting", "typed", "value"),
    [
        (Setting("a", 0, "", unit="dB"), ["-2,5", "\u22122.5 dB", "-2.5dBFS", -2.5], -2.5),
        (Setting("a", 0, "", unit="ms"), ["10", "10ms", "+10 MS", 10], 10.0),
        (Setting("a", 1, "", unit="Hz"), ["1k2", "1.2 kHz", "1200Hz"], 1200.0),
        (
            Setting("a", 0, "", kind="numbers"),
            ["1,-2", "1; -2", "[1, -2]", "1 -2", [1, -2]],
            (1, -2),
        ),
        (Setting("a", None, "", kind="rows"), ["0,1;1,0", [[0, 1], [1, 0]]], ((0, 1), (1, 0))),
        (Setting("a", None, "", kind="rows", choices=["mono"]), ["Mono "], "mono"),
        (Setting("a", False, ""), ["on", "True", True], True),
        (
            Setting("a", None, "", kind="table"),
            ["x=1,2,y=3", {"x": "1,2", "y": "3"}],
            {"x": "1,2", "y": "3"},
        ),
    ],
)
def test_values_are_read_as_people_type_them(setting, typed, value):
    assert [setting.check(each) for each in typed] == [value] * len(typed)


def test_a_batch_from_python_joins_an_album_and_names_what_failed(tmp_path):
    whole = samples_of(wav(tmp_path / "whole.wav", 9000, subtype="DOUBLE"))
    (tmp_path / "in").mkdir()
    for number, piece in enumerate(np.split(whole, 3)):
        soundfile.write(tmp_path / f"in/{number}.wav", piece, RATE_HZ, "DOUBLE")
    effects = [SPEECH, "late", HIGHPASS]
    done = audiofx.apply_files(tmp_path / "in", tmp_path / "out", effects, album=True)
    assert [each.frames for each in done.values()] == [3000] * 3
    joined = np.concatenate([samples_of(tmp_path / f"out/{number}.wav") for number in range(3)])
    np.testing.assert_allclose(joined, audiofx.apply(whole, RATE_HZ, effects), atol=1e-9)
    with (
        pytest.warns(audiofx.AudiofxWarning, match="gone"),
        pytest.raises(AudiofxError, match="1 of 2"),
    ):
        audiofx.apply_files([tmp_path / "whole.wav", "gone.wav"], tmp_path / "out", effects)


def test_a_lone_effect_is_taken_unless_a_preset_has_its_name(config_folder):
    x = noise(2000, level=1)
    np.testing.assert_array_equal(
        audiofx.apply(x, RATE_HZ, "limiter"), audiofx.apply(x, RATE_HZ, ["limiter"])
    )
    write_preset(audiofx.Preset().with_preamp(-20), preset_target("limiter", False), False)
    np.testing.assert_allclose(audiofx.apply(x, RATE_HZ, "limiter"), x / 10)
    with pytest.raises(AudiofxError, match="There is no preset 'limitter'"):
        audiofx.apply(x, RATE_HZ, "limitter")


@pytest.mark.parametrize("name", ["Hall\xa0B.wav", "Hall B.wav"])
@pytest.mark.parametrize("typed", ["{}", '"{}"'])
def test_a_no_break_space_finds_its_file(tmp_path, name, typed):
    soundfile.write(tmp_path / name, [0.5], RATE_HZ)
    path = typed.format(tmp_path / "Hall\xa0B.wav")
    assert audiofx.apply([1.0], RATE_HZ, f"convolver\xa0file={path}\xa0wet=1") == 0.5


def test_the_vocoder_tells_of_a_silent_voice_as_an_effect_too(cli, tmp_path):
    wav(tmp_path / "a.wav", channels=1, level=0)
    assert "The voice is silent" in cli("apply", "a.wav", "-o", "b.wav", "-e", "vocoder").err
