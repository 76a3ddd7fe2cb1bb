"""Reads the messages of a Standard MIDI File, each with its time in seconds.

mido, which the keyboard uses, refuses files that players accept: those with a wrong key signature,
a chunk of an unknown kind, an escaped system message or a RIFF wrapper. Nor has it SMPTE time.
"""

import struct
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

_META, _SYSTEM_EXCLUSIVE = 0xFF, (0xF0, 0xF7)
_TEMPO, _END_OF_TRACK = 0x51, 0x2F
_SYSTEM_BYTES = {0xF1: 2, 0xF2: 3, 0xF3: 2}
_ONE_DATA_BYTE = (0xC0, 0xD0)
_DEFAULT_BEAT_S = 0.5
_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30_000 / 1001, 30: 30.0}
_MOST_WRAPPER_BYTES = 256  # a RIFF or MacBinary header before the file proper
_CUT_SHORT = "is cut short"

# A tick, a status and two values. A tempo has the status _META, and a track's end has 0.
_Event = tuple[int, int, int, int]


class Message(NamedTuple):
    """A channel message. `kind` is the high half of its status, and channels count from 0."""

    time_s: float
    kind: int
    channel: int
    first: int
    second: int


class MidiFault(Exception):
    """Its text follows the file's name in a sentence."""


def read_messages(data: bytes) -> tuple[list[Message], float]:
    """Return all tracks' channel messages in order, and the file's length; or raise `MidiFault`."""
    start = data.find(b"MThd", 0, _MOST_WRAPPER_BYTES)
    if start < 0:
        raise MidiFault("is not a MIDI file" if data else "is empty")
    if len(data) < start + 14:
        raise MidiFault(_CUT_SHORT)
    size, form, count, division = struct.unpack_from(">IHHH", data, start + 4)
    if form > 1 and count > 1:
        raise MidiFault(f"has format {form}, whose tracks are separate pieces")
    events = [event for track in _tracks(data, start + 8 + size, count) for event in track]
    events.sort(key=itemgetter(0))  # stable, so each track keeps its order
    timed = list(_timed(events, division))
    return [each for each in timed if each.kind], timed[-1].time_s if timed else 0.0


def _tracks(data: bytes, at: int, count: int) -> Iterator[list[_Event]]:
    """Chunks of other kinds are skipped, as the standard asks."""
    found = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(">4sI", data, at)
        if kind == b"MTrk":
            found += 1
            try:
                yield _events(data[at + 8 : at + 8 + size], size)
            except (IndexError, ValueError):
                is_cut = at + 8 + size > len(data)
                raise MidiFault(_CUT_SHORT if is_cut else f"is damaged in track {found}") from None
        at += 8 + size
    if found < count:
        raise MidiFault(f"{_CUT_SHORT} or damaged, with {found} of its {count} tracks")


def _events(track: bytes, size: int) -> list[_Event]:
    events, at, tick, running = [], 0, 0, 0
    while at < size:
        delta, at = _number(track, at)
        tick, status = tick + delta, track[at]
        if status == _META:
            if (kind := track[at + 1]) == _END_OF_TRACK:
                break
            length, at = _number(track, at + 2)
            if kind == _TEMPO and length >= 3:
                events.append((tick, _META, int.from_bytes(track[at : at + 3]), 0))
            at += length
        elif status in _SYSTEM_EXCLUSIVE:
            length, at = _number(track, at + 1)
            at += length
        elif status > 0xF0:  # a clock or the like, which a recorder has kept
            at += _SYSTEM_BYTES.get(status, 1)
        else:
            if status & 0x80:
                running, at = status, at + 1
            is_short = running & 0xF0 in _ONE_DATA_BYTE
            first, second = track[at], 0 if is_short else track[at + 1]
            if not running or (first | second) & 0x80:
                raise ValueError("not a channel message")
            events.append((tick, running, first, second))
            at += 1 if is_short else 2
    if at > len(track):
        raise ValueError("an event is longer than its track")
    return [*events, (tick, 0, 0, 0)]


def _number(track: bytes, at: int) -> tuple[int, int]:
    """Return a quantity of one to four bytes with seven bits each, and the place after it."""
    value = 0
    for place in range(at, at + 4):
        value = value << 7 | track[place] & 0x7F
        if track[place] < 0x80:
            return value, place + 1
    raise ValueError("a quantity of over four bytes")


def _timed(events: list[_Event], division: int) -> Iterator[Message]:
    """`division` is the ticks of a beat; or minus the SMPTE frame rate, and a frame's ticks."""
    is_smpte = division >= 0x8000
    if is_smpte:
        ticks_a_second = _FRAME_RATES.get(256 - (division >> 8), 0) * (division & 0xFF)
    else:
        ticks_a_second = division / _DEFAULT_BEAT_S
    if not ticks_a_second:
        raise MidiFault("has no valid unit of time in its header")
    origin, origin_s, tick_s = 0, 0.0, 1 / ticks_a_second
    for tick, status, first, second in events:
        time_s = origin_s + (tick - origin) * tick_s
        if status != _META:
            yield Message(time_s, status & 0xF0, status & 0x0F, first, second)
        elif not is_smpte:
            origin, origin_s, tick_s = tick, time_s, first / 1e6 / division
