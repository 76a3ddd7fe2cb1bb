"""Presets that hold effects, and the commands that run, save and export them."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx import Preset
from audiofx.cli.tone import ChainOptions, ToneOptions
from audiofx.common.errors import InputError
from audiofx.demo.voice import speak
from audiofx.host.presets import preset_text, write_preset
from audiofx.host.registry import Plugin, installed
from audiofx.pipelines.chain_response import measure
from preset_support import read
from support import PROGRAM, db

RATE = 48_000
NOISE = np.random.default_rng(1).normal(0, 0.05, (6000, 2))
TAPS = np.array([0.5, 0, -0.25, 0.125])
CONVOLVED = signal.lfilter(TAPS, 1, NOISE, axis=0)
ROOM = 'format = 2\n[[effects]]\neffect = "convolver"\nfile = "irs/room.wav"\n'


@pytest.fixture
def do(cli):
    """Runs a line as a shell would split it, beside in.wav and desk/room.toml."""
    soundfile.write("in.wav", NOISE, RATE, "DOUBLE")
    os.makedirs("desk/irs")
    soundfile.write("desk/irs/room.wav", TAPS, RATE, "FLOAT")
    Path("desk/room.toml").write_text(ROOM)

    def do(line, status=0):
        result = cli(*shlex.split(line))
        assert result.status == status, result.err
        return result

    return do


def assert_holds(path, wanted):
    np.testing.assert_allclose(soundfile.read(path)[0], wanted, atol=1e-7)


def assert_convolves(preset):
    np.testing.assert_allclose(audiofx.apply(NOISE, RATE, preset), CONVOLVED, atol=1e-7)


def test_an_episode_is_made_and_its_chain_saved(do):
    soundfile.write("talk.wav", speak(RATE)[: 2 * RATE], RATE, "DOUBLE")
    effects = [
        "filter type=highpass order=4 edges_hz=80",
        "eq preset=speech",
        "compressor ratio=3",
        "limiter ceiling_db=-1",
    ]
    options = " ".join(f"-e '{each}'" for each in effects)
    do(f"apply talk.wav -o episode.mp3 {options} --save-preset podcast")
    assert soundfile.info("episode.mp3").duration == pytest.approx(2, abs=0.1)
    assert do("presets show podcast").out.startswith("format = 2\n")
    do("apply talk.wav -o again.wav --preset podcast")
    wanted = soundfile.read("talk.wav")[0]
    for effect in effects:
        wanted = audiofx.apply(wanted, RATE, [effect])
    assert_holds("again.wav", wanted)
    assert "already" in do(f"apply talk.wav -o b.wav {options} --save-preset podcast", 1).err


def test_presets_of_any_kind_and_then_effects_run_in_order(do):
    do("apply in.wav -o a.wav -e 'mix matrix=swap' --preset desk/room.toml --add-preset L:warm")
    warm = audiofx.equalize(CONVOLVED[:, 0], RATE, preset="warm")
    assert_holds("a.wav", np.c_[CONVOLVED[:, 1], warm])
    preset = ChainOptions(preset=["warm"], add_preset=["robot", "night"]).resolve()
    names = [each["effect"] for each in preset.effects]
    assert (preset.bands, names) == ("octave", ["vocoder", "eq", "compressor", "limiter"])


def test_a_batch_and_a_pipe_run_a_chain(do):
    soundfile.write("desk/other.wav", -NOISE, RATE, "DOUBLE")
    do("apply in.wav desk/other.wav -o out --preset desk/room.toml --jobs 2")
    assert_holds("out/in.wav", CONVOLVED)
    assert_holds("out/other.wav", -CONVOLVED)
    line = [*PROGRAM, "apply", "-", "-o", "-", "--preset", "desk/room.toml"]
    with open("in.wav", "rb") as source, open("piped.wav", "wb") as sink:
        subprocess.run(line, stdin=source, stdout=sink, check=True)
    assert_holds("piped.wav", CONVOLVED)


@pytest.mark.exhaustive
def test_a_cluster_runs_a_chain_from_another_working_folder(do, monkeypatch):
    distributed = pytest.importorskip("distributed")
    shape = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**shape, silence_logs=50) as cluster:
        monkeypatch.chdir("desk")
        chain = "--preset room.toml -e 'convolver file=irs/room.wav'"
        do(f"apply ../in.wav -o out/ {chain} --scheduler {cluster.scheduler_address}")
    assert_holds("out/in.wav", signal.lfilter(TAPS, 1, CONVOLVED, axis=0))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("-e compresor", "did you mean 'compressor'"),
        ("-e 'compressor ration=3'", "did you mean 'ratio'"),
        ("-e 'compressor ratio=0.5'", "ratio is 0.5"),
        ("-e 'convolver file=gone.wav'", "no file gone.wav"),
        ("-e convolver", "file is missing"),
        ("-e 'eq preset=speach'", "did you mean 'speech'"),
        ("-e 'mix matrix=1,0,0'", "3 channels"),
        ("-e 'limiter -1'", "KEY=VALUE"),
        ("", "Nothing is to be applied"),
    ],
)
def test_a_mistake_is_one_sentence_before_any_audio(do, cli, options, named, config_folder):
    status, _, err = cli(*shlex.split(f"apply in.wav -o out.wav --save-preset x {options}"))
    assert status
    assert named in err
    assert err.count("\n") == 1
    assert sorted(os.listdir()) == ["desk", "in.wav"]
    assert os.listdir(config_folder) == []


def test_effects_lists_them_and_their_settings(do):
    listed = do("effects").out
    assert all(name in listed for name in installed().effects)
    for name, effect in installed().effects.items():
        shown = do(f"effects {name}").out
        assert all(setting.name in shown for setting in effect.settings)
    assert "1 to 1000" in do("effects compressor").out
    assert "did you mean 'limiter'" in do("effects limitter", 2).err


@pytest.mark.parametrize(
    "effect",
    ["eq preset=speech preamp_db=-2", "eq gains_db=1,2,3,4,5,4,3,2,1,0", "vocoder bands=12"],
)
def test_what_format_1_can_hold_is_saved_in_it(do, effect):
    do(f"apply in.wav -o a.wav -e '{effect}' --save-preset one.toml")
    assert Path("one.toml").read_text().startswith("format = 1\n")
    do("apply in.wav -o b.wav --preset one.toml")
    assert_holds("b.wav", soundfile.read("a.wav")[0])


def test_every_kind_of_value_is_read_back(do):
    effects = [
        "filter type=bandpass order=4 edges_hz=300,3400 topology=cascade options=a=1,b=x",
        "mix matrix=0,1;1,0.5 bypass=true",
        "mix routes='L=0.5*L+0.5*R; R=L'",
        "delay time_ms=0,1.5 whole=true",
        "convolver file=desk/irs/room.wav",
        "vocoder notes=A2,E3 carrier=pulse",
        "eq preset=night",
    ]
    write_preset(Preset(effects=effects).with_band("1k", 3, "L"), "all.toml")
    text = preset_text(preset := audiofx.load_preset("all.toml"))
    assert read(text, "all.toml", path=Path("all.toml"))[0] == preset
    assert preset.effects[1] == {"effect": "mix", "matrix": ((0, 1), (1, 0.5)), "bypass": True}
    assert preset.effects[6]["preset"].effects == audiofx.load_preset("night").effects
    assert 'file = "desk/irs/room.wav"' in Path("all.toml").read_text()


def test_a_moved_folder_works(do):
    Path("desk/both.toml").write_text('[[effects]]\neffect = "eq"\npreset = "room.toml"')
    os.mkdir("away")
    do("presets export desk/both.toml -o away/copy.toml")
    os.rename("desk", "moved")
    assert_convolves("moved/both.toml")
    os.remove("moved/irs/room.wav")
    os.rename("away", "far")
    assert_convolves("far/copy.toml")
    assert "room.toml, effect 1: There is no file" in do("presets show moved/both.toml", 1).err


def test_the_store_takes_files_along_and_looks_after_them(do, config_folder):
    def kept():
        return sorted(path.name for path in config_folder.glob("*/*"))

    do("presets import desk/room.toml")
    do("presets save room --preset room --force")
    soundfile.write("desk/irs/room.wav", [1.0], RATE, "FLOAT")
    do("presets rename room den")
    do("presets import desk/room.toml")
    assert kept() == ["room-2.wav", "room.wav"]
    assert_convolves("den")
    do("presets save room --preset warm --force")
    assert kept() == ["room.wav"]
    assert "built in" in do("presets remove warm", 2).err
    assert "already" in do("presets rename den room", 1).err
    do("presets remove den")
    assert os.listdir(config_folder) == ["room.toml"]
    assert os.path.exists("desk/irs/room.wav")


def test_a_missing_plugin_is_named_and_the_list_survives_it(do, monkeypatch, config_folder):
    with monkeypatch.context() as patch:
        stranger = Plugin("x", "audiofx-ears 1.0", "", ["effect crossfeed"])
        patch.setattr(installed(), "plugins", [stranger])
        do("presets save ears -e crossfeed")
    assert audiofx.load_preset("ears").kind == "chain"
    monkeypatch.delitem(installed().effects, "crossfeed")
    assert "needs the plugin 'audiofx-ears'" in do("apply in.wav -o a.wav --preset ears", 1).err
    listing = do("presets")
    assert "'ears' is left out" in listing.err
    assert "podcast" in listing.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('format = 1\n[[effects]]\neffect = "limiter"', "write `format = 2`"),
        ('format = 2\n[effects]\neffect = "limiter"', "double brackets"),
        ("[[effects]]\nratio = 3", "effect 1: The key effect is missing"),
        ('[[effects]]\neffect = "limiter"\nceiling_db = 99', "effect 1: limiter: ceiling_db is 99"),
        ('[[effects]]\neffect = "eq"\npreset = "mine.toml"', "cycle"),
        ('[[effects]]\neffect = "eq"\npreset = "a\\u0000/b"', "no file"),
        ('[[effects]]\neffect = "eq"\npreset.gain = 3', "no key 'gain'"),
        ('[[effects]]\neffect = "limiter"\n' * 65, "limit is 64"),
        ('[[effects]]\neffect = "eq"\npreset = "podcast"\n' * 14, "limit is 64"),
        ("format = 2\n" + "effects = [{effect = 'eq', preset = {" * 99 + "}}]" * 99, "depth limit"),
        (
            '[[effects]]\neffect = "eq"\n'
            + '[[effects.preset.filters]]\ntype = "peak"\nfreq_hz = 99\ngain_db = 50\nq = 1\n' * 3,
            "add up to 150 dB",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_in_a_file_are_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        audiofx.load_preset(tmp_path / "mine.toml")


def test_all_that_a_preset_names_is_watched_and_reloaded(do):
    Path("desk/config.txt").write_text("Include: more.txt")
    Path("desk/more.txt").write_text("Convolution: irs/room.wav")
    names = {"config.txt", "more.txt", "room.wav"}
    assert {path.name for path in ToneOptions(preset=["desk/config.txt"]).paths()} == names
    options = ChainOptions(effect=["eq preset=desk/config.txt"])
    assert {path.name for path in options.paths()} == names
    chain = audiofx.Chain(RATE, 2, options.resolve())
    soundfile.write("desk/irs/room.wav", [-1.0], RATE, "FLOAT")
    chain.set_effects(options.resolve())
    chain.reset()
    np.testing.assert_allclose(chain.process(NOISE), -NOISE, atol=1e-7)


def test_a_linear_chain_is_exported_as_its_response(do):
    effects = ["crossfeed", "delay frames=0,5", "eq preset=desk/room.toml"]
    write_preset(Preset(effects=effects), "linear.toml")
    do("presets export linear.toml -o linear.wav")
    assert soundfile.info("linear.wav").channels == 4
    wanted = audiofx.apply(NOISE, RATE, effects)
    np.testing.assert_allclose(audiofx.apply(NOISE, RATE, "linear.wav"), wanted, atol=1e-6)
    assert "changes with level" in do("presets export night -o night.wav", 2).err
    assert "(convolver)" in do("presets export desk/room.toml -o room.txt", 2).err
    assert not {"night.wav", "room.txt"} & {*os.listdir()}


def test_the_plot_of_a_chain_is_measured(do):
    taps, variation = measure("desk/room.toml", RATE, 2)
    np.testing.assert_allclose(taps, TAPS[:, None, None] * np.eye(2), atol=1e-7)
    assert not variation
    do("eq in.wav -o a.wav --preset night --plot night.svg")
    assert "changes with level" in Path("night.svg").read_text()


@pytest.mark.parametrize(("name", "ceiling_db"), [("podcast", -1), ("night", -9)])
def test_the_built_in_chains_even_out_the_level(name, ceiling_db):
    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE)
    quiet, loud = (audiofx.apply(gain * tone, RATE, name) for gain in (0.01, 1))
    assert db(abs(loud).max()) <= ceiling_db + 0.01
    assert db(quiet[RATE // 2 :].std() / (0.01 * tone).std()) > 6
    assert db(loud[RATE // 2 :].std() / quiet[RATE // 2 :].std()) < 25
