"""The Correct view and the meters: through the session, and in Chromium."""

import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from scipy import signal

import audiofx
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import collect_notices
from audiofx.panel.server import uploads
from front_panel import play, wav
from page_actions import MARKUP, assert_same_audio, button, downloaded, drop, hears, saved
from support import db, tone

FREQ_HZ = np.geomspace(20, 20_000, 240)
MICROPHONE = '"Sens Factor =-1.0dB, SERNO: 1"\n20 0\n500 0\n900 3\n1100 3\n2000 0\n20000 0\n'


def room(bump_hz=1000, head="* Measurement data measured by REW\n", base_db=75):
    """Level but for a broad bump of 6 dB."""
    levels_db = base_db + 6 * np.exp(-(np.log2(FREQ_HZ / bump_hz) ** 2))
    return head + "".join(f"{f:.2f} {x:.2f}\n" for f, x in zip(FREQ_HZ, levels_db, strict=True))


def finished(start):
    """Do what the socket server does with a slow command."""
    with collect_notices():
        result = start()
        return result() if callable(result) else result


def do(panel_session, type, **fields):
    return finished(lambda: panel_session.do(type, **fields))


def give(panel_session, name, content, **fields):
    entry = panel_session.library.reserve(name)
    entry.path.write_bytes(content.encode() if isinstance(content, str) else content)
    return finished(
        lambda: uploads.take(panel_session, entry, uploads.UploadRequest(name, **fields))
    )


def fetched(panel_session, result):
    return panel_session.library.find_download(result["address"].removeprefix("download/")).path


@pytest.mark.parametrize(
    ("choices", "keywords"),
    [
        ({}, {}),
        (dict(target="room", high_hz=500), dict(target="room", range_hz=(20, 500))),
        (dict(form="sliders", max_boost_db=1), dict(bands="third", max_boost_db=1)),
        (dict(device="qudelix-5k", filters=2), dict(device="qudelix-5k", filters=2)),
    ],
)
@pytest.mark.sampled(1)
def test_what_is_applied_is_what_correct_makes(panel_session, tmp_path, choices, keywords):
    made = panel_session()
    (tmp_path / "room.txt").write_text(room(200))
    assert give(made, "room.txt", room(200)) == dict(taken="measurement")
    do(made, "correction", choices=choices)
    do(made, "apply_correction")
    assert made.equalizer.preset.common == audiofx.correct(tmp_path / "room.txt", **keywords).common
    assert made.sections()["corrected"]
    do(made, "undo")
    assert not made.sections()["corrected"]


def test_channels_are_corrected_apart_and_exported_one_at_a_time(panel_session):
    made = panel_session()
    give(made, "a.txt", room(200))
    give(made, "b.txt", room(2000), keep=True)
    first, second = (each["id"] for each in made.correction.shown["measurements"])
    do(made, "measurement", id=first, channel="L")
    assert "choose Together" in made.correction.shown["fault"]
    do(made, "measurement", id=second, channel="R")
    do(made, "correction", choices=dict(form="filters", filters=1))
    for channel, bump_hz in ("L", 200), ("R", 2000):
        text = fetched(made, do(made, "export_correction", format="apo", channel=channel))
        (found_hz,) = re.findall(r"Fc ([\d.]+)", text.read_text())
        assert float(found_hz) == pytest.approx(bump_hz, rel=0.1)
    give(made, "c.txt", room())
    assert [each["name"] for each in made.correction.shown["measurements"]] == ["c.txt"]


@pytest.mark.parametrize(
    "choices",
    [
        dict(target="/etc/passwd"),
        dict(target="file"),
        dict(low_hz=900, high_hz=1000),
        dict(max_boost_db=-1),
        dict(filters=0.5),
        dict(device="none"),
        dict(form="sliders", bands="none"),
        dict(tilt_db=9),
        dict(path="room.txt"),
    ],
)
@pytest.mark.sampled(1)
def test_a_bad_choice_changes_nothing(panel_session, choices):
    made = panel_session()
    before = made.correction.shown
    with pytest.raises(AudiofxError):
        do(made, "correction", choices=choices)
    assert made.correction.shown == before


def test_only_the_latest_choice_is_shown_or_applied(panel_session):
    made = panel_session()
    give(made, "room.txt", room())
    slow = made.do("correction", choices=dict(target="room"))
    with pytest.raises(AudiofxError, match="still being made"):
        made.do("apply_correction")
    do(made, "correction", choices=dict(target="flat"))
    slow()
    assert made.correction.ready().target.name == "flat"


def test_a_bare_table_or_an_impulse_is_a_measurement_only_in_the_correct_view(
    panel_session, tmp_path
):
    made, bare = panel_session(), room(head="", base_db=0)
    impulse = signal.lfilter(*signal.butter(1, 0.3), signal.unit_impulse(9600, 100))
    impulse = wav(tmp_path, impulse).read_bytes()
    for name, content in ("bare.txt", bare), ("ir.wav", impulse):
        assert give(made, name, content) is None
        assert give(made, name, content, correcting=True) == dict(taken="measurement")
    song = wav(tmp_path, tone(440, 3)).read_bytes()
    assert give(made, "song.wav", song, correcting=True) is None
    give(made, "bare.txt", bare, correcting=True)
    give(made, "aim.txt", bare, role="target")
    assert abs(made.correction.ready().channels[0].correction_db).max() < 0.2


