"""`--desktop` on a real PipeWire. Another program plays a tone at -20 dBFS."""

import json
import os
import signal
import time

import numpy as np
import pytest

import audiofx
from card import Terminal, until
from native_support import LSP, build, need_plugin
from support import PROGRAM, db, tone
from virtual_desktop import VirtualDesktop, clicks, levels_db, need_desktop

SECOND = tone(1000, 1)
EQ = ("live", "eq", "--desktop")
exhaustive = pytest.mark.exhaustive


def cut(folder, gain_db):
    path = folder / f"cut {-gain_db}.txt"
    path.write_text(f"Filter: ON PK Fc 1000 Hz Gain {gain_db} dB Q 1\n")
    return path


def test_a_tone_has_the_presets_gain_and_the_volume_keys_move_the_real_output(desktop):
    desktop.play(SECOND)
    desktop.pactl("set-sink-volume", "speakers", "50%")  # a cube: -18.06 dB
    desktop.await_levels("speakers", 1000, -20 - 18.06)
    program = desktop.run(*EQ, "--band", "1k=-6")
    assert (desktop.default, desktop.percent("audiofx")) == ("audiofx", [50, 50])
    desktop.await_levels("speakers", 1000, -26 - 18.06)
    for _ in range(10):
        desktop.pactl("set-sink-volume", "@DEFAULT_SINK@", "-2%")
    until(lambda: desktop.percent("speakers") == [30, 30])
    desktop.pactl("set-sink-volume", "speakers", "100%", "50%")
    until(lambda: desktop.percent("audiofx") == [100, 50])
    desktop.await_levels("speakers", 1000, [-26, -26 - 18.06])
    desktop.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
    until(lambda: desktop.outputs()["speakers"]["mute"])

    second = desktop.audiofx(*EQ)
    assert second.status == 1
    assert "already running" in second.err
    assert desktop.default == "audiofx"
    assert program.interrupt() == 0
    assert desktop.percent("speakers") == [100, 50]
    assert all(
        e.startswith(("running", "stopped", "Compiling", "0:")) for e in program.err.splitlines()
    )


@pytest.mark.parametrize(
    "end",
    ["SIGKILL", *(pytest.param(e, marks=exhaustive) for e in ("SIGINT", "SIGTERM", "SIGHUP"))],
)
def test_plain_sound_comes_back_on_the_same_output_at_the_same_volume(desktop, end):
    desktop.plug()  # of lower priority than the speakers
    desktop.pick("headphones")
    desktop.play(SECOND)
    program = desktop.run(*EQ, "--band", "1k=-6", start_new_session=True)
    desktop.pactl("set-sink-volume", "@DEFAULT_SINK@", "50%")
    desktop.await_levels("headphones", 1000, -26 - 18.06)
    os.killpg(program.process.pid, getattr(signal, end))
    assert program.finish() == (-9 if end == "SIGKILL" else 0)
    desktop.await_levels("headphones", 1000, -20 - 18.06)
    until(lambda: "audiofx" not in desktop.outputs())
    until(lambda: '"headphones"' in desktop.ask("pw-metadata", 0, "default.configured.audio.sink"))


@exhaustive
def test_plain_sound_comes_back_when_a_native_plugin_crashes(desktop, tmp_path):
    build("trouble.c", tmp_path / "gain.so", '-DLABEL="gain"')
    desktop.play(SECOND)
    effect = "ladspa:gain output_gain=0.5 trouble=5"
    places = dict(LADSPA_PATH=str(tmp_path), CRASH_WHEN_THERE=str(tmp_path / "now"))
    program = desktop.run("live", "apply", "--desktop", "-e", effect, env=places)
    desktop.await_levels("speakers", 1000, -26.02)
    (tmp_path / "now").touch()
    assert program.finish() == -signal.SIGSEGV
    desktop.await_levels("speakers", 1000, -20)
    until(lambda: "audiofx" not in desktop.outputs())


@exhaustive
def test_an_easyeffects_preset_plays_whole_on_its_lv2_plugin(desktop, tmp_path):
    need_plugin(f"{LSP}sc_compressor_stereo")
    compressor = {"threshold": -40, "ratio": 2, "knee": -1, "sidechain": {"mode": "Peak"}}
    chain = {"compressor#0": compressor, "plugins_order": ["compressor#0"]}
    (preset := tmp_path / "easy.json").write_text(json.dumps({"output": chain}))
    written = audiofx.apply(
        np.tile(SECOND.reshape(-1, 1), (2, 2)),
        48_000,
        audiofx.load_preset(preset, all_effects=True),
    )
    level_db = db(written[-48_000:, 0].std() * 2**0.5)
    assert -30 < level_db < -26  # the detector reads between the tone's mean and its peak
    desktop.play(SECOND)
    program = desktop.run("live", "apply", "--desktop", "--preset", preset, "--all-effects")
    desktop.await_levels("speakers", 1000, level_db)
    assert program.interrupt() == 0


