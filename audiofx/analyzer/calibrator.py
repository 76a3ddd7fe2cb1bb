"""Finds a sound calibrator's tone in a recording: each channel's loudest steady tone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from audiofx.analyzer.sample_monitor import SampleMonitor
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db
from audiofx.common.errors import InputError
from audiofx.filters.weightings import weighting_gain

_SOUND_HZ, _VIBRATION_HZ = 150, 10  # the lowest tones: that of sound is above mains hum
_CYCLES = 15  # of the lowest tone, in one piece
_SKIRT = np.arange(-4, 5)  # the bins that hold a tone's power
_FEWEST_PIECES = 3
_STEADY_DB, _SAME_PITCH = 0.2, 0.03
_PURE_DB, _CLIPPED_PURE_DB = 0.5, 2  # how far all the sound may exceed the tone
_MOST_DISTORTION = 0.05  # calibrators may have 3 %
_CROSSTALK_DB = 20
_AGAIN = "record a few steady seconds of the calibrator alone, or give the offset"

_PIECE = np.dtype(
    [(name, "f8") for name in ("level_db", "freq_hz", "distortion")] + [("clips", "?")]
)


class FoundTone(NamedTuple):
    """A calibrator's tone. `rival_db` is the level of the next steady tone below it."""

    channel: int
    freq_hz: float
    level_db: float
    steadiness_db: float
    seconds: float
    rival_db: float


class ToneFinder:
    """Takes a recording in pieces of `frames`, and keeps each one's tone, if it is pure."""

    def __init__(self, rate_hz: float, channels: int, is_sound: bool) -> None:
        is_sound = is_sound and rate_hz >= 8 * _SOUND_HZ
        self._lowest_hz = _SOUND_HZ if is_sound else _VIBRATION_HZ
        self.frames = round(_CYCLES * rate_hz / self._lowest_hz)
        self._piece_s = self.frames / rate_hz
        self._freq_hz = np.fft.rfftfreq(self.frames, 1 / rate_hz)
        self._window = np.sin(np.pi * np.arange(self.frames) / self.frames)[:, None] ** 2
        care = weighting_gain("C", self._freq_hz) ** 2 if is_sound else 1.0
        self._care = np.where(self._freq_hz > self._lowest_hz / 5, care, 0)  # rumble is no impurity
        self._watch = SampleMonitor(channels)
        self._pieces: list[Array] = [np.zeros((0, channels), _PIECE)]

    def add(self, block: Floats) -> None:
        if len(block) < self.frames:
            return
        self._watch.clear()
        self._watch.kernel(block, block)
        power = abs(np.fft.rfft(block * self._window, axis=0)) ** 2
        power *= 2 / (self.frames * (self._window**2).sum())
        found = map(self._tone, power.T, self._watch.clipped > 0)
        self._pieces.append(np.array([list(found)], _PIECE))

    def _tone(self, power: Floats, clips: bool) -> tuple[float, float, float, bool]:
        def around(middle: float) -> Array:
            bins = round(middle) + _SKIRT
            return np.asarray(bins[bins < len(power)])

        bins = around(_CYCLES + int(np.argmax(power[_CYCLES:])))
        heard, tone = power * self._care, power[bins].sum()
        margin_db = _CLIPPED_PURE_DB if clips else _PURE_DB
        if not heard[bins].sum() > heard.sum() * db_to_power(-margin_db):
            return np.nan, np.nan, np.nan, clips
        middle = (power[bins] * bins).sum() / tone
        harmonics = sum(power[around(n * middle)].sum() for n in (2, 3, 4, 5))
        return power_to_db(tone), middle * self._freq_hz[1], np.sqrt(harmonics / tone), clips

    def tones(self, name: str) -> dict[int, FoundTone]:
        """Return the tone of each channel that has one, by its number from 1."""
        pieces = np.concatenate(self._pieces)
        levels_db = pieces["level_db"]
        loudest_db = np.fmax.reduce(levels_db, axis=1, keepdims=True)
        levels_db[levels_db < loudest_db - _CROSSTALK_DB] = np.nan
        found = (self._choose(each, c, name) for c, each in enumerate(pieces.T, 1))
        if tones := {each.channel: each for each in found if each}:
            return tones
        if pieces["clips"].sum() > len(pieces) / 2:
            raise _clipping(name)
        raise InputError(f"{name} holds no steady tone from {self._lowest_hz} Hz up; {_AGAIN}.")

    def _choose(self, pieces: Array, channel: int, name: str) -> FoundTone | None:
        runs = sorted(_steady_runs(pieces), key=lambda run: -np.median(run["level_db"]))
        if not runs:
            return None
        top_db = np.median(runs[0]["level_db"])
        alike = [run for run in runs if np.median(run["level_db"]) > top_db - 2 * _STEADY_DB]
        best = max(alike, key=len)
        level_db, freq_hz = (float(np.median(best[key])) for key in ("level_db", "freq_hz"))
        if best["clips"].mean() > 0.5:
            raise _clipping(name)
        if doubt := _doubt(pieces, runs, best, self._piece_s):
            raise InputError(
                f"The tone in channel {channel} of {name} is in doubt: {doubt}; {_AGAIN}."
            )
        inner = best[1:-1] if len(best) > 2 * _FEWEST_PIECES else best
        rivals = (
            float(np.median(run["level_db"])) for run in runs if len(run) * self._piece_s >= 1
        )
        rival_db = next((each for each in rivals if each < level_db - 2 * _STEADY_DB), -np.inf)
        steadiness_db = float(abs(inner["level_db"] - level_db).max())
        return FoundTone(
            channel, freq_hz, level_db, steadiness_db, len(best) * self._piece_s, rival_db
        )


