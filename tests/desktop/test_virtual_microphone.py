"""`--virtual-mic` on a private PipeWire: another program records it, and nothing is played."""

import signal

import numpy as np
import pytest

import audiofx
from card import until
from support import db, tone
from virtual_desktop import levels_db

EFFECTS = ["biquad type=highpass freq_hz=300", "compressor threshold_db=-30 makeup_db=3"]
OPTIONS = [word for each in EFFECTS for word in ("-e", each)]


def microphones(desktop):
    return [line.split()[1] for line in desktop.pactl("list", "short", "sources").splitlines()]


def speak(desktop, second):
    """Have the real microphone give this sound, by way of a cable."""
    desktop.plug("cable", "Cable")
    desktop.play(second, "cable")
    for side in "FL", "FR":
        link = ["pw-link", f"cable:monitor_{side}", f"mic:input_{side}"]
        until(lambda link=link: desktop.spawn(*link).finish() == 0, "a link")


@pytest.mark.parametrize(("channels", "how"), [(2, signal.SIGINT), (1, signal.SIGKILL)])
@pytest.mark.sampled(1)
def test_another_program_records_the_result_until_audiofx_ends(desktop, channels, how):
    voice = tone(200, 2) + tone(1000, 2, peak=0.05)
    speak(desktop, voice[:48_000])
    more = ["--input-channels", 1] if channels == 1 else []
    program = desktop.run("live", "apply", *OPTIONS, "--virtual-mic", *more)
    assert "Choose 'audiofx microphone'" in program.err
    assert "Description: audiofx microphone" in desktop.pactl("list", "sources")
    wanted_db = levels_db(audiofx.apply(voice, 48_000, EFFECTS)[-9600:, None], [200, 1000], 48_000)
    words = "--raw", "--format=float32le", "--rate=48000", f"--channels={channels}"
    call = desktop.spawn("parec", *words, "--device=audiofx-mic", read_out=False)

    def has_arrived():
        heard = np.frombuffer(call.process.stdout.buffer.read(4 * channels * 9600), np.float32)
        found_db = levels_db(heard.reshape(-1, channels), [200, 1000], 48_000)
        return abs(found_db - wanted_db).max() < 0.1

    until(has_arrived, "the processed voice")
    with desktop.hearing("speakers") as hear:
        assert db(abs(hear(24_000)).max()) < -200
    second = desktop.audiofx("live", "apply", *OPTIONS, "--virtual-mic")
    assert (second.status, "already offers a virtual microphone" in second.err) == (1, True)
    program.interrupt(how)
    until(lambda: "audiofx-mic" not in microphones(desktop), "the microphone to go")
    assert desktop.pactl("get-default-source") == "mic"


def test_without_pipewire_it_says_what_to_install(cli):
    status, _, err = cli("live", "apply", "-e", "gain", "--virtual-mic", "--play", "a.wav")
    assert status == 1
    assert "install" in err


@pytest.mark.parametrize("other", [["--desktop"], ["--output", "speakers"]])
def test_it_takes_no_other_output(cli, other):
    status, _, err = cli("live", "eq", "--virtual-mic", *other)
    assert (status, "--virtual-mic is the output" in err) == (2, True)
