"""File-like wrappers for decoders: a byte range of a file, and a pipe whose start can be reread."""

import io
import os
import stat
from collections.abc import Mapping
from typing import Any, BinaryIO, cast

from audiofx.files.codecs.riff import read_fully

_REPLAY_BYTES = 1 << 20


def is_pipe(file: BinaryIO) -> bool:
    """Whether this is a pipe, by its file type: on Windows a pipe falsely claims to seek."""
    try:
        mode = os.fstat(file.fileno()).st_mode
    except io.UnsupportedOperation:
        return not file.seekable()
    return not ((stat.S_ISREG(mode) or stat.S_ISBLK(mode)) and file.seekable())


def size_of(file: BinaryIO) -> int:
    position = file.tell()
    size = file.seek(0, os.SEEK_END)
    file.seek(position)
    return size


def read_at(file: BinaryIO, position: int, size: int) -> bytes:
    file.seek(position)
    return read_fully(file, max(size, 0)).tobytes()


def part_of(
    file: BinaryIO, start: int, end: int, mends: Mapping[int, bytes] | None = None
) -> BinaryIO:
    """Return a byte range as a file. `mends` overlays bytes, by their offsets in the range."""
    if not start and not mends and end == size_of(file):
        file.seek(0)
        return file
    return cast(BinaryIO, FileSlice(file, start, end, mends))


def own_view(file: BinaryIO) -> BinaryIO:
    """Return a view of the file with its own position, so as not to disturb a decoder."""
    return cast(BinaryIO, FileSlice(file, 0, size_of(file)))


class FileSlice(io.RawIOBase):
    """A byte range of a file, as a file. Reading it leaves the underlying position unchanged."""

    def __init__(
        self, file: BinaryIO, start: int, end: int, mends: Mapping[int, bytes] | None = None
    ) -> None:
        self._file, self._start, self._size = file, start, max(end - start, 0)
        self._mends, self._position = mends or {}, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, at = memoryview(buffer).cast("B"), self._position
        if at >= self._size:
            return 0
        before = self._file.tell()
        self._file.seek(self._start + at)
        count: int = self._file.readinto(view[: self._size - at])  # type: ignore[attr-defined]
        self._file.seek(before)
        for place, data in self._mends.items():
            low, high = max(place, at), min(place + len(data), at + count)
            if low < high:
                view[low - at : high - at] = data[low - place : high - place]
        self._position += count
        return count


class Pipe(io.RawIOBase):
    """A pipe that buffers its start, so that several decoders can probe it in turn."""

    def __init__(self, file: BinaryIO) -> None:
        self._file: Any = file
        self._start: io.BytesIO | None = io.BytesIO()

    def fileno(self) -> int:
        return int(self._file.fileno())

    def close(self) -> None:
        self._file.close()
        super().close()

    def seek(self, offset: int, whence: int = 0) -> int:
        if self._start is None:
            raise OSError("it is not audio in a form that can be piped")
        return self._start.seek(offset)

    def drop(self, count: int) -> None:
        """Let the pipe start after this many of the bytes that were read."""
        if self._start is not None:
            self._start = io.BytesIO(self._start.getvalue()[count:])

    def readinto(self, buffer: Any) -> int:
        if self._start is None:
            return int(self._file.readinto(buffer))
        if count := self._start.readinto(buffer):
            return count
        count = self._file.readinto(buffer)
        self._start.write(memoryview(buffer)[:count])
        if self._start.tell() > _REPLAY_BYTES:
            self._start = None
        return int(count)
