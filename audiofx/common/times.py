"""Times as people type them: `90`, `1:30`, `0.5 s`, `125ms`, `15min`, `1h`."""

import re
from contextlib import suppress

from audiofx.common.errors import SettingError
from audiofx.common.quantities import check_range, parse_quantity

_LONGEST_S = 1e9
_UNITS_S = {"": 1, "s": 1, "sec": 1, "ms": 0.001, "m": 60, "min": 60, "h": 3600}


def parse_seconds(text: str) -> float:
    """Return the seconds in a number with an optional unit, or in `[hours:]minutes:seconds`."""
    number, unit = re.findall(r"(?s)^(.*?)([a-z]*)$", text.strip().lower())[0]
    with suppress(SettingError):
        parts = [parse_quantity(part) for part in number.split(":")]
        clock = not unit and len(parts) <= 3 and all(part < 60 for part in parts[1:])
        if clock or (len(parts) == 1 and unit in _UNITS_S):
            return _UNITS_S[unit] * sum(part * 60.0**i for i, part in enumerate(reversed(parts)))
    raise SettingError(f"{text!r} is not a time; write it as 90, 1:30, 0.5, 125ms or 15min.")


def check_part(start_s: float, end_s: float | None) -> tuple[float, float | None]:
    """Refuse times that choose no part of any file."""
    start_s = check_range("The start", start_s, 0, _LONGEST_S, "s")
    if end_s is not None:
        end_s = check_range("The end", end_s, 0, _LONGEST_S, "s")
        if end_s <= start_s:
            raise SettingError(f"The end, {end_s:g} s, must come after the start, {start_s:g} s.")
    return start_s, end_s
