"""The page in Chromium, against the real server."""

import csv
import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import audiofx
from card import LOOP, card, until  # noqa: F401
from front_panel import COMMAND, Server, drag, wav
from manual_plugins import tremolo  # noqa: F401
from native_support import build
from page_actions import MARKUP, assert_same_audio, button, downloaded, drop, hears, saved
from support import db, noise, tone

AUTOEQ = """Preamp: -6.0 dB
Filter 1: ON PK Fc 2000 Hz Gain 5.0 dB Q 2.00
Filter 2: ON PK Fc 100 Hz Gain -4.0 dB Q 2.00
"""
COVERED = """[...document.querySelectorAll("#rack :is(button, select, input, .slider)")]
    .filter((control) => {
        const { x, y, width, height } = control.getBoundingClientRect();
        const above = document.elementFromPoint(x + width / 2, y + height / 2);
        return width && !control.contains(above);
    })
    .map((control) => control.outerHTML)"""


def slider(page, name):
    return page.get_by_role("slider", name=name, exact=True)


def add(page, title):
    button(page, "Add effect").click()
    page.get_by_role("dialog").get_by_role("button", name=title, exact=True).click()
    expect(page.get_by_role("tab", selected=True)).to_contain_text(title)


def curve_says(page, text):
    words = re.compile(re.escape(text.replace("-", "\u2212")))
    expect(page.locator("#curve")).to_have_attribute("aria-label", words)


@pytest.mark.exhaustive
def test_the_page_starts_with_no_audio_and_may_lose_every_effect(tab):
    with Server("-e", "limiter") as started:
        page = tab(started.address)
        expect(button(page, "Play")).to_be_disabled()
        for left in ["Limiter", "Correct", "Analyzer"], ["Correct", "Analyzer"]:
            button(page, "Remove").click()
            expect(page.get_by_role("tab")).to_have_text(left)
        for _ in range(2):
            button(page, "Undo").click()
        expect(page.get_by_role("tab")).to_have_text(
            ["Equalizer", "Limiter", "Correct", "Analyzer"]
        )


def test_a_dragged_fader_saves_what_the_command_line_writes(panel, song, cli):
    page = panel(song)
    drag(page, "1 kHz", 6)
    drag(page, "125 Hz", -4.5)
    drag(page, "Preamp", -1.5)  # whose travel is twice as long
    curve_says(page, "highest +3.0 dB at 1 kHz, lowest -7.5 dB at 130 Hz")
    download = saved(page)
    assert download.suggested_filename == "song-eq.flac"
    bands = "--band", "1k=6", "--band", "125=-4.5"
    assert cli("eq", song, "-o", "expected.flac", *bands, "--preamp", "-3").status == 0
    assert_same_audio(download.path(), "expected.flac")
    assert not np.array_equal(soundfile.read(song)[0], soundfile.read("expected.flac")[0])


@pytest.mark.exhaustive
def test_a_file_plays_through_the_browser_and_follows_the_controls(panel, sine):
    page = panel(sine)
    button(page, "Loop").click()
    button(page, "Play").click()
    hears(page, -30)
    drag(page, "1 kHz", 9)
    hears(page, -21)
    button(page, "Pause").click()
    until(lambda: not any(page.evaluate("heard()")), "silence")
    slider(page, "Position").fill("75")
    expect(page.get_by_role("timer")).to_have_text("1:15 / 2:00")
    page.keyboard.press("Control+z")
    page.keyboard.press("Space")
    hears(page, -30)

    page.get_by_role("tab", name="Analyzer").click()
    page.get_by_role("radio", name="1/1", exact=True).click()
    button(page, "Numbers").click()
    expect(page.get_by_role("row")).to_have_count(1 + 9)  # 16 kHz is past Nyquist
    expect(page.get_by_role("row", name="1k").get_by_role("cell").first).to_have_text("\u221230.0")
    with open(downloaded(page, button(page, "Download CSV")).path()) as file:
        rows = {row["band_hz"]: row for row in csv.DictReader(file)}
    assert rows["total"]["file"] == "sine.wav"
    assert float(rows["1000"]["leq_db"]) == pytest.approx(-30, abs=0.1)


