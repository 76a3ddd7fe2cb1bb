"""Loudness normalization: finds the gain and limiting that reach a LUFS target under -1 dBTP.

A limiter takes back some of the gain, and a lossy codec adds peaks of its own. Neither can be
foretold, so each is measured and allowed for in another pass.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from audiofx.analyzer.loudness import LoudnessMeter
from audiofx.analyzer.loudness_gates import Windows
from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.common.notices import notice, quietly, status
from audiofx.files.codecs.base import Encoding
from audiofx.files.formats import BITS, LOSSY
from audiofx.files.options import OutputOptions
from audiofx.files.reader import open_audio
from audiofx.pipelines.base import drive
from audiofx.pipelines.limiter import Limiter
from audiofx.pipelines.offline import aligned
from audiofx.rendering.clipping import checked_peak
from audiofx.rendering.knocks import (
    QUIETEST_LUFS,
    is_mostly_quiet,
    programme_lufs,
    speech_under_knock_lufs,
)

TRUE_PEAK_DB = -1.0
LIMITER_MEMORY_S = 2.5
_CEILING_DB = TRUE_PEAK_DB - 0.05  # for dither, and for meters that oversample in other ways
_CODEC_ROOM_DB = 0.7  # a codec nearly always raises peaks that a limiter has flattened
_CLOSE_LU, _CLOSE_DECODED_LU, _TOLD_LU = 0.1, 0.25, 0.4
_MOST_MAKE_UP_DB, _LEAST_SLOPE, _MOST_TRIALS = 20, 0.05, 12
_MOST_STEP_DB = 12  # loudness can stand still over a range of gains, and then rise again


class PassLoudness(NamedTuple):
    """The loudness and true peak from one pass. `speakers` is the channel count, with names."""

    windows: Windows
    peak_db: float
    lossy: bool
    speakers: int


class LevelChange(NamedTuple):
    """The gain, and the true-peak limiting if any, that normalize an output.

    ceiling_db: of the limiter, if there is one. peak_db: the true peak before the gain.
    """

    gain_db: float = 0.0
    ceiling_db: float | None = None
    peak_db: float = -math.inf

    @property
    def limited_db(self) -> float:
        if self.ceiling_db is None:
            return 0.0
        return max(self.peak_db + self.gain_db - self.ceiling_db, 0.0)

    def apply(self, blocks: Iterable[Floats], encoding: Encoding) -> Iterator[Floats]:
        louder = (block * db_to_gain(self.gain_db) for block in blocks)
        if self.ceiling_db is None:
            return louder
        threshold = db_to_gain(self.ceiling_db)
        limiter = Limiter(encoding.rate_hz, encoding.channels, threshold, true_peak=True)
        return aligned(limiter, louder)


class TargetMissed(Exception):
    """Raised to have the file written again, with a corrected level."""


def read(blocks: Iterable[Floats], encoding: Encoding, speakers: int, name: str) -> PassLoudness:
    meter = LoudnessMeter(encoding.rate_hz, speakers)
    for block in blocks:
        checked_peak(block, name)
        drive(meter, block, np.empty((len(block), 0)))
    peak_db = meter.finish().true_peak_db
    return PassLoudness(meter.windows(), peak_db, encoding.subtype in LOSSY, speakers)


class GainSearch:
    """Finds the normalizing `level` of an output or album. `measure(level)` meters each output."""

    def __init__(
        self,
        measure: Callable[[LevelChange], Sequence[PassLoudness]],
        options: OutputOptions,
        name: str,
    ) -> None:
        assert options.normalize_lufs is not None
        self._measure, self._name, self._on_clip = measure, name, options.on_clip
        self._may_limit = options.on_clip in (None, "limit")
        self._wanted = self._aim = options.normalize_lufs
        self._plain = measure(LevelChange())
        self._windows, self._peak_db = _together(self._plain)
        self._before = self._reached = self._windows.integrated_lufs()
        self._ceiling_db, self.level = _CEILING_DB, LevelChange()
        self._coded_lu = 0.0  # by which the output's coding moved the loudness
        self._limited_by = ""  # why more gain would not do
        if math.isfinite(self._before):
            self._find()

    def _find(self) -> None:
        gain_db = self._aim - self._before
        for _ in range(3):  # the absolute gate does not move with the gain
            gain_db += self._aim - max(self._windows.integrated_lufs(gain_db), self._aim - 10)
        room_db = self._ceiling_db - self._peak_db
        speech_lufs = speech_under_knock_lufs(self._windows) if self._may_limit else None
        if speech_lufs is not None and self._aim - speech_lufs > room_db:
            gain_db = self._aim - speech_lufs
        if gain_db <= room_db or self._on_clip == "lower":
            self._limited_by = (
                f"its peaks allow no more without limiting; use {named('on_clip', 'limit')}"
            )
            self.level = LevelChange(min(gain_db, room_db), None, self._peak_db)
            self._reached = self._windows.integrated_lufs(self.level.gain_db)
            return
        if self._on_clip == "fail":
            raise AudiofxError(
                f"At {self._wanted:g} LUFS, the true peak of {self._name} would pass "
                f"{TRUE_PEAK_DB:g} dB; ask for {self._before + room_db - 0.05:.1f} or less, or "
                f"choose another {named('on_clip')}."
            )
        if any(each.lossy for each in self._plain):
            self._ceiling_db = min(self._ceiling_db, _CEILING_DB - _CODEC_ROOM_DB)
        self._limit(max(gain_db, self.level.gain_db), gain_db + _MOST_MAKE_UP_DB)
        quiet_lufs = programme_lufs(self._windows)
        if self._aim - self._reached > _TOLD_LU and quiet_lufs is not None:
            # Clicks determined the first gain, and the limiter has cancelled all of it.
            gain_db = self._aim - quiet_lufs
            self._limit(gain_db, gain_db + _MOST_MAKE_UP_DB)

    def _limit(self, gain_db: float, most_db: float) -> None:
        """Find the gain into the limiter that reaches the target, by a bracketed secant method."""
        trials: list[tuple[float, float]] = []  # each gain, and the loudness that it gave
        low_db, high_db, slope = -math.inf, math.inf, 0.8
        self._limited_by = "the search for its gain did not settle; ask for a little less or more"
        for _ in range(_MOST_TRIALS):
            self.level = LevelChange(gain_db, self._ceiling_db, self._peak_db)
            windows, peak_db = _together(self._measure(self.level))
            self._reached = windows.integrated_lufs()
            if peak_db > TRUE_PEAK_DB:
                self._ceiling_db -= peak_db - _CEILING_DB
                self.level = self.level._replace(ceiling_db=self._ceiling_db)
                trials, high_db = [], math.inf
                continue
            missing = self._aim - self._reached
            if abs(missing) <= _CLOSE_LU:
                return
            if trials:
                slope = min((self._reached - trials[-1][1]) / (gain_db - trials[-1][0]), 1)
            trials.append((gain_db, self._reached))
            low_db, high_db = (gain_db, high_db) if missing > 0 else (low_db, gain_db)
            if math.isinf(high_db) and (abs(slope) < _LEAST_SLOPE or gain_db >= most_db):
                self._limited_by = self._why_no_louder(is_saturated=abs(slope) < _LEAST_SLOPE)
                return
            step_db = missing / max(slope, _LEAST_SLOPE)
            gain_db = min(gain_db + max(min(step_db, _MOST_STEP_DB), -_MOST_STEP_DB), most_db)
            if not low_db < gain_db < high_db:
                gain_db = (low_db + high_db) / 2

    def _why_no_louder(self, is_saturated: bool) -> str:
        if is_mostly_quiet(self._windows):
            return (
                f"but for some short sounds it is under {QUIETEST_LUFS:g} LUFS, which is taken for "
                "noise and not raised to the target; raise its gain first if it is not"
            )
        ceiling = ""
        if self._ceiling_db < _CEILING_DB - 2 * _CODEC_ROOM_DB and self._plain[0].lossy:
            ceiling = (
                f" to {self._ceiling_db:.1f} dB, as its codec needs at this {named('quality')}"
            )
        if is_saturated:
            return f"its peaks allow no more even when limited{ceiling}; ask for less"
        return (
            f"its peaks allow no more even when limited by {self.level.limited_db:.0f} dB"
            f"{ceiling}; ask for less, or compress it first"
        )

    def check_decoded(self, path: Path, encoding: Encoding, may_repeat: bool) -> None:
        """Raise TargetMissed, with a new `level`, if the codec has moved peak or loudness."""
        is_lossy = encoding.subtype in LOSSY
        if not (is_lossy or BITS.get(encoding.subtype) == 8) or not math.isfinite(self._before):
            return
        found = _read_file(path, encoding, self._plain[0].speakers)
        over_db, decoded = found.peak_db - TRUE_PEAK_DB, found.windows.integrated_lufs()
        shift_lu = decoded - self._reached if math.isfinite(decoded) else 0
        is_off = abs(self._aim + shift_lu - self._wanted) > _CLOSE_DECODED_LU
        if is_lossy and may_repeat and (over_db > 0 or is_off):
            self._ceiling_db = _under(self.level, over_db) if over_db > 0 else self._ceiling_db
            self._aim = self._wanted - shift_lu
            self._find()
            raise TargetMissed
        self._reached, self._coded_lu = self._reached + shift_lu, shift_lu
        if is_lossy:
            _tell_of_peak(found, self._name)

    def tell(self) -> None:
        """Report the normalization. `tell_of_limiting` reports the limiting of each file."""
        if not math.isfinite(self._before):
            notice(f"Left the level of {self._name} alone, since it is silent: under -70 LUFS.")
            return
        change = f"from {self._before:.1f} to {self._reached:.1f} LUFS"
        status(f"Normalized {self._name} {change}, by {self.level.gain_db:+z.2f} dB.")
        self._tell_of_miss()

    def _tell_of_miss(self) -> None:
        missing = self._wanted - self._reached
        if abs(missing) <= (_CLOSE_LU if self._on_clip == "lower" and missing > 0 else _TOLD_LU):
            return
        is_held_down = self._aim - (self._reached - self._coded_lu) > _CLOSE_LU
        if abs(self._coded_lu) > abs(missing) / 2 and not (is_held_down and missing > 0):
            cause = (
                f"its coding moves the loudness by {self._coded_lu:+.1f} LU; raise "
                f"{named('quality')}, or choose a finer {named('subtype')}"
            )
        elif is_held_down or self.level.ceiling_db is not None:
            cause = self._limited_by
        else:
            return
        only = "only " if missing > 0 else ""
        notice(f"The loudness of {self._name} is {only}{self._reached:.1f} LUFS: {cause}.")


class AlbumTrackSearch:
    """Normalizes an album's track. Its gain is fixed, so only the limiter offsets codec peaks."""

    def __init__(self, level: LevelChange, options: OutputOptions, name: str) -> None:
        self.level, self._name = level, name
        self._may_limit = options.on_clip in (None, "limit")
        self._decoded_lufs: list[float] = []

    def check_decoded(self, path: Path, encoding: Encoding, may_repeat: bool) -> None:
        if encoding.subtype not in LOSSY:
            return
        found = _read_file(path, encoding, encoding.channels)
        self._decoded_lufs.append(found.windows.integrated_lufs())
        if may_repeat and self._may_limit and (over_db := found.peak_db - TRUE_PEAK_DB) > 0:
            self.level = self.level._replace(ceiling_db=_under(self.level, over_db))
            raise TargetMissed
        _tell_of_peak(found, self._name)

    def tell(self) -> None:
        """Report loudness lost to extra limiting. The gain was reported once for the album."""
        found = self._decoded_lufs
        if found and (lost_lu := found[0] - found[-1]) > _TOLD_LU:
            notice(
                f"{self._name} is {lost_lu:.1f} LU quieter than the album's gain would make it: "
                "its codec raised the peaks, which had to be limited further. Raise "
                f"{named('quality')}, or ask for less."
            )