@pytest.mark.exhaustive
def test_each_output_gets_its_own_preset_and_never_anothers(desktop, tmp_path):
    desktop.plug()
    assert desktop.audiofx("desktop", "tie", cut(tmp_path, -12), "--output", "usb").status == 0
    desktop.pick("headphones")
    desktop.play(SECOND)
    program = desktop.run(*EQ, "--preset", cut(tmp_path, -3))
    desktop.await_levels("headphones", 1000, -32)
    with desktop.hearing("speakers") as hear:
        assert not hear(4800).any()
        desktop.unplug()
        heard = until(lambda: [block] if (block := hear(4800)).any() else None)[0]
        heard = np.concatenate([heard, hear(24_000)])
    # From its first cycles on, each run of sound has the speakers' level.
    peaks = abs(heard[:, 0]).reshape(-1, 48).max(axis=1)
    sounding = np.convolve(peaks > 0, np.ones(7), "same") == 7
    assert np.median(peaks[sounding][:20]) == pytest.approx(10 ** (-23 / 20), rel=0.02)
    desktop.await_levels("speakers", 1000, -23)

    desktop.plug()
    desktop.await_levels("headphones", 1000, -32)
    desktop.pick("speakers")
    desktop.await_levels("speakers", 1000, -23)
    desktop.pick("speakers")  # this click made a loop of the old recipe
    until(lambda: desktop.default == "audiofx")
    desktop.await_levels("speakers", 1000, -23)

    tied = cut(tmp_path, -9)
    assert desktop.audiofx("desktop", "tie", tied).status == 0  # the output in use
    desktop.await_levels("speakers", 1000, -29)
    tied.write_text("Preamp: -1 dB\n")
    desktop.await_levels("speakers", 1000, -21)
    assert program.interrupt() == 0
    assert desktop.default == "speakers"
    assert "The sound goes to 'USB Headphones'" in program.err


@exhaustive
def test_a_preset_given_with_an_output_stays_on_it_and_a_lost_tie_plays_flat(desktop, tmp_path):
    desktop.plug()
    desktop.plug("mono", "Phone", "channel_map=mono")
    desktop.audiofx("desktop", "tie", gone := cut(tmp_path, -9), "--output", "phone")
    gone.unlink()
    desktop.play(SECOND)
    program = desktop.run("live", "apply", "--desktop", "--output=usb", "-e", "eq preamp_db=-12")
    desktop.await_levels("headphones", 1000, -32)
    desktop.pick("mono")
    desktop.await_levels("mono", 1000, -20, channels=1)
    program.expect("'Phone' gets no preset")
    desktop.pick("speakers")
    desktop.await_levels("speakers", 1000, -20)

    desktop.unplug("mono")
    listed = desktop.audiofx("desktop").out.splitlines()[2:]
    assert [(e.split()[0], e.split()[-1]) for e in listed] == [
        ("Speakers", "yes"),
        ("USB", "yes"),
        ("Phone", "no"),
    ]
    assert desktop.audiofx("desktop", "untie", "--output", "phone").status == 0
    assert desktop.audiofx("desktop", "untie").status == 2


@exhaustive
@pytest.mark.parametrize(("more", "level_db"), [((), -20), (("--preamp", "0"), -14)])
def test_the_preamp_is_lowered_unless_it_is_given(desktop, tmp_path, more, level_db):
    desktop.play(SECOND)
    program = desktop.run(*EQ, "--preset", cut(tmp_path, 6), *more)
    desktop.await_levels("speakers", 1000, level_db)
    assert ("lowered by 6 dB" in program.err) == (not more)


@exhaustive
def test_the_card_sleeps_when_nothing_plays_and_the_keys_still_work(desktop):
    terminal = Terminal(desktop, [*PROGRAM, *EQ])
    try:
        terminal.expect("the desktop to Speakers")
        player = desktop.play(SECOND)
        desktop.await_levels("speakers", 1000, -20)
        player.interrupt()
        until(lambda: desktop.outputs()["speakers"]["state"] == "SUSPENDED")
        terminal.press("---")
        terminal.expect("preamp -3.0 dB")
        desktop.pactl("set-sink-volume", "@DEFAULT_SINK@", "50%")
        until(lambda: desktop.percent("speakers") == [50, 50])
        desktop.play(SECOND)
        desktop.await_levels("speakers", 1000, -23 - 18.06)
        terminal.press("q")
        assert terminal.program.finish() == 0
    finally:
        os.close(terminal.theirs)


