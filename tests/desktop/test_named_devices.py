"""Devices by the names that people see. With PipeWire's own socket hidden, they are reached as
those of PulseAudio are."""

import numpy as np
import pytest

from card import until
from support import db, tone

AS_PULSEAUDIO = dict(PIPEWIRE_REMOTE="audiofx-none")
exhaustive = pytest.mark.exhaustive
ROUTES = [
    pytest.param({}, id="pipewire"),
    pytest.param(AS_PULSEAUDIO, id="pulse", marks=exhaustive),
]
THROUGH = ("live", "eq", "--band=1k=-6", "--latency=100")
THROUGH += ("--input", "monitor of cable", "--output", "usb head")


def await_cut(desktop):
    """By the power: between two clocks, the pitch is not exact at first."""
    with desktop.hearing("headphones") as hear:
        until(lambda: abs(db(2**0.5 * hear(9600).std()) + 26) < 0.05, "the level")


def test_the_list_has_real_names_and_rates(desktop):
    desktop.plug(more="rate=96000")
    listed = desktop.audiofx("devices")
    rows = [" ".join(line.split()[1:]) for line in listed.out.splitlines()[2:]]
    assert {"Speakers PipeWire 0 2 48000 output", "Mic PipeWire 2 0 48000 input"} < set(rows)
    assert "USB Headphones PipeWire 0 2 96000" in rows
    assert not any("ALSA" in row for row in rows)
    assert listed.err == ""


@pytest.mark.parametrize("env", ROUTES)
def test_named_devices_carry_the_sound_and_a_lost_one_is_reported(desktop, env):
    desktop.plug("cable", "Cable")
    desktop.plug()
    desktop.play(tone(1000, 1), "cable")
    program = desktop.run(*THROUGH, env=env)
    await_cut(desktop)
    desktop.unplug()
    assert program.finish() == 1
    assert "The output 'USB Headphones' is gone" in program.err
    assert all(
        e.startswith(("running", "Error", "Compiling", "0:")) for e in program.err.splitlines()
    )


@exhaustive
def test_at_another_rate_the_server_converts_and_a_move_is_reported(desktop):
    desktop.plug("cable", "Cable")
    desktop.plug()
    desktop.play(tone(1000, 1), "cable")
    program = desktop.run(*THROUGH, "--rate", "32000")
    await_cut(desktop)
    for line in desktop.pactl("list", "short", "sink-inputs").splitlines():
        if "32000Hz" in line:
            desktop.pactl("move-sink-input", line.split()[0], "speakers")
    assert program.finish() == 1
    assert "replaced the output 'USB Headphones' by 'Speakers'" in program.err


@pytest.mark.parametrize(
    ("words", "env"),
    [
        ((), {}),
        pytest.param((), AS_PULSEAUDIO, marks=exhaustive),
        pytest.param(("--input", "pulse", "--output", "pipewire"), {}, marks=exhaustive),
    ],
)
def test_with_no_microphone_the_outputs_own_monitor_is_refused(desktop, words, env):
    desktop.pactl("set-default-source", "speakers.monitor")
    try:
        until(lambda: desktop.pactl("get-default-source") == "speakers.monitor")
        program = desktop.audiofx("live", "eq", *words, env=env)
    finally:
        desktop.pactl("set-default-source", "mic")
    assert program.status == 2
    assert "'Monitor of Speakers' is what the output 'Speakers' plays" in program.err


@exhaustive
def test_a_loop_by_way_of_the_desktop_is_refused_but_an_analyzer_may_listen(desktop):
    desktop.run("live", "eq", "--desktop")
    program = desktop.audiofx("live", "eq", "--input", "monitor of speakers")
    assert program.status == 2
    assert "howl" in program.err
    desktop.play(tone(1000, 1))
    analyzer = desktop.run("live", "analyze", "--input", "speakers", "--format=jsonl")
    until(lambda: '"total_peak_db":[-20.0,-20.0]' in analyzer.out.replace(" ", ""))


@exhaustive
def test_without_pipewire_the_desktop_is_refused_with_the_reason(desktop):
    program = desktop.audiofx("live", "eq", "--desktop", env=AS_PULSEAUDIO)
    assert program.status == 1
    assert "use PipeWire for --desktop" in program.err
    assert desktop.default == "speakers"


def loudest_hz(hear):
    """Of each channel, to 50 Hz; or 0 where there is no sound."""
    spectra = abs(np.fft.rfft(hear(9600) * np.hanning(9600)[:, None], axis=0))
    return np.where(spectra.max(axis=0) > 10, spectra.argmax(axis=0) * 5 / 50, 0).round() * 50


@pytest.mark.parametrize("plugin", ["pipewire", pytest.param("pulse", marks=exhaustive)])
def test_at_another_rate_the_named_channels_of_the_named_input_are_heard(desktop, plugin):
    env = desktop.without_pulse_plugin if plugin == "pipewire" else {}
    for name in "cable", "cinema":
        desktop.plug(name, name, "channel_map=surround-51")
    desktop.play(np.stack([tone(500 * number, 1) for number in range(1, 7)], axis=1), "cable")
    words = "live", "eq", "--input=monitor of cable", "--output=cinema", "--rate=44100"
    desktop.run(*words, "--latency=100", "--input-channels=3,6", "--output-channels=5,4", env=env)
    with desktop.hearing("cinema", channels=6) as hear:
        until(lambda: loudest_hz(hear).tolist() == [0, 0, 0, 3000, 1500, 0], "the two tones")


@exhaustive
@pytest.mark.parametrize("plugin", ["pipewire", "pulse"])
def test_at_another_rate_one_channel_is_not_mixed_and_a_moved_input_is_reported(desktop, plugin):
    env = desktop.without_pulse_plugin if plugin == "pipewire" else {}
    desktop.plug("cable", "Cable")
    desktop.plug()
    desktop.plug("other", "Other")
    desktop.play(np.stack([tone(1000, 1), tone(250, 1, peak=0.5)], axis=1), "cable")
    program = desktop.run(*THROUGH, "--rate=32000", "--input-channels=1", env=env)
    await_cut(desktop)

    def move_until_ended():
        """On a loaded machine the server may drop a move, and leave the stream where it is."""
        for line in desktop.pactl("list", "short", "source-outputs").splitlines():
            if "32000Hz" in line:
                desktop.pactl("move-source-output", line.split()[0], "other.monitor")
        return program.process.poll() is not None

    until(move_until_ended, "the end")
    assert program.finish() == 1
    assert "replaced the input 'Monitor of Cable' by 'Monitor of Other'" in program.err
