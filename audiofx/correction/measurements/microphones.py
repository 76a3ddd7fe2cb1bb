"""Reads a measurement microphone's calibration file, which holds its own frequency response."""

import os
from dataclasses import replace

from audiofx.analyzer.microphone import MOST_DB
from audiofx.common.arguments import explaining
from audiofx.common.errors import InputError
from audiofx.common.notices import notice
from audiofx.correction.measurements.responses import Response, read_response

_RELATIVE_DB = 10  # a curve further than this from 0 dB at 1 kHz includes a sensitivity


@explaining
def load_microphone(path: str | os.PathLike[str], data: bytes | None = None) -> Response:
    """Read a calibration file, whose levels are to be subtracted. `data` may give its content."""
    found = read_response(path, data)
    middle_db = float(found.at(1000))
    if found.kind == "measurement" and middle_db > MOST_DB:
        raise InputError(
            f"{path} is a measurement, not a microphone's response: it has {middle_db:.0f} dB at "
            "1 kHz. Give the calibration file that came with the microphone."
        )
    if found.kind == "correction":
        notice(
            f"{path} is taken for the microphone's own response, and subtracted, though "
            f"{found.sign}; if it is a correction to add, turn its signs."
        )
    if abs(middle_db) > _RELATIVE_DB:
        notice(f"{path} has {middle_db:.1f} dB at 1 kHz, which is taken for its sensitivity.")
        found = replace(found, level_db=found.level_db - middle_db)
    if (beyond := abs(found.level_db) > MOST_DB).any():
        notice(
            f"{path} passes {MOST_DB:g} dB at {found.freq_hz[beyond][0]:g} Hz, and is held there."
        )
        found = replace(found, level_db=found.level_db.clip(-MOST_DB, MOST_DB))
    return found