@exhaustive
def test_it_runs_at_the_servers_rate_and_outlives_the_server(tmp_path):
    need_desktop()
    with VirtualDesktop(44_100) as desktop:
        desktop.plug()
        desktop.audiofx("desktop", "tie", cut(tmp_path, -12), "--output", "usb")
        program = desktop.run(*EQ, "--output", "usb")
        assert "44100 Hz" in program.err
        desktop.stop()
        program.expect("The sound server has ended")
        desktop.start()
        program.expect("The sound server is back")
        until(lambda: desktop.default == "audiofx")
        desktop.play(tone(1000, 1, 44_100))
        desktop.await_levels("speakers", 1000, -20)
        desktop.plug()
        desktop.await_levels("headphones", 1000, -32)
        assert program.interrupt() == 0
        assert desktop.default == "headphones"


@exhaustive
def test_surround_stays_surround_and_is_mixed_down_for_headphones(desktop):
    desktop.plug("cinema", "Cinema", "channel_map=surround-51")
    desktop.plug()
    desktop.play(SECOND)
    desktop.run(*EQ, "--output=cinema", "--preamp=-6")
    assert len(desktop.percent("audiofx")) == 6
    with desktop.hearing("cinema", channels=6) as hear:
        until(lambda: abs(levels_db(hear(9600), 1000, 48_000)[0, :2] + 26).max() < 0.05)
    desktop.pick("headphones")
    with desktop.hearing("headphones") as hear:
        until(lambda: hear(9600).any())
        assert abs(hear(9600)).max() <= 0.1


@exhaustive
@pytest.mark.parametrize("route", ["desktop", "devices", "pulseaudio"])
def test_suspensions_leave_no_delay(desktop, route):
    desktop.plug("cable", "Cable")
    named = ("live", "eq", "--input", "monitor of cable", "--output", "speakers", "--latency=50")
    hidden = dict(PIPEWIRE_REMOTE="audiofx-none") if route == "pulseaudio" else {}
    program = desktop.run(*EQ if route == "desktop" else named, env=hidden)
    source = "audiofx" if route == "desktop" else "cable"
    desktop.play(clicks(), source)
    before_s = desktop.delay_s(source, "speakers")
    assert before_s < 1
    for _ in range(3):
        program.process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        program.process.send_signal(signal.SIGCONT)
        time.sleep(0.3)
    # Through PulseAudio a loaded machine widens the margin, by up to 0.1 s.
    slack_s = 0.03 + 0.1 * bool(hidden)
    tries = (desktop.delay_s(source, "speakers") for _ in range(4))
    assert any(each - before_s < slack_s for each in tries), (before_s, program.err)
    assert program.interrupt() == 0


@exhaustive
def test_after_a_long_silence_the_first_sound_is_whole(desktop):
    desktop.run(*EQ, "--preamp=-6")
    burst = np.concatenate([np.zeros(6 * 48_000), SECOND[12:4812]])  # it starts at its peak
    with desktop.hearing("speakers") as hear:
        desktop.play(burst)
        heard = until(lambda: [block] if (block := hear(4800)).any() else None)[0]
        heard = np.concatenate([heard, hear(4800)])[:, 0]
    first = np.flatnonzero(abs(heard) > 1e-3)[0]
    np.testing.assert_allclose(heard[first:][:64], burst[-4800:][:64] * 10**-0.3, atol=1e-5)


@exhaustive
def test_the_panel_follows_the_outputs_presets_too(desktop, tmp_path):
    desktop.plug()
    desktop.audiofx("desktop", "tie", cut(tmp_path, -12), "--output", "usb")
    desktop.play(SECOND)
    program = desktop.spawn(*PROGRAM, "panel", "--desktop", "--no-browser", "--band", "1k=-6")
    program.expect("The panel is at")
    desktop.await_levels("speakers", 1000, -26)
    desktop.pick("headphones")
    desktop.await_levels("headphones", 1000, -32)
    desktop.unplug()
    desktop.await_levels("speakers", 1000, -26)
    assert program.interrupt(signal.SIGTERM) == 0
    assert desktop.default == "speakers"
