"""What needs no server: headroom, ties, following, loopback drivers and the unit for login."""

import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

import audiofx
from audiofx import AudiofxError
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.desktop import autostart, microphone, places, ties
from audiofx.desktop.desktop import ChainAccess, Desktop
from audiofx.desktop.headroom import without_clipping
from audiofx.desktop.output_rules import OutputChooser, VolumeLink
from audiofx.desktop.preamp import attenuation_db
from audiofx.soundcard.devices import WASAPI, Device
from audiofx.soundcard.server.pulse import Endpoint
from support import db, need, tone

SPEAKERS = Endpoint("output", "card", "Built-in", socket="speaker", priority=1000)
JACK = Endpoint("output", "card", "Built-in", socket="headphones", priority=1000)
USB, HDMI = Endpoint("output", "usb", "USB", priority=1009), Endpoint("output", "hdmi", "HDMI")
linux = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")


@pytest.mark.parametrize(
    "effects",
    [
        [],
        ["mix matrix=1,0.5;0.5,1"],
        ["eq preamp_db=4", "delay time_ms=3", "compressor threshold_db=0 ratio=1 makeup_db=2"],
    ],
)
def test_a_full_scale_tone_at_the_highest_gain_just_fits(tmp_path, effects):
    (tmp_path / "p.txt").write_text("Filter: ON PK Fc 1230 Hz Gain 9 dB Q 20\n")
    preset = audiofx.Preset(common=audiofx.load_preset(tmp_path / "p.txt").common, effects=effects)
    safe, lowered_db = without_clipping(preset, 48_000, 2)
    out = audiofx.apply(np.tile(tone(1230, 0.5, peak=1)[:, None], 2), 48_000, safe)
    assert db(abs(out[12_000:]).max()) == pytest.approx(0, abs=0.02)
    assert lowered_db >= 9


def test_a_preset_that_only_cuts_or_ends_in_a_limiter_is_left_alone():
    for preset in (
        audiofx.Preset().with_band(1000, -3).with_preamp(-1),
        audiofx.Preset(effects=["eq preamp_db=6", "limiter"]),
    ):
        assert without_clipping(preset, 48_000, 2) == (preset, 0)


@pytest.mark.parametrize(
    ("text", "more", "wanted_db"),
    [
        ("Preamp: -12 dB", [], 12),
        ("Preamp: 3 dB", [], 0),
        ("Preamp: -4 dB", ["limiter", "eq preamp_db=-3", "eq preamp_db=-20 bypass=true"], 7),
        ("Preamp: -4 dB\nChannel: R\nPreamp: -2 dB", [], 6),
        ("Preamp: -4 dB\nChannel: R\nPreamp: -90 dB", [], 4),
    ],
)
def test_the_volume_is_to_go_down_by_all_preamps_together(tmp_path, text, more, wanted_db):
    (tmp_path / "p.txt").write_text(text)
    chain = audiofx.Chain(48_000, 2, [{"effect": "eq", "preset": tmp_path / "p.txt"}, *more])
    assert attenuation_db(chain.effects, 2) == wanted_db


def test_the_sound_follows_plugs_and_picks():
    chooser, card = OutputChooser("card", lambda output: False), SPEAKERS
    for present, picked, waking, wanted in [
        ([card], None, False, card),
        ([card, HDMI], None, False, card),  # a monitor that wakes takes nothing
        ([card, HDMI, USB], None, False, USB),
        ([card, HDMI], None, False, card),
        ([card, HDMI], "hdmi", False, HDMI),
        ([card], None, False, card),
        ([], None, False, None),
        ([USB], None, True, USB),  # the server starts again, and finds them one by one
        ([USB, card], None, True, card),
        ([USB, card, HDMI], None, True, HDMI),
    ]:
        assert chooser.choose(present, picked, waking) == wanted


