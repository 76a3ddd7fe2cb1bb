"""EasyEffects presets with all their effects: on the LV2 plugins, and on the built-ins."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.host.presets import read_presets
from audiofx.plugin import PresetFile, find_effect
from audiofx_presets.readers import easyeffects_effects
from audiofx_presets.readers.easyeffects_controls import MODELS
from native_support import CALF, LSP, MDA, need_plugin
from preset_support import bell, read
from support import db, noise, tone

RATE = 48_000
EQUALIZER = {"num-bands": 1, "left": {"band0": bell()}}
SAMPLES = """cinema_02 classic_music_01 gaming_01 loudness_autogain loudness_gtk loudness_old_gate
    music music_hd_01 speaker_sync video voice_boost_01 wide_reverb""".split()  # noqa: SIM905
pytestmark = pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")


def document(side="output", **effects):
    blocks = {f"{kind}#0": block for kind, block in effects.items()}
    return json.dumps({side: blocks | {"plugins_order": list(blocks)}})


def whole(**effects):
    return read(document(**effects), all_effects=True)


def hide_plugins(monkeypatch, problem="is not installed"):
    def find(name):
        raise SettingError(f"The plugin {name} {problem}.")

    monkeypatch.setattr(easyeffects_effects, "find_effect", find)


@pytest.fixture
def no_plugins(monkeypatch):
    hide_plugins(monkeypatch)


@pytest.fixture
def plugins():
    for name in LSP + "sc_gate_stereo", CALF + "Gate", MDA + "Loudness":
        need_plugin(name)
    need_plugin("lv2:urn:zamaudio:ZaMaximX2")


def ports(kind, block):
    """Return the plugin's name, and the number that each of its ports gets."""
    (step,) = whole(**{kind: block})[0].effects
    numbers = {}
    for setting in find_effect(step["effect"]).settings:
        value = step.get(setting.name, setting.default)
        if setting.kind == "choice":
            value = setting.values[setting.choices.index(value)]
        numbers[setting.name] = float(value)
    return step["effect"], numbers


def test_without_the_option_only_the_equalizer_runs_and_the_notice_names_it(cli, tmp_path):
    text = document(limiter={"input-gain": 9}, equalizer=EQUALIZER, reverb={})
    preset, notices = read(text)
    assert preset == read(document(equalizer=EQUALIZER))[0]
    assert "left out: limiter, reverb; add all_effects=True" in notices
    (path := tmp_path / "p.json").write_text(text)
    assert "add --all-effects" in cli("presets", "show", path).err
    assert "--all-effects" not in cli("presets", "show", path, "--all-effects").err
    with pytest.raises(InputError, match="no equalizer or convolver; add all_effects=True"):
        read(document(limiter={}))


def test_an_input_chain_with_no_equalizer_is_a_preset_only_with_the_option(no_plugins):
    both = json.loads(document(equalizer=EQUALIZER)) | json.loads(document("input", rnnoise={}))
    data = json.dumps(both).encode()
    assert len(read_presets(PresetFile("p", data))) == 1
    output, input = read_presets(PresetFile("p", data, all_effects=True))
    assert (output.name, input.name) == ("output", "input")
    assert [step["effect"] for step in input.effects] == ["denoise"]