@pytest.mark.exhaustive
def test_the_sound_card_follows_a_fader_and_outlives_its_tabs(tab, card):  # noqa: F811
    program = card.spawn(*COMMAND, *LOOP)
    program.expect("Ctrl-C")
    address = until(lambda: program.out.strip())
    card.play(tone(1000, 1, peak=0.1))

    def reaches(gain_db):
        until(lambda: abs(db(card.listen(4800).std() * 2**0.5 / 0.1) - gain_db) < 0.05, gain_db)

    reaches(0)
    page = tab(address)
    expect(page.locator("#card")).to_have_text(
        re.compile(r"Load\s*[\d.]+ %\s*Latency\s*[\d.]+ ms\s*Dropouts\s*\d+")
    )
    drag(page, "1 kHz", -9)
    reaches(-9)

    card.listen(24_000)
    start = len(card.heard())
    page.evaluate("() => { for (const end = Date.now() + 300; Date.now() < end; ); }")
    page.reload()
    expect(slider(page, "1 kHz")).to_have_attribute("aria-valuenow", "-9")
    page.close()
    heard = card.heard(len(card.heard()) + 9600)[start:, 0]
    np.testing.assert_allclose(heard[48:], heard[:-48], atol=1e-5)  # every period is like the last

    page = tab(address)
    card.unplug()
    expect(page.get_by_role("alert")).to_contain_text("PortAudio")
    assert program.interrupt() == 1
    assert "Traceback" not in program.err
    expect(page.locator("#offline")).to_contain_text("lost audiofx")


@pytest.mark.exhaustive
def test_dropped_files_are_told_apart_by_their_content(panel, sine, song, cli, tmp_path):
    page = panel(sine)
    drop(page, "headphones.txt", AUTOEQ)
    curve_says(page, "highest -1.0 dB at 2 kHz, lowest -10.0 dB at 100 Hz")
    expect(page.locator("#extras")).to_contain_text("2 parametric filters")

    drop(page, "letter.pdf", b"%PDF-1.4\n" + bytes(range(256)))
    expect(page.get_by_role("alert")).to_contain_text("letter.pdf is neither audio nor a preset")
    button(page, "Dismiss").last.click()

    drop(page, "mixed.txt", AUTOEQ.replace("-6.0", "-7.0") + "Convolution: room.wav\n")
    expect(page.get_by_role("dialog")).to_contain_text("line 4")
    button(page, "Load the rest").click()
    curve_says(page, "highest -2.0 dB at 2 kHz")
    presets = page.get_by_role("combobox", name="Preset")
    presets.select_option("warm")
    curve_says(page, "highest +3.0 dB at 120 Hz")
    presets.select_option("imported/mixed")
    curve_says(page, "highest -2.0 dB at 2 kHz")

    with page.expect_file_chooser() as choosing:
        button(page, "Open…").click()
    choosing.value.set_files(song)
    expect(page.locator("#source-name")).to_have_text("song.flac")
    slider(page, "500 Hz").press("PageUp")
    curve_says(page, "highest -2.0 dB at 2 kHz")
    (tmp_path / "kept.txt").write_text(AUTOEQ.replace("-6.0", "-7.0"))
    cli("eq", song, "-o", "expected.flac", "--preset", "kept.txt", "--band", "500=3")
    assert_same_audio(saved(page).path(), "expected.flac")


@pytest.mark.exhaustive
def test_names_are_shown_as_typed_and_presets_are_kept(panel, song):
    page = panel(song)
    drop(page, f"{MARKUP}.flac", song.read_bytes()[:100_000])
    expect(page.locator("#source-name")).to_have_text(f"{MARKUP}.flac")
    expect(page.locator("#fault")).to_contain_text(f"{MARKUP}.flac is cut short")

    slider(page, "63 Hz").press("End")
    button(page, "Save preset").click()
    page.get_by_role("textbox", name="Name").fill(MARKUP)
    page.keyboard.press("Enter")
    presets = page.get_by_role("combobox", name="Preset")
    expect(presets.locator("optgroup[label=Yours] option")).to_have_text([MARKUP])
    assert audiofx.load_preset(MARKUP).common.gains_db[5] == 12
    expect(page.get_by_text(f"Saved the preset {MARKUP!r} in")).to_be_visible()

    presets.select_option("bass-cut")
    expect(page.get_by_role("slider", name="Hz")).to_have_count(10)
    presets.select_option(MARKUP)
    expect(slider(page, "63 Hz")).to_have_attribute("aria-valuenow", "12")
    expect(presets.locator("option:checked")).to_have_text(MARKUP)
    assert page.locator("img, b").count() == 0

    button(page, "Export preset").click()
    page.get_by_role("combobox", name="Format").select_option("graphiceq")
    exported = audiofx.load_preset(downloaded(page, button(page, "Export")).path())
    assert exported.response_db([63.1], 48_000)[0, 0] == pytest.approx(12, abs=0.3)