def test_late_echoes_of_a_volume_move_nothing():
    mirror = VolumeLink()
    assert mirror.follow((1.0,), (0.5,)) == ((0.5,), None)
    assert mirror.follow((1.0,), (0.5,)) == (None, None)  # not yet taken: full volume is no wish
    assert mirror.follow((0.5,), (0.5,)) == (None, None)
    assert mirror.follow((0.45,), (0.5,)) == (None, (0.45,))
    assert mirror.follow((0.4,), (0.5,)) == (None, (0.4,))
    assert mirror.follow((0.4,), (0.449,)) == (None, None)
    assert mirror.follow((0.4,), (0.402,)) == (None, None)
    assert mirror.follow((0.4,), (0.7,)) == ((0.7,), None)


@pytest.fixture
def system(monkeypatch):
    """Pretend to be Windows or macOS, with devices of these names. The first is the default."""

    def become(platform, inputs, outputs, api=WASAPI):
        def listed(kind):
            names = inputs if kind == "input" else outputs
            return [Device(n, e, api, kind, 2, 48_000, 0.01, n == 0) for n, e in enumerate(names)]

        monkeypatch.setattr(places, "cable", lambda: places._CABLES[platform])
        monkeypatch.setattr(places, "devices", listed)

    return become


def test_a_loopback_driver_is_used_and_never_played_into(system):
    system("win32", ["Mic", "CABLE Output (VB-Audio)"], ["CABLE Input (VB-Audio)", "Speakers"])
    assert [e.name for e in Desktop().devices.values()] == ["CABLE Output (VB-Audio)", "Speakers"]
    system("darwin", ["BlackHole 2ch"], ["BlackHole 2ch", "Speakers", "AirPods"], "Core Audio")
    with pytest.raises(SettingError, match=r"give output .*'Speakers', 'AirPods'"):
        Desktop()
    with pytest.raises(SettingError, match="There is no output 'blackhole'"):
        Desktop(output="blackhole")
    ties.tie(places.endpoint_of(places.output_named("airpods")), "warm")
    assert [Desktop(output=e).preset.name for e in ("airpods", "speakers")] == ["warm", ""]


@pytest.mark.parametrize(("platform", "driver"), [("win32", "VB-CABLE"), ("darwin", "BlackHole")])
def test_without_a_loopback_driver_it_says_what_to_install(cli, system, platform, driver):
    system(platform, ["Mic"], ["Speakers"])
    result = cli("live", "eq", "--desktop")
    assert result.status == 1
    assert f"install {driver}" in result.err


def test_a_loopback_driver_serves_as_the_virtual_microphone(system, monkeypatch):
    system("win32", ["CABLE Output (VB-Audio)", "Mic"], ["Speakers", "CABLE Input (VB-Audio)"])
    with microphone.virtual_microphone(1) as output:
        assert output.name == "CABLE Input (VB-Audio)"
    monkeypatch.setattr(microphone, "find", lambda wanted, kind: places.devices(kind)[wanted or 0])
    assert microphone.real_microphone(1).name == "Mic"
    with pytest.raises(SettingError, match="is the virtual microphone itself"):
        microphone.real_microphone(None)
    system("darwin", ["Mic"], ["Speakers"])
    with pytest.raises(AudiofxError, match=r"A virtual microphone needs .* install BlackHole"):
        microphone.check_server()


def test_options_that_make_no_sense_for_a_desktop_are_refused(cli):
    result = cli("live", "eq", "--desktop", "--input", "mic")
    assert result.status == 2
    assert "leave out --input" in result.err


def test_two_sockets_of_one_card_are_two_outputs(system):
    system("darwin", ["BlackHole"], ["Other"])
    ties.tie(JACK, "warm")
    desktop, applied = Desktop(), []
    desktop.drive(None, ChainAccess(lambda preset: applied.append(preset.name)))
    for output in JACK, SPEAKERS, JACK:
        desktop.arrive(output)
    assert applied == ["warm", "", "warm"]
    ties.ties_path().write_text("[[tie]]\noutput = ")
    with collect_notices() as notices:
        desktop.refresh()
        desktop.arrive(SPEAKERS)
    assert applied[3:] == [""]
    assert "The ties stay as they were" in notices[0]


