"""Keeps the levels of intervals in a temporary file, so that a long survey needs little memory."""

import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np

from audiofx.analyzer.levels import STATISTICS, Intervals, Levels
from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import AudiofxError

Measured: TypeAlias = Sequence[tuple[str, Levels]]  # each recording's name and levels
Histories: TypeAlias = Mapping[str, "History"]  # by name, for the recordings that have intervals

_PAGE_BYTES = 2_000_000
_TIMES = 4


def stacked(span: Levels | Intervals, index: Any = ...) -> Floats:
    """Return the levels at `index` as (bands and then the total, channels, statistics)."""
    bands, total = (
        np.stack([getattr(part, name)[index] for name in STATISTICS], axis=-1)
        for part in (span, span.total)
    )
    return np.concatenate([bands, np.expand_dims(total, -3)], axis=-3)


class Page(NamedTuple):
    """A run of intervals. `values` is (intervals, weightings, bands + total, channels, statistics).

    `times` has four rows: start and end in seconds, then as clock time in microseconds, or NaN.
    """

    times: Floats
    values: Floats

    @staticmethod
    def of(levels: Levels) -> "Page":
        """Return the intervals or, if there are none, the whole measurement."""
        spans = [each.intervals or each for each in levels.weightings.values()]
        first, count = spans[0], np.size(spans[0].start_s)
        clocks = np.array([first.start_clock, first.end_clock], "datetime64[us]").reshape(2, -1)
        times = np.empty((_TIMES, count))
        times[:2] = np.reshape([first.start_s, first.end_s], (2, -1))
        times[2:] = np.where(np.isnat(clocks), np.nan, clocks.astype(np.int64))
        values = np.stack([stacked(each) for each in spans], axis=-4)
        return Page(times, values.reshape(count, *values.shape[-4:]))


def as_clock(microseconds: Floats) -> Array:
    return microseconds.astype(np.int64).astype("datetime64[us]")


class LevelSpool:
    """One temporary file for the pages of all recordings. Any thread may use it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, threading.Lock()

    def put(self, numbers: Floats) -> int:
        try:
            with self._lock:
                place = self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(numbers).data.cast("B"))
                self._file.flush()
        except OSError as error:
            raise AudiofxError(
                f"Cannot keep the intervals in {tempfile.gettempdir()}: {error.strerror}. Make "
                "room, set TMPDIR to another folder, or choose longer intervals."
            ) from None
        return place

    def get(self, place: int, count: int) -> Floats:
        with self._lock:
            self._file.seek(place)
            return np.frombuffer(self._file.read(8 * count))


@contextmanager
def open_spool() -> Iterator[LevelSpool]:
    with tempfile.SpooledTemporaryFile(_PAGE_BYTES) as file:
        yield LevelSpool(file)


class History:
    """One recording's intervals. Each page is stored transposed, so JSON can read a series."""

    def __init__(self, spool: LevelSpool) -> None:
        self._spool = spool
        self._waiting: list[Floats] = []
        self._pages: list[tuple[int, int]] = []  # where each begins, and its number of intervals
        self._shape: tuple[int, ...] = ()
        self._bytes = 0

    def add(self, levels: Levels) -> None:
        """Append the intervals that these levels hold."""
        times, values = Page.of(levels)
        self._shape = values.shape[1:]
        self._waiting.append(np.concatenate([times, values.reshape(len(values), -1).T]))
        self._bytes += self._waiting[-1].nbytes
        if self._bytes >= _PAGE_BYTES:
            self.flush()

    def flush(self) -> None:
        """Call this after the last `add`."""
        if self._waiting:
            page = np.concatenate(self._waiting, axis=1)
            self._pages.append((self._spool.put(page), page.shape[1]))
        self._waiting, self._bytes = [], 0

    def pages(self) -> Iterator[Page]:
        for place, count in self._pages:
            rows = self._spool.get(place, count * (_TIMES + int(np.prod(self._shape))))
            rows = rows.reshape(-1, count)
            yield Page(rows[:_TIMES], rows[_TIMES:].T.reshape(count, *self._shape))

    def times(self, row: int) -> Iterator[Floats]:
        """Yield one row of `Page.times`, a page at a time."""
        return (self._spool.get(place + 8 * row * count, count) for place, count in self._pages)

    def series(self, *index: int) -> Iterator[Floats]:
        """Yield one level over time, by its weighting, band, channel and statistic."""
        return self.times(_TIMES + int(np.ravel_multi_index(index, self._shape)))
