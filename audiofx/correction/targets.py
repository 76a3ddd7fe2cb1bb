"""Target curves for correction: a tilt and a bass shelf, optionally on a curve from a file."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain, power_to_db
from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range
from audiofx.correction.measurements.responses import Response

_PIVOT_HZ, _SHELF_HZ = 1000, 105


@dataclass(frozen=True)
class Target:
    """A target curve. Only its shape matters: a correction shifts it to the measured level."""

    name: str
    tilt_db: float = 0.0  # for each octave upward
    bass_db: float = 0.0
    curve: Response | None = None

    def at(self, freq_hz: ArrayLike) -> Floats:
        """Return the level. The bass shelf is of second order, with half its gain at 105 Hz."""
        hertz = np.asarray(freq_hz, float)
        gain, x = db_to_gain(self.bass_db), (hertz / _SHELF_HZ) ** 4
        shelf_db = power_to_db((gain + x) / (1 / gain + x))
        level_db = shelf_db + self.tilt_db * np.log2(hertz / _PIVOT_HZ)
        return np.asarray(level_db + (self.curve.at(hertz) if self.curve else 0))

    def shaped(self, tilt_db: float | None, bass_db: float | None) -> "Target":
        """Return this with another tilt or shelf, where one is given."""
        tilt_db = self.tilt_db if tilt_db is None else tilt_db
        bass_db = self.bass_db if bass_db is None else bass_db
        return replace(
            self,
            tilt_db=check_range("The target's tilt", tilt_db, -3, 3, "dB an octave"),
            bass_db=check_range("The target's bass shelf", bass_db, -20, 20, "dB"),
        )

    def __str__(self) -> str:
        parts = [f"{self.tilt_db:+g} dB an octave"] if self.tilt_db else []
        parts += [f"bass {self.bass_db:+g} dB"] if self.bass_db else []
        return f"{self.name} ({', '.join(parts)})" if parts else self.name


TARGETS = {each.name: each for each in (Target("flat"), Target("room", -0.6, 3))}


def target_named(name: str) -> Target:
    """Return a built-in target by its name."""
    if name.strip().lower() not in TARGETS:
        raise SettingError(unknown("target", name, TARGETS))
    return TARGETS[name.strip().lower()]
