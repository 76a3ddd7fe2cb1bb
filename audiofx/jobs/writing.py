"""`write`: an array, or a stream of blocks, as an audio file of any format."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO

from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array
from audiofx.common.errors import AudiofxError, InputError, SettingError, brief
from audiofx.common.notices import collect_notices, notice
from audiofx.common.quantities import whole_rate
from audiofx.files.formats import BY_EXTENSION, extension_of
from audiofx.files.options import OutputOptions, Rendered
from audiofx.jobs.reading import PathOrFile, label_of
from audiofx.pipelines.base import oriented
from audiofx.rendering.render import write_audio


@explaining
def write(
    target: PathOrFile,
    audio: ArrayLike | Iterator[ArrayLike],
    rate_hz: float,
    *,
    format: str | None = None,
    subtype: str | None = None,
    quality: float | None = None,
    on_clip: str | None = None,
    force: bool = False,
    channels_first: bool = False,
) -> Rendered:
    """Write (frames, channels) or (frames,), or an iterator of such blocks.

    target: a path, whose extension gives the format; or a binary file object, with `format`.
    subtype: by default 24 bits, or 16 for int16, where the format is lossless.
    on_clip: by default an array is lowered as a whole, and an iterator's peaks are limited.
    """
    options = OutputOptions(on_clip=on_clip, subtype=subtype, quality=quality, force=force)
    rate = int(whole_rate(rate_hz))
    given = audio if isinstance(audio, Iterator) else iter([audio])
    blocks: Iterator[Array] = filter(len, (oriented(each, channels_first) for each in given))
    if (first := next(blocks, None)) is None:
        raise InputError("The audio has no frames, so there is nothing to write.")
    samples = chain([first], blocks) if isinstance(audio, Iterator) else first
    is_short = first.dtype.kind != "f" and first.itemsize <= 2

    def write_to(path: str) -> Rendered:
        return write_audio(path, samples, rate, options, "PCM_16" if is_short else None)

    if not isinstance(target, str | os.PathLike):
        return _through_a_file(target, format, write_to)
    if format is not None:
        raise SettingError("format is for a file object; a path's extension gives its format.")
    return write_to(os.fspath(target))


def _through_a_file(
    target: IO[bytes], format: str | None, write_to: Callable[[str], Rendered]
) -> Rendered:
    """Encoders go back to finish their headers, so a file object gets a copy of a whole file."""
    if not hasattr(target, "write"):
        raise SettingError(f"target is {brief(target)}; it must be a path or a binary file object.")
    label = label_of(target)
    extension = extension_of(label) if format is None else str(format).lower().lstrip(".")
    if extension not in BY_EXTENSION:
        raise SettingError(f"A file object needs a format: one of {', '.join(BY_EXTENSION)}.")
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, f"audio.{extension}")
        try:
            with collect_notices() as notices:
                rendered = write_to(path)
        except AudiofxError as error:
            raise type(error)(str(error).replace(path, label)) from None
        try:
            with open(path, "rb") as file:
                shutil.copyfileobj(file, target)
        except TypeError:
            raise SettingError("target is open as text; open it with the mode 'wb'.") from None
        except (OSError, ValueError) as error:
            raise AudiofxError(f"Cannot write {label}: {str(error).rstrip('.')}.") from None
    for message in notices:
        notice(message.replace(path, label))
    return rendered
