"""Ties and the start at login remember `--all-effects`."""

import json
import sys

import pytest

from audiofx.common.errors import InputError
from audiofx.desktop import autostart, places, ties
from audiofx.soundcard.server.pulse import Endpoint

PHONES = Endpoint("output", "phones", "Phones")
pytestmark = pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")


@pytest.fixture
def preset(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "output_named", lambda name: None)
    monkeypatch.setattr(places, "endpoint_of", lambda device: PHONES)
    path = tmp_path / "easy.json"
    path.write_text(json.dumps({"output": {"equalizer": {"num-bands": 0}, "crossfeed": {}}}))
    return path


def test_a_tie_remembers_the_option_and_one_without_it_is_stored_as_before(cli, preset):
    assert "(all effects)" in cli("desktop", "tie", preset, "--all-effects").err
    (tie,) = ties.read_ties()
    assert [step["effect"] for step in tie.load().effects] == ["crossfeed"]
    assert "add --all-effects" in cli("desktop", "tie", preset).err
    assert "all_effects" not in ties.ties_path().read_text()
    assert ties.read_ties()[0].load().effects == ()


def test_the_option_must_be_a_switch(preset):
    ties.tie(PHONES, preset, all_effects=True)
    ties.ties_path().write_text(ties.ties_path().read_text().replace("= true", '= "no"'))
    with pytest.raises(InputError, match="all_effects = true"):
        ties.read_ties()


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
def test_the_start_at_login_keeps_the_option(cli, preset, monkeypatch):
    started = []
    monkeypatch.setattr(places, "cable", lambda: True)
    monkeypatch.setattr(autostart, "enable", lambda unit, arguments: started.extend(arguments))
    assert cli("desktop", "enable", "--all-effects").status == 2
    assert cli("desktop", "enable", "--preset", preset, "--all-effects").status == 0
    assert started[-2:] == ["--all-effects", f"--preset={preset}"]
