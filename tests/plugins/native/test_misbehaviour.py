"""Finding plugins, and plugins of our own that crash, hang, print or give NaN."""

import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx import AudiofxError, AudiofxWarning, Chain
from audiofx.plugin import SettingError, find_effect
from audiofx_native import folders, lilv, scanning
from native_support import RATE, build, lacking
from support import PROGRAM, noise

GAIN = "ladspa:Test_gain"
PRINTS, GIVES_NAN, CRASHES, ROUNDS = (f"{GAIN} trouble={number}" for number in range(1, 5))


def plugin(folder, label, *macros):
    flags = [f"-D{each}" for each in (f'LABEL="{label}"', *macros)]
    return build("trouble.c", folder / f"{label}.so", *flags)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return plugin(tmp_path_factory.mktemp("ladspa"), "Test gain").parent


@pytest.fixture(autouse=True)
def only_ours(installed, monkeypatch, tmp_path):
    standard = dict(ladspa=[str(installed)])
    monkeypatch.setattr(folders, "_standard_folders", lambda format: standard.get(format, []))
    for name in "LV2", "CLAP", "VST3":
        monkeypatch.delenv(f"{name}_PATH", raising=False)
    monkeypatch.setenv("LADSPA_PATH", str(installed))
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(2 * RATE, 2), RATE, "FLOAT")


@pytest.mark.exhaustive
def test_a_scan_names_those_that_crash_or_hang_and_is_cached(cli, tmp_path, monkeypatch):
    plugin(tmp_path, "a", "CRASHES_ON_LOAD")
    plugin(tmp_path, "b", "HANGS_ON_LOAD")
    plugin(tmp_path, "c")
    (tmp_path / "d.so").write_text("no library")
    monkeypatch.setenv("LADSPA_PATH", str(tmp_path))
    monkeypatch.setenv("AUDIOFX_SCAN_SECONDS", "3")
    first = cli("effects", "--native")
    assert (first.status, first.out) == (0, "ladspa:c  A gain for tests\n")
    assert "a.so is left out, because it crashed (Segmentation fault)" in first.err
    assert "b.so is left out, because it gave no answer in 3 s" in first.err
    assert "d.so is left out, because it cannot be loaded" in first.err
    with monkeypatch.context() as patch:
        patch.setattr(scanning, "_Scanner", None)
        assert cli("effects", "--native", "GAIN") == first
        assert "None of the 1 native effects" in cli("effects", "--native", "reverb").err
        assert "a.so, because it crashed" in cli("effects", "ladspa:a").err
    plugin(tmp_path, "a")
    assert cli("effects", "--native").out.startswith("ladspa:a ")


@pytest.mark.parametrize(
    ("macro", "cause"), [("CRASHES_IN_RUN", "crashed"), ("HANGS_IN_RUN", "gave no answer")]
)
@pytest.mark.sampled("CRASHES")
def test_one_that_fails_its_trial_is_refused(cli, tmp_path, monkeypatch, macro, cause):
    monkeypatch.setenv("LADSPA_PATH", str(plugin(tmp_path, "bad", macro).parent))
    monkeypatch.setenv("AUDIOFX_SCAN_SECONDS", "3")
    result = cli("apply", "in.wav", "-o", "out.wav", "-e", "ladspa:bad")
    assert result.status == 2
    assert f"ladspa:bad ({tmp_path}/bad.so) cannot be used, because it {cause}" in result.err
    assert not os.path.exists("out.wav")


@pytest.mark.parametrize("format", ["ladspa", "clap", "vst3"])
def test_a_preset_loads_no_code_from_a_path(cli, tmp_path, installed, format):
    library = plugin(tmp_path, "stray", f'LEAVES_MARK="{tmp_path}/mark"')
    for name in "stray", "./stray.so", library, f"{library}:stray", f"stray@{library}":
        (tmp_path / "p.toml").write_text(f'format = 2\n[[effects]]\neffect = "{format}:{name}"\n')
        result = cli("apply", "in.wav", "-o", "out.wav", "--preset", "p.toml")
        assert result.status
        assert f"The plugin {format}:{name} is not installed" in result.err
    assert not (tmp_path / "mark").exists()


