"""Caches processed audio in a temporary file, so that a second pass need not process it again."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.files import progress
from audiofx.files.reader import BLOCK_SAMPLES

MOST_BYTES = 1 << 28  # twelve minutes of a CD; the temporary folder may be in memory


class Spool:
    """A temporary file of float32, as lossy encoders take it. Without room, it gives up."""

    def __init__(self, channels: int) -> None:
        self._channels, self._size, self.is_whole = channels, 0, False
        self._file: IO[bytes] | None = None
        with suppress(OSError):
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    def keeping(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Yield `blocks` unchanged, and store a copy."""
        for block in blocks:
            yield block  # first, since only a checked block is sure to fit float32
            if self._file and not self._kept(self._file, block.astype(np.float32).tobytes()):
                self.close()
        self.is_whole = self._file is not None

    def _kept(self, file: IO[bytes], data: bytes) -> bool:
        self._size += len(data)
        with suppress(OSError):
            return self._size <= MOST_BYTES and file.write(data) == len(data)
        return False

    def blocks(self) -> Iterator[Floats]:
        """Yield the stored audio. Call this only if it `is_whole`."""
        assert self._file
        self._file.seek(0)
        while data := self._file.read(4 * (BLOCK_SAMPLES - BLOCK_SAMPLES % self._channels)):
            progress.report(None, self._file.tell() / self._size)
            yield np.frombuffer(data, np.float32).astype(np.float64).reshape(-1, self._channels)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
