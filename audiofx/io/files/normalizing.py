"""Finds the gain, and the limiting if any, that bring audio to a loudness under a true peak.

A limiter takes back some of the gain, and a lossy codec adds peaks of its own. Neither can be
foretold, so each is measured and allowed for in another pass.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice, quietly, status
from audiofx.io.files.codecs.base import Encoding
from audiofx.io.files.formats import LOSSY
from audiofx.io.files.guard import checked_peak
from audiofx.io.files.options import OutputOptions
from audiofx.io.files.reader import open_audio
from audiofx.io.files.stages import PipelineStage, through
from audiofx.pipelines.analyzer.loudness import LoudnessMeter
from audiofx.pipelines.analyzer.loudness_gates import Windows
from audiofx.pipelines.limiter import Limiter

TRUE_PEAK_DB = -1.0
LIMITER_MEMORY_S = 2.5
_CEILING_DB = TRUE_PEAK_DB - 0.05  # for dither, and for meters that oversample in other ways
_CODEC_ROOM_DB = 0.7  # a codec nearly always raises peaks that a limiter has flattened
_CLOSE_LU, _CLOSE_DECODED_LU, _TOLD_LU = 0.1, 0.25, 0.4
_MOST_MAKE_UP_DB, _LEAST_SLOPE, _MOST_TRIALS = 20, 0.05, 8


class Reading(NamedTuple):
    """What one pass over an output found. `speakers` is its number of channels, with names."""

    windows: Windows
    peak_db: float
    lossy: bool
    speakers: int


class Level(NamedTuple):
    """What is done to an output.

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
        louder = (block * 10 ** (self.gain_db / 20) for block in blocks)
        if self.ceiling_db is None:
            return louder
        threshold = 10 ** (self.ceiling_db / 20)
        limiter = Limiter(encoding.rate_hz, encoding.channels, threshold, true_peak=True)
        return through(PipelineStage(limiter), louder)


class Missed(Exception):
    """The file must be written again."""


def read(blocks: Iterable[Floats], encoding: Encoding, speakers: int, name: str) -> Reading:
    meter = LoudnessMeter(encoding.rate_hz, speakers)
    stage = PipelineStage(meter)
    for block in blocks:
        checked_peak(block, name)
        stage.process(block)
    peak_db = meter.finish().true_peak_db
    return Reading(meter.windows(), peak_db, encoding.subtype in LOSSY, speakers)