def tell_of_limiting(level: LevelChange, name: str) -> None:
    if level.limited_db:
        notice(
            f"Limited the peaks of {name} by up to {max(level.limited_db, 0.1):.1f} dB to keep "
            f"its true peak under {TRUE_PEAK_DB:g} dB."
        )


def _under(level: LevelChange, over_db: float) -> float:
    """Return a lower limiter ceiling, with a margin: overshoot varies, and grows with limiting."""
    return level.peak_db + level.gain_db - level.limited_db - 1.2 * over_db - 0.2


def _together(readings: Sequence[PassLoudness]) -> tuple[Windows, float]:
    peak_db = max((each.peak_db for each in readings), default=-math.inf)
    return Windows.of_all(each.windows for each in readings), peak_db


def _read_file(path: Path, encoding: Encoding, speakers: int) -> PassLoudness:
    with quietly(), open_audio(path) as audio:
        channels = speakers if speakers == audio.channels else audio.channels
        return read(audio.blocks(), encoding, channels, audio.name)


def _tell_of_peak(found: PassLoudness, name: str) -> None:
    if found.peak_db > TRUE_PEAK_DB:
        notice(
            f"Decoded, {name} has a true peak of {found.peak_db:+.1f} dB; raise "
            f"{named('quality')}, or ask for less loudness."
        )
