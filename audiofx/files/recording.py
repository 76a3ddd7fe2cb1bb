"""Records live audio to WAV or FLAC, directly under its final name so that a crash loses little."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

from numpy.typing import ArrayLike

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.output import check_output
from audiofx.files import formats, writer
from audiofx.files.codecs.wav_encoder import WavEncoder
from audiofx.files.options import OutputOptions
from audiofx.files.reader import PathName
from audiofx.pipelines.base import as_frames, to_float

_SURVIVE_A_KILL = ("WAV", "RF64", "W64", "FLAC")


class Recording:
    """Records to WAV (float by default) or FLAC (24 bits), readable even if it is never closed.

    Integer samples past full scale are clipped.
    """

    def __init__(
        self,
        path: PathName,
        rate_hz: float,
        channels: int,
        subtype: str | None = None,
        force: bool = False,
    ) -> None:
        self.path, self.channels, self.frames = os.fspath(path), channels, 0
        container = formats.BY_EXTENSION.get(formats.extension_of(path))
        if container is None or container.name not in _SURVIVE_A_KILL:
            raise SettingError(f"Cannot record to {path}; name a .wav or .flac file.")
        check_output(path, force)
        source = "FLOAT" if "FLOAT" in container.subtypes else None
        encoding = writer.plan(self.path, rate_hz, channels, source, OutputOptions(subtype=subtype))
        with self._errors(), ExitStack() as stack:
            file = stack.enter_context(open(path, "w+b", buffering=0))
            self._encoder = writer.open_encoder(file, encoding)
            stack.callback(self._encoder.close)
            self._write = writer.feeder(self._encoder, encoding.subtype)
            self._open: ExitStack | None = stack.pop_all()

    def write(self, block: ArrayLike) -> None:
        """Add (frames, channels). It waits for the disk, so keep it off the audio thread."""
        samples = to_float(as_frames(block, self.channels))
        with self._errors():
            self._write(samples)
            if isinstance(self._encoder, WavEncoder):
                self._encoder.update_header()
        self.frames += len(samples)

    def close(self) -> None:
        stack, self._open = self._open, None
        if stack:
            with self._errors(), stack:
                self._encoder.finish()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = f" It holds the first {self.frames:,} frames." if self.frames else ""
            raise AudiofxError(
                f"Cannot write {self.path}: {error.strerror or error}.{kept}"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
