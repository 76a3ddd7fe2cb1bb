"""Reads consecutive files as one recording to analyze, and finds gaps by their time stamps."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime, time, timedelta
from typing import NamedTuple

from audiofx.analyzer import LOWEST_RATE_HZ
from audiofx.analyzer.timeline import DAY_S, NO_DATE, clock_text, parse_clock
from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice, quietly
from audiofx.files import progress
from audiofx.files.blocks import ahead, own_cores
from audiofx.files.formats import is_stream
from audiofx.files.metadata.chunks import broadcast_fields
from audiofx.files.metadata.model import Metadata
from audiofx.files.metadata.transfer import read_metadata, speakers_of
from audiofx.files.reader import AudioReader, PathName, name_of, open_audio

# A sample count further than this from the stated time is a time code, not the time of day.
_AGREE_S = 60
# The largest gap that rounding alone can cause, by sample count and by stated time.
_COUNTED_S, _STATED_S = 0.002, 1.0


class Stamp(NamedTuple):
    """A file's start time. `counted_s` is its BWF sample count since midnight, if it has one."""

    clock: datetime
    counted_s: float | None
    tolerance_s: float


def _metadata_of(audio: AudioReader) -> Metadata:
    if not audio.seekable and audio.decoder.family != "WAV":
        return Metadata()
    with quietly():  # no tag is lost by measuring
        return read_metadata(audio)


def read_stamp(audio: AudioReader, metadata: Metadata) -> Stamp | None:
    """Read the start time from the BWF chunk, or from the tags that it becomes in other formats."""
    fields = {name.removeprefix("BWF_"): text for name, text in metadata.fields}
    fields |= {name.removeprefix("BWF_"): text for name, text in broadcast_fields(metadata)}
    day = re.match(
        r"(\d{4})\D(\d\d)\D(\d\d)", fields.get("ORIGINATION_DATE") or fields.get("DATE", "")
    )
    face = re.sub(r"\D", ":", fields.get("ORIGINATION_TIME", ""))
    count = fields.get("TIME_REFERENCE", "")
    counted_s = int(count) / audio.rate_hz if re.fullmatch(r"[0-9]{1,12}", count) else None
    midnight, stated = datetime.combine(NO_DATE, time()), None
    with suppress(SettingError):
        midnight = parse_clock(f"{'-'.join(day.groups())} 0:00") if day else midnight
    with suppress(SettingError):
        stated = datetime.combine(midnight, parse_clock(face).time())
    if counted_s and (stated is None or stated == midnight):
        return Stamp(midnight + timedelta(seconds=counted_s % DAY_S), counted_s, _COUNTED_S)
    if stated is None or (stated == midnight and midnight.date() == NO_DATE):
        return None
    if (
        counted_s
        and abs(more_s := _within_a_day(counted_s - (stated - midnight).seconds)) < _AGREE_S
    ):
        return Stamp(stated + timedelta(seconds=more_s), counted_s, _COUNTED_S)
    return Stamp(stated, counted_s, _STATED_S)


def _within_a_day(seconds: float) -> float:
    return (seconds + DAY_S / 2) % DAY_S - DAY_S / 2