def _clipping(name: str) -> InputError:
    return InputError(f"The tone in {name} clips; lower the gain and record everything again.")


def _steady_runs(pieces: Array) -> Iterator[Array]:
    start, low_db, high_db = 0, np.inf, -np.inf
    rows = [*pieces[["level_db", "freq_hz"]].tolist(), (np.nan, np.nan)]
    for i, (level_db, freq_hz) in enumerate(rows):
        is_level = high_db - 2 * _STEADY_DB <= level_db <= low_db + 2 * _STEADY_DB
        if is_level and abs(freq_hz / rows[start][1] - 1) < _SAME_PITCH:
            low_db, high_db = min(low_db, level_db), max(high_db, level_db)
            continue
        if i - start >= _FEWEST_PIECES:
            yield pieces[start:i]
        start, low_db, high_db = i, level_db, level_db


def _doubt(pieces: Array, runs: list[Array], best: Array, piece_s: float) -> str | None:
    """Say why the loudest steady run may not be the calibrator, well seated."""
    level_db, freq_hz = np.median(best["level_db"]), np.median(best["freq_hz"])
    above_db = pieces["level_db"] - level_db
    if (distortion := np.median(best["distortion"])) > _MOST_DISTORTION:
        return f"it has {100 * distortion:.0f} % of harmonics, as from an overloaded input"
    if (above_db > 3).sum() >= _FEWEST_PIECES or (above_db > 0.5).sum() > len(best) / 3:
        return f"it gets {np.nanmax(above_db):.1f} dB louder, but is not steady there"
    if (abs(above_db) <= 1.25 * _STEADY_DB).sum() < 0.4 * (abs(above_db) < 1.5).sum():
        return "its level wanders"
    if len(best) * piece_s < 1 and any(len(run) > 2 * len(best) for run in runs):
        return f"it is at its loudest for only {len(best) * piece_s:.1f} s"
    for run in runs:
        other_hz, other_db = np.median(run["freq_hz"]), np.median(run["level_db"])
        if abs(other_hz / freq_hz - 1) > _SAME_PITCH and _STEADY_DB < level_db - other_db < 6:
            return f"tones at {freq_hz:.0f} and {other_hz:.0f} Hz are about as loud"
    return None
