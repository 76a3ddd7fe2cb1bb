"""`Tone`: the equalizer settings of one channel, as preamp, sliders, filters and curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range, parse_decibels, parse_frequency
from audiofx.common.text import plain
from audiofx.filters import parametric
from audiofx.filters.curves import sliders_db, smooth_db
from audiofx.filters.grids import grid_for_count

INTERPOLATIONS = ("log", "linear", "smooth")
MAX_POINTS = 50_000
LEVELS_DB = (-200.0, 60.0)
_LOWEST_HZ = 0.001


@dataclass(frozen=True)
class Curve:
    """A target through (hertz, decibels) points, level beyond the outer ones.

    Between points it is straight on a `log` or a `linear` frequency axis, or `smooth`,
    as sliders are. Two points at one frequency make a step.
    """

    points: tuple[tuple[float, float], ...]
    interpolation: str = "log"

    def __post_init__(self) -> None:
        if self.interpolation not in INTERPOLATIONS:
            raise SettingError(unknown("interpolation", self.interpolation, INTERPOLATIONS))
        if not 0 < len(self.points) <= MAX_POINTS:
            raise SettingError(
                f"A curve has {len(self.points):,} points; the limit is 1 to {MAX_POINTS:,}."
            )
        lowest_hz = 0 if self.interpolation == "linear" else _LOWEST_HZ
        points = [
            (
                check_range("A point's frequency", hertz, lowest_hz, 1e6, "Hz"),
                check_range(f"The gain at {hertz} Hz", gain_db, *LEVELS_DB, "dB"),
            )
            for hertz, gain_db in self.points
        ]
        object.__setattr__(self, "points", tuple(sorted(points, key=lambda point: point[0])))
        if self.interpolation == "smooth" and not np.diff(np.log(self.freq_hz)).all():
            raise SettingError("A smooth curve has two points at one frequency; remove one.")

    @property
    def freq_hz(self) -> Floats:
        """The points' frequencies, rising."""
        return np.array([hertz for hertz, _ in self.points])

    def gain_db(self, freq_hz: ArrayLike) -> Floats:
        """Return the gain at any frequencies."""
        x, y = np.array(self.points).T
        at = np.clip(np.asarray(freq_hz, float), x[0] / 2, None)
        if self.interpolation == "smooth":
            return smooth_db(x, y, at)
        if self.interpolation == "log":
            x, at = np.log(x), np.log(at)
        return np.asarray(np.interp(at, x, y))


@dataclass(frozen=True)
class Tone:
    """Settings that all act in series. `gains_db` has one slider for each band of a grid.

    `off` keeps the filters that are switched off, each with its place in the list of them all.
    """

    preamp_db: float = 0.0
    gains_db: tuple[float, ...] | None = None
    filters: tuple[parametric.Parametric, ...] = ()
    curves: tuple[Curve, ...] = ()
    off: tuple[tuple[int, parametric.Parametric], ...] = ()

    def __post_init__(self) -> None:
        preamp_db = check_range("The preamp", self.preamp_db, *LEVELS_DB, "dB")
        object.__setattr__(self, "preamp_db", preamp_db)
        object.__setattr__(self, "filters", tuple(self.filters))
        object.__setattr__(self, "curves", tuple(self.curves))
        if self.gains_db is not None:
            gains_db = tuple(map(float, self.gains_db))
            unset = (0.0,) * (len(grid_for_count(len(gains_db))) - len(gains_db))
            object.__setattr__(self, "gains_db", unset + gains_db)

    def __add__(self, other: "Tone") -> "Tone":
        """Return both in series. If both have sliders, those of `other` replace these."""
        before = len(self.filters) + len(self.off)
        return Tone(
            self.preamp_db + other.preamp_db,
            other.gains_db or self.gains_db,
            self.filters + other.filters,
            self.curves + other.curves,
            self.off + tuple((before + place, each) for place, each in other.off),
        )

    @property
    def points_hz(self) -> Floats:
        """The frequencies of all the curves' points, rising, each once."""
        return np.unique(np.concatenate([[], *(curve.freq_hz for curve in self.curves)]))

    @property
    def landmarks_hz(self) -> Floats:
        """Where the response may have a corner or a narrow peak that a grid would miss."""
        centres_hz = grid_for_count(len(self.gains_db)).centres_hz if self.gains_db else ()
        tuned_hz = [each.freq_hz for each in self.filters if isinstance(each, parametric.Biquad)]
        return np.unique(np.concatenate([self.points_hz, centres_hz, tuned_hz]))

    def playable(self, rate_hz: float) -> "Tone":
        """Return this without the filters above Nyquist, with a notice for each."""
        return replace(self, filters=tuple(each for each in self.filters if each.design(rate_hz)))

    def curve_db(self, freq_hz: ArrayLike) -> Floats:
        """Return the sum of the curves alone."""
        start = np.zeros(np.shape(freq_hz))
        return sum((curve.gain_db(freq_hz) for curve in self.curves), start)

    def response_db(self, freq_hz: ArrayLike, rate_hz: float, mode: str = "accurate") -> Floats:
        """Return the target gain: preamp, sliders below Nyquist, filters and curves together."""
        total = self.preamp_db + self.curve_db(freq_hz)
        if self.gains_db:
            grid = grid_for_count(len(self.gains_db))
            count = np.searchsorted(grid.centres_hz, rate_hz / 2)
            total = total + sliders_db(grid, mode, self.gains_db[:count], freq_hz)
        return total + parametric.response_db(self.filters, freq_hz, rate_hz)


def has_active_sliders(tone: Tone, mode: str) -> bool:
    """Say whether its sliders change the sound. In bank mode they do even at 0 dB."""
    return tone.gains_db is not None and (mode == "bank" or any(tone.gains_db))


def filter_rows(tone: Tone) -> list[tuple[parametric.Parametric, bool]]:
    """Return all of a tone's filters in order, each with whether it is on."""
    rows = [(each, True) for each in tone.filters]
    for place, each in tone.off:
        rows.insert(place, (each, False))
    return rows


def with_filter_rows(tone: Tone, rows: Sequence[tuple[parametric.Parametric, bool]]) -> Tone:
    """Return the tone with its filters replaced by (filter, is on) rows."""
    off = tuple((place, each) for place, (each, on) in enumerate(rows) if not on)
    return replace(tone, filters=tuple(each for each, on in rows if on), off=off)


def parse_slider(text: str) -> float:
    """Return the decibels in `-2.5` or `+3 dB`; `off` and `-inf` are a fader at silence."""
    return -math.inf if plain(text).strip().lower() in ("off", "-inf") else parse_decibels(text)


def parse_band(name: object) -> float:
    """Return the frequency in a band's name, such as `1k`. It is always above zero."""
    return max(parse_frequency(str(name)[:40]), _LOWEST_HZ)