@pytest.mark.exhaustive
def test_two_tabs_share_one_state_and_the_newest_listener_plays(panel, tab, sine):
    first = panel(sine)
    first.get_by_role("radio", name="10", exact=True).click()
    second = tab(first.url)
    slider(first, "250 Hz").press("ArrowUp")
    slider(first, "250 Hz").press("Shift+ArrowUp")
    expect(slider(second, "250 Hz")).to_have_attribute("aria-valuetext", "+0.6 dB")
    second.get_by_role("radio", name="Bank").click()
    expect(first.get_by_role("radio", name="Bank")).to_be_checked()
    slider(first, "4 kHz").press("Home")
    expect(slider(second, "4 kHz")).to_have_attribute("aria-valuetext", "off")
    button(second, "Reset").click()
    expect(slider(first, "4 kHz")).to_have_attribute("aria-valuenow", "0")
    second.get_by_role("radio", name="Accurate").click()

    button(first, "Play").click()
    button(second, "Pause").click()
    button(second, "Play").click()
    hears(second, -30)
    until(lambda: not any(first.evaluate("heard()")), "silence")
    second.close()
    expect(button(first, "Play")).to_be_visible()


@pytest.mark.exhaustive
def test_the_vocoder_saves_what_the_command_line_writes(panel, song, cli):
    page = panel(song)
    add(page, "Vocoder")
    button(page, "E3").click()
    page.get_by_role("radio", name="Pulse").click()
    page.get_by_role("combobox", name="Bands").select_option("16")
    slider(page, "Formant shift").press("PageUp")
    expect(page.locator("#patch")).to_contain_text("pulse at A2 (110 Hz), E3")
    settings = "--carrier", "pulse", "--notes", "A2,E3", "--bands", "16", "--formant", "3"
    assert cli("vocode", song, "-o", "expected.flac", *settings).status == 0
    assert_same_audio(saved(page).path(), "expected.flac")


@pytest.mark.exhaustive
def test_a_plugin_and_a_convolver_are_added_set_moved_and_saved(
    tremolo,  # noqa: F811
    panel,
    song,
    cli,
    tmp_path,
):
    page = panel(song)
    tabs = page.get_by_role("tab")
    slider(page, "1 kHz").press("Enter")
    page.keyboard.type("\u22124,25 dB\n")
    expect(slider(page, "1 kHz")).to_have_attribute("aria-valuenow", "-4.25")

    add(page, "Tremolo")
    speed = page.get_by_role("textbox", name="Speed in Hz")
    speed.fill("50")
    speed.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("20 Hz")
    expect(speed).to_have_value("5")
    assert page.evaluate(COVERED) == []
    speed.fill("7 Hz")
    speed.press("Enter")
    expect(slider(page, "Speed")).to_have_attribute("aria-valuenow", "7")
    slider(page, "Depth").press("End")
    expect(page.get_by_role("textbox", name="Depth")).to_have_value("1")

    add(page, "Convolver")
    expect(page.locator("#effect .unready")).to_contain_text("File is not set yet")
    room = wav(tmp_path, noise(300), "room.wav")
    with page.expect_file_chooser() as choosing:
        button(page, "Upload for File").click()
    choosing.value.set_files(dict(name=f"{MARKUP}.wav", mimeType="", buffer=room.read_bytes()))
    chosen = page.get_by_role("combobox", name="File").locator("option:checked")
    expect(chosen).to_have_text(f"{MARKUP}.wav")
    assert page.locator("img, b").count() == 0
    tabs.nth(2).press("Shift+ArrowLeft")
    expect(tabs).to_have_text(["Equalizer", "Convolver", "Tremolo", "Correct", "Analyzer"])
    tabs.nth(2).drag_to(tabs.first)
    expect(tabs).to_have_text(["Tremolo", "Equalizer", "Convolver", "Correct", "Analyzer"])
    button(page, "On").click()
    expect(tabs.nth(2)).to_contain_text("off")
    button(page, "Remove").click()
    expect(tabs).to_have_count(4)
    for _ in range(2):
        button(page, "Undo").click()
    expect(tabs).to_have_text(["Tremolo", "Equalizer", "Convolver", "Correct", "Analyzer"])

    gains = ",".join(["0"] * 17 + ["-4.25"] + ["0"] * 13)
    effects = "tremolo speed_hz=7 depth=1", f"eq gains_db={gains}", f"convolver file={room}"
    assert cli("apply", song, "-o", "expected.flac", *(f"-e{each}" for each in effects)).status == 0
    assert_same_audio(saved(page).path(), "expected.flac")

    tabs.nth(2).click()
    slider(page, "Gain").press("End")
    button(page, "Save file…").click()
    page.get_by_role("combobox", name="If it would clip").select_option("fail")
    button(page, "Save").click()
    expect(button(page, "Save with limited peaks…")).to_be_visible()
    expect(page.locator("#messages")).not_to_contain_text("--")


