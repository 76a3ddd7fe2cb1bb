"""Parametric editing in Chromium, against the real server."""

import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from scipy import signal

from card import until
from front_panel import wav
from support import db, tone

AUTOEQ = """Preamp: -6.4 dB
Filter 1: ON LSC Fc 105 Hz Gain 6.2 dB Q 0.70
Filter 2: ON PK Fc 200 Hz Gain -3.1 dB Q 0.85
Filter 3: ON PK Fc 3150 Hz Gain -14.5 dB Q 2.10
Filter 4: ON HSC Fc 10000 Hz Gain -2.0 dB Q 0.70
"""
PLACE = """async ([hz, db]) => {
  const { graph } = await import("./curve.js");
  const { x, y } = document.querySelector("#handles").getBoundingClientRect();
  return [x + graph.x(hz), y + graph.y(db)];
}"""
RANGE = """async () => (await import("./curve.js")).graph.range_db"""
# In the page's worker: keeps one channel of all that it hands to the speaker.
RECORD = """() => {
  self.sent = [];
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (data, moved) {
    sent.push(new Float32Array(data).filter((_, i) => i % 2));
    postMessage.call(this, data, moved);
  };
}"""


def handle(page, number):
    return page.get_by_role("slider", name=f"Filter {number}", exact=True)


def cell(page, number, what):
    return page.get_by_label(f"Filter {number} {what}", exact=True)


def says(page, number, words):
    pattern = re.compile(re.escape(words.replace(" -", " \u2212")))
    expect(handle(page, number)).to_have_attribute("aria-valuetext", pattern)


def with_preset(page, text):
    with page.expect_file_chooser() as choosing:
        page.get_by_role("button", name="Import preset").click()
    choosing.value.set_files(dict(name="ParametricEQ.txt", mimeType="", buffer=text.encode()))
    expect(page.locator(".handle")).to_have_count(text.count("Filter"))
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def downloaded(page, opener, verb, **choices):
    page.get_by_role("button", name=opener).click()
    for name, value in choices.items():
        page.get_by_role("combobox", name=name).select_option(value)
    with page.expect_download() as waiting:
        page.get_by_role("button", name=verb, exact=True).click()
    return waiting.value.path()


def test_an_import_is_dragged_typed_exported_and_saved(panel, song, cli, tmp_path):
    page = with_preset(panel(song), AUTOEQ)
    expect(page.locator("#filters")).to_be_in_viewport(ratio=1)
    expect(page.locator("#curve-legend")).to_contain_text("Preamp \u22126.4 dB")
    assert page.evaluate(RANGE) == 18

    handle(page, 2).hover()
    page.mouse.down()
    page.mouse.move(*page.evaluate(PLACE, [400, 4.5]), steps=4)
    page.mouse.up()
    says(page, 2, "Peak at 400 Hz, +4.5 dB, Q 0.85")
    for what, text in ("frequency", "2.8k"), ("gain", "\u22125,5 dB"), ("Q", "3"):
        cell(page, 3, what).fill(text)
        page.keyboard.press("Tab")
    cell(page, 4, "on").uncheck()
    cell(page, 3, "Q").fill("0")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Q")
    expect(cell(page, 3, "Q")).to_have_value("3")

    wanted = """Preamp: -6.4 dB
Filter 1: ON LSC Fc 105 Hz Gain 6.2 dB Q 0.7
Filter 2: ON PK Fc 400 Hz Gain 4.5 dB Q 0.85
Filter 3: ON PK Fc 2800 Hz Gain -5.5 dB Q 3
"""
    exported = downloaded(page, "Export preset", "Export", Format="apo").read_text()
    assert wanted in exported
    assert "HSC" not in exported
    (tmp_path / "wanted.txt").write_text(wanted)
    assert cli("eq", song, "-o", "expected.flac", "--preset", "wanted.txt").status == 0
    saved = downloaded(page, "Save file…", "Save")
    np.testing.assert_array_equal(soundfile.read(saved)[0], soundfile.read("expected.flac")[0])


