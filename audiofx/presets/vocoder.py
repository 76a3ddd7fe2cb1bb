"""The vocoder's parameters, and their values as a preset's `[vocoder]` table holds them."""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import msgspec

from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range, parse_frequency
from audiofx.presets.parameters import Parameter, fixed_value

WAVES = ("saw", "pulse", "noise")
BAND_GRIDS = ("octave", "third")
MIN_BANDS, MAX_BANDS = 4, 64
MAX_NOTES = 16
MIN_NOTE_HZ, MAX_NOTE_HZ = 8, 13_000  # a little beyond the 128 notes of MIDI

_NOTE = re.compile(r"([a-g])([#\u266f]|[b\u266d]|)(-1|[0-9])")
_BETWEEN_NOTES = re.compile(r"[,;]|(?<=[\dz])\s+(?=[a-g\d])", re.IGNORECASE)
_SEMITONES = dict(c=0, d=2, e=4, f=5, g=7, a=9, b=11)
_ACCIDENTALS = {"": 0, "#": 1, "\u266f": 1, "b": -1, "\u266d": -1}

# One entry here gives the option, the key of `-e` and of presets, the keyword and the panel's knob.
_CONTROLS = (
    Parameter("attack_ms", 0.2, "How slowly a band rises", 0.1, 500, "ms"),
    Parameter("release_ms", 1, "How slowly a band falls", 0.1, 5000, "ms"),
    Parameter("width", 1, "Band width: narrow rings, wide is smooth", 0.25, 4, label="Band width"),
    Parameter(
        "formant_semitones", 0, "Down for a giant, up for a child", -12, 12, "semitones",
        label="Formant shift",
    ),
    Parameter(
        "levelling_db", 40, "How far the carrier's weak bands are raised", 0, 60, "dB",
        label="Carrier levelling",
    ),
    Parameter(
        "noise", 1, "Noise in place of the carrier for s, sh and f", 0, 1, label="Unvoiced noise"
    ),
    Parameter("gate_db", -60, "Mute a voice below this level", -120, 0, "dB"),
    Parameter("dry", 0, "The share of the untouched voice", 0, 1, label="Dry mix"),
    Parameter("spread", 0, "Pan the bands left and right in turn", 0, 1, label="Stereo spread"),
)  # fmt: skip
CONTROLS = {each.name: each for each in _CONTROLS}

PRESET = Parameter(
    "preset", None, "robot, choir, giant, vintage, whisper, or your own", kind="preset"
)
BANDS = Parameter(
    "bands",
    "32",
    "4 to 64 bands, or the grid octave or third",
    kind="text",
    metavar="COUNT|octave|third",
)
CARRIER = Parameter(
    "carrier",
    "saw",
    "The sound that is made to speak. A file loops if it is short",
    choices=WAVES,
    kind="file",
    metavar="FILE|saw|pulse|noise",
)
NOTES = Parameter(
    "notes", "A2", "What saw or pulse plays: `C3,E3,G3` or Hz", kind="texts", metavar="NOTE,..."
)
MIDI = Parameter(
    "midi",
    None,
    "A MIDI file for the built-in carrier to play, in place of `notes`",
    kind="file",
    metavar="FILE.mid",
)
_channel = partial(Parameter, kind="text", metavar="left|right|N")
CHANNELS = (
    _channel(
        "voice_channel",
        None,
        "The input's channel that holds the voice. Unless you give `carrier` or `notes`, the "
        "other one is the carrier",
    ),
    _channel(
        "carrier_channel",
        None,
        "The channel that holds the carrier: of the `carrier` file, or else of the input",
    ),
)
_Fields: Any = msgspec.defstruct(
    "_Fields",
    [(each.name, Any, each.default) for each in (BANDS, *_CONTROLS, CARRIER, NOTES)],
    frozen=True,
    kw_only=True,
)


class VocoderSettings(_Fields):  # type: ignore[misc]
    """The values that a preset keeps. All but `bands` can change while a vocoder runs.

    `carrier` and `notes` set the built-in synthesizer. A note is a name, or hertz.
    """

    def __post_init__(self) -> None:
        checked = {key: fixed_value(each, getattr(self, key)) for key, each in CONTROLS.items()}
        checked |= dict(bands=_bands(self.bands), notes=_notes(self.notes))
        if not isinstance(self.carrier, str):
            raise SettingError("The carrier setting is saw, pulse or noise; give audio to process.")
        checked["carrier"] = self.carrier.strip().lower()
        if checked["carrier"] not in WAVES:
            raise SettingError(unknown("built-in carrier", self.carrier, WAVES))
        for name, value in checked.items():
            msgspec.structs.force_setattr(self, name, value)

    def changed(self, **changes: Any) -> "VocoderSettings":
        """Return these settings with some replaced, all checked. None leaves one as it is."""
        values = msgspec.structs.asdict(self)
        for name in changes.keys() - values.keys():
            raise SettingError(unknown("vocoder setting", name, values))
        return VocoderSettings(**values | {k: v for k, v in changes.items() if v is not None})


def note_hz(note: str | float) -> float:
    """Return the frequency of `A2`, `F#3`, `Bb3`, `110` or `110 Hz`. Middle C is C4."""
    hertz = note
    if isinstance(note, str):
        if match := _NOTE.fullmatch("".join(note.lower().split())):
            key = 12 * (int(match[3]) + 1) + _SEMITONES[match[1]] + _ACCIDENTALS[match[2]]
            return key_hz(key)
        try:
            hertz = parse_frequency(note)
        except SettingError:
            raise SettingError(
                f"{note!r} is not a note; write a name such as C3, F#3 or Bb3, or hertz."
            ) from None
    return check_range("A note", hertz, MIN_NOTE_HZ, MAX_NOTE_HZ, "Hz")  # type: ignore[arg-type]


def key_hz(key: float) -> float:
    """Return the frequency of a MIDI note number."""
    return 440 * math.pow(2, (key - 69) / 12)


def _notes(given: Any) -> tuple[str | float, ...]:
    if isinstance(given, str):
        given = [part.strip() for part in _BETWEEN_NOTES.split(given) if part.strip()]
    notes = tuple(given) if isinstance(given, Iterable) else (given,)
    if len(notes) > MAX_NOTES:
        raise SettingError(f"{len(notes)} notes are too many; give at most {MAX_NOTES}.")
    hertz = [note_hz(note) for note in notes]
    return tuple(
        note if isinstance(note, str) else hz for note, hz in zip(notes, hertz, strict=True)
    )


def _bands(given: Any) -> int | str:
    text = str(given).strip().lower()
    text = {"1/1": "octave", "1/3": "third"}.get(text, text)
    if text in BAND_GRIDS:
        return text
    if text in map(str, range(MIN_BANDS, MAX_BANDS + 1)):
        return int(text)
    raise SettingError(
        f"A vocoder cannot have {given!r} bands; give a whole number from {MIN_BANDS} to "
        f"{MAX_BANDS}, octave or third."
    )
