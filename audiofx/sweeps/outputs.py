"""Names and writes a sweep measurement's files: several, as REW reads only one table from each.

`room.txt` is the average of all, and names `room-L.txt` and `room-R.txt`, which `correct` follows.
`room-L-2.txt` is one position. Impulse responses have a channel for each loudspeaker, and a file
for each position: `ir.wav`, `ir-2.wav`.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.output import check_output, replacing
from audiofx.files import formats
from audiofx.files.options import OutputOptions
from audiofx.files.reader import PathName
from audiofx.files.writer import check_target
from audiofx.rendering.render import write_audio
from audiofx.sweeps.results import Measurement
from audiofx.sweeps.takes import Take

_Key = tuple[str | None, int | None]  # a loudspeaker and a position; None is all of them


class Outputs:
    """Writes a measurement's files. Their names are checked before anything is played."""

    def __init__(
        self,
        target: PathName | None,
        impulse: PathName | None,
        force: bool,
        inputs: Sequence[object],
    ) -> None:
        self._target, self._impulse = (None if p is None else Path(p) for p in (target, impulse))
        self._inputs = [os.path.realpath(p) for p in inputs if isinstance(p, str | os.PathLike)]
        is_wav = self._impulse and self._impulse.suffix.lower() == ".wav"
        self._options = OutputOptions(subtype="FLOAT" if is_wav else None, force=force)
        if self._target and formats.extension_of(str(target)) in formats.BY_EXTENSION:
            raise SettingError(
                f"The response is text, so name it as room.txt and not {target}; "
                f"{named('impulse')} writes audio."
            )
        self.check([None], 1)

    def check(self, speakers: Sequence[str | None], positions: int) -> None:
        texts, impulses = self._texts(speakers, positions).values(), self._impulses(positions)
        for path in *texts, *impulses:
            if os.path.realpath(path) in self._inputs:
                raise SettingError(f"Writing {path} would destroy an input; name another file.")
            check_output(path, self._options.force)
        for path in impulses:
            check_target(str(path), self._options)

    def _texts(self, speakers: Sequence[str | None], positions: int) -> dict[_Key, Path]:
        if not (target := self._target):
            return {}
        sides: list[str | None] = [each for each in speakers if each] if len(speakers) > 1 else []
        keys: list[_Key] = [(None, None), *((each, None) for each in sides)]
        if positions > 1:
            keys += [(each, n + 1) for each in sides or [None] for n in range(positions)]
        return {key: _beside(target, *key) for key in keys}

    def _impulses(self, positions: int) -> list[Path]:
        path = self._impulse
        return [_beside(path, n + 1 if n else None) for n in range(positions)] if path else []

    def write(self, result: Measurement) -> tuple[str, ...]:
        """Write the files and return their names, the main one first."""
        positions = max(take.position for take in result.takes)
        self.check(result.speakers, positions)
        texts, impulses = self._texts(result.speakers, positions), self._impulses(positions)
        parts = [f"Loudspeaker {s}: {path.name}" for (s, n), path in texts.items() if s and not n]
        written: list[Path] = []
        for (speaker, position), path in reversed(texts.items()):  # the main one names the others
            part = result.of(speaker) if speaker else result
            if takes := tuple(take for take in part.takes if position in (None, take.position)):
                more = [f"Position: {position}"] if position else [] if speaker else parts
                with replacing(path, self._options.force) as temporary:
                    temporary.write_text(replace(part, takes=takes).text(more), "utf-8")
                written.insert(0, path)
        for position, path in enumerate(impulses, 1):
            self._write_impulse(path, [t for t in result.takes if t.position == position])
        return tuple(map(str, written + impulses))

    def _write_impulse(self, path: Path, takes: list[Take]) -> None:
        frames = min(len(take.impulse) for take in takes)
        audio = np.column_stack([take.impulse[:frames] for take in takes])
        write_audio(path, audio, takes[0].rate_hz, self._options)


def _beside(path: Path, *parts: object) -> Path:
    suffix = "".join(f"-{part}" for part in parts if part)
    return path.with_stem(path.stem + suffix) if suffix else path