@pytest.mark.exhaustive
def test_a_phone_fits_every_view_names_every_control_and_takes_a_finger(panel, song):
    page = panel(song, viewport=dict(width=360, height=800), has_touch=True, is_mobile=True)
    tools = page.context.new_cdp_session(page)
    controls = {"button", "slider", "combobox", "radio", "radiogroup", "tab", "image"}
    add(page, "Vocoder")
    add(page, "Filter")
    for view in "Vocoder", "Filter", "Analyzer", "Equalizer":
        page.get_by_role("tab", name=view).tap()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        nodes = tools.send("Accessibility.getFullAXTree")["nodes"]
        shown = [node for node in nodes if node.get("role", {}).get("value") in controls]
        assert len(shown) > 20
        assert [node["role"] for node in shown if not node["name"]["value"].strip()] == []

    for fader in page.get_by_role("slider", name="Hz").all():
        assert 0 <= fader.bounding_box()["x"] < 360 - 20
    expect(button(page, "Undo")).to_be_in_viewport()
    expect(page.locator("#touch-hint")).to_be_visible()

    fader = slider(page, "40 Hz")

    def swipe():
        fader.evaluate("fader => fader.scrollIntoView({ block: 'center' })")
        travel = fader.locator(".travel").bounding_box()
        x, y = travel["x"] + travel["width"] / 2, travel["y"] + travel["height"] / 2
        for kind, share in ("Start", 0), ("Move", 0.22), ("Move", 0.25), ("End", None):
            points = [] if share is None else [dict(x=x, y=y - share * travel["height"])]
            tools.send("Input.dispatchTouchEvent", dict(type=f"touch{kind}", touchPoints=points))

    swipe()
    expect(fader).to_have_attribute("aria-valuenow", "0")
    fader.tap()
    expect(fader).to_be_focused()
    swipe()
    curve_says(page, "highest +6.0 dB at 40 Hz")


@pytest.mark.exhaustive
def test_the_page_offers_all_effects_of_an_easyeffects_preset(panel, sine):
    page = panel(sine)
    for blocks in '"equalizer": {"num-bands": 0}, "crossfeed": {}', '"autogain": {}':
        drop(page, "easy.json", f'{{"output": {{{blocks}}}}}')
        button(page, "Load all its effects").click()
        expect(page.get_by_role("status").last).to_contain_text("nearest built-in")
    expect(page.locator("#rack")).to_contain_text("Leveller")


@pytest.mark.exhaustive
def test_a_native_plugin_is_found_added_and_set(tab, tmp_path, monkeypatch):
    build("trouble.c", tmp_path / "gain.so", '-DLABEL="gain"')
    monkeypatch.setenv("LADSPA_PATH", str(tmp_path))
    monkeypatch.setenv("LV2_PATH", str(tmp_path))
    with Server("-e", "limiter") as started:
        page = tab(started.address)
        button(page, "Add effect").click()
        button(page, "Native plugin").click()
        search = page.get_by_role("searchbox")
        search.fill("no such words", timeout=120_000)
        expect(button(page, "A gain for tests")).to_be_hidden()
        search.fill("gain tests")
        search.press("Enter")
        selected = page.get_by_role("tab", selected=True)
        expect(selected).to_contain_text("A gain for tests", timeout=120_000)
        field = page.get_by_role("textbox", name="Output gain")
        field.fill("2")
        field.press("Enter")
        expect(slider(page, "Output gain")).to_have_attribute("aria-valuetext", "2")
