"""Match EQ: slider gains that give a recording the tonal balance of another, or of pink noise."""

import numpy as np

from audiofx.analyzer.bank import name_bands
from audiofx.analyzer.levels import Levels
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db
from audiofx.common.errors import InputError
from audiofx.common.naming import named
from audiofx.common.notices import collect_notices, notice
from audiofx.common.quantities import check_range
from audiofx.correction import boost_limits
from audiofx.correction.matching import CENTRES_HZ, THIRDS, Match, matching_curve, roll_offs
from audiofx.correction.settings import check_span
from audiofx.correction.wording import roll_off_text
from audiofx.files.reader import PathName, name_of
from audiofx.filters.curves import MAX_GAIN_DB, smooth_db
from audiofx.filters.grids import Grid, grid_named
from audiofx.filters.weightings import TIME_WEIGHTINGS
from audiofx.jobs.analyzing import analyze_file

_FEWEST_BANDS = 4
_RANGE_DB = 50  # a band further below the strongest holds only noise, codec artifacts and leakage
_FLOOR_DB = -105  # the dither of a 16-bit file reaches this in the top bands
_BACKGROUND_DB = 15  # a band this far down whose level never changes is hiss or hum


def match(
    recording: PathName,
    reference: PathName,
    bands: str = "third",
    *,
    limit_db: float = 12,
    max_boost_db: float | None = None,
    range_hz: tuple[float, float] | None = None,
    smoothing_octaves: float = 1,
    past_roll_off: bool = False,
) -> Match:
    """Return the sliders with both spectra. `reference` may be the word "pink"."""
    grid = grid_named(bands)
    limit_db = check_range("The limit of a match", limit_db, 0, MAX_GAIN_DB, "dB")
    boost_db = limit_db if max_boost_db is None else max_boost_db
    boost_db = check_range("The most boost", boost_db, 0, MAX_GAIN_DB, "dB")
    low_hz, high_hz = (0, np.inf) if range_hz is None else check_span(range_hz)
    smoothing_octaves = check_range("The smoothing", smoothing_octaves, 0, 4, "octaves")
    pink = isinstance(reference, str) and reference.casefold() == "pink"
    wanted_db = np.zeros(len(THIRDS)) if pink else _spectrum(reference)
    recording_db, names = _spectrum(recording), (name_of(recording), name_of(reference))
    difference_db = wanted_db - recording_db
    counts = _common_bands(difference_db, names)
    corners_hz = (None, None) if past_roll_off else roll_offs(recording_db, wanted_db)
    counts &= boost_limits.within(CENTRES_HZ, *corners_hz, boost_limits.FADE_OCTAVES) > 0
    if not counts.any():
        raise InputError(f"{names[0]} has sound in too narrow a band; a match needs a broader one.")
    if any(corners_hz):
        notice(
            f"{names[0]} rolls off {roll_off_text(corners_hz)}, so the match boosts nothing there; "
            f"{named('match_past_roll_off')} allows it."
        )
    curve = matching_curve(difference_db, counts, smoothing_octaves, (-limit_db, boost_db))

    def guarded(gains_db: Floats, grid: Grid) -> Floats:
        labels_hz = np.array(grid.labels_hz)
        allowed = boost_limits.within(
            np.array(grid.centres_hz), *corners_hz, boost_limits.FADE_OCTAVES
        )
        inside = (low_hz <= labels_hz) & (labels_hz <= high_hz)
        return np.where(inside, np.where(gains_db > 0, allowed, 1) * gains_db, 0)

    given_db = guarded(curve, THIRDS)
    held = ((given_db <= -limit_db) & (curve < 0), (given_db >= boost_db) & (curve > 0))
    for db in dict.fromkeys((limit_db, boost_db)):
        if (which := held[0] & (db == limit_db) | held[1] & (db == boost_db)).any():
            limited = name_bands(THIRDS.labels_hz, which)
            notice(f"The match is held to its limit of {db:g} dB in {limited}.")
    gains_db = guarded(smooth_db(CENTRES_HZ, curve, grid.centres_hz), grid).round(2) + 0.0
    return Match(gains_db, recording_db, wanted_db - difference_db[counts].mean(), names)


def _common_bands(difference_db: Floats, names: tuple[str, str]) -> Array:
    counts = np.isfinite(difference_db)
    if counts.sum() < _FEWEST_BANDS:
        raise InputError(
            f"{names[0]} and {names[1]} both have sound in only "
            f"{counts.sum()} third-octave bands; a match needs a broader spectrum."
        )
    if not counts.all():
        ignored = name_bands(THIRDS.labels_hz, ~counts)
        notice(f"The match ignores {ignored}, where a recording holds only noise or nothing.")
    return counts


def _spectrum(path: PathName) -> Floats:
    """Return each third octave's level over all channels, or NaN where it is unusable."""
    with collect_notices() as messages:
        # The steeper filters let less of a strong band into a weak one.
        levels = analyze_file(path, filter_class=0)
    for message in messages:
        if message.startswith(name_of(path)):  # bands that are left out are named later, once
            notice(message)
    power = db_to_power(levels.leq_db)
    # A partial band is scaled up to what a whole one of pink noise would hold.
    thirds = power_to_db(levels.edges_hz[:, 1] / levels.edges_hz[:, 0])
    level_db = power_to_db(power.mean(axis=1) / thirds + 1e-30)
    depth_db = level_db.max() - level_db
    useful = levels.settled & (depth_db < _RANGE_DB) & (level_db > _FLOOR_DB)
    if not useful.any():
        raise InputError(f"{name_of(path)} is silent or too short, so it has no tone to match.")
    useful &= ~_background(levels, depth_db, power.argmax(axis=1))
    spectrum = np.full(len(THIRDS), np.nan)
    spectrum[: len(useful)] = np.where(useful, level_db, np.nan)
    return spectrum


def _background(levels: Levels, depth_db: Floats, loudest_channel: Array) -> Array:
    """Find the weak bands that stay steady while the strong ones move with the programme.

    Where nothing moves, as in a test with noise, steadiness is no sign of a background.
    """
    pick = np.arange(len(depth_db)), loudest_channel
    with np.errstate(invalid="ignore"):  # a silent band has no swing
        swing_db = levels.leq_db[pick] - levels.l90_db[pick]
    # The Fast level of noise has this deviation, and L90 is 1.3 of them below its mean.
    widths_hz = np.diff(levels.edges_hz)[:, 0]
    noise_db = 1.3 * 4.34 / np.sqrt(2 * widths_hz * TIME_WEIGHTINGS["fast"].average_s)
    weak, moving = depth_db > _BACKGROUND_DB, swing_db > 4 + 2 * noise_db
    return np.asarray(weak & (swing_db < 2 + 1.5 * noise_db) & (moving[~weak].mean() > 0.5))