class Joined:
    """Reads files of the same rate and channels as one recording, with one file open at a time.

    After a gap, `on_gap(frame, clock)` is given the time of day, before that frame is yielded.
    """

    def __init__(self, paths: Sequence[PathName], first: AudioReader, opened: ExitStack) -> None:
        self._paths, self._audio, self._opened = paths, first, opened
        self.rate_hz, self.channels = first.rate_hz, first.channels
        self.name = joined_name(paths)
        metadata = _metadata_of(first)
        self.speakers = speakers_of(metadata, first.channels)
        self._stamps, self._frames = [read_stamp(first, metadata)], first.expected_frames or 0
        self.clock = self._stamps[0].clock if self._stamps[0] else None
        self.on_gap: Callable[[int, datetime], object] = lambda frame, clock: None
        for path in paths[1:]:
            with quietly(), open_audio(path, lowest_rate_hz=LOWEST_RATE_HZ) as audio:
                self._check(audio)
                self._stamps.append(read_stamp(audio, _metadata_of(audio)))
                self._frames += audio.expected_frames or 0
        self._tell_of_doubts()

    def _check(self, audio: AudioReader) -> None:
        if (audio.rate_hz, audio.channels) != (self.rate_hz, self.channels):
            raise InputError(
                f"Cannot join {audio.name} ({audio.channels} channels at {audio.rate_hz} Hz) to "
                f"{self._audio.name} ({self.channels} at {self.rate_hz} Hz); measure them apart."
            )

    def _tell_of_doubts(self) -> None:
        names = list(map(name_of, self._paths))
        bare = [name for name, stamp in zip(names, self._stamps, strict=True) if not stamp]
        if 0 < len(bare) < len(names):
            more = f" and {len(bare) - 1} more" if len(bare) > 1 else ""
            notice(f"There is no time stamp in {bare[0]}{more}, so a gap there would not show.")
        falling = next(filter(None, map(_falling_numbers, names, names[1:])), None)
        if bare and falling and names == sorted(names):
            notice(
                f"The files are joined by the alphabet, with {falling[0]} before {falling[1]}; "
                "name them in order."
            )

    def blocks(self, first: int = 0) -> Iterator[Floats]:
        """Yield the audio from this frame on. Call it once."""
        start, lost_s = 0, 0.0
        known = None  # the last stamp, and the frame at which it stood
        for number, (path, stamp) in enumerate(zip(self._paths, self._stamps, strict=True)):
            if number:
                self._opened.close()
                self._audio = self._opened.enter_context(open_audio(path, 0, LOWEST_RATE_HZ))
            if stamp and known and (gap_s := self._gap_s(known[0], start - known[1], stamp)):
                self._tell_of_gap(number, gap_s, stamp)
                if gap_s > 0 and self.clock:
                    lost_s += gap_s
                    self.on_gap(
                        start, self.clock + timedelta(seconds=start / self.rate_hz + lost_s)
                    )
            known = (stamp, start) if stamp else known
            self._audio.seek(first - start)
            for block in self._audio.blocks():
                if len(self._paths) > 1 and self._frames:
                    progress.report(
                        self.name, min((start + self._audio.position) / self._frames, 1)
                    )
                yield block
            start += self._audio.position

    def beside(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        """Produce `blocks` on a spare core, if the input is a single seekable file."""
        if len(self._paths) > 1 or not self._audio.seekable or own_cores() == 1:
            return blocks
        return self._opened.enter_context(closing(ahead(blocks)))

    def _gap_s(self, before: Stamp, frames: int, now: Stamp) -> float:
        """Return the gap before a file (negative for an overlap), or 0 if within tolerance.

        Some recorders give all parts of a take the same time, and only the sample count advances.
        """
        length_s = frames / self.rate_hz
        gap_s = (now.clock - before.clock).total_seconds() - length_s
        if NO_DATE in (now.clock.date(), before.clock.date()):
            gap_s = _within_a_day(gap_s)
        if now.counted_s and gap_s < 0:
            counted_s = _within_a_day(now.counted_s - (before.counted_s or 0) - length_s)
            gap_s = min(gap_s, counted_s, key=abs)
        return gap_s if abs(gap_s) > max(before.tolerance_s, now.tolerance_s) else 0

    def _tell_of_gap(self, number: int, gap_s: float, stamp: Stamp) -> None:
        before, name = map(name_of, self._paths[number - 1 : number + 1])
        span = f"{round(abs(gap_s), 3):.10g} s"
        notice(
            f"There is a gap of {span} between {before} and {name}, which begins at "
            f"{clock_text(stamp.clock)}; the levels are of the sound that was recorded."
            if gap_s > 0
            else f"By its time stamp, {name} begins {span} before {before} ends: they overlap, or "
            "are out of order. They are joined as given."
        )


def _falling_numbers(first: str, second: str) -> tuple[int, int] | None:
    """Return the numbers in which two names first differ, if the second name has the lower."""
    parts = zip(re.split(r"([0-9]+)", first), re.split(r"([0-9]+)", second), strict=False)
    for index, (one, other) in enumerate(parts):
        if one != other:
            is_number = index % 2 == 1
            return (int(one), int(other)) if is_number and int(one) > int(other) else None
    return None


def joined_name(paths: Sequence[PathName]) -> str:
    """Return what messages and results call the recording."""
    return name_of(paths[0]) + (f" to {name_of(paths[-1])}" if len(paths) > 1 else "")


@contextmanager
def open_joined(paths: Sequence[PathName]) -> Iterator[Joined]:
    """Open files for measuring, which takes lower rates than processing does."""
    if not paths:
        raise SettingError("The list of files is empty; name one to measure.")
    if len(paths) > 1 and (pipe := next(filter(is_stream, map(str, paths)), None)):
        raise SettingError(f"{name_of(pipe)} is a pipe, which cannot be joined; save it first.")
    with ExitStack() as opened:
        yield Joined(paths, opened.enter_context(open_audio(paths[0], 0, LOWEST_RATE_HZ)), opened)
