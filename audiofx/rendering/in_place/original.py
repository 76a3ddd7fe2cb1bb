"""Verifies, before an input is overwritten in place, that the processed file loses nothing."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from audiofx.common.arrays import Floats
from audiofx.common.attributes import copy_attributes
from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.common.notices import Loss, notice, quietly
from audiofx.common.wording import counted
from audiofx.files.reader import open_audio
from audiofx.pipelines.base import Pipeline
from audiofx.rendering.in_place.end_loss import EndLossCheck


class Original:
    """An input that its output will overwrite, but only after checks that nothing is lost."""

    def __init__(self, file: BinaryIO, name: str, target: str) -> None:
        self._name, self._target, self._was = name, Path(target), os.fstat(file.fileno())
        self._frames = 0
        self._ending: EndLossCheck | None = None

    @staticmethod
    def is_at(target: str, file: BinaryIO) -> bool:
        if not os.path.isfile(target):
            return False
        return os.path.samestat(os.stat(target), os.fstat(file.fileno()))

    def watched(
        self, blocks: Iterable[Floats], rate_hz: int, make_pipeline: Callable[[], Pipeline]
    ) -> Iterator[Floats]:
        """Pass the input through, noting its last sound, which must not be delayed past the end."""
        self._ending = EndLossCheck(rate_hz, make_pipeline)
        return map(self._ending.watch, blocks)

    def counted(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Pass the output through, counting the frames that the new file must hold."""
        for block in blocks:
            self._frames += len(block)
            yield block

    def check_losses(self, notices: Iterable[str]) -> None:
        if losses := [each for each in notices if isinstance(each, Loss)]:
            raise self._refusal(" ".join(losses))

    def check_successor(self, path: Path) -> None:
        """Read the new file back, sync it and copy the attributes, or refuse to replace."""
        with quietly(), open_audio(path) as audio:
            read = sum(map(len, audio.blocks()))
        if read < self._frames:
            raise self._refusal(f"The new file gives back only {read} of {self._frames} frames.")
        if self._ending and (lost_s := self._ending.pushed_off_s(read / audio.rate_hz)):
            raise self._refusal(
                f"The effects delay its sound, and push the last {1000 * lost_s:.0f} ms of it off "
                f"the end. {named('tail', 'auto')} makes room for it, except between the tracks of "
                "an album."
            )
        with open(path, "r+b") as file:
            os.fsync(file.fileno())
        was, now = self._was, self._target.stat()
        if (was.st_size, was.st_mtime_ns) != (now.st_size, now.st_mtime_ns):
            raise self._refusal("Another program changed it while it was read.")
        if failed := copy_attributes(self._target, path):
            raise self._refusal(f"The new file cannot be given its {' and '.join(failed)}.")
        if (others := now.st_nlink - 1) > 0:
            notice(
                f"{self._name} had {counted(others, 'hard link')} to it, which the new "
                "file is not part of: other names keep the sound that they have."
            )

    def _refusal(self, why: str) -> AudiofxError:
        return AudiofxError(
            f"{self._name} is left as it is, since replacing it could lose something; write to "
            f"another name or folder. {why}"
        )
