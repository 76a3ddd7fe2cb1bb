"""An export outlives the stored preset, and has every channel of its chain."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.correction.devices import DEVICES
from audiofx.host.presets import save_preset
from audiofx.plugin import Biquad, Tone
from audiofx.presets.export import EXPORTS


@pytest.fixture
def hall(cli, tmp_path, monkeypatch):
    """A stored preset whose response exists only in the store, which lies in the working folder."""
    monkeypatch.setenv("AUDIOFX_CONFIG_DIR", str(tmp_path / ".config" / "audiofx"))
    soundfile.write("ir.wav", 0.5 * np.eye(64, 1), 8000, "FLOAT")
    assert cli("presets", "save", "hall", "-e", "convolver file=ir.wav").status == 0
    os.remove("ir.wav")


def assert_outlives_the_store(cli, backup):
    assert cli("presets", "remove", "hall").status == 0
    assert not Path(".config/audiofx/hall.files").exists()
    assert audiofx.apply(np.full(100, 0.2), 8000, Path(backup)) == pytest.approx(0.1)


@pytest.mark.parametrize("backup", ["backup.toml", ".config/hall.toml"])
def test_an_export_above_the_store(cli, hall, backup):
    assert cli("presets", "export", "hall", "-o", backup).status == 0
    assert_outlives_the_store(cli, backup)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_file_that_is_only_a_link_into_the_store(cli, hall):
    os.symlink(".config/audiofx/hall.files/ir.wav", "link.wav")
    assert cli("presets", "save", "-o", "backup.toml", "-e", "convolver file=link.wav").status == 0
    assert_outlives_the_store(cli, "backup.toml")


def test_an_export_to_standard_output(cli, hall):
    assert "may delete" in cli("presets", "show", "hall").err
    Path("backup.toml").write_text(cli("presets", "export", "hall", "--format", "toml").out)
    assert_outlives_the_store(cli, "backup.toml")


def exported_channels(cli, *effects):
    """Return how many channels the filter-chain takes and gives."""
    save_preset(audiofx.Preset(effects=effects), "chain")
    result = cli("presets", "export", "chain", "--format", "pipewire")
    assert (result.status, "no channel" in result.err) == (0, False)
    gives, takes = map(int, re.findall(r"audio\.channels = (\d+)", result.out))
    return takes, gives


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("effects", "channels"),
    [
        (["mix routes=3=L;4=R", "delay time_ms=0,0,1,1"], (2, 4)),
        (["delay time_ms=1 channels=LFE"], (6, 6)),
        (["mix matrix=1,0,1;0,1,1"], (3, 2)),
        (["mix in_channels=4 out_channels=2 routes=L=L+RL"], (4, 2)),
        (["mix matrix=mono"], (2, 2)),
    ],
    ids=["adds", "names", "matrix", "places", "mono"],
)
def test_a_filter_chain_has_every_channel(cli, effects, channels):
    assert exported_channels(cli, *effects) == channels


def test_an_impulse_response_has_every_channel_or_is_refused(cli):
    rear = audiofx.Preset(by_channel=(("RR", Tone(-20)),))
    save_preset(audiofx.Preset(effects=["delay frames=1", {"effect": "eq", "preset": rear}]), "a")
    assert cli("presets", "export", "a", "-o", "a.wav").status == 0
    assert soundfile.read("a.wav")[0][1] == pytest.approx([1, 1, 1, 0.1])
    save_preset(audiofx.Preset(effects=["mix routes=9=L"]), "nine")
    for name, words in ("b.wav", "no impulse response holds"), ("b.conf", "up to 8 channels"):
        assert words in cli("presets", "export", "nine", "-o", name).err
        assert not Path(name).exists()


def test_biquads_for_the_ddrc_24_are_those_of_minidsps_own_program():
    """It saves these for the first section of a Linkwitz-Riley lowpass of 8 poles at 1 kHz."""
    preset = audiofx.Preset(common=Tone(filters=(Biquad("lowpass", 1000, q=0.5411961),)))
    text = EXPORTS["minidsp"].render(preset, DEVICES["minidsp-ddrc24"].rate_hz).decode()
    found = [float(each) for each in re.findall(r"=([-.\d]+)", text)]
    assert found == pytest.approx([0.00381725, 0.00763449, 0.00381725, 1.7695043, -0.7847733], 1e-5)
