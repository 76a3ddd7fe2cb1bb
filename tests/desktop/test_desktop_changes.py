"""`--desktop` when the output's channels or the server's rate change, and when audiofx dies."""

import os
import signal
import sys

import numpy as np
import pytest
import soundfile

from card import Terminal, until
from support import PROGRAM, db, tone
from virtual_desktop import levels_db

EQ = ("live", "eq", "--desktop")
SECOND = tone(1000, 1)
SIX_HZ = [300, 500, 700, 60, 1100, 1300]
SIX = np.stack([tone(freq_hz, 1) for freq_hz in SIX_HZ], axis=1)
exhaustive = pytest.mark.exhaustive


def await_surround(desktop, wanted_db):
    """Each channel of the cinema has its own tone, and no other."""
    with desktop.hearing("cinema", channels=6) as hear:

        def arrived():
            levels = levels_db(hear(9600), SIX_HZ, 48_000)
            others = levels[~np.eye(6, dtype=bool)]
            return abs(np.diag(levels) - wanted_db).max() < 0.05 and others.max() < -100

        until(arrived, "all six channels")


def loudest_until(hear, done):
    """Return the highest sample in decibels, until a block of sound is `done`."""
    peaks = []

    def listen():
        peaks.append(db(abs(block := hear(4800)).max()))
        return done(block)

    until(listen)
    return max(peaks)


def is_steady(block, level_db):
    return abs(levels_db(block, 1000, 48_000) - level_db).max() < 0.05


@pytest.mark.parametrize(
    "command",
    [
        pytest.param((*EQ, "--preamp=-6"), id="eq"),
        pytest.param(("live", "apply", "--desktop", "-e", "eq preamp_db=-6"), marks=exhaustive),
        pytest.param(("panel", "--desktop", "--no-browser", "--preamp=-6"), marks=exhaustive),
    ],
)
def test_the_channels_follow_the_output_and_no_sound_goes_past_meanwhile(desktop, command):
    desktop.plug("cinema", "Cinema", "channel_map=surround-51")
    desktop.pick("speakers")
    program = desktop.spawn(*PROGRAM, *command)
    program.expect("The panel is at" if command[0] == "panel" else "running:")
    player = desktop.play(SIX)
    desktop.pick("cinema")
    await_surround(desktop, -26)
    player.interrupt()
    desktop.play(SECOND)
    desktop.pactl("set-sink-volume", "speakers", "50%")
    with desktop.hearing("speakers") as hear:
        hear(4800)
        desktop.unplug("cinema")
        assert loudest_until(hear, lambda block: is_steady(block, -26 - 18.06)) < -43.5
    assert desktop.percent("audiofx") == desktop.percent("speakers") == [50, 50]
    assert program.interrupt(signal.SIGTERM) == 0
    assert desktop.default == "speakers"


@exhaustive
def test_presets_for_different_numbers_of_channels_change_with_the_output(desktop, tmp_path):
    desktop.plug("cinema", "Cinema", "channel_map=surround-51")
    desktop.pick("speakers")
    for name, count, gain in ("cinema", 6, 0.5), ("speakers", 2, 0.25):
        path = tmp_path / f"{name}.toml"
        matrix = ";".join(",".join(map(str, row)) for row in gain * np.eye(count))
        saved = desktop.audiofx("presets", "save", "-o", path, "-e", f"mix matrix={matrix}")
        assert saved.status == 0, saved.err
        assert desktop.audiofx("desktop", "tie", path, "--output", name).status == 0
    program = desktop.run(*EQ)
    desktop.pick("cinema")
    player = desktop.play(SIX)
    await_surround(desktop, -20 + db(0.5))
    player.interrupt()
    desktop.pick("speakers")
    desktop.play(SECOND)
    desktop.await_levels("speakers", 1000, -20 + db(0.25))
    assert "no preset" not in program.err


