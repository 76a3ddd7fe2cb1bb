"""What a MIDI file plays: a table of changes to the synthesizer's slots, in the order of time."""

import math
import os
from collections import deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.common.reads import note_read
from audiofx.common.wording import counted, first_few
from audiofx.presets.vocoder import MAX_NOTES, key_hz
from audiofx.vocoder.midi_file import Message, MidiFault, read_messages

SLOTS = 2 * MAX_NOTES  # so that a new note never takes the place of one that still fades
# The lanes that a score sets: each slot's hertz, velocity and channel, then each channel's bend.
HERTZ, VELOCITY, CHANNEL, BEND = range(0, 4 * SLOTS, SLOTS)
LANES = BEND + 16
BEND_SEMITONES = 2  # at the wheel's ends, unless a file sets another range

_MOST_BYTES = 2_000_000
_UNREMARKED_S = 1.0
_DRUMS = 9
_NOTE_OFF, _NOTE_ON, _CONTROL, _WHEEL = 0x80, 0x90, 0xB0, 0xE0
_UNUSED_KINDS = {0xA0: "aftertouch", 0xC0: "program changes", 0xD0: "aftertouch"}
_SUSTAIN, _SOUND_OFF, _RESET, _NOTES_OFF = 64, 120, 121, 123
_DATA, _FINE_DATA, _UNREGISTERED, _REGISTERED = 6, 38, (98, 99), (100, 101)
_NO_PARAMETER, _BEND_RANGE = (127, 127), (0, 0)


@dataclass(frozen=True, eq=False)
class Score:
    """Each row of `changes` is a time in seconds, a lane and its new value."""

    name: str
    changes: Floats

    def report(self, played_s: float, highest_hz: float) -> None:
        """Give a notice of the notes that were not heard, and of a voice that was left silent."""
        times_s, lanes, values = self.changes.T
        is_note, end_s = lanes < VELOCITY, times_s[lanes < CHANNEL].max()
        if late := int((times_s[is_note] >= played_s).sum()):
            notice(
                f"The voice ends at {played_s:.1f} s, before {late} of the "
                f"{counted(int(is_note.sum()), 'note')} of {self.name}."
            )
        elif played_s > end_s + _UNREMARKED_S:
            notice(
                f"The last note of {self.name} ends at {end_s:.1f} s, so the voice's last "
                f"{played_s - end_s:.1f} s have no carrier."
            )
        if high := int((values[is_note] >= highest_hz).sum()):
            notice(
                f"{self.name} has {counted(high, 'note')} above {highest_hz:g} Hz, which this "
                "sample rate has no room for."
            )


def is_midi_name(name: str) -> bool:
    """Say whether a name ends as those of MIDI files do."""
    return name.lower().endswith((".mid", ".midi", ".kar", ".rmi", ".smf"))


