"""Real plugins of all four formats as ordinary effects."""

import gc
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx import Chain
from audiofx.plugin import AudiofxError, SettingError, find_effect
from audiofx_native import folders, units
from audiofx_native.description import Control
from audiofx_native.instance import Instance
from audiofx_native.vst3 import Vst3
from native_support import LSP, RATE, lacking, need_plugin
from support import db, need, noise

SET = "attack=5 release=200 knee=2 ratio=8 threshold=-30 makeup=3 stereo_detection=on"
ZAM = {
    "ladspa:ZamCompX2": SET,
    "lv2:urn:zamaudio:ZamCompX2": "att=5 rel=200 kn=2 rat=8 thr=-30 mak=3 stereodet=on",
    "clap:com.zamaudio.ZamCompX2": SET,
    "vst3:ZamCompX2": SET,
}
COMPRESSOR = LSP + "compressor_stereo"


def test_one_effect_gives_the_same_samples_in_all_four_formats():
    audio, outs, reductions = noise(RATE // 2, 2), [], []
    for name, settings in ZAM.items():
        with Chain(RATE, 2, [need_plugin(f"{name} {settings}")]) as chain:
            outs.append(chain.process(audio))
            reductions.append(next(iter(chain.meters[0].values())))
            chain.reset()
            assert (chain.process(audio) == outs[-1]).all()
    assert db(outs[0].std() / audio.std()) < -3
    for out in outs[1:]:
        assert (out == outs[0]).all()
    assert reductions[0] > 3
    assert reductions == pytest.approx([reductions[0]] * 4, abs=1e-4)


@pytest.mark.parametrize("name", ZAM)
def test_a_change_reaches_each_format(name):
    audio, key = noise(RATE // 2, 2, level=0.001), "mak" if "lv2" in name else "makeup"
    with Chain(RATE, 2, [need_plugin(name)]) as chain:
        chain.process(audio)
        chain.set(0, **{key: 12})
        assert db(chain.process(audio)[-1] / audio[-1]) == pytest.approx(12, abs=1e-3)


@pytest.mark.parametrize("name", ZAM)
def test_a_sidechain_reaches_each_format(name, monkeypatch):
    def as_one_bus(self, rows, buses):
        """Zam 4.1 reads only VST3's first bus, so that one is made to reach into the second."""
        (first, _), *others = Instance.bus_pointers(self, rows, buses)
        return [(first, sum(buses)), *others]

    monkeypatch.setattr(Vst3, "bus_pointers", as_one_bus)
    audio = np.c_[noise(RATE // 2, 2, level=0.001), noise(RATE // 2, level=0.5)]
    effect = need_plugin(f"{name} {ZAM[name]} plugin_sidechain=on sidechain_channels=3")
    assert db(audiofx.apply(audio, RATE, [effect])[-4000:, 0].std() / 0.001) < -10


def test_lsp_marks_its_sidechain_by_group(tmp_path):
    soundfile.write(tmp_path / "key.wav", noise(RATE, level=0.3), RATE)
    audio = noise(RATE // 2, 2, level=0.001)
    effect = need_plugin(f"{LSP}sc_compressor_stereo sct=external al=-40dB")
    keyed = audiofx.apply(audio, RATE, [f"{effect} sidechain={tmp_path / 'key.wav'}"])
    assert db(keyed[-4000:].std() / 0.001) < -10
    assert abs(audiofx.apply(audio, RATE, [effect]) - audio).max() < 1e-6


_PEDALBOARD = """
import sys, numpy, pedalboard
plugin = pedalboard.load_plugin(sys.argv[1])
next(each for each in plugin._parameters if each.name == sys.argv[2]).raw_value = 0.75
numpy.save("out.npy", plugin.process(numpy.load("in.npy"), 48000, buffer_size=1024))
"""


@pytest.mark.parametrize(("name", "key", "channels"), [("ZamEQ2", 0, 1), ("ZamGEQ31", 9, 1)])
def test_vst3_gives_what_it_does_in_pedalboard(tmp_path, name, key, channels):
    pytest.importorskip("pedalboard")
    effect = find_effect(need_plugin(f"vst3:{name}"))
    setting, audio = effect.settings[key], noise(16 * 1024, channels).astype(np.float32)
    np.save(tmp_path / "in.npy", audio.T)
    command = [sys.executable, "-c", _PEDALBOARD, effect._description.path, setting.label]
    subprocess.run(command, cwd=tmp_path, check=True)
    value = setting.low + 0.75 * (setting.high - setting.low)
    out = audiofx.apply(audio, RATE, [{"effect": effect.name, setting.name: value}])
    assert abs(out - audio).max() > 1e-3
    assert db(abs(out - np.load(tmp_path / "out.npy").T).max()) < -120


@pytest.mark.parametrize("name", ["clap:com.zamaudio.ZaMaximX2", "vst3:ZaMaximX2"])
def test_latency_is_taken_out(name):
    audio = noise(8000, 2, level=0.01)
    out = audiofx.apply(audio, RATE, [need_plugin(name)])
    assert np.correlate(out[:, 0], audio[:, 0], "full").argmax() == len(audio) - 1


def test_a_change_of_latency_is_followed():
    with Chain(RATE, 2, [need_plugin(COMPRESSOR)]) as chain:
        chain.process(noise(100, 2))
        chain.set(0, sla=5)
        assert chain.delay_frames == 240
    with pytest.raises(SettingError, match="cannot follow a ramp"):
        Chain(RATE, 2, [f"{COMPRESSOR} sla=0@0 5@1"])


def test_units_choices_and_presets(cli):
    settings = {each.name: each for each in find_effect(need_plugin(COMPRESSOR)).settings}
    assert (settings["at"].unit, settings["shpf"].scale) == ("ms", "log")
    assert [settings["scm"].check(each) for each in ("peak", 1, "0")] == ["Peak", "RMS", "Peak"]
    assert settings["al"].check("-20 dB") == pytest.approx(0.1)
    assert settings["enabled"].check(0.0) is False
    with pytest.raises(SettingError, match="choose from Peak"):
        settings["scm"].check(17)
    effect = f"{COMPRESSOR} scm=0 cr=2@0 8@1"
    assert cli("presets", "save", "-o", "p.toml", "-e", effect).status == 0
    assert Chain(RATE, 2, "p.toml").effects == Chain(RATE, 2, [effect]).effects


def test_a_stereo_plugin_takes_mono_but_not_more():
    effect, audio = need_plugin(f"{COMPRESSOR} al=0.02"), noise(4000)
    both = audiofx.apply(np.c_[audio, audio], RATE, [effect])
    assert (audiofx.apply(audio, RATE, [effect]) == both[:, :1]).all()
    with pytest.raises(SettingError, match="takes 2 channels, and the audio has 6; choose some"):
        Chain(RATE, 6, [effect])


def test_a_parameter_from_0_to_1_takes_the_units_that_its_plugin_shows():
    def text_of(id, native):
        hz = 20 * 1000**native
        return f"{hz:.1f} Hz" if hz < 1000 else f"{hz / 1000:.2f} kHz"

    plugin = SimpleNamespace(
        text_of=text_of, value_of=lambda id, text: np.log10(float(text) / 20) / 3
    )
    units.adopt_shown_units(plugin, control := Control(0, "f", "f", 0, 1, 1 / 3))
    assert (control.low, control.high, control.default, control.unit) == (20, 20_000, 200, "Hz")
    assert units.converted(plugin, control, 2000) == pytest.approx(2 / 3)
    plugin.value_of = lambda id, text: float(text)  # so it cannot read its own numbers
    units.adopt_shown_units(plugin, control := Control(0, "f", "f", 0, 1, 1 / 3))
    assert (control.high, control.conversion) == (1, "")


@pytest.mark.parametrize(
    ("system", "format", "folder"),
    [
        ("Linux", "lv2", "/usr/lib/lv2"),
        ("Darwin", "vst3", "/Library/Audio/Plug-Ins/VST3"),
        ("Windows", "clap", r"%COMMONPROGRAMFILES%\CLAP"),
    ],
)
def test_standard_folders(monkeypatch, system, format, folder):
    monkeypatch.setattr(folders.platform, "system", lambda: system)
    assert folder in folders._standard_folders(format)


@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
def test_threads_and_memory_stay_flat_over_500_changes():
    names = [need_plugin(each) for each in (*ZAM, LSP + "limiter_stereo")]
    audio = noise(RATE * 6 // 10, 2) / 100

    def usage():
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return len(os.listdir("/proc/self/task")), pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    with Chain(RATE, 2) as chain:
        for change in range(550):
            if change == 50:
                threads, megabytes = usage()
            chain.set_effects([names[change % len(names)]])
            chain.process(audio)
        assert usage()[0] <= threads
        assert usage()[1] < megabytes + 10


@pytest.mark.exhaustive
def test_the_effects_of_six_packages_run_at_their_defaults(tmp_path):
    packages = "swh-plugins", "caps", "mda-lv2", "calf-plugins", "lsp-plugins-lv2", "zam-plugins"
    listed = subprocess.run([need("dpkg"), "-L", *packages], capture_output=True, text=True)
    if listed.returncode:
        lacking(listed.stderr)
    census = [sys.executable, Path(__file__).with_name("census.py"), tmp_path / "found.json"]
    subprocess.run(census, input=listed.stdout, text=True, check=True)
    found = json.loads((tmp_path / "found.json").read_text())
    refused = [each for each in found.values() if each != "ran"]
    ran = len(found) - len(refused)
    print(f"{ran} ran", *refused, sep="\n")
    assert [name for name, each in found.items() if each == "failed"] == []
    assert ran > 350
    assert ran >= 0.98 * (ran + len(refused))
    assert [each for each in refused if "report this" in each or not each.endswith(".")] == []


@pytest.mark.exhaustive
def test_a_plugin_that_damages_the_heap_is_refused():
    """This one of swh-plugins 0.4.17 does so in ffmpeg too, where a heap check ends it."""
    need_plugin("ladspa:matrixStMS")
    with pytest.raises(AudiofxError, match=r"hermesFilter.*it crashed"):
        find_effect("ladspa:hermesFilter")