class Search:
    """The level for one output, or one for all of an album. `measure(level)` reads each output."""

    def __init__(
        self, measure: Callable[[Level], Sequence[Reading]], options: OutputOptions, name: str
    ) -> None:
        assert options.normalize_lufs is not None
        self._measure, self._name, self._on_clip = measure, name, options.on_clip
        self._wanted = self._aim = options.normalize_lufs
        self._plain = measure(Level())
        self._windows, self._peak_db = _together(self._plain)
        self._before = self._reached = self._windows.integrated_lufs()
        self._ceiling_db, self.level = _CEILING_DB, Level()
        if math.isfinite(self._before):
            self._find()

    def _find(self) -> None:
        gain_db = self._aim - self._before
        for _ in range(3):  # the absolute gate does not move with the gain
            gain_db += self._aim - max(self._windows.integrated_lufs(gain_db), self._aim - 10)
        room_db = self._ceiling_db - self._peak_db
        if gain_db <= room_db or self._on_clip == "lower":
            self.level = Level(min(gain_db, room_db), None, self._peak_db)
            self._reached = self._windows.integrated_lufs(self.level.gain_db)
            return
        if self._on_clip == "fail":
            raise AudiofxError(
                f"At {self._wanted:g} LUFS, the true peak of {self._name} would pass "
                f"{TRUE_PEAK_DB:g} dB; ask for {self._before + room_db - 0.05:.1f} or less, or "
                "choose another --on-clip."
            )
        if any(each.lossy for each in self._plain):
            self._ceiling_db = min(self._ceiling_db, _CEILING_DB - _CODEC_ROOM_DB)
        self._limit(max(gain_db, self.level.gain_db), gain_db + _MOST_MAKE_UP_DB)

    def _limit(self, gain_db: float, most_db: float) -> None:
        """The secant method, from below: loudness grows ever more slowly with the gain."""
        last, slope = None, 0.8
        for _ in range(_MOST_TRIALS):
            self.level = Level(gain_db, self._ceiling_db, self._peak_db)
            windows, peak_db = _together(self._measure(self.level))
            self._reached = windows.integrated_lufs()
            if peak_db > TRUE_PEAK_DB:
                self._ceiling_db -= peak_db - _CEILING_DB
                self.level, last = self.level._replace(ceiling_db=self._ceiling_db), None
                continue
            if last:
                slope = min((self._reached - last[1]) / (gain_db - last[0]), 1)
            missing = self._aim - self._reached
            if abs(missing) <= _CLOSE_LU or slope < _LEAST_SLOPE:
                return
            last, gain_db = (gain_db, self._reached), min(gain_db + missing / slope, most_db)
            if gain_db == last[0]:
                return

    def check_decoded(self, path: Path, encoding: Encoding, may_repeat: bool) -> None:
        """Raise Missed, with another `level` ready, if the codec has moved peak or loudness."""
        if encoding.subtype not in LOSSY or not math.isfinite(self._before):
            return
        found = _read_file(path, encoding, self._plain[0].speakers)
        over_db, decoded = found.peak_db - TRUE_PEAK_DB, found.windows.integrated_lufs()
        shift_lu = decoded - self._reached if math.isfinite(decoded) else 0
        is_off = abs(self._aim + shift_lu - self._wanted) > _CLOSE_DECODED_LU
        if may_repeat and (over_db > 0 or is_off):
            self._ceiling_db = _under(self.level, over_db) if over_db > 0 else self._ceiling_db
            self._aim = self._wanted - shift_lu
            self._find()
            raise Missed
        self._reached += shift_lu
        _tell_of_peak(found, self._name)

    def tell(self) -> None:
        """Say what was done. Limiting is told for each file, by `tell_of_limiting`."""
        if not math.isfinite(self._before):
            notice(f"Left the level of {self._name} alone, since it is silent: under -70 LUFS.")
            return
        change = f"from {self._before:.1f} to {self._reached:.1f} LUFS"
        status(f"Normalized {self._name} {change}, by {self.level.gain_db:+z.2f} dB.")
        if self._wanted - self._reached > (_CLOSE_LU if self._on_clip == "lower" else _TOLD_LU):
            cause = "without limiting" if self._on_clip == "lower" else "even when limited"
            notice(
                f"The loudness of {self._name} is only {self._reached:.1f} LUFS: its peaks allow "
                f"no more {cause}. Ask for less, or compress it first."
            )


class Member:
    """A track of an album. Its gain is settled, so only its limiter can answer a codec's peaks."""

    def __init__(self, level: Level, options: OutputOptions, name: str) -> None:
        self.level, self._name = level, name
        self._may_limit = options.on_clip in (None, "limit")

    def check_decoded(self, path: Path, encoding: Encoding, may_repeat: bool) -> None:
        if encoding.subtype not in LOSSY:
            return
        found = _read_file(path, encoding, encoding.channels)
        if may_repeat and self._may_limit and (over_db := found.peak_db - TRUE_PEAK_DB) > 0:
            self.level = self.level._replace(ceiling_db=_under(self.level, over_db))
            raise Missed
        _tell_of_peak(found, self._name)

    def tell(self) -> None:
        """The gain was told once for the album."""


def tell_of_limiting(level: Level, name: str) -> None:
    if level.limited_db:
        notice(
            f"Limited the peaks of {name} by up to {max(level.limited_db, 0.1):.1f} dB to keep "
            f"its true peak under {TRUE_PEAK_DB:g} dB."
        )


def _under(level: Level, over_db: float) -> float:
    """The overshoot differs a little at each level, and grows as more peaks are flattened."""
    return level.peak_db + level.gain_db - level.limited_db - 1.2 * over_db - 0.2


def _together(readings: Sequence[Reading]) -> tuple[Windows, float]:
    peak_db = max((each.peak_db for each in readings), default=-math.inf)
    return Windows.of_all(each.windows for each in readings), peak_db


def _read_file(path: Path, encoding: Encoding, speakers: int) -> Reading:
    with quietly(), open_audio(path) as audio:
        channels = speakers if speakers == audio.channels else audio.channels
        return read(audio.blocks(), encoding, channels, audio.name)


def _tell_of_peak(found: Reading, name: str) -> None:
    if found.peak_db > TRUE_PEAK_DB:
        notice(
            f"Decoded, {name} has a true peak of {found.peak_db:+.1f} dB; raise --quality, or "
            "ask for less loudness."
        )
