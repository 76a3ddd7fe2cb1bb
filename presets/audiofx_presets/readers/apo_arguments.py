"""Parses the arguments of Equalizer APO's `Filter:` and `GraphicEQ:` lines."""

import math
import re
from dataclasses import dataclass, replace

from audiofx.plugin import Biquad, Curve, Iir, InputError, PresetFile

TYPES = {
    **dict.fromkeys(("PK", "PEQ", "Modal"), "peak"),
    **dict.fromkeys(("LS", "LSC"), "lowshelf"),
    **dict.fromkeys(("HS", "HSC"), "highshelf"),
    **dict.fromkeys(("LP", "LPQ"), "lowpass"),
    **dict.fromkeys(("HP", "HPQ"), "highpass"),
    **{"BP": "bandpass", "NO": "notch", "AP": "allpass"},
}
WITH_GAIN = ("peak", "lowshelf", "highshelf")

_REW_TYPES = {
    **{"Notch": "NO", "All pass": "AP", "LS Q": "LSC", "HS Q": "HSC"},
    **{"LP Q": "LPQ", "HP Q": "HPQ"},
}
_USUAL_WIDTH = {
    **{kind: {"q": math.sqrt(0.5)} for kind in ("lowpass", "highpass", "bandpass")},
    **{kind: {"slope_db": 10.8} for kind in ("lowshelf", "highshelf")},
    "notch": {"q": 30.0},
}
# No group here is possessive: Python before 3.11.5, as in Debian 12, matches those wrongly.
_NUMBER = r"([-+.,\d][-+.,\deE]*+)"
_HEAD = re.compile(r"(ON|OFF) ([A-Za-z]+)(.*)")
_FREQUENCY = re.compile(r"Fc ?((?:[-+.,\deE'\u2019]|(?<=\d) (?=\d{3}))+) ?H ?z")
_GAIN = re.compile(rf"Gain ?{_NUMBER} ?dB")
_WIDTHS = {  # each overrides those before it
    "q": re.compile(rf" Q ?{_NUMBER}"),
    "bandwidth_oct": re.compile(rf"BW Oct ?{_NUMBER}"),
    "slope_db": re.compile(rf"^ ?{_NUMBER} ?dB"),
}
_NOTHING = re.compile(  # a value that is not given, and what REW notes beside a Modal filter
    r"(?:Gain|Q|BW Oct) ?[-+]?0++(?:[.,]0*+)?(?![\d.,])(?: ?dB)?|T60 target ?[\d.,]* ?ms"
)
_UNITS = re.compile(r"(?i)\b(?:hz|db)\b|[,;]")
_IIR = re.compile(r" Order ?(\d{1,4}) Coefficients (.*)")
_KILOHERTZ = re.compile(r"[\d.,]{1,9} ?[kK](?:[Hh]z|\d{1,3})?\b")
_THREE_DECIMALS = re.compile(r"(\d+)([.,])(\d{3})")


class IgnoredError(Exception):
    """Equalizer APO would pass over this line, for the reason given."""


@dataclass(frozen=True)
class Line:
    """A line of text. `command` is "" without a colon; it and `arguments` have single spaces."""

    file: PresetFile
    number: int
    text: str
    command: str
    arguments: str

    @classmethod
    def of(cls, file: PresetFile, number: int, text: str) -> "Line":
        command, colon, arguments = (" ".join(part.split()) for part in text.partition(":"))
        command = "Filter" if command.startswith("Filter") else command
        return cls(file, number, text, command if colon else "", arguments)

    def report_unused(self, rest: str) -> None:
        """Give a notice of `rest`, the part of the arguments that was not read."""
        if words := " ".join(rest.partition("#")[0].split()).strip(" ,;"):
            self.notice(f"{words[:60]!r} has no effect here, as in Equalizer APO.")

    def notice(self, message: str) -> None:
        self.file.notice(message, self.number)


def read_filter(line: Line, rew: bool) -> tuple[Biquad | Iir | None, bool]:
    """Return the filter, and whether Equalizer APO takes its frequency for a shelf's corner."""
    arguments = line.arguments
    for spelling, usual in _REW_TYPES.items() if rew else ():
        arguments = arguments.replace(f"ON {spelling} F", f"ON {usual} F")
    head = _HEAD.fullmatch(arguments)
    if not head:
        raise IgnoredError("it does not start with ON and a type, in capitals")
    state, code, rest = head.groups()
    if code == "None":
        return None, False
    if state == "OFF":
        line.notice("The filter is OFF, so it is left out.")
        return None, False
    if code == "IIR":
        return _iir(line.file, rest), False
    if code not in TYPES or (rew and rest.startswith("1 ")):  # REW's LP1 and HP1
        raise IgnoredError(f"its type is not one of {', '.join(TYPES)} and IIR")
    kind, frequency, gain = TYPES[code], _FREQUENCY.search(rest), _GAIN.search(rest)
    width, width_match = _width(line.file, kind, rest)
    if not frequency:
        raise IgnoredError("it lacks a frequency such as `Fc 100 Hz`")
    if kind in WITH_GAIN and not gain:
        raise IgnoredError("it lacks a gain such as `Gain 3 dB`")
    if not width and kind not in _USUAL_WIDTH:
        raise IgnoredError("it lacks a width such as `Q 1.41`")
    gain_db = line.file.number(gain[1]) if gain and kind in WITH_GAIN else 0
    biquad = Biquad(kind, _hertz(line, frequency[1]), gain_db, **(width or _USUAL_WIDTH[kind]))
    for match in filter(None, (frequency, width_match, gain if kind in WITH_GAIN else None)):
        rest = rest[: match.start()] + " " * len(match[0]) + rest[match.end() :]
    line.report_unused(_NOTHING.sub("", rest))
    return biquad, code in ("LS", "HS") and bool(width)


