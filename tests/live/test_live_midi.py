"""A keyboard, over JACK's MIDI and as bare messages."""

import subprocess
import sys
from importlib.metadata import distributions
from unittest.mock import Mock, call

import numpy as np
import pytest

from audiofx.live.midi import Keyboard, midi_ports
from card import LOOP, RATE_HZ, until
from midi_support import on, write_midi
from support import PROGRAM, noise

KEYBOARD = """
import sys, rtmidi
port = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name="Stage Piano")
port.open_virtual_port("keys")
print("ready", file=sys.stderr, flush=True)
for line in sys.stdin:
    port.send_message(bytes.fromhex(line))
"""


def pitch_hz(card):
    spectrum = abs(np.fft.rfft(card.listen(RATE_HZ // 4)[:, 0]))[:160]  # up to 640 Hz
    return 4 * spectrum.argmax() if spectrum.max() > 1 else None


@pytest.mark.exhaustive
def test_a_file_plays_the_carrier(card, tmp_path):
    tune = write_midi(tmp_path / "tune.mid", [on(69), on(69, 2880, 0), on(72), on(72, 96_000, 0)])
    card.play(noise(RATE_HZ))
    card.run("live", "vocode", *LOOP, "--midi", tune, "--noise", 0)
    for wanted_hz in 440, 524:
        until(lambda hertz=wanted_hz: pitch_hz(card) == hertz, f"a pitch of {wanted_hz}")


@pytest.mark.exhaustive
@pytest.mark.skipif(not any(distributions(name="python-rtmidi")), reason="needs the extra `midi`")
def test_a_keyboard_plays_the_carrier(card):
    keyboard = card.spawn(sys.executable, "-c", KEYBOARD, stdin=subprocess.PIPE)
    keyboard.expect("ready")
    refused = card.spawn(*PROGRAM, "live", "vocode", *LOOP, "--midi", "organ")
    assert (refused.finish(), "'Stage Piano:keys'" in refused.err) == (2, True)
    card.play(noise(RATE_HZ))
    program = card.run("live", "vocode", *LOOP, "--midi", "piano", "--noise", 0)
    assert pitch_hz(card) is None
    for message, wanted_hz in ("90457f", 440), ("e07f7f", 492), ("804500", None):
        print(message, file=keyboard.process.stdin, flush=True)
        until(lambda hertz=wanted_hz: pitch_hz(card) == hertz, f"a pitch of {wanted_hz}")
    card.freeze()
    assert program.finish() == 1


def test_the_pedal_holds_notes_and_junk_is_ignored():
    vocoder = Mock()
    keys = Keyboard(vocoder)
    for message in "b0407f", "93457f", "834500", "ff01", "f8", "90517f":
        keys.take(list(bytes.fromhex(message)))
    assert vocoder.mock_calls == [call.note_on(440, 1), call.note_on(880, 1)]
    keys.take([0xB0, 0x40, 0])
    keys.take([0xB0, 123, 0])
    assert vocoder.mock_calls[2:] == [call.note_off(440), call.note_off(880)]


def test_without_the_extra_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with pytest.raises(Exception, match=r'pip install "\.\[midi\]"'):
        midi_ports()