@pytest.mark.exhaustive
def test_a_peak_dragged_over_a_tone_makes_no_click(panel, tmp_path):
    page = panel(wav(tmp_path, tone(630, 30)))
    with_preset(page, "Filter 1: ON PK Fc 200 Hz Gain 9 dB Q 2\n")
    with page.expect_worker() as starting:
        page.get_by_role("button", name="Play").click()
    (relay := starting.value).evaluate(RECORD)

    def let_play(frames):
        count = "sent.reduce((sum, block) => sum + block.length, 0)"
        goal = relay.evaluate(count) + frames
        until(lambda: relay.evaluate(count) >= goal, "sound")

    path = [page.evaluate(PLACE, [freq_hz, 9]) for freq_hz in np.geomspace(200, 2000, 21)]
    let_play(14_400)
    page.mouse.move(*path[0])
    page.mouse.down()
    for point in path[1:]:
        page.mouse.move(*point)
        page.wait_for_timeout(30)  # with the move itself, about a second in all
    page.mouse.up()
    says(page, 1, "Peak at 2 kHz, +9.0 dB")
    let_play(14_400)
    text = relay.evaluate("sent.map((block) => block.join()).join()")
    page.get_by_role("button", name="Pause").click()
    heard = np.array(text.split(","), float)
    highpass = signal.butter(8, 8000, "highpass", fs=48_000, output="sos")
    above_db = db(signal.sosfilt(highpass, heard)[9600:-4800]).max()
    assert above_db < -80
    assert db(heard).max() > -15  # the peak was heard on its way past the tone


@pytest.mark.exhaustive
def test_a_filter_is_added_tuned_by_wheel_and_keys_and_removed(panel, song):
    page = panel(song)
    expect(page.locator("#filters")).to_be_hidden()
    page.mouse.dblclick(*page.evaluate(PLACE, [1000, 6]))
    expect(handle(page, 1)).to_be_focused()
    assert float(cell(page, 1, "frequency").input_value()) == pytest.approx(1000, rel=0.01)
    assert float(cell(page, 1, "gain").input_value()) == pytest.approx(6, abs=0.2)
    page.keyboard.press("Enter")
    page.keyboard.type("1,000 Hz")
    page.keyboard.press("Tab")
    page.keyboard.type("6\n")
    handle(page, 1).hover()
    page.mouse.wheel(0, -600)
    says(page, 1, "Peak at 1 kHz, +6.0 dB, Q 2")
    for key in "ArrowRight", "ArrowDown", "PageDown":
        handle(page, 1).press(key)
    says(page, 1, "Peak at 1.06 kHz, +5.5 dB, Q 1.68")
    expect(page.locator("#curve")).to_have_attribute("aria-label", re.compile(r"\+5.5 dB at 1.1"))
    cell(page, 1, "type").select_option("highpass")
    expect(cell(page, 1, "gain")).to_be_disabled()
    handle(page, 1).press("Delete")
    expect(page.locator("#filters")).to_be_hidden()
    expect(page.get_by_role("button", name="Add filter")).to_be_focused()
    page.keyboard.press("Control+z")
    says(page, 1, "High-pass at 1.06 kHz")


@pytest.mark.exhaustive
def test_a_finger_scrolls_past_a_handle_drags_a_tapped_one_and_pinches(panel, song):
    page = panel(song, viewport=dict(width=390, height=844), has_touch=True, is_mobile=True)
    with_preset(page, AUTOEQ)
    tools = page.context.new_cdp_session(page)

    def touch(*frames):
        for kind, points in zip(("Start", "Move", "Move", "End"), [*frames, []], strict=True):
            points = [dict(x=x, y=y) for x, y in points]
            tools.send("Input.dispatchTouchEvent", dict(type=f"touch{kind}", touchPoints=points))

    def swipe():
        handle(page, 2).scroll_into_view_if_needed()
        touch(*([page.evaluate(PLACE, [200, gain_db])] for gain_db in (-3.1, 5, 6)))

    swipe()
    says(page, 2, "200 Hz, -3.1 dB")
    handle(page, 2).tap()
    swipe()
    says(page, 2, "+6.0 dB")
    x, y = page.evaluate(PLACE, [1000, 12])
    touch(*([(x - half, y), (x + half, y)] for half in (30, 50, 60)))
    says(page, 2, "+6.0 dB, Q 0.425")