def test_identifiers_keep_their_case_and_a_near_one_is_offered():
    assert find_effect("LADSPA:Test_gain").name == GAIN
    with pytest.raises(SettingError, match=f"did you mean {GAIN}"):
        find_effect(GAIN.lower())


def test_a_missing_lilv_names_its_package(monkeypatch):
    monkeypatch.setattr(lilv, "_library", lambda: None)
    with pytest.raises(SettingError, match=r"lv2:urn:x cannot be used.* liblilv-0-0"):
        find_effect("lv2:urn:x")


def test_a_command_that_uses_none_imports_and_scans_nothing(tmp_path):
    script = (
        "import sys; from audiofx.cli.app import run;"
        "run('apply in.wav -o out.wav -e gain'.split()); run(['effects']);"
        "sys.exit(any(name.startswith('audiofx_native.') for name in sys.modules))"
    )
    environment = os.environ | dict(AUDIOFX_CACHE_DIR=str(tmp_path / "cache"))
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)
    assert os.path.exists("out.wav")
    assert not os.path.exists("cache/native")


def test_keys_and_ranges():
    keys = [each.name for each in find_effect(GAIN).settings]
    assert keys == ["output_gain", "trouble", "plugin_wet", "cutoff_hz"]
    assert Chain(RATE, 1, [f"{GAIN} c0=0.1"]).effects[0]["output_gain"] == 0.1
    Chain(RATE, 1, [f"{GAIN} cutoff_hz=21.6k"])
    for setting, message in [
        ("c0=4.1", "must be 0.1 to 4"),
        ("output_gain=1@0 5@1", "must be 0.1 to 4"),
        ("trouble=0.5", "whole number"),
        ("cutoff_hz=21601", "At 48000 Hz, cutoff_hz is 21601 Hz; it must be 0 to 21600 Hz"),
        ("cutoff_hz=1k@0 30k@1", "it must be 0 to 21600 Hz"),
    ]:
        with pytest.raises(SettingError, match=f"^{GAIN}: .*{message}"):
            Chain(RATE, 1, [f"{GAIN} {setting}"])


