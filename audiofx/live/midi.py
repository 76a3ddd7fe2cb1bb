"""Live MIDI input: opens a keyboard's port, and plays its notes on the vocoder's carrier synth."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice, status
from audiofx.presets.vocoder import key_hz
from audiofx.soundcard.portaudio import hushed
from audiofx.vocoder import Vocoder
from audiofx.vocoder.score import BEND_SEMITONES

_POLL_S, _CHECK_POLLS = 0.002, 500
_SUSTAIN, _ALL_OFF = 64, (120, 123)


class MidiPort(NamedTuple):
    name: str
    api: int


def midi_ports() -> list[MidiPort]:
    """Return the inputs of every MIDI system that is running."""
    try:
        import mido  # noqa: F401
        import rtmidi
    except ImportError as error:
        raise AudiofxError(
            f'MIDI needs an extra ({error}); run `pip install ".[midi]"` in your clone of audiofx.'
        ) from None
    found = []
    for api in rtmidi.get_compiled_api():
        with hushed(), suppress(rtmidi.RtMidiError):
            client = rtmidi.MidiIn(api)
            found += [MidiPort(name, api) for name in client.get_ports()]
            client.delete()
    return found


def choose_port(wanted: str) -> MidiPort:
    """Return the port of this number, or the only one with this in its name."""
    ports, text = dict(enumerate(midi_ports())), wanted.strip().casefold()
    if not ports:
        raise AudiofxError(
            f"No MIDI input was found; connect a keyboard, or leave out {named('midi')}."
        )
    found = {n: port for n, port in ports.items() if text in (str(n), port.name.casefold())}
    if not text.isdecimal():
        found = found or {n: port for n, port in ports.items() if text in port.name.casefold()}
    if len(found) == 1:
        return found.popitem()[1]
    problem = f"{len(found)} MIDI inputs match" if found else "There is no MIDI input"
    choices = ", ".join(f"{n} {port.name!r}" for n, port in (found or ports).items())
    raise SettingError(
        f"{problem} {wanted!r}; give {named('midi')} the number or name of one of: {choices}."
    )


class Keyboard:
    """Plays MIDI messages of any channel on a vocoder: notes, sustain pedal and pitch wheel."""

    def __init__(self, vocoder: Vocoder) -> None:
        self._vocoder, self._pedal = vocoder, False
        self._down: set[int] = set()
        self._sounding: set[int] = set()

    def take(self, data: list[int]) -> None:
        """Act on the bytes of one message."""
        import mido

        try:
            message = mido.Message.from_bytes(data)
        except ValueError:
            return
        if message.type == "note_on" and message.velocity:
            self._down.add(message.note)
            self._sounding.add(message.note)
            self._vocoder.note_on(key_hz(message.note), message.velocity / 127)
        elif message.type in ("note_on", "note_off"):
            self._down.discard(message.note)
        elif message.type == "pitchwheel":
            self._vocoder.bend(BEND_SEMITONES * message.pitch / 8192)
        elif message.is_cc(_SUSTAIN):
            self._pedal = message.value >= 64
        elif message.is_cc() and message.control in _ALL_OFF:
            self.let_go()
        self._release()

    def let_go(self) -> None:
        self._down, self._pedal = set(), False
        self._release()

    def _release(self) -> None:
        if not self._pedal:
            for key in self._sounding - self._down:
                self._vocoder.note_off(key_hz(key))
            self._sounding &= self._down


@contextmanager
def playing(port: MidiPort, vocoder: Vocoder) -> Iterator[None]:
    """Let the keyboard at `port` play the vocoder for the duration of the `with` block."""
    import rtmidi

    try:
        client = rtmidi.MidiIn(port.api, name="audiofx")
        client.open_port(client.get_ports().index(port.name))
    except (rtmidi.RtMidiError, ValueError):
        raise AudiofxError(
            f"The MIDI input {port.name!r} cannot be opened; close any other program that holds it."
        ) from None
    stop = threading.Event()
    thread = threading.Thread(
        target=_listen, args=[client, port, Keyboard(vocoder), stop], daemon=True
    )
    thread.start()
    try:
        yield
    except AudiofxError:
        # If the fault is a frozen JACK server, closing would stop all of Python for good.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(client))
        raise
    finally:
        stop.set()
        thread.join()


def _listen(client: Any, port: MidiPort, keys: Keyboard, stop: threading.Event) -> None:
    """Poll the MIDI port. With a callback, JACK's audio thread would have to wait for the GIL."""
    import rtmidi

    polls, connected = 0, True
    while not stop.wait(_POLL_S):
        while message := client.get_message():
            keys.take(message[0])
        polls += 1
        if polls % _CHECK_POLLS:
            continue
        with suppress(rtmidi.RtMidiError):
            names = client.get_ports()
            if connected and port.name not in names:
                connected = False
                keys.let_go()
                notice(f"The MIDI input {port.name!r} is gone; it will play again if it returns.")
            elif not connected and port.name in names:
                client.close_port()
                client.open_port(names.index(port.name))
                connected = True
                status(f"The MIDI input {port.name!r} is back.")
