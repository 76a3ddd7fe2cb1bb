"""What renaming or removing a preset does to the outputs that use it."""

import sys

import pytest

from audiofx.desktop import autostart, ties
from audiofx.soundcard.server.pulse import Endpoint

HEADPHONES, SPEAKERS, HDMI = (Endpoint("output", e.lower(), e) for e in ("Phones", "Boxes", "HDMI"))


@pytest.fixture
def stored(cli, config_folder, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(config_folder / "xdg"))
    assert cli("presets", "save", "hp", "--preamp=-20").status == 0
    return config_folder / "hp.toml"


@pytest.mark.parametrize("new", ["hd650", "HP", 'é "50%"'])
def test_ties_by_name_and_by_file_follow_a_new_name(cli, stored, new):
    for output, preset in (HEADPHONES, "Hp"), (SPEAKERS, stored), (HDMI, "warm"):
        ties.tie(output, preset)
    result = cli("presets", "rename", "hP", new)
    assert result.status == 0
    assert "'Phones' and 'Boxes'" in result.err
    by_name, by_file, other = ties.read_ties()
    assert (by_name.preset, other.preset) == (new, "warm")
    assert by_name.load().common.preamp_db == by_file.load().common.preamp_db == -20


def test_a_refused_name_leaves_the_ties_and_a_forced_one_names_those_that_it_takes(cli, stored):
    made = [ties.tie(HEADPHONES, "hp"), ties.tie(SPEAKERS, "warm")]
    assert cli("presets", "rename", "hp", "warm").status == 1
    assert ties.read_ties() == made
    assert (
        "tied to 'Boxes', which now gets" in cli("presets", "rename", "hp", "warm", "--force").err
    )
    removed = cli("presets", "remove", "warm")
    assert "'Phones', which will play the built-in preset" in removed.err


def test_removing_names_each_output_that_is_tied(cli, stored):
    for output, preset in (HEADPHONES, "hp"), (SPEAKERS, stored), (HDMI, "warm"):
        ties.tie(output, preset)
    result = cli("presets", "remove", "hp")
    assert (result.status, stored.exists()) == (0, False)
    assert "'Phones', which will play flat" in result.err
    assert "'Boxes', which will play flat" in result.err
    assert "HDMI" not in result.err


def test_ties_that_cannot_be_read_are_named_and_kept(cli, stored):
    ties.ties_path().parent.mkdir()
    ties.ties_path().write_text("[[tie")
    result = cli("presets", "rename", "hp", "other")
    assert result.status == 0
    assert "outputs.toml" in result.err
    assert ties.ties_path().read_text() == "[[tie"


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
def test_the_preset_for_login_follows_too(cli, stored, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))  # with no systemctl
    words, odd = ["live", "eq", "--desktop"], 'é "50%" $$'
    autostart.unit_path(autostart.DESKTOP).parent.mkdir(parents=True)
    autostart.unit_path(autostart.DESKTOP).write_text(autostart.unit_text([*words, "--preset=hp"]))
    for old, new in ("hp", odd), (odd, "last"):
        assert cli("presets", "rename", old, new).status == 0
        assert autostart.unit_path(autostart.DESKTOP).read_text() == autostart.unit_text(
            [*words, f"--preset={new}"]
        )
    assert "starts with 'last' at login" in cli("presets", "remove", "last").err
    monkeypatch.setenv("AUDIOFX_CONFIG_DIR", str(tmp_path))
    assert autostart.enabled_preset(autostart.DESKTOP) is None
