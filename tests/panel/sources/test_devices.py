"""Choosing devices on the page, in Chromium: on a virtual card, and on a virtual desktop."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from audiofx.common.errors import AudiofxError
from audiofx.panel.sources import devices, source
from card import LOOP, card, until  # noqa: F401
from front_panel import COMMAND, drag, play
from page_actions import button, downloaded, drop
from support import db, noise, tone
from virtual_desktop import VirtualDesktop, need_desktop


def start(system, tab, *arguments):
    program = system.spawn(*COMMAND, *arguments)
    program.expect("Ctrl-C")
    return program, tab(until(lambda: program.out.strip()))


def answer(page, opener, key, **lists):
    """In the dialog that `opener` brings up, choose entries by their words, and press a key."""
    button(page, opener).click()
    dialog = page.get_by_role("dialog")
    for name, words in lists.items():
        chooser = dialog.get_by_role("combobox", name=re.compile(f"^{name}"))
        entry = chooser.locator("option", has_text=words).first
        chooser.select_option(entry.get_attribute("value"))
    dialog.get_by_role("button", name=key, exact=True).click()


def test_a_device_that_is_not_listed_is_refused_and_the_file_stays(panel_session, song):
    made = panel_session(song)
    with pytest.raises(AudiofxError):
        made.do("connect", feed="input", input="/dev/zero", output="/dev/null")
    assert made.sections()["source"]["name"] == "song.flac"


def test_if_the_new_devices_fail_the_old_source_comes_back(panel_session, song, monkeypatch):
    def refuse(*_, **__):
        raise AudiofxError("It is busy.")

    made = panel_session(song)
    monkeypatch.setattr(devices, "found", lambda key, kind: key)
    monkeypatch.setattr(source, "Live", refuse)
    made.do("preamp", gain_db=-6, channel="", gesture=1)
    with pytest.raises(AudiofxError, match="busy"):
        made.do("connect", feed="file", output="any")
    assert db(play(made, 24_000)[4800:].std()) == pytest.approx(db(0.03) - 6, abs=0.2)


@pytest.mark.exhaustive
def test_a_card_is_chosen_muted_and_guarded_on_the_page(tab, card, song):  # noqa: F811
    def reaches(gain_db):
        until(lambda: abs(db(card.listen(4800).std() * 2**0.5 / 0.1) - gain_db) < 0.05, gain_db)

    def falls_silent():
        until(lambda: not card.listen(4800).any(), "silence")

    program, page = start(card, tab, song)
    card.play(tone(1000, 1, peak=0.1))
    drag(page, "1 kHz", -9)
    assert not card.listen(4800).any()
    answer(page, "Devices…", "Use", Sound="An input", Input="PortAudio", Output="PortAudio")
    reaches(-9)
    button(page, "Mute").click()
    falls_silent()
    button(page, "Mute").click()
    reaches(-9)

    card.play(noise(48_000, 2, level=1e-4), feedback=2)
    expect(page.locator("#feedback")).to_contain_text("Muted because of feedback")
    expect(button(page, "Mute")).to_have_attribute("aria-pressed", "true")
    falls_silent()
    card.play(tone(1000, 1, peak=0.1))
    button(page, "Mute").click()
    reaches(-9)
    expect(page.locator("#feedback")).to_be_hidden()

    drop(page, "other.flac", song.read_bytes())
    button(page, "Play it in the browser").click()
    expect(page.locator("#source-list option:checked")).to_have_text("other.flac")
    falls_silent()
    answer(page, "Devices…", "Use", Sound="on a sound card", Output="PortAudio")
    expect(page.locator("#source-name")).to_have_text("other.flac \u2192 PortAudio")
    until(lambda: card.listen(4800).any(), "the file")
    assert program.interrupt() == 0
    assert "Traceback" not in program.err


@pytest.mark.exhaustive
def test_a_sweep_borrows_the_card_and_ends_with_its_tab_or_the_mute(tab, card):  # noqa: F811
    program, page = start(card, tab, *LOOP)
    card.play(np.zeros(4800), feedback=0.5)
    page.get_by_role("tab", name="Correct").click()
    loop = dict(Microphone="PortAudio", Output="PortAudio")
    answer(page, "Measure…", "Play the sweep", **loop)
    until(lambda: card.listen(4800).any(), "the sweep")
    address = page.url
    page.close()
    page = tab(address.partition("#")[0])
    page.get_by_role("tab", name="Correct").click()
    drop(page, "umik.txt", '"Sens Factor =-1.0dB, SERNO: 1"\n10 1\n1000 1\n24000 1\n')
    expect(page.locator("#messages")).to_contain_text("umik.txt")
    answer(page, "Measure…", "Play the sweep", **loop)
    until(lambda: card.listen(4800).any(), "the sweep")
    button(page, "Mute").click()
    expect(button(page, "Measure…")).to_be_enabled()
    expect(page.locator("#measurements li")).to_have_count(0)
    button(page, "Mute").click()

    answer(page, "Measure…", "Play the sweep", **loop)
    expect(page.locator("#measurements span")).to_have_text(["sweep 1 L.txt", "sweep 1 R.txt"])
    expect(button(page, "Apply")).to_be_enabled()
    rows = np.loadtxt(downloaded(page, button(page, "Save sweep 1 L.txt")).path(), comments="*")
    heard_db = rows[(rows[:, 0] > 50) & (rows[:, 0] < 15_000), 1]
    assert heard_db == pytest.approx(db(0.5) - 1, abs=0.1)
    card.play(tone(1000, 1, peak=0.1))
    until(lambda: abs(card.listen(4800).max() - 0.1) < 1e-3, "the input again")
    assert program.interrupt() == 0
    assert "Traceback" not in program.err


@pytest.mark.exhaustive
def test_the_desktop_is_taken_tied_moved_and_given_back(tab):
    need_desktop()
    with VirtualDesktop() as desktop:
        desktop.plug()
        desktop.play(tone(1000, 1, peak=0.1))
        program, page = start(desktop, tab)
        drag(page, "1 kHz", -6)
        answer(page, "Devices…", "Use", Sound="desktop", Output="Speakers")
        desktop.await_levels("speakers", 1000, -26)

        answer(page, "Devices…", "Tie this preset to it")
        page.get_by_role("textbox", name="Name").fill("desk")
        button(page, "Save and tie").click()
        expect(page.locator("#tied dd")).to_have_text("desk")
        answer(page, "Devices…", "Use", Output="Headphones")
        desktop.await_levels("headphones", 1000, -20)
        expect(page.locator("#tied")).to_be_hidden()

        answer(page, "Devices…", "Use", Sound="browser")
        until(lambda: "audiofx" not in desktop.outputs(), "the plain desktop")
        answer(page, "Devices…", "Use", Sound="desktop", Output="Speakers")
        expect(page.get_by_role("combobox", name="Preset")).to_have_value("desk")
        desktop.await_levels("speakers", 1000, -26, within_db=0.3)  # its preamp leaves headroom
        answer(page, "Devices…", "Untie")
        desktop.await_levels("speakers", 1000, -20)
        assert program.interrupt() == 0
        assert "Traceback" not in program.err
