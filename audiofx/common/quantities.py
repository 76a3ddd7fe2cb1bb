"""Numbers as people type them: `1k2`, `1.2 kHz`, `+3 dB`, `4k7`, `0.1uF`."""

import math
import re
from typing import Literal, NamedTuple

from audiofx.common.errors import SettingError, brief
from audiofx.common.text import plain

Unit = Literal["Hz", "ohm", "F", "V", "nV", "%", ""]

MIN_RATE_HZ, MAX_RATE_HZ = 8_000, 384_000

_MICRO = str.maketrans("\u00b5\u03bc", "uu")
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_DECIBELS = re.compile(rf"([+-]?) ?({_NUMBER}) ?(?:db)?", re.ASCII)
_PREFIXES = dict(zip(range(-12, 12, 3), ["p", "n", "u", "m", "", "k", "M", "G"], strict=True))


class _Spelling(NamedTuple):
    kind: str
    symbol: str  # a pattern
    powers: dict[str, int]
    examples: str
    sign: str = r"\+"  # a pattern; a supply has two rails


# No filter has milliohms or millihertz, so there `m` is mega, as it is on many parts lists.
_SPELLINGS: dict[Unit, _Spelling] = {
    "Hz": _Spelling("a frequency", "hz", dict(k=3, meg=6, m=6, g=9), "1000, 1k, 1k2 or 31.5"),
    "ohm": _Spelling(
        "a resistance", "ohms?|\u03c9", dict(r=0, k=3, meg=6, m=6), "470, 4.7k, 4k7 or 1M"
    ),
    "F": _Spelling("a capacitance", "f", dict(p=-12, n=-9, u=-6), "100n, 4n7, 0.1uF or 470p"),
    "V": _Spelling("a voltage", "v", {}, "15, 4.5V or +-15", sign=r"\+/?-|\u00b1|\+"),
    "nV": _Spelling("a number of nanovolts", "nv", {}, "8 or 4.5nV"),
    "%": _Spelling("a percentage", "%", {}, "1, 0.5 or 5%"),
    "": _Spelling("a number", "", {}, "4 or 1.41"),
}


def _tidy(text: str) -> str:
    """Plain spaces, minus and decimal point. `1,000` could be either number, so it stays."""
    text = " ".join(plain(text).translate(_MICRO).lower().split())
    # Where both marks occur, the first must group thousands: `4,700.5` or `4.700,5`.
    text = re.sub(r"(?<=\d)(?:,(?=\d{3}\.\d)|\.(?=\d{3},\d))", "", text)
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text)
    return re.sub(r"(?<=\d),(?!\d{3}(?!\d))(?=\d)|(?<=\b0),(?=\d)", ".", text)


def parse_quantity(text: str, unit: Unit = "") -> float:
    """Return the number, 0 or more, in `4k7`, `4.7 kohm`, `100n`, `0.1uF`, `3MHz` or `5%`."""
    kind, symbol, powers, examples, sign = _SPELLINGS[unit]
    prefix = "|".join(powers)
    forms = rf"({_NUMBER}) ?({prefix})?" + (rf"|(\d+)({prefix})(\d+)" if powers else "")
    if match := re.fullmatch(
        rf"(?:(?:{sign}) ?)?(?:{forms}) ?(?:{symbol})?", _tidy(text), re.ASCII
    ):
        number, letter = match.group(1, 2) if match[1] else (f"{match[3]}.{match[5]}", match[4])
        digits, _, exponent = number.partition("e")
        value = float(f"{digits}e{int(exponent[:9] or 0) + powers.get(letter, 0)}")
        if value < math.inf and (value or unit != "Hz"):
            return value
    raise SettingError(f"{brief(text)} is not {kind}; write it as {examples}.")


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Write a value with a prefix and its unit: `4.7 kohm`, `100 nF`, `25.1 ms`."""
    value = float(f"{value:.{digits}g}")
    power = min(max(3 * math.floor(math.log10(abs(value)) / 3), -12), 9) if value else 0
    return f"{value / 10.0**power:.{max(digits, 3)}g} {_PREFIXES[power]}{unit}"


def parse_frequency(text: str) -> float:
    """Return the hertz in `1000`, `1k`, `1kHz`, `1k2` or `31.5`."""
    return parse_quantity(text, "Hz")


def parse_range(text: str, unit: Unit = "Hz") -> tuple[float, float]:
    """Read `20,20k` or `20-20k`. With another separator, a comma may be a decimal point."""
    ends = re.split(r"\.\.|to|(?<!e)[-:;]", plain(text))
    ends = ends if len(ends) > 1 else text.split(",")
    if len(ends) != 2:
        example = "20,20k" if unit == "Hz" else "0.5,6"
        raise SettingError(f"{text!r:.40} is not a range of two numbers; write it as {example}.")
    return parse_quantity(ends[0], unit), parse_quantity(ends[1], unit)


def parse_decibels(text: str) -> float:
    """Return the decibels in `3`, `+3`, `-2.5 dB` or `-2,5`."""
    match = _DECIBELS.fullmatch(_tidy(text))
    if match and math.isfinite(value := float("".join(match.groups()))):
        return value
    raise SettingError(f"{brief(text)} is not a gain in dB; write it as 3, +3 or -2.5.")


def short_frequency(hertz: float) -> str:
    """Write a frequency as on a front panel: `31.5`, `1k`, `12.5k`."""
    return f"{hertz / 1000:.4g}k" if hertz >= 1000 else f"{hertz:.4g}"


def without_unit(key: str) -> str:
    """Return `max_boost` for the key `max_boost_db`."""
    return re.sub(r"_(db|dbfs|dbtp|lufs|hz|m?s|ohm|n?v|percent|semitones|octaves)$", "", key)


def check_range(name: str, value: float, low: float, high: float, unit: str = "") -> float:
    """Return `value` as a float, or refuse it, naming the limits. NaN is refused too."""
    unit = f" {unit}" if unit else ""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise SettingError(f"{name} must be a number, not {brief(value)}.") from None
    if not low <= number <= high:
        limits = f"at least {low:.10g}" if high == math.inf else f"{low:.10g} to {high:.10g}"
        raise SettingError(f"{name} is {number:.10g}{unit}; it must be {limits}{unit}.")
    return number


def check_sample_rate(rate_hz: float) -> float:
    """Return a sample rate as a float, or refuse one that audiofx does not run at."""
    return check_range("The sample rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, "Hz")


def whole_rate(rate_hz: float) -> int:
    """Return a sample rate that a file can have, or refuse it."""
    if check_sample_rate(rate_hz) % 1:
        raise SettingError(f"The sample rate must be a whole number, not {rate_hz:g} Hz.")
    return int(rate_hz)
