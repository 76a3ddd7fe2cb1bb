"""The manual's plugins, word for word."""

import hashlib
import re
import subprocess
from types import ModuleType

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.host.registry import installed
from audiofx.plugin import CONFORMANCE_CHECKS, EFFECT_CHECKS
from card import LOOP, card  # noqa: F401
from manual_plugins import files_of, installing, tremolo  # noqa: F401
from support import PROGRAM, ROOT, db, noise, tone

EFFECTS, TOPOLOGY = files_of("plugins.md"), files_of("topology-plugins.md")
RELEASED = ["pyproject.toml", "audiofx_svf/__init__.py", "audiofx_svf/honk.toml", "test_svf.py"]


def module_of(files, name, edit=("", "")):
    module = ModuleType(name.removesuffix(".py"))
    assert edit[0] in files[name]
    exec(compile(files[name].replace(*edit), name, "exec"), vars(module))
    return module


def dips(frames, speed_hz, depth):
    turns = speed_hz * np.arange(frames)[:, None] / 48_000
    return 1 - depth * (1 - np.cos(2 * np.pi * turns)) / 2


def test_the_tremolo_is_short_and_conforms(tremolo):  # noqa: F811
    assert len(EFFECTS["audiofx_tremolo.py"].splitlines()) < 40
    for check in EFFECT_CHECKS:
        module_of(EFFECTS, "test_tremolo.py").test_conformance(check)


def test_the_kit_says_what_the_manual_shows():
    slipped = module_of(EFFECTS, "audiofx_tremolo.py", ("sink[t, c]", "sink[t + 1, c]"))
    with pytest.raises(AssertionError) as caught:
        EFFECT_CHECKS[1](slipped.Tremolo())
    assert f"\n{caught.value}\n" in (ROOT / "docs/plugins.md").read_text("utf-8")


def test_the_tremolo_is_listed_and_runs_on_a_file(tremolo, cli):  # noqa: F811
    assert "audiofx-tremolo 1.0" in cli("plugins").out
    assert "Dips in a second" in cli("effects", "tremolo").out
    sound = noise(24_000, 2)
    soundfile.write("in.wav", sound, 48_000, "DOUBLE")
    words = ["apply", "in.wav", "-o", "out.wav", "-e", "tremolo speed_hz=6 depth=0.8"]
    subprocess.run([*PROGRAM, *words], check=True)
    assert soundfile.read("out.wav")[0] == pytest.approx(sound * dips(24_000, 6, 0.8), abs=1e-9)
    status, _, err = cli("apply", "in.wav", "-o", "deep.wav", "-e", "tremolo depth=2")
    assert status == 2
    assert "tremolo: depth" in err


@pytest.mark.exhaustive
def test_the_tremolo_runs_live(tremolo, card):  # noqa: F811
    program = card.run("live", "apply", "-e", "tremolo speed_hz=10 depth=0.8", *LOOP)
    card.play(np.full(4800, 0.25))
    card.heard(24_000)
    gain = card.listen(9600) / 0.25
    # The sweep started at some frame that the test cannot know.
    shifts = (np.roll(dips(9600, 10, 0.8), gain[:4800, 0].argmax() + k) for k in range(-2, 3))
    assert min(np.abs(gain - each).max() for each in shifts) < 1e-6
    assert program.interrupt() == 0


@pytest.fixture
def saturator(monkeypatch):
    effect = module_of(EFFECTS, "saturator.py").Saturator()
    monkeypatch.setitem(installed().effects, "saturator", effect)
    return effect


def saturated(sound, drive):
    out = sound.copy()
    for centre_hz in 125, 250, 500, 1000, 2000:
        w = 96_000 * np.tan(np.pi * centre_hz / 48_000)
        band = signal.lfilter(*signal.bilinear([0.7 * w, 0], [1, 0.7 * w, w * w], 48_000), sound, 0)
        out += np.tanh(drive * band) / drive - band
    return out


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.sampled(1)
def test_an_effect_gets_a_bank_on_any_topology(saturator, topology, channels):
    sound = noise(3000, channels, level=0.5)
    out = audiofx.apply(sound, 48_000, [f"saturator drive=8 topology={topology}"])
    assert out == pytest.approx(saturated(sound, 8), abs=1e-9)
    assert np.abs(out - sound).max() > 0.05


@pytest.mark.exhaustive
def test_an_effect_on_a_bank_conforms_and_keeps_its_state_through_a_change(saturator):
    for check in EFFECT_CHECKS:
        check(saturator)
    sound, chain = noise(4000, 2, level=0.5), audiofx.Chain(48_000, 2, ["saturator"])
    chain.process(sound[:1000])
    chain.set(0, drive=20)
    out = chain.process(sound[1000:])  # the glide takes 1152 frames
    assert out[1200:] == pytest.approx(saturated(sound, 20)[2200:], abs=1e-9)
    with pytest.raises(audiofx.AudiofxError, match="saturator: There is no topology 'cascades'"):
        chain.set(0, topology="cascades")


@pytest.mark.parametrize(
    ("room", "said"),
    [
        ("(CHUNK, 5)", "gives a call bands with 40 bytes a frame"),
        ("(16, bank.width)", "has a call write 64 frames to bands, of 16"),
    ],
)
def test_too_little_room_for_a_bank_is_caught(room, said):
    cramped = module_of(EFFECTS, "saturator.py", ("(CHUNK, bank.width)", room))
    with pytest.raises(AssertionError, match=said):
        EFFECT_CHECKS[1](cramped.Saturator())