def from_corner(shelf: Biquad) -> Biquad:
    """Move a shelf's frequency from its corner to its middle, as Equalizer APO does."""
    a = 10 ** (shelf.gain_db / 40)
    inverse_s = (shelf.q**-2 - 2) / (a + 1 / a) + 1 if shelf.q else 12 / (shelf.slope_db or 12)
    factor = 10 ** min(abs(shelf.gain_db) / 80 * inverse_s, 20)
    return replace(
        shelf, freq_hz=shelf.freq_hz * (factor if shelf.type == "lowshelf" else 1 / factor)
    )


def _width(file: PresetFile, kind: str, rest: str) -> tuple[dict[str, float], re.Match[str] | None]:
    width, used = {}, None
    for key in ("q", "slope_db" if kind.endswith("shelf") else "bandwidth_oct"):
        if (match := _WIDTHS[key].search(rest)) and (value := file.number(match[1])):
            width, used = {key: value}, match
    return width, used


def _hertz(line: Line, text: str) -> float:
    """Parse Fc. Equalizer APO reads three digits after a point or comma as thousands."""
    match = _THREE_DECIMALS.fullmatch(text)
    value = line.file.number(text)
    if not match:
        return value
    whole, mark, fraction = match.groups()
    if len(whole) > 3:
        line.notice(
            f"Fc {text:.20} is read as {value:g} Hz; Equalizer APO would multiply it by 1000."
        )
        return value
    if not re.search(rf"\d[{',' if mark == '.' else '.'}]\d", line.arguments):
        line.notice(
            f"Fc {text} is ambiguous, and is read as {int(whole + fraction)} Hz, as Equalizer APO "
            f"reads it; for {value:g} Hz, write {text}0."
        )
    return float(whole + fraction)


def _iir(file: PresetFile, rest: str) -> Iir:
    match = _IIR.fullmatch(rest)
    words = match[2].split() if match else []
    if not match or not int(match[1]) or len(words) != 2 * int(match[1]) + 2:
        raise IgnoredError("IIR needs `Order m Coefficients` and then 2 m + 2 numbers")
    values = tuple(map(file.number, words))
    return Iir(values[: len(values) // 2], values[len(values) // 2 :])


def read_curve(line: Line) -> Curve | None:
    """Parse pairs of hertz and decibels. A comma is a decimal mark unless the line has a point."""
    text, _, comment = line.arguments.partition("#")
    if re.search(r"\d", comment):
        line.notice("What follows # is taken for a comment; Equalizer APO would read its numbers.")
    if kilohertz := _KILOHERTZ.search(text):
        raise InputError(
            f"Equalizer APO would not read {kilohertz[0]!r} as thousands; write plain hertz, such "
            "as 1000."
        )
    separator = "[ ,'\u2019]" if "." in text else "[ '\u2019]"
    grouped = rf"(^|; ?)(\d{{1,3}}){separator}(\d{{3}}(?:[.,]\d+)? [-+.,\d]+ ?)(?=;|$)"
    text = re.sub(grouped, r"\1\2\3", text) if ";" in text else text
    number = re.compile(r"[-+.\d][-+.\deE]*" if "." in text else r"[-+\d](?:[-+\deE]|,(?=[-+\d]))*")
    words = number.findall(text)
    line.file.count("points", len(words) // 2)
    for group in text.split(";") if ";" in text else ():
        if len(number.findall(group)) == 3:
            raise InputError(
                f"{group.strip()[:30]!r} is ambiguous; write a frequency and a gain, with decimal "
                "points and no thousands separator."
            )
    line.report_unused(_UNITS.sub(" ", number.sub(" ", text)))
    if len(words) % 2:
        line.notice("The last number has no gain to go with it, and is ignored.")
    values = [line.file.number(word) for word in words]
    points = list(zip(values[::2], values[1::2], strict=False))
    for word, hertz, before_hz in zip(words[2::2], values[2::2], values[::2], strict=False):
        if _THREE_DECIMALS.fullmatch(word) and hertz < before_hz < 1000 * hertz:
            raise InputError(
                f"The frequency {word} is ambiguous; write {1000 * hertz:g} or {word}0, whichever "
                "you mean."
            )
    if any(hertz == 0 for hertz, _ in points):
        line.notice("A point at 0 Hz has no place on a logarithmic axis, and is ignored.")
    points = [point for point in points if point[0]]
    if not points:
        line.notice("GraphicEQ has no points, so it is flat.")
    return Curve(tuple(points)) if points else None
