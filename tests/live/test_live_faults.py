"""Devices that are missing or die, signals, and wrong options."""

import signal
import sys

import numpy as np
import pytest
import soundfile

from card import LOOP, RATE_HZ, Program, until
from isolation import real_libraries
from support import PROGRAM, noise


def recording(card, path):
    """Start a run, and return once its file holds some of the loop's noise."""
    card.play(noise(4800, 2))
    program = card.run("live", "eq", *LOOP, "--record", path)
    until(lambda: path.stat().st_size > 150_000)
    return program


def assert_holds_the_noise(path, tolerance=0):
    kept, fed = soundfile.read(path)[0][2000:], noise(4800, 2).astype(np.float32)
    assert len(kept) > 9600
    first = abs(fed - kept[0]).sum(axis=1).argmin()
    np.testing.assert_allclose(kept, fed[(first + np.arange(len(kept))) % 4800], 0, tolerance)


@pytest.mark.parametrize(("fault", "words"), [("unplug", "is gone"), ("freeze", "has stopped")])
@pytest.mark.exhaustive
def test_a_dead_device_is_named_and_the_recording_is_finished(card, tmp_path, fault, words):
    program = recording(card, tmp_path / "out.wav")
    getattr(card, fault)()
    assert program.finish() == 1
    assert f"Error: The device 'PortAudio' {words}" in program.err
    assert "Traceback" not in program.err
    assert len(soundfile.read(tmp_path / "out.wav")[0]) > 9600


@pytest.mark.parametrize("name", ["SIGTERM", pytest.param("SIGHUP", marks=pytest.mark.exhaustive)])
def test_signals_end_cleanly(card, tmp_path, name):
    program = recording(card, tmp_path / "out.flac")
    assert program.interrupt(getattr(signal, name)) == 0
    assert_holds_the_noise(tmp_path / "out.flac", 2.0**-22)  # dither at 24 bits


@pytest.mark.exhaustive
def test_a_recording_survives_a_kill(card, tmp_path):
    recording(card, tmp_path / "out.wav").interrupt(signal.SIGKILL)
    assert_holds_the_noise(tmp_path / "out.wav")


@pytest.mark.exhaustive
def test_a_full_disk_stops_the_recording_but_not_the_sound(card, tmp_path):
    card.run("live", "eq", *LOOP, "--record", tmp_path / "warm.wav").interrupt()  # compiles
    limited = "prlimit", "--fsize=100000", *PROGRAM
    program = card.spawn(*limited, "live", "eq", *LOOP, "--record", tmp_path / "out.wav")
    program.expect("The recording has stopped, but the sound carries on.")
    samples = noise(4800, 2).astype(np.float32)
    np.testing.assert_array_equal(card.exchange(samples), samples)
    assert program.interrupt() == 1
    assert soundfile.info(tmp_path / "out.wav").samplerate == RATE_HZ


@pytest.mark.exhaustive
def test_refusals_offer_what_would_work(card, tmp_path):
    path = tmp_path / "out.wav"
    for options, words in [
        (["--input", "usb"], "no input 'usb'; give --input the number or name of one of: 0 'sys"),
        (["--output", "jack"], "2 outputs match 'jack'"),
        (["--rate", "44.1k"], "does not run at 44100 Hz; use --rate 48000."),
        (["--input-channels", "3"], "no channel 3 in the input 'system'; choose 1 or 2."),
    ]:
        program = card.spawn(*PROGRAM, "live", "eq", *options, "--record", path)
        assert (program.finish(), words in program.err) == (2, True), program.err
        assert not path.exists()


@pytest.mark.exhaustive
def test_a_server_that_is_frozen_beforehand_does_not_hang_the_start(card):
    card.freeze()
    program = card.spawn(*PROGRAM, "live", "eq")
    assert program.finish() == 1
    assert "Error: " in program.err
    assert "sound server" in program.err


def test_devices_are_listed_and_the_default_pair_gets_a_warning(card):
    program = card.spawn(*PROGRAM, "devices")
    assert program.finish() == 0
    assert (
        " ".join(program.out.splitlines()[2].split()) == "0 system JACK 2 2 48000 input and output"
    )
    assert "feedback" in card.run("live", "eq").err


def test_a_missing_library_gives_the_install_command():
    code = (
        "import ctypes.util, platform; ctypes.util.find_library = lambda name: None\n"
        "platform.freedesktop_os_release = lambda: dict(ID='mint', ID_LIKE='ubuntu debian')\n"
        "from audiofx.cli.app import main; main()"
    )
    if sys.platform != "linux":
        pytest.skip("elsewhere sounddevice brings its own PortAudio")
    program = Program([sys.executable, "-c", code, "devices"], real_libraries())
    assert program.finish() == 1
    assert "run `sudo apt install libportaudio2`" in program.err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("eq --loop", 2, "name one with --play"),
        ("eq --blocksize 3", 2, "16 to 16384 frames"),
        ("eq --rate 1", 2, "8000 to 384000 Hz"),
        ("eq --latency soon", 2, "--latency is 'soon'; it must be a number of ms"),
        ("eq --input-channels 2-1", 2, "not a list of channels"),
        ("eq --preset robot", 2, "is for the vocoder"),
        ("eq --play absent.wav", 1, "Cannot read absent.wav"),
        ("eq --record song.wav", 1, "already exists"),
        ("eq --play song.wav --record ./song.wav --force", 2, "would destroy it"),
        ("analyze --format csv", 2, "choose from bars, jsonl"),
        ("analyze --interval 1ms", 2, "0.005 to 3600 s"),
        ("vocode --midi 0 --carrier song.wav", 2, "one of the two carriers"),
    ],
)
@pytest.mark.sampled(4)
def test_wrong_calls_are_refused_before_any_device_is_touched(cli, arguments, status, words):
    soundfile.write("song.wav", noise(100), RATE_HZ)
    result = cli("live", *arguments.split())
    assert (result.status, words in result.err) == (status, True), result.err
    assert soundfile.info("song.wav").frames == 100