def test_it_takes_wet_channels_and_ramps():
    ones = np.ones((RATE, 3))
    out = audiofx.apply(ones, RATE, [f"{GAIN} c0=3 wet=0.5 channels='1 3'"])
    assert (out == [2, 1, 2]).all()
    out = audiofx.apply(ones, RATE, [f"{GAIN} c0=1@0 3@1"])
    steps = 1 + 2 * (np.arange(RATE) // 32 * 32) / RATE
    np.testing.assert_allclose(out, ones * steps[:, None], atol=1e-6)


def test_a_change_keeps_the_instances_and_dropped_ones_are_freed():
    def alive():
        counter.process(np.ones(64))
        return counter.meters[0]["alive"]

    with Chain(RATE, 1, [GAIN]) as counter:
        before = alive()
        chain = Chain(RATE, 3, [GAIN])
        chain.process(np.ones((64, 3)))
        chain.set(0, output_gain=2)
        assert alive() == before + 3
        out = chain.process(np.ones((RATE // 10, 3)))
        assert out[-1, 0] == 2
        assert np.diff(out[:, 0]).max() < 0.1
        chain.reset()
        assert (chain.process(np.ones((64, 3))) == 2).all()
        assert alive() == before + 3
        chain.close()
        assert alive() == before


@pytest.mark.parametrize("caller", ["program", "program /dev/stdout", "library"])
def test_what_it_prints_never_reaches_piped_audio(caller):
    target = "/dev/stdout" if "/" in caller else "-"
    command = [*PROGRAM, "apply", "in.wav", "-o", target, "-e", PRINTS]
    environment = os.environ | dict(PRINT_AT_EXIT="1")
    if caller == "library":
        script = f"import audiofx; audiofx.apply_file('in.wav', '-', [{PRINTS!r}])"
        command, environment = [sys.executable, "-c", script], os.environ
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    assert b"noise" not in done.stdout
    assert b"raw noise" in done.stderr
    assert b"buffered noise" in done.stderr
    out = soundfile.read(io.BytesIO(done.stdout))[0]
    np.testing.assert_allclose(out, soundfile.read("in.wav")[0], atol=1e-6)


def test_the_floating_point_mode_is_restored():
    def sums():
        one, tiny = np.float64(1), np.float64(2.0**-54)
        return one + tiny, one + 3 * tiny, np.float64(1e-310) / 2

    before = sums()
    audiofx.apply(noise(100), RATE, [ROUNDS])
    assert sums() == before == (1, 1 + 2.0**-52, 5e-311)


def test_nan_reaches_no_file_and_names_the_plugin(cli):
    result = cli("apply", "in.wav", "-o", "out.wav", "-e", GIVES_NAN)
    assert result.status == 1
    assert f"Error: {GAIN} gave NaN" in result.err.replace("in.wav: ", "")
    assert os.listdir() == ["in.wav"]


def test_nan_in_a_stream_is_silenced_until_a_reset_makes_a_new_instance():
    with Chain(RATE, 1, [GIVES_NAN]) as chain:
        with pytest.warns(AudiofxWarning, match=f"{GAIN} gave NaN"):
            out = chain.process(np.ones(2 * RATE))
        assert (out[:40_000] == 1).all()
        assert (out[42_000:] == 0).all()
        chain.reset()
        assert (chain.process(np.ones(1000)) == 1).all()
    with pytest.raises(AudiofxError, match=f"{GAIN} gave NaN"):
        audiofx.apply(np.ones(45_000), RATE, [GIVES_NAN])


def test_a_crash_in_mid_run_harms_no_original(tmp_path):
    before = (tmp_path / "in.wav").read_bytes()
    done = subprocess.run([*PROGRAM, "apply", "in.wav", "-o", "in.wav", "--force", "-e", CRASHES])
    assert done.returncode == -signal.SIGSEGV
    assert (tmp_path / "in.wav").read_bytes() == before


def test_an_lv2_worker_gets_its_work_and_replies(tmp_path, monkeypatch):
    if not lilv.is_installed():
        lacking(lilv.MISSING)
    bundle = build("worker.c", tmp_path / "a ü.lv2" / "worker.so").parent
    (bundle / "manifest.ttl").write_text("""
        @prefix lv2: <http://lv2plug.in/ns/lv2core#> .
        <urn:test:worker> a lv2:Plugin ; lv2:binary <worker.so> ;
            <http://usefulinc.com/ns/doap#name> "Worker" ;
            lv2:requiredFeature <http://lv2plug.in/ns/ext/worker#schedule> ;
            lv2:port [ a lv2:InputPort, lv2:AudioPort ; lv2:index 0 ; lv2:symbol "in" ] ,
                [ a lv2:OutputPort, lv2:AudioPort ; lv2:index 1 ; lv2:symbol "out" ] .
    """)
    monkeypatch.setenv("LV2_PATH", str(tmp_path))
    with Chain(RATE, 1, ["lv2:urn:test:worker"]) as chain:
        gains = [chain.process([1.0])[0] for _ in range(80)]
    assert gains == [2.0 ** (call // 2) for call in range(80)]


def test_a_clap_parameter_takes_the_units_of_its_text_and_an_error_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CLAP_PATH", str(build("normalized.c", tmp_path / "gain.clap").parent))
    (gain,) = find_effect("clap:test.gain").settings
    assert (gain.name, gain.low, gain.high, gain.default, gain.unit) == ("gain", -60, 20, 0, "dB")
    out = audiofx.apply(np.ones(RATE), RATE, ["clap:test.gain gain=-20@0 0@0.5"])
    np.testing.assert_allclose(out[[0, RATE // 4, -1]], [0.1, 0.1**0.5, 1], rtol=1e-6)
    with pytest.raises(AudiofxError, match=r"clap:test\.gain reported an error"):
        audiofx.apply(np.ones(100), RATE, ["clap:test.gain gain=20"])


def test_a_scanner_that_hangs_while_loading_ends_by_itself(tmp_path):
    """Nobody is left to stop it if audiofx was killed."""
    job = dict(format="ladspa", path=str(plugin(tmp_path, "b", "HANGS_ON_LOAD")))
    command = [sys.executable, "-m", "audiofx_native.scanner"]
    environment = os.environ | dict(AUDIOFX_SCAN_SECONDS="0.1")
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, env=environment) as scanner:
        try:
            print(json.dumps(job), file=scanner.stdin, flush=True)
            assert scanner.wait(120) == -signal.SIGALRM
        finally:
            scanner.kill()
