"""Presets with ramps, `wet`, `channels`, sidechains and branches, in every front end."""

import json
from pathlib import Path

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

import audiofx
from audiofx.common.notices import collect_notices
from audiofx.host.steps import checked_steps
from audiofx.panel.server import uploads
from audiofx.presets.series import on_channels
from front_panel import FLOAT32, play, wav
from support import noise

KEY = "key.wav"
CHAINS = {
    "ramp": ["gain gain_db=-20@0 0@0.1 wet=0@0 1@1"],
    "eq": ["eq preset=speech wet=0.5 channels=L"],
    "flat eq": ["eq wet=0.5", "gain gain_db=-1"],
    "vocoder": ["vocoder wet=0.5 channels=L"],
    "ramped vocoder": ["vocoder release_ms=20@0 90@1"],
    "sidechain": [f"compressor threshold_db=-40 sidechain={KEY}"],
    "branches": [dict(effect="parallel", branches=[[], [f"compressor sidechain={KEY}"]])],
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_panel_loads_plays_shows_and_saves_it(panel_session, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path(KEY).write_bytes(wav(tmp_path, noise(9600, 1, 0.2)).read_bytes())
    sound = noise(24_000, 2, 0.03).astype(np.float32)
    preset = audiofx.Preset(name="x", effects=checked_steps(CHAINS[name]))
    made = panel_session(wav(tmp_path, sound))
    made.load(preset, whole=True)
    for shown in made.chain.shown, made.equalizer.shown, made.vocoder.shown:
        assert str(tmp_path) not in json.dumps(msgspec.to_builtins(shown))
    assert not any(slot["fault"] for slot in made.chain.shown["slots"])
    expected = audiofx.Chain(48_000, 2, preset, out_channels=2).process(sound)
    np.testing.assert_allclose(play(made, 24_000)[19_200:], expected[19_200:], atol=1e3 * FLOAT32)
    if name != "flat eq":  # which gains an empty preset for its faders
        assert checked_steps(made.chain.preset()) == checked_steps(preset)
    assert made.chain.preset().effects[0].get("wet") == preset.effects[0].get("wet")
    assert made.chain.files() == ([tmp_path / KEY] if KEY in str(CHAINS[name]) else [])


@pytest.mark.parametrize(
    "effect",
    [
        "effect = 'compressor'\nsidechain = '{}'",
        "effect = 'parallel'\nbranches = [[], [{{effect = 'convolver', file = '{}'}}]]",
        "effect = 'parallel'\nbranches = [['compressor sidechain={}']]",
        "effect = 'parallel'\nbranches = [[{{effect = 'parallel', branches = ['eq preset={}']}}]]",
    ],
)
def test_the_page_names_no_outside_file(panel_session, tmp_path, effect):
    made, outside = panel_session(), wav(tmp_path, noise(100))
    before, entry = made.chain.state, made.library.reserve("chain.toml")
    entry.path.write_text(f"format = 2\n[[effects]]\n{effect.format(outside)}\n")
    with collect_notices(), pytest.raises(audiofx.AudiofxError, match="upload"):
        uploads.take(made, entry, uploads.UploadRequest("chain.toml"))
    assert made.chain.state == before
    slot = made.do("add", effect="parallel")["slot"]
    with pytest.raises(audiofx.AudiofxError):
        made.do("set", slot=slot, settings=dict(branches=[f"convolver file={outside}"]))
    assert not made.chain.files()


def test_a_preset_for_one_channel_may_hold_any_effect_that_chooses_none():
    with pytest.raises(audiofx.AudiofxError, match="gain, which chooses channels itself"):
        on_channels(audiofx.Preset(effects=["gain channels=L"]), "R")
    sound = noise(4800, 2, 0.3)
    preset = audiofx.Preset(effects=["compressor threshold_db=-30", "gain gain_db=-3"])
    out = audiofx.apply(sound, 48_000, on_channels(preset, "R"))
    np.testing.assert_array_equal(out[:, 0], sound[:, 0])
    np.testing.assert_allclose(out[:, 1], audiofx.apply(sound[:, 1], 48_000, preset), atol=1e-12)


def test_the_form_has_an_expert_s_settings_apart_and_names_a_control_by_its_label(panel, song):
    page = panel(song)
    page.evaluate("""async () => (await import("./link.js")).send("add", { effect: "filter" })""")
    page.get_by_text("Filter", exact=True).first.click()
    expect(page.locator(".setting-group")).to_have_text(["Topology", "Real parts"])
    page.get_by_label("Capacitor in F").fill("10")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Capacitor is 10 F; it must be").first).to_be_visible()
