"""Detects a table that is a measured response or a microphone calibration, not an EQ curve.

All are tables of hertz and decibels. But a measurement shows an error, and applied as a
preset it would double that error, or boost by the whole sound pressure level.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.presets.file import PresetFile
from audiofx.presets.tables import cells, columns

_MAKER = re.compile(  # miniDSP's, Dayton's and others'
    r"\bsens(?:itivity)? ?factor\b|^\W*\*1000 ?hz\W+\d|^\W*sensitivity\W+\d.*(?:mv|pa|dbv)\b", re.I
)
_MICROPHONE = re.compile(r"\bmic(?:rophone)? cal(?:ibration)?\b|\bcalibration (?:file|data)", re.I)
_CALIBRATION = "it has the header of a calibration file"
_MEASURED = re.compile(r"^\W*measurement data\b|\bfreq\w*.{0,9}\b(?:db ?)?spl(?:\b|_)", re.I)
_ENDINGS = {".cal": "microphone", ".mic": "microphone", ".frd": "response", ".zma": "response"}
_LOUD_DB = 30.0  # no equalizer boosts most frequencies so much, and little is measured below it
_NO_LEVEL_DB = 200.0  # these are no decibels, and the reader will say so
_FAINT_DB = -20.0
_MANY_ROWS = 20
_DENSE_ROWS = 200
# Between 6 and 20 kHz, 14 measured headphones rise and fall by 32 to 63 dB in all, and 20
# corrections by 5 to 21 dB.
_RAGGED_DB = 27.0
_RENAME = " If it is the curve that you want, name its columns `frequency` and `gain`."


class MeasurementSign(NamedTuple):
    """Evidence of a measurement, worded in `sign`. Unless `certain`, a header can overrule it."""

    kind: Literal["response", "microphone"]
    sign: str
    certain: bool = True

    @property
    def refusal(self) -> str:
        """Why this is no preset, and what to do."""
        if self.kind == "microphone":
            return (
                f"This is a microphone's response, not a preset: {self.sign}. Applied, it would "
                "double the microphone's error; give a correction instead."
            )
        return (
            f"This is a measurement, not a correction: {self.sign}. Make a correction from it "
            f"with `audiofx correct`, and give that.{'' if self.certain else _RENAME}"
        )


def recognize(
    file: PresetFile,
    remarks: Sequence[str],
    names: Sequence[str] | None,
    rows: Sequence[Sequence[str]],
    column: int,
) -> MeasurementSign | None:
    """Judge a table by the lines above it, its header if it has one, and some of its rows.

    column: that of the frequencies.
    """
    roles = [columns.role(name)[0] for name in names or ()]
    if {"q", "bandwidth"} & {*roles}:
        return None
    if any(_MAKER.search(text[:200]) for text in remarks):
        return MeasurementSign("microphone", _CALIBRATION)
    if "gain" in roles:
        levels_db = _numbers(file, rows, column, roles.index("gain"))[1]
        return _loud(levels_db) if roles.count("gain") == 1 and _all_loud(levels_db) else None
    others = [i for i, role in enumerate(roles) if role in ("level", "") and i != column]
    level = next((i for i in others if roles[i]), others[0] if others else column + 1)
    freq_hz, levels_db = _numbers(file, rows, column, level)
    found = _by_words(file, remarks, names or (), roles) or _by_levels(levels_db)
    if found or names:
        return found
    phases = _numbers(file, rows, column, column + 2)[1]
    if len(phases) >= _MANY_ROWS and 20 < np.ptp(phases) <= 720 and phases.min() < 0:
        return MeasurementSign("response", "its rows are frequency, level and phase")
    if _is_ragged(freq_hz, levels_db):
        return MeasurementSign(
            "response", "it has the ragged treble of a measured headphone", False
        )
    return None


def _by_words(
    file: PresetFile, remarks: Sequence[str], names: Sequence[str], roles: list[str]
) -> MeasurementSign | None:
    ending = file.name[-4:].lower()
    if any(_MICROPHONE.search(text[:200]) for text in remarks):
        return MeasurementSign("microphone", _CALIBRATION)
    if _ENDINGS.get(ending) == "microphone":
        return MeasurementSign("microphone", f"its name ends in {ending}")
    if any(_MEASURED.search(text[:200]) for text in remarks):
        return MeasurementSign("response", "its header says so")
    if ending in _ENDINGS:
        return MeasurementSign("response", f"its name ends in {ending}")
    for role in ("measured", "phase"):
        if role in roles:
            name = names[roles.index(role)][:30]
            is_certain = "spl" in name.lower()
            return MeasurementSign(
                "response", f"it has a column {name!r}, and no gains", is_certain
            )
    return None


def _by_levels(levels_db: Floats) -> MeasurementSign | None:
    if (levels_db > _NO_LEVEL_DB).any():
        return None
    if 2 * (levels_db >= _LOUD_DB).sum() > len(levels_db):
        return _loud(levels_db)
    if len(levels_db) < _MANY_ROWS:
        return None
    if levels_db.max() > 2 * _LOUD_DB:
        return MeasurementSign("response", f"its levels reach {levels_db.max():.0f} dB")
    if levels_db.max() <= _FAINT_DB:
        return MeasurementSign("response", f"its highest level is {levels_db.max():.0f} dB", False)
    return None


def _all_loud(levels_db: Floats) -> bool:
    return len(levels_db) > 1 and bool(levels_db.min() >= _LOUD_DB)


def _loud(levels_db: Floats) -> MeasurementSign:
    return MeasurementSign("response", f"its levels are around {np.median(levels_db):.0f} dB")


def _is_ragged(freq_hz: Floats, levels_db: Floats) -> bool:
    """Headphones are smooth in the bass, and have treble resonances that no correction follows."""
    if len(freq_hz) < _DENSE_ROWS:
        return False
    bass, treble = (
        np.diff(levels_db[(low <= freq_hz) & (freq_hz <= high)])
        for low, high in ((20, 1000), (6000, 20_000))
    )
    turns = np.count_nonzero(np.diff(np.sign(treble[treble != 0])))
    return bool(turns >= 4 and abs(treble).sum() >= max(_RAGGED_DB, abs(bass).sum()))


def _numbers(file: PresetFile, rows: Sequence[Sequence[str]], *wanted: int) -> Floats:
    """Return these columns, of the rows that have a number in each."""
    found = []
    for row in rows:
        try:
            found.append([cells.number(file, row[column]) for column in wanted])
        except (IndexError, InputError):
            continue
    return np.asarray(np.clip(np.reshape(found, (-1, len(wanted))).T, -1e9, 1e9))
