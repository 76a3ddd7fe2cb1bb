"""From a recording of a sound calibrator to the offset that turns dBFS into dB SPL."""

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices, status
from audiofx.common.quantities import check_range
from audiofx.io.files.reader import PathName
from audiofx.io.jobs.analyzing import analyze_file

_INTERVAL_S, _FEWEST_INTERVALS = 0.1, 3
_STEADY_DB = 0.2  # how far an interval may stray from the tone's level
_KNOCKS = 0.01  # the share of samples that may clip
_PURE_DB = 0.5  # how far the total may exceed the tone's band and its stronger neighbour


def calibrate(path: PathName, level_db: float = 94) -> float:
    """Return the `calibration_db` with which the tone in this recording reads `level_db`.

    The tone is taken from the channel that has it loudest, and from the part of the recording
    in which it is pure and steady, so silence and the knocks of handling do no harm.
    """
    level_db = check_range("The calibrator's level", level_db, 20, 180, "dB")
    with collect_notices():  # they are about bands and percentiles that play no part here
        # C weighting takes out rumble and DC, and leaves 250 Hz and 1 kHz as they are.
        levels = analyze_file(path, range_hz=(160, 2000), weighting="C", interval_s=_INTERVAL_S)
    if levels.clipped.max() > _KNOCKS * levels.end_s * levels.rate_hz:
        raise InputError(f"The tone in {path} clips; lower the gain and record everything again.")
    assert levels.intervals
    total_db, bands_db = levels.intervals.total.leq_db, levels.intervals.leq_db
    strongest = np.sort(10 ** (bands_db / 10), axis=1)[:, -2:].sum(axis=1)
    pure = strongest > 10 ** ((total_db - _PURE_DB) / 10)
    steady = [_steady(each[mask]) for each, mask in zip(total_db.T, pure.T, strict=True)]
    channel = int(np.argmax(steady))
    if steady[channel] == -np.inf:
        raise InputError(
            f"{path} holds no steady tone from 160 Hz to 2 kHz; record a few seconds of the "
            "calibrator on the microphone, or give the offset."
        )
    offset_db = level_db - steady[channel]
    status(
        f"Calibrated on channel {channel + 1} of {path}: {steady[channel]:.2f} dBFS is "
        f"{level_db:g} dB SPL, an offset of {offset_db:.2f} dB."
    )
    return offset_db


def _steady(levels_db: Floats) -> float:
    """Return the level that most of these agree on, or minus infinity if there is none."""
    if len(levels_db) < _FEWEST_INTERVALS:
        return -np.inf
    near = levels_db[abs(levels_db - np.median(levels_db)) < _STEADY_DB]
    enough = len(near) >= max(_FEWEST_INTERVALS, len(levels_db) / 2)
    return float(near.mean()) if enough else -np.inf
