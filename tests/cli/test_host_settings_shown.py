"""The command line knows what the host adds to an effect, and what an effect declares."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile

import audiofx
from audiofx.cli.completion.values import _effect
from audiofx.cli.live.chain_console import ChainConsole
from audiofx.cli.live.console import Console
from audiofx.cli.presets import PresetOptions
from audiofx.pipelines.inspecting import files_read_by
from support import noise

BRANCHED = """format = 2
[[effects]]
effect = "parallel"
branches = [[], ["gain gain_db=-60@0 0@2", "compressor threshold_db=-40 sidechain=key.wav"]]
"""


@pytest.fixture
def branched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("key.wav", noise(48_000, level=0.2), 48_000)
    Path("p.toml").write_text(BRANCHED)
    return audiofx.load_preset("p.toml")


def test_an_effects_page_and_completion_have_the_hosts_settings(cli):
    page = cli("effects", "compressor").out
    offers = [each.text for each in _effect("compressor ", True)]
    for key in "wet", "channels", "sidechain", "sidechain_channels":
        assert re.search(rf"^{key} ", page, re.M)
        assert f"compressor {key}=" in offers
    assert "ramp" in page
    assert "gain_reduction_db" in page
    assert "sidechain" not in cli("effects", "gain").out


def test_the_display_has_ramps_branches_and_their_meters(branched, monkeypatch):
    chain = audiofx.Chain(48_000, 2, branched)
    chain.process(noise(9600, 2))
    monkeypatch.setattr(Console, "draw", lambda *_: [])
    console = ChainConsole(SimpleNamespace(pipeline=chain), branched)
    effect, meter = console.draw(120, 20)
    assert "branches=[dry | gain gain_db=-60@0 0@2, compressor threshold_db=-40 sidech" in effect
    assert float(re.search(r"compressor: gain reduction +([\d.]+) dB \[█", meter)[1]) > 10
    assert all(len(console.draw(width, 20)[1]) <= width for width in range(8, 80))


def test_files_within_branches_are_shown_watched_and_known(branched, cli):
    key = Path("key.wav").absolute()
    assert "-60@0 0@2" in cli("presets", "show", "p.toml").out
    assert key in PresetOptions(preset=["p.toml"]).paths()
    assert files_read_by(audiofx.Chain(48_000, 2, branched)) == [key]