def read_score(path: str | os.PathLike[str] | Score) -> Score:
    """Read a MIDI file, and give a notice of all in it that is not played."""
    if isinstance(path, Score):
        return path
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise InputError(f"There is no MIDI file {name}; check the path.")
    try:
        with open(name, "rb") as file:
            changes, remarks = _performed(file.read(_MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
    except MidiFault as fault:
        raise InputError(
            f"{name} {fault}; export the part to be played as a MIDI file of format 0 or 1."
        ) from None
    note_read(name)
    for remark in remarks:
        notice(f"{name} {remark}.")
    return Score(name, changes)


@lru_cache(maxsize=2)  # an effect's settings are read each time that they are checked
def _performed(data: bytes) -> tuple[Floats, list[str]]:
    if len(data) > _MOST_BYTES and b"MThd" in data[:256]:
        raise MidiFault(f"is over the limit of {_MOST_BYTES // 1_000_000} MB")
    player, (messages, length_s) = _Player(), read_messages(data)
    for message in messages:
        player.take(message)
    if not player.notes:
        raise MidiFault("has only drums, on channel 10" if player.drums else "has no notes")
    player.end_all(length_s)
    changes = np.array(player.changes)
    changes.flags.writeable = False
    return changes, player.remarks()


@dataclass
class _Channel:
    has_pedal: bool = False
    wheel: float = 0.0
    semitones: int = BEND_SEMITONES
    cents: int = 0
    parameter: tuple[int, int] = _NO_PARAMETER


@dataclass
class _Note:
    channel: int
    key: int
    slot: int
    start_s: float
    is_down: bool = True


class _Player:
    """Plays the messages as a keyboard instrument would, and writes down what its slots do."""

    def __init__(self) -> None:
        self.changes: list[tuple[float, int, float]] = []
        self.notes = self.drums = self._stolen = 0
        self._time_s, self._free = 0.0, deque(range(SLOTS))
        self._sounding: list[_Note] = []
        self._channels = [_Channel() for _ in range(16)]
        self._controllers: set[int] = set()
        self._unused: set[str] = set()

    def take(self, message: Message) -> None:
        self._time_s, kind, channel, first, second = message
        is_strike = kind == _NOTE_ON and second > 0
        if channel == _DRUMS:
            self.drums += is_strike
        elif is_strike:
            self._strike(channel, first, second / 127)
        elif kind in (_NOTE_ON, _NOTE_OFF):
            self._lift(channel, first)
        elif kind == _WHEEL:
            self._channels[channel].wheel = (first + 128 * second - 8192) / 8192
            self._bend(channel)
        elif kind == _CONTROL:
            self._control(channel, first, second)
        else:
            self._unused.add(_UNUSED_KINDS[kind])

    def end_all(self, length_s: float) -> None:
        """End the notes that the file leaves on. Those that start at its very end are held."""
        for note in self._sounding.copy():
            self._time_s = length_s if note.start_s < length_s else math.inf
            self._end(note)

    def remarks(self) -> list[str]:
        unused = [f"{counted(self.drums, 'drum note')} on channel 10"] if self.drums else []
        if numbers := sorted(self._controllers):
            noun = "controllers" if len(numbers) > 1 else "controller"
            unused.append(f"{noun} {first_few(map(str, numbers), 8)}")
        unused += sorted(self._unused)
        remarks = [f"has what the vocoder does not use: {'; '.join(unused)}"] if unused else []
        if self._stolen:
            ended = counted(self._stolen, "note")
            remarks.append(f"has over {MAX_NOTES} notes at once, so {ended} had to end early")
        return remarks

    def _strike(self, channel: int, key: int, velocity: float) -> None:
        for note in self._sounding.copy():
            if (note.channel, note.key, note.is_down) == (channel, key, False):
                self._end(note)
        if len(self._sounding) == MAX_NOTES:
            self._stolen += 1
            self._end(min(self._sounding, key=lambda note: note.is_down))  # the pedal's go first
        note = _Note(channel, key, self._free.popleft(), self._time_s)
        self._sounding.append(note)
        self.notes += 1
        for lane, value in (HERTZ, key_hz(key)), (VELOCITY, velocity), (CHANNEL, channel):
            self.changes.append((self._time_s, lane + note.slot, value))

    def _lift(self, channel: int, key: int) -> None:
        """Of two notes on one key, the older ends: a repeat may start before that one's end."""
        for note in self._sounding:
            if (note.channel, note.key, note.is_down) == (channel, key, True):
                note.is_down = False
                break
        self._damp()

    def _damp(self) -> None:
        for note in self._sounding.copy():
            if not note.is_down and not self._channels[note.channel].has_pedal:
                self._end(note)

    def _end(self, note: _Note) -> None:
        self._sounding.remove(note)
        self._free.append(note.slot)
        self.changes.append((self._time_s, VELOCITY + note.slot, 0.0))

    def _bend(self, channel: int) -> None:
        own = self._channels[channel]
        semitones = own.wheel * (own.semitones + own.cents / 100)
        self.changes.append((self._time_s, BEND + channel, 2 ** (semitones / 12)))

    def _control(self, channel: int, number: int, value: int) -> None:
        own = self._channels[channel]
        if number == _SUSTAIN:
            own.has_pedal = value >= 64
        elif number in (_SOUND_OFF, _NOTES_OFF):
            for note in [each for each in self._sounding if each.channel == channel]:
                note.is_down = False
                if number == _SOUND_OFF:
                    self._end(note)
        elif number == _RESET:
            own.has_pedal, own.wheel, own.parameter = False, 0.0, _NO_PARAMETER
            self._bend(channel)
        elif number in _REGISTERED:
            fine, coarse = own.parameter
            own.parameter = (value, coarse) if number == _REGISTERED[0] else (fine, value)
        elif number in (_DATA, _FINE_DATA) and own.parameter == _BEND_RANGE:
            own.semitones, own.cents = (value, 0) if number == _DATA else (own.semitones, value)
            self._bend(channel)
        else:
            self._controllers.add(number)
            if number in _UNREGISTERED:
                own.parameter = _NO_PARAMETER
        self._damp()
