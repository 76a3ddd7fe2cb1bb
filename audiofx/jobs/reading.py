"""`read` and `read_blocks`: audio files as arrays, whole or a block at a time."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any, BinaryIO, Self, TypeAlias

import numpy as np

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import InputError, SettingError, brief
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.common.wording import counted
from audiofx.files.blocks import resampled
from audiofx.files.options import OutputOptions
from audiofx.files.reader import BLOCK_SAMPLES, PathName, name_of, open_bytes, read_from
from audiofx.rendering.excerpt import excerpt

PathOrFile: TypeAlias = PathName | IO[bytes]

_SAMPLE_TYPES = ("float64", "float32", "int32", "int16")


@explaining
def read(
    source: PathOrFile,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: int | None = None,
    dtype: Any = "float64",
    channels_first: bool = False,
) -> tuple[Array, int]:
    """Return a file's samples as (frames, channels), and their rate. Mono is (frames, 1).

    source: a path, or a binary file object, which is read from where it stands to its end.
    rate_hz: resample to this rate.
    dtype: float64, float32, int32 or int16. Integers are PCM, rounded without dither.
    """
    with read_blocks(source, start_s=start_s, end_s=end_s, rate_hz=rate_hz, dtype=dtype) as blocks:
        audio = np.concatenate([np.empty((0, blocks.channels), dtype), *blocks])
    return np.ascontiguousarray(audio.T) if channels_first else audio, blocks.rate_hz


@explaining
def read_blocks(
    source: PathOrFile,
    frames: int | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: int | None = None,
    dtype: Any = "float64",
    channels_first: bool = False,
) -> "AudioBlocks":
    """Open a file as an iterator of blocks of `frames`; only the last may be shorter.

    Memory does not grow with the file. The other arguments are those of `read`.
    """
    options = OutputOptions(start_s=start_s, end_s=end_s, rate_hz=rate_hz)
    if frames is not None and check_range("frames", frames, 1, 1 << 30) % 1:
        raise SettingError(f"frames is {frames}; it must be a whole number.")
    return AudioBlocks(source, frames, options, _sample_type(dtype), channels_first)


class AudioBlocks(Iterator[Array]):
    """The blocks of an open file, with its `rate_hz` and `channels`. It closes after the last."""

    def __init__(
        self,
        source: PathOrFile,
        frames: int | None,
        options: OutputOptions,
        dtype: np.dtype[Any],
        channels_first: bool,
    ) -> None:
        with ExitStack() as stack:
            file, name = _opened(source, stack)
            audio = stack.enter_context(read_from(file, name))
            self._open = stack.pop_all()
        self.rate_hz, self.channels = options.rate_hz or audio.rate_hz, audio.channels
        blocks = resampled(excerpt(audio, options), audio.rate_hz, self.rate_hz, self.channels)
        blocks = _regrouped(blocks, int(frames or BLOCK_SAMPLES // self.channels))
        self._blocks, self._channels_first = _converted(blocks, dtype, name), bool(channels_first)

    def __next__(self) -> Array:
        try:
            block = next(self._blocks)
        except BaseException:
            self.close()
            raise
        return np.ascontiguousarray(block.T) if self._channels_first else block

    def close(self) -> None:
        """Close the file before its end. A file object that was given stays open."""
        self._blocks = iter(())
        self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def label_of(file: IO[bytes]) -> str:
    """Return what messages call a file object."""
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "the file object"


def _opened(source: PathOrFile, stack: ExitStack) -> tuple[BinaryIO, str]:
    """A file object is copied to the disk, since the decoders need a descriptor that can seek."""
    if isinstance(source, str | os.PathLike):
        return stack.enter_context(open_bytes(source)), name_of(source)
    if not hasattr(source, "read"):
        raise SettingError(f"source is {brief(source)}; it must be a path or a binary file object.")
    copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
    try:
        if not isinstance(source.read(0), bytes):
            raise SettingError("source is open as text; open it with the mode 'rb'.")
        with open(copy.fileno(), "wb", closefd=False) as buffered:
            shutil.copyfileobj(source, buffered)
    except SettingError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {label_of(source)}: {str(error).rstrip('.')}.") from None
    copy.seek(0)
    return copy, label_of(source)


def _sample_type(dtype: Any) -> np.dtype[Any]:
    for name in _SAMPLE_TYPES:
        try:
            if np.dtype(dtype) == name:
                return np.dtype(name)
        except (TypeError, ValueError):
            break
    raise SettingError(f"dtype is {brief(dtype)}; choose from {', '.join(_SAMPLE_TYPES)}.")


def _regrouped(blocks: Iterable[Floats], frames: int) -> Iterator[Floats]:
    """Yield the same audio in blocks of `frames`, and then what is left."""
    held: list[Floats] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        if count >= frames:
            joined = np.concatenate(held) if len(held) > 1 else block
            whole = count - count % frames
            yield from (joined[start : start + frames] for start in range(0, whole, frames))
            held, count = [joined[whole:]] if whole < count else [], count - whole
    if count:
        yield np.concatenate(held)


def _converted(blocks: Iterable[Floats], dtype: np.dtype[Any], name: str) -> Iterator[Array]:
    if dtype.kind == "f":
        yield from (block.astype(dtype, copy=False) for block in blocks)
        return
    limits, clipped = np.iinfo(dtype), 0
    for block in blocks:
        clipped += int(np.count_nonzero(abs(block) > 1))
        yield np.rint(block * -limits.min).clip(limits.min, limits.max).astype(dtype)
    if clipped:
        notice(
            f"{name} has {counted(clipped, 'sample')} past full scale, which {dtype} clips; read "
            "it as floats to keep them."
        )