@exhaustive
def test_a_new_rate_keeps_the_filters_the_keys_moves_and_the_recording(desktop, tmp_path):
    (narrow := tmp_path / "p.txt").write_text("Filter: ON PK Fc 1000 Hz Gain -9 dB Q 10\n")
    kept = tmp_path / "kept.wav"
    terminal = Terminal(desktop, [*PROGRAM, *EQ, "--preset", narrow, "--record", kept])
    try:
        terminal.expect("the desktop to Speakers, 48000 Hz")
        desktop.play(SECOND)
        terminal.press("---")
        desktop.await_levels("speakers", 1000, -32)
        for forced_hz, rate_hz in (96_000, 96_000), (44_100, 44_100), (0, 48_000), (96_000, 96_000):
            desktop.force_rate(forced_hz)
            terminal.expect(f"the desktop to Speakers, {rate_hz} Hz")
            desktop.await_levels("speakers", 1000, -32)
        terminal.press("-")
        desktop.await_levels("speakers", 1000, -33)
        terminal.press("q")
        assert terminal.program.finish() == 0
    finally:
        os.close(terminal.theirs)
    samples, rate_hz = soundfile.read(kept)
    assert rate_hz == 48_000
    blocks = samples[: len(samples) // 2400 * 2400].reshape(-1, 2400, 2)
    assert any(is_steady(block, -33) for block in blocks)


def assert_no_jump(desktop, end, level_db):
    """The tone comes back without audiofx at the level that it had, and is never louder."""
    desktop.await_levels("speakers", 1000, level_db)
    with desktop.hearing("speakers") as hear:
        hear(4800)
        end()

        def is_over(block):
            return is_steady(block, level_db) and "audiofx" not in desktop.outputs()

        assert loudest_until(hear, is_over) < level_db + 0.5
    desktop.await_levels("speakers", 1000, level_db)
    assert desktop.default == "speakers"


def test_after_a_kill_the_volume_takes_the_place_of_the_preamp(desktop):
    desktop.play(SECOND)
    program = desktop.run(*EQ, "--preamp=-12")
    assert_no_jump(desktop, program.process.kill, -32)


@exhaustive
def test_the_preamp_that_counts_is_the_latest_and_the_balance_stays(desktop):
    desktop.play(SECOND)
    desktop.pactl("set-sink-volume", "speakers", "100%", "50%")
    terminal = Terminal(desktop, [*PROGRAM, *EQ, "--preamp=-3"])
    try:
        terminal.expect("the desktop to Speakers")
        terminal.press("------")
        desktop.await_levels("speakers", 1000, [-29, -29 - 18.06])
        desktop.pactl("set-sink-volume", "@DEFAULT_SINK@", "50%", "100%")  # audiofx looks again
        until(lambda: desktop.percent("speakers") == [50, 100])
        desktop.await_levels("speakers", 1000, [-29 - 18.06, -29])
        terminal.program.interrupt(signal.SIGKILL)
    finally:
        os.close(terminal.theirs)
    until(lambda: "audiofx" not in desktop.outputs())
    desktop.await_levels("speakers", 1000, [-29 - 18.06, -29])


@exhaustive
def test_the_guardian_outlasts_the_term_that_systemd_sends_to_what_is_left(desktop):
    desktop.play(SECOND)
    program = desktop.run(*EQ, "--preamp=-12")
    children = desktop.ask("ps", "-o", "pid=", "--ppid", program.process.pid).split()
    assert len(children) == 1

    def end():
        program.process.kill()
        os.kill(int(children[0]), signal.SIGTERM)

    assert_no_jump(desktop, end, -32)


FAILING = """
import os, sys
from audiofx.cli.app import main
from audiofx.common.errors import AudiofxError
from audiofx.live import live
from audiofx.soundcard import streams
from audiofx.desktop import desktop

owner, name, flag = eval(sys.argv.pop(1)), sys.argv.pop(1), sys.argv.pop(1)
usual = getattr(owner, name)

def failing(*arguments):
    if os.path.exists(flag):
        raise AudiofxError("Something broke.")
    return usual(*arguments)

setattr(owner, name, failing)
main()
"""


@exhaustive
@pytest.mark.parametrize(
    "place", ["desktop.Desktop refresh", "streams.Streams check", "live.Live status"]
)
def test_a_fault_on_any_thread_lowers_the_volume_too(desktop, tmp_path, place):
    desktop.play(SECOND)
    flag = tmp_path / "fail"
    program = desktop.spawn(
        sys.executable, "-c", FAILING, *place.split(), flag, *EQ, "--preamp=-12"
    )
    program.expect("running:")
    assert_no_jump(desktop, flag.touch, -32)
    assert program.finish() == 1
    assert "The volume of 'Speakers' goes down by 12 dB" in program.err


@exhaustive
def test_an_end_that_the_user_asks_for_leaves_the_volume(desktop):
    assert desktop.run(*EQ, "--preamp=-12").interrupt() == 0
    assert "audiofx" not in desktop.outputs()
    assert desktop.percent("speakers") == [100, 100]