@pytest.mark.parametrize(
    "text", ["tie = 3", "tie = [1]", "x = 1", "[[tie]]\noutput = 1\npreset = 2"]
)
def test_a_broken_file_of_ties_is_named_and_never_overwritten(text):
    ties.ties_path().parent.mkdir()
    ties.ties_path().write_text(text)
    with pytest.raises(InputError, match=r"outputs\.toml"):
        ties.tie(USB, "warm")
    assert ties.ties_path().read_text() == text


def test_any_name_survives_the_file_of_ties():
    odd = Endpoint("output", '31,5 = "a\\b" # é', "Ann\u2019s \u201cpods\u201d\u00a0\u2013 2")
    made = [ties.tie(each, "warm") for each in (odd, JACK)]
    assert ties.read_ties() == made


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    """A stand-in for systemctl, which keeps its calls in the file that is returned."""
    (folder := tmp_path / "bin").mkdir()
    calls = tmp_path / "calls"
    (folder / "systemctl").write_text(f'#!/bin/sh\necho "$@" >>{shlex.quote(str(calls))}\n')
    (folder / "systemctl").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setattr(places, "output_named", lambda wanted: None)
    monkeypatch.setattr(places, "check_server", lambda output: None)
    return calls


@linux
def test_one_command_starts_it_at_login_and_one_undoes_that(cli, systemd, tmp_path):
    (tmp_path / "mine.txt").write_text("Preamp: -3 dB\n")
    unit = tmp_path / "config/systemd/user/audiofx-desktop.service"
    assert cli("desktop", "enable", "--preset", "absent.txt").status != 0
    assert not unit.exists()
    assert cli("desktop", "enable", "--preset", "mine.txt").status == 0
    assert f'"live" "eq" "--desktop" "--preset={tmp_path}/mine.txt"\n' in unit.read_text()
    assert cli("desktop", "disable").status == 0
    assert not unit.exists()
    calls = systemd.read_text()
    for words in "enable", "restart", "disable --now":
        assert f"--user {words} {unit.name}\n" in calls
    unit.write_text("[Unit]\n")
    assert [cli("desktop", each).status for each in ("enable", "disable")] == [1, 1]
    assert unit.read_text() == "[Unit]\n"


@linux
def test_the_virtual_microphone_starts_at_login_by_a_unit_of_its_own(cli, systemd, monkeypatch):
    monkeypatch.setattr(microphone, "check_server", lambda: None)
    assert cli("desktop", "enable").status == 0
    assert cli("desktop", "enable", "--virtual-mic", "--preset", "podcast").status == 0
    paths = [autostart.unit_path(each) for each in (autostart.DESKTOP, autostart.MICROPHONE)]
    assert '"live" "apply" "--virtual-mic" "--preset=podcast"\n' in paths[1].read_text()
    assert cli("desktop", "disable", "--virtual-mic").status == 0
    assert [each.exists() for each in paths] == [True, False]
    assert "--user disable --now audiofx-mic.service\n" in systemd.read_text()


@linux
def test_systemd_reads_the_users_text_back_as_it_was(tmp_path):
    odd = "/a \"b\" 'c' \\n %h ; é\nExecStart=/bin/false #\\"
    unit = tmp_path / autostart.DESKTOP.name
    unit.write_text(autostart.unit_text(["live", odd, "$HOME"]))
    env = dict(HOME=str(tmp_path), XDG_RUNTIME_DIR=str(tmp_path), SYSTEMD_LOG_LEVEL="debug")
    env |= dict(PATH=os.environ["PATH"], LC_ALL="C.UTF-8", DBUS_SESSION_BUS_ADDRESS="disabled:")
    checked = subprocess.run(
        [need("systemd-analyze"), "--user", "verify", unit], env=env, capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stderr
    [line] = [e for e in checked.stdout.splitlines() if "Command Line:" in e and "audiofx" in e]
    # It shows the command as for a shell, but a newline as \n; it halves $$ only when it runs.
    shown = shlex.split(line.replace("\\$", "$"))
    assert shown[-2:] == [odd.replace("\n", "\\n"), "$$HOME"]
