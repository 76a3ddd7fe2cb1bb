"""Streams an audio file as an effect's sidechain input: resampled, and looped if need be."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices, notice
from audiofx.files.blocks import resampled
from audiofx.files.reader import open_audio
from audiofx.host.effect import AuxiliaryFile, AuxiliaryInput
from audiofx.host.settings import Settings
from audiofx.pipelines.looping import Loop

_PIECE_FRAMES = 8192


class Sidechain(AuxiliaryInput):
    """Declares an effect's sidechain input, when it is set as the effect's `sidechain`.

    The host then takes `setting=FILE` and `setting_channels='3 4'`, unless the effect declares
    `setting` itself. A file is silent after its end, or with `loop` it repeats.
    """

    def __init__(self, setting: str = "sidechain", *, loop: bool = False) -> None:
        self.setting, self.loop = setting, loop

    def open(self, path: Path, rate_hz: float, settings: Settings) -> AuxiliaryFile:
        return StreamedFile(path, rate_hz, self.loop)


class StreamedFile:
    """An audio file streamed at `rate_hz`. It is open only while `blocks` is being read."""

    def __init__(self, path: str | os.PathLike[str], rate_hz: float, loop: bool) -> None:
        self.path, self._rate_hz, self._loop = os.fspath(path), rate_hz, loop
        self._told: set[str] = set()
        self._round_frames = 0  # once it has been read to its end
        with collect_notices() as flaws, open_audio(self.path) as audio:
            self.channels, self.file_rate_hz = audio.channels, audio.rate_hz
            audio.read(1)  # refuses a header with nothing after it
        self._tell(flaws)

    def blocks(self, start: int) -> Generator[Floats, None, None]:
        """Yield (frames, channels) from frame `start` on."""
        if not self._loop:
            yield from self._once(start)
            return
        with ExitStack() as rounds:

            def next_round() -> Iterator[Floats]:
                rounds.close()
                return rounds.enter_context(closing(self._once(0)))

            looped = Loop(next_round, self._rate_hz)
            while start:
                start -= len(looped.read(min(start, _PIECE_FRAMES)))
                if looped.looped:  # from the second round on, all are alike
                    start %= self._round_frames
            while True:
                yield looped.read(_PIECE_FRAMES)

    def _select(self, block: Floats) -> Floats:
        """Return the channels of a block that are used. A subclass may pick or mix them."""
        return block

    def _once(self, start: int) -> Generator[Floats, None, None]:
        frames = 0
        with ExitStack() as stack:
            with collect_notices():  # these were given when it was first opened
                audio = stack.enter_context(open_audio(self.path))
            if audio.rate_hz == self._rate_hz and start < (audio.frames or 0):
                audio.seek(frames := start)
            selected = map(self._select, audio.blocks())
            blocks = resampled(selected, audio.rate_hz, self._rate_hz, self.channels)
            while (block := self._next(blocks)) is not None:
                yield block[max(start - frames, 0) :]
                frames += len(block)
        if self._loop and not frames:
            raise InputError(f"{self.path} holds no sound to loop; choose another file.")
        self._round_frames = frames

    def _next(self, blocks: Iterator[Floats]) -> Floats | None:
        with collect_notices() as flaws:
            block = next(blocks, None)
        self._tell(flaws)
        return block

    def _tell(self, flaws: list[str]) -> None:
        """Give each notice once, and not as a loss: the main input has lost nothing."""
        for message in flaws:
            if message not in self._told:
                self._told.add(message)
                notice(str(message))