def test_the_meters_read_loudness_true_peak_and_twelfths_of_an_octave(panel_session, tmp_path):
    """At a quarter of the rate and 45 degrees, each sample is 3 dB below the true peak."""
    sine = tone(1000, 4, peak=0.1)
    made = panel_session(wav(tmp_path, np.column_stack([sine, sine])))
    made.do("preamp", gain_db=-3, channel="", gesture=1)
    play(made, 160_000)
    loudness = made.analyzer.levels(True)["loudness"]
    assert [loudness[n] for n in ("momentary", "short", "integrated")] == pytest.approx(
        [-23] * 3, abs=0.11
    )
    came, went = made.analyzer.meters(True)["fine_db"]
    fine_hz = np.array(made.analyzer.shown["fine_hz"])
    assert np.diff(np.log2(fine_hz)) == pytest.approx(1 / 12, abs=0.002)
    assert fine_hz[np.argmax(np.array(went, float))] == pytest.approx(1000, rel=0.04)
    assert max(came) - max(went) == pytest.approx(3, abs=0.11)

    high = 0.5 * np.sin(np.pi * (np.arange(48_000) / 2 + 0.25)) * np.hanning(48_000)
    made = panel_session(wav(tmp_path, high, "high.wav"))
    play(made, 40_000)
    levels = made.analyzer.levels(True)
    assert (levels["total"]["peak"], levels["loudness"]["peak"]) == pytest.approx(
        (-9, -6), abs=0.11
    )


def test_a_mute_silences_a_file_and_outlasts_it(panel_session, song):
    made = panel_session(song, song)
    made.do("mute", on=True)
    made.do("open", file=made.library.audio[1].id)
    assert not play(made, 4800).any()
    made.do("mute", on=False)
    assert db(play(made, 9600)[4800:].std()) == pytest.approx(db(0.03), abs=0.5)


@pytest.mark.exhaustive
def test_one_click_after_a_drop_the_sound_is_corrected(panel, sine, cli, tmp_path):
    page = panel(sine)
    button(page, "Play").click()
    hears(page, -30)
    drop(page, f"{MARKUP}.txt", room())
    button(page, "Apply").click()
    (tmp_path / "room.txt").write_text(room())
    assert cli("correct", "room.txt", "-o", "room.toml").status == 0
    assert cli("eq", sine, "-o", "expected.wav", "--preset", "room.toml").status == 0
    corrected_db = db(soundfile.read("expected.wav")[0][16_000:32_000].std())
    assert corrected_db < -34
    hears(page, corrected_db)
    expect(page.locator("#measurements span")).to_have_text(f"{MARKUP}.txt")
    assert_same_audio(saved(page).path(), "expected.wav")
    page.keyboard.press("m")
    page.wait_for_function("() => heard().every((sample) => sample === 0)")
    button(page, "Mute").click()
    hears(page, corrected_db)


@pytest.mark.exhaustive
def test_choices_are_typed_and_a_device_gets_its_own_file(panel, song):
    page = panel(song)
    drop(page, "room.txt", room(200))
    page.get_by_role("combobox", name="Target").select_option("room")
    for label, text in ("To Hz", "0,5k"), ("Boost dB", "0"):
        page.get_by_role("textbox", name=label).fill(text)
        page.keyboard.press("Enter")
    expect(page.locator("#report")).to_contain_text(re.compile(r"Target: room.*to 500 Hz"))
    button(page, "Export for a device…").click()
    page.get_by_role("dialog").get_by_role("combobox").select_option(label="miniDSP 2x4 HD")
    download = downloaded(page, button(page, "Export"))
    assert download.suggested_filename == "room correction.txt"
    rows = np.array(re.findall(r"=([-\d.]+)", download.path().read_text()), float).reshape(-1, 5)
    sections = np.column_stack([rows[:, :3], np.ones(len(rows)), -rows[:, 3:]])
    gains_db = db(abs(signal.sosfreqz(sections, [200, 5000], fs=96_000)[1]))
    assert -6 < gains_db[0] - gains_db[1] < -3
    expect(page.get_by_role("combobox", name="Device")).to_have_value("minidsp-2x4hd")


@pytest.mark.exhaustive
def test_the_analyzer_shows_loudness_and_takes_a_dropped_microphone_off(panel, sine):
    page = panel(sine)
    page.get_by_role("tab", name="Analyzer").click()
    button(page, "Play").click()
    expect(page.locator("#loudness-momentary")).to_have_text(re.compile("\u2212(30.0|29.9)LUFS"))
    expect(page.locator("#loudness-peak")).to_have_text(re.compile("\u221227.0dBTP"))
    drop(page, "umik.txt", MICROPHONE)
    expect(page.locator("#analyzer-notes")).to_contain_text("umik.txt")
    expect(page.locator("#total-level")).to_have_text(re.compile("\u2212(33.0|32.9)"))
    button(page, "Use no microphone's file").click()
    expect(page.locator("#total-level")).to_contain_text("\u221230.0")
