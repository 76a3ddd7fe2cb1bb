"""Ports on JACK that go away, or are connected anew, during a run."""

import pytest
import soundfile

from card import until


def ask(card, *command):
    program = card.spawn(*command)
    assert program.finish() == 0, program.err
    return program.out


def metronome(card, name):
    """Start a client with one output, and return it with that port's name."""
    program, port = card.spawn("jack_metro", "-n", name, "-b", 120), f"{name}:120_bpm"
    until(lambda: port in ask(card, "jack_lsp"), name)
    return program, port


def test_a_lost_input_ends_the_run_and_is_named(card, tmp_path):
    microphone, port = metronome(card, "usbmic")
    kept = tmp_path / "kept.wav"
    program = card.run("live", "eq", "--input=usbmic", "--output=system", "--record", kept)
    microphone.interrupt()
    assert program.finish() == 1
    assert f"The input '{port}' is gone" in program.err
    assert soundfile.info(kept).frames > 0


@pytest.mark.exhaustive
def test_a_lost_output_ends_the_run_and_is_named(card):
    other = card.run("live", "analyze", "--input=system")
    program = card.run("live", "eq", "--input=system", "--output=PortAudio-01")
    assert other.interrupt() == 0
    assert program.finish() == 1
    assert "The output 'PortAudio-01:in_0' is gone" in program.err


@pytest.mark.exhaustive
def test_a_port_may_be_connected_elsewhere_and_is_then_watched_there(card):
    (first, old), (second, new) = metronome(card, "first"), metronome(card, "second")
    program = card.run("live", "eq", "--input=first", "--output=system")
    own = ask(card, "jack_lsp", "-c", old).split()[1]
    ask(card, "jack_disconnect", old, own)
    program.expect(f"The input '{old}' is disconnected from '{own}'")
    ask(card, "jack_connect", new, own)
    first.interrupt()
    program.expect("latency", times=program.err.count("latency") + 2)  # it runs on
    second.interrupt()
    assert program.finish() == 1
    assert f"The input '{new}' is gone" in program.err
    assert program.err.count("is disconnected from") == 1