def test_the_example_format_finds_a_response_beside_its_file(cli, tmp_path, monkeypatch):
    reader = module_of(EFFECTS, "reverb_format.py").Reverb()
    monkeypatch.setitem(installed().preset_formats, "reverb", reader)
    (tmp_path / "rooms").mkdir()
    (tmp_path / "rooms/big.txt").write_text("REVERB Hall.wav\n")
    status, _, err = cli("presets", "show", "rooms/big.txt")
    assert status != 0
    assert "There is no file 'Hall.wav'; correct the name." in err
    soundfile.write("rooms/hall.wav", [0.5, 0, 0.25], 48_000, "FLOAT")
    out = audiofx.apply(np.eye(8, 1), 48_000, "rooms/big.txt")
    assert out[:4, 0] == pytest.approx([0.5, 0, 0.25, 0])


@pytest.fixture
def svf(tmp_path_factory, monkeypatch):
    with installing(TOPOLOGY, tmp_path_factory.mktemp("svf"), monkeypatch):
        yield installed().topology("svf")


def test_the_example_topology_is_the_one_that_was_released():
    """It is promised to keep working. Before the manual gets another, copy it into the tests."""
    digest = hashlib.sha256("".join(TOPOLOGY[name] for name in RELEASED).encode()).hexdigest()
    assert digest[:16] == "3ec162f89c89f744"


@pytest.mark.exhaustive
def test_the_example_topology_conforms(svf):
    for check in CONFORMANCE_CHECKS:
        module_of(TOPOLOGY, "test_svf.py").test_conformance(check)


def test_the_example_topology_equalizes_with_its_preset_and_format(svf, cli, tmp_path):
    assert "audiofx-svf 1.0" in cli("plugins").out
    assert cli("q", 1).out == "1.414\n"
    soundfile.write("in.wav", tone(1000, 1), 48_000, "FLOAT")
    (tmp_path / "faders.txt").write_text("FADERS 0 0 0 0 0 -4 0 0 0 0")
    for preset, gain_db in ("honk", 9), ("faders.txt", -4):
        words = "--force", "--topology", "svf", "--preset", preset
        assert cli("eq", "in.wav", "-o", "out.wav", *words).status == 0
        out = soundfile.read("out.wav")[0][24_000:]
        assert db(np.std(out) * 2**0.5) == pytest.approx(-20 + gain_db, abs=0.05)


def test_the_example_circuit_conforms_and_is_listed(svf, cli, monkeypatch):
    monkeypatch.setattr(
        "audiofx_svf.StateVariable.circuit", module_of(TOPOLOGY, "one_opamp.py").circuit
    )
    CONFORMANCE_CHECKS[-1](svf)
    band = "--type", "bandpass", "--order", 2, "--edges", "800,1250"
    status, out, err = cli("design", *band, "--topology", "svf", "--parts")
    assert (status, err) == (0, "")
    assert "Op-amps: 1. Resistors: 3. Capacitors: 2." in out


def test_the_ducker_is_short_conforms_and_ducks(monkeypatch, tmp_path):
    assert len(EFFECTS["ducker.py"].splitlines()) < 60
    monkeypatch.setitem(installed().effects, "ducker", module_of(EFFECTS, "ducker.py").Ducker())
    soundfile.write(talk := tmp_path / "talk.wav", np.r_[np.zeros(4800), tone(300, 1)], 48_000)
    chain = audiofx.Chain(48_000, 2, [f"ducker sidechain={talk} depth_db=6@0 9@0.5"])
    out = chain.process(np.ones((48_000, 2)))
    assert (out[:4800] == 1).all()
    assert db(out[-1]) == pytest.approx([-9, -9], abs=1e-6)
    assert chain.meters[0]["gain_reduction_db"] == pytest.approx(9)
    for check in EFFECT_CHECKS:
        check(installed().effect("ducker"))


def test_a_plugin_keeps_the_name_of_a_later_built_in(tmp_path, monkeypatch):
    files = {
        name: text.replace('name = "tremolo"', 'name = "gain"') for name, text in EFFECTS.items()
    }
    with monkeypatch.context() as patch, installing(files, tmp_path, patch):
        assert [each.problems for each in installed().plugins if each.problems] == []
        ones = np.ones((9600, 1))
        assert audiofx.apply(ones, 48_000, ["gain depth=0.8"]) == pytest.approx(dips(9600, 5, 0.8))
        chain = audiofx.Chain(48_000, 1, ["eq preamp_db=-20@0 -20@1"])
        assert chain.effects[1]["effect"] == "audiofx:gain"
        assert chain.process(ones) == pytest.approx(0.1 * ones)
    assert audiofx.Chain(48_000, 1, chain.effects).effects[1]["effect"] == "gain"


def test_the_spectral_gate_is_short_conforms_and_gates(monkeypatch):
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/building-blocks.md").read_text(), re.M | re.S
    )
    (text,) = [each.partition("\nspectral_gate =")[0] for each in blocks if "SpectralGate" in each]
    files = {"gate.py": f"from audiofx.plugin import KernelPipeline\n{text}"}
    assert len(files["gate.py"].splitlines()) < 60
    effect = module_of(files, "gate.py").SpectralGate()
    monkeypatch.setitem(installed().effects, effect.name, effect)
    loud, faint = tone(1000, 0.5, peak=0.5), tone(9000, 0.5, peak=1e-3)
    out = audiofx.apply(loud + faint, 48_000, [effect.name])
    kept_db, gone_db = db(np.fft.rfft(out[4800:-4800])[[300, 2700]] / 7200)
    assert (kept_db, gone_db < -110) == (pytest.approx(-6.02, abs=0.05), True)
    for check in EFFECT_CHECKS:
        check(effect)
