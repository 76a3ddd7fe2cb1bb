"""Reads foobar2000's .feq files: eighteen gains, one a line, in half-octave bands."""

import re

from audiofx.plugin import Curve, InputError, Preset, PresetFile, Tone

_BANDS = 18
_FIRST_EDGE_HZ = 65.406
_HALF_RAMP = 2 ** (1 / 8)  # no recursive filter has upright steps
_GAIN = re.compile(r"\s*([+-]?\d+(?:[.,]\d+)?)[\s;,]*")


def recognizes(file: PresetFile) -> bool:
    gains = sum(bool(_GAIN.fullmatch(line)) for _, line in file.lines[: 2 * _BANDS])
    # "100,3" might be a gain with a decimal comma, but is more likely a row of a table.
    is_table = all("," in line for _, line in file.lines[-_BANDS:])
    return (gains == _BANDS and not is_table) or (gains > 0 and file.name.lower().endswith(".feq"))


def read(file: PresetFile) -> list[Preset]:
    gains_db = []
    for number, line in file.lines:
        if match := _GAIN.fullmatch(line):
            gains_db.append(file.number(match[1]))
        elif gains_db:
            raise file.error("This line is not a gain in dB; correct it.", number)
        else:
            file.notice("This line is no gain, and is taken for a title.", number)
    if len(gains_db) != _BANDS:
        raise InputError(f"A foobar2000 preset has {_BANDS} gains, and this has {len(gains_db)}.")
    points = []
    for k in range(_BANDS - 1):
        edge_hz = _FIRST_EDGE_HZ * 2 ** (k / 2)
        points += [
            (round(edge_hz / _HALF_RAMP, 2), gains_db[k]),
            (round(edge_hz * _HALF_RAMP, 2), gains_db[k + 1]),
        ]
    file.notice(
        "This import is approximate: the steps between foobar2000's bands become ramps, a "
        "quarter of an octave wide."
    )
    return [Preset(common=Tone(curves=(Curve(tuple(points), "smooth"),)))]