@pytest.mark.parametrize(
    ("kind", "block", "plugin", "expected"),
    [
        (
            "compressor",
            {"mode": "Boosting", "threshold": -20, "ratio": 500, "knee": 4, "makeup": 6}
            | {"hpf-mode": "24 dB/oct", "lpf-mode": "off", "dry": -100, "attack": "7,5"}
            | {"sidechain": {"mode": "Low-Pass", "source": "Max", "preamp": 20, "listen": True}},
            LSP + "sc_compressor_stereo",
            dict(cm=2, al=0.1, cr=100, kn=1, mk=1.9953, shpm=2, slpm=0, cdr=9.9885e-5, at=7.5)
            | dict(scm=2, scs=5, scp=10, scl=1),
        ),
        ("compressor", {}, LSP + "sc_compressor_stereo", dict(scm=0, al=0.25119, cr=4)),
        (
            "limiter",
            {"oversampling": "Half x4(3L)", "mode": "Exp Wide", "release": 100, "threshold": -6},
            LSP + "sc_limiter_stereo",
            dict(ovs=6, mode=5, rt=20, th=0.50119, alr=0, boost=1),
        ),
        ("limiter", {"oversampling": "Full x2/16 bit"}, LSP + "sc_limiter_stereo", dict(ovs=11)),
        (
            "multiband_compressor",
            {"band5": {"enable-band": True, "attack-threshold": -40, "compression-mode": "Upward"}}
            | {"band0": {"mute": True, "sidechain-mode": "LPF"}},
            LSP + "sc_mb_compressor_stereo",
            dict(cbe_3=1, cbe_4=0, cbe_5=1, sf_5=8000, al_5=0.01, cm_5=1, bm_0=1, scm_0=2, envb=0),
        ),
        (
            "multiband_gate",
            {"band2": {"gate-enable": False, "reduction": -40}},
            LSP + "sc_mb_gate_stereo",
            dict(ge_2=0, ge_1=1, gr_2=0.01),
        ),
        ("gate", {"curve-zone": -20}, LSP + "sc_gate_stereo", dict(gz=0.1, gr=0.063096)),
        (
            "gate",
            {"range": -40, "detection": "Peak", "knee": 18},
            CALF + "Gate",
            dict(range=0.01, detection=1, knee=7.9433),
        ),
        ("limiter", {"limit": -6, "lookahead": 3}, CALF + "Limiter", dict(limit=0.50119, attack=3)),
        ("delay", {"time-r": 20}, LSP + "comp_delay_x2_stereo", dict(mode_r=2, time_r=20)),
        ("exciter", {"amount": 20, "blend": 30}, CALF + "Exciter", dict(amount=10, blend=10)),
        ("reverb", {"dry": -100, "room-size": "Small"}, CALF + "Reverb", dict(dry=0, room_size=0)),
        ("bass_loudness", {"output": -20}, MDA + "Loudness", dict(output=0.1, link=0.35075)),
        ("maximizer", {"threshold": -6}, "lv2:urn:zamaudio:ZaMaximX2", dict(thresh=-6)),
    ],
)
def test_ports_get_the_values_that_easyeffects_sets(plugins, kind, block, plugin, expected):
    name, numbers = ports(kind, block)
    assert name == plugin
    assert {port: numbers[port] for port in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.exhaustive
def test_every_port_of_the_tables_is_one_of_its_plugin(plugins):
    newer = {"ssplit", "sscs", "smooth", "approx"}  # than LSP 1.2.5
    for model in (model for models in MODELS.values() for model in models):
        if model.uri and model.name not in ("filter", "autotune"):
            have = {
                s.name.removeprefix("plugin_") for s in find_effect(f"lv2:{model.uri}").settings
            }
            lacking = {c.port for c in model.controls.values()} - have - {""}
            lacking -= {"mode"} if model.name == "loudness" else set()
            assert {port.partition("_")[0] for port in lacking} <= newer, model.name


def test_a_control_or_choice_that_the_plugin_lacks_is_named(plugins, monkeypatch):
    class Older:
        name, summary = LSP + "sc_limiter_stereo", "The limiter"
        settings = tuple(s for s in find_effect(name).settings if s.name not in ("alr", "slink"))

    monkeypatch.setattr(easyeffects_effects, "find_effect", lambda name: Older)
    _, notices = whole(limiter={"alr": True, "stereo-link": 100})
    assert notices.endswith("The limiter cannot follow alr.")


def test_one_notice_names_the_stand_ins_and_their_packages(no_plugins):
    _, notices = whole(limiter={}, gate={}, reverb={}, crossfeed={})
    assert notices.endswith(
        "approximate: crossfeed; reverb (install calf-plugins); limiter, gate (install "
        "lsp-plugins-lv2)."
    )
    assert "\n" not in notices


def test_a_plugin_that_cannot_run_is_replaced_and_the_cause_is_named_once(monkeypatch):
    hide_plugins(monkeypatch, "needs lilv")
    preset, notices = whole(limiter={}, gate={})
    assert [step["effect"] for step in preset.effects] == ["limiter", "gate"]
    assert notices.count("needs lilv") == 1


def test_what_is_left_out_is_named_and_keeps_its_plain_gain(no_plugins):
    gains = {"input-gain": 2, "output-gain": -5}
    preset, notices = whole(crystalizer=gains | {"band0": {}}, expander={"makeup": 9})
    assert notices.endswith("plain gain: crystalizer, expander (install lsp-plugins-lv2).")
    audio = noise(1000, 2)
    np.testing.assert_allclose(audiofx.apply(audio, RATE, preset), audio * 10 ** (6 / 20), 1e-5)


def test_odd_labels_and_external_sidechains_get_a_notice(no_plugins):
    _, notices = whole(limiter={"mode": "Novel", "external-sidechain": True, "colour": 1})
    for words in "no mode 'Novel'; Herm Thin is used", "its own input", "limiter#0 colour":
        assert words in notices
    with pytest.raises(InputError, match="limiter#0 threshold: 'loud' is not a number"):
        whole(limiter={"threshold": "loud"})


def test_an_equalizer_after_a_limiter_stays_after_it(no_plugins):
    limiter = {"threshold": -20, "gain-boost": False}
    preset, _ = whole(limiter=limiter, equalizer={"num-bands": 0, "output-gain": 6})
    heard = audiofx.apply(tone(1000, 0.5, peak=0.9), RATE, preset)
    assert db(abs(heard[RATE // 4 :]).max()) == pytest.approx(-14, abs=0.3)


def test_mono_audio_gets_the_left_side_of_a_delay(no_plugins):
    preset, _ = whole(delay={"time-l": 1, "wet-l": 20, "invert-phase-l": True})
    audio = noise(1000, 1, 0.01)
    np.testing.assert_allclose(audiofx.apply(audio, RATE, preset)[48:], -10 * audio[:-48], 1e-5)


def test_a_mid_side_equalizer_treats_the_side_apart(no_plugins):
    side = {"band0": bell(frequency=1000, gain=-12)}
    block = {
        "num-bands": 1,
        "split-channels": True,
        "mid": {"band0": {"type": "Off"}},
        "side": side,
    }
    preset, _ = whole(midside_equalizer=block)
    wave = tone(1000, 0.3).reshape(-1, 1)
    for signs, gain_db in ([1, 1], 0), ([1, -1], -12):
        heard = audiofx.apply(wave * signs, RATE, preset)[-4800:]
        assert db(abs(heard).max() / 0.1) == pytest.approx(gain_db, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_any_values_of_any_effect_open_on_the_built_ins(no_plugins, seed):
    rng = np.random.default_rng(seed)
    for kind, model in ((kind, model) for kind, models in MODELS.items() for model in models):
        for _ in range(5):
            block = {}
            for path, control in model.controls.items():
                outer, _, key = path.rpartition("/")
                values = [control.low, control.high, control.default, -1e6, 1e6]
                if control.labels or isinstance(control.default, bool):
                    values = [each.split("|")[-1] for each in control.labels] or [True, False]
                inner = block.setdefault(outer, {}) if outer else block
                inner[key] = values[rng.integers(len(values))]
            if "quality" in block:  # steep and resonant at once, it passes the limit of 120 dB
                block["quality"] = 0.5
            _, notices = whole(**{kind: block})
            assert "does not know" not in notices
            assert "has no" not in notices


STEREO = {"balance-in": 0.2, "balance-out": -0.3, "side-level": 3, "middle-level": -2, "delay": 1}
STEREO |= {"side-balance": 0.4, "middle-panorama": -0.5, "stereo-base": -0.6, "stereo-phase": 30}
STEREO |= {"phaser": True, "dry": -9, "wet": -1}
STEREO_MODES = [each.split("|")[0] for each in MODELS["stereo_tools"][0].controls["mode"].labels]


@pytest.mark.parametrize(
    "effects",
    [
        *(dict(stereo_tools=STEREO | {"mode": mode}) for mode in STEREO_MODES),
        dict(delay={"time-r": 20, "dry-r": 3, "dry-l": -6, "wet-r": 9, "invert-phase-r": True}),
        dict(delay={"mode-l": "Samples", "sample-l": 77, "dry-l": 0, "dry-r": 0}),
        dict(filter={"mode": "24dB/oct Highpass", "frequency": 300, "resonance": 6}),
    ],
)
def test_linear_stand_ins_give_the_samples_of_the_plugins(plugins, monkeypatch, effects):
    audio = noise(RATE // 2, 2)
    real = audiofx.apply(audio, RATE, whole(**effects)[0])
    hide_plugins(monkeypatch)
    ours = audiofx.apply(audio, RATE, whole(**effects)[0])
    assert db(abs(ours - real)[RATE // 4 :].max()) < -70


@pytest.fixture(scope="module")
def recordings(samples):
    found = []
    for name in "music/vibe_ace.ogg", "music/trumpet.ogg", "speech/libri_198_female.ogg":
        audio, rate_hz = soundfile.read(samples / "audio" / name, always_2d=True)
        audio = signal.resample_poly(audio[: 8 * rate_hz], RATE, rate_hz)
        found.append(audio[:, [0, -1]])
    return found


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_as_loud_without_the_plugins(plugins, monkeypatch, samples, recordings, name):
    def run():
        with collect_notices() as notices:
            preset = audiofx.load_preset(samples / f"easyeffects/{name}.json", all_effects=True)
        heard = [audiofx.apply(audio, RATE, preset) for audio in recordings]
        left_out = [each.rpartition(": ")[2] for each in notices if "plain gain" in each]
        assert left_out == (["crystalizer."] if name == "video" else [])
        is_native = any(step["effect"].startswith("lv2:") for step in preset.effects)
        return is_native, [audiofx.loudness(each, RATE).integrated_lufs for each in heard]

    was_native, real_lufs = run()
    hide_plugins(monkeypatch)
    is_native, our_lufs = run()
    assert (was_native, is_native) == (True, False)
    assert our_lufs == pytest.approx(real_lufs, abs=3)
