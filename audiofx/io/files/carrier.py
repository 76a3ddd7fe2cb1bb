"""An audio file as a vocoder's carrier: streamed, resampled and looped."""

import os
from collections.abc import Generator, Iterable
from typing import Self

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.io.files.formats import is_stream
from audiofx.io.files.reader import open_audio
from audiofx.io.files.stages import Resampler, through
from audiofx.pipelines.vocoder.looping import Loop

_MAX_HELD_FRAMES = 300 * 48_000
_FULL_RANGE_HZ = 22_000  # from this rate on, the bands cover all of speech


class FileCarrier:
    """Gives mono or stereo frames at `rate_hz` for ever. `channel`, from 1, picks just one."""

    def __init__(
        self, path: str | os.PathLike[str], rate_hz: float, channel: int | None = None
    ) -> None:
        self._path, self._rate_hz, self._channel = os.fspath(path), rate_hz, channel
        if is_stream(self._path):
            raise SettingError(f"The carrier {path} is a stream, which cannot loop; give a file.")
        with open_audio(self._path) as audio:
            self._check(audio.rate_hz, audio.channels)
        self._round = self._blocks()
        self._loop = Loop(self._again, rate_hz)
        self.channels = self._loop.channels

    def read(self, frames: int) -> Floats:
        """Return the next (frames, channels). This decodes: keep it out of a callback."""
        return self._loop.read(frames)

    def two_rounds(self) -> Floats:
        """Return, in place of reading, the first round and then the one that repeats."""
        frames = 0
        for block in self._blocks():
            frames += len(block)
            if frames > _MAX_HELD_FRAMES:
                raise InputError(
                    f"The carrier {self._path} is longer than a chain holds; cut it to "
                    f"{_MAX_HELD_FRAMES // self._rate_hz:.0f} s, or use `audiofx vocode`."
                )
        rounds = self.read(2 * frames)
        rounds.flags.writeable = False
        return rounds

    def close(self) -> None:
        self._round.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _check(self, rate_hz: float, channels: int) -> None:
        if self._channel and self._channel > channels:
            raise SettingError(
                f"The carrier {self._path} has no channel {self._channel}; it has {channels}."
            )
        if channels > 2 and not self._channel:
            notice(
                f"The {channels} channels of the carrier {self._path} are mixed to mono; "
                "--carrier-channel picks one."
            )
        lower_hz = min(rate_hz, self._rate_hz)
        if rate_hz != self._rate_hz and lower_hz < _FULL_RANGE_HZ:
            limited, better = (
                ("the result has no sound", "voice")
                if rate_hz > self._rate_hz
                else ("it has no sound of its own", "carrier")
            )
            notice(
                f"The carrier is resampled from {rate_hz:g} Hz to the voice's rate of "
                f"{self._rate_hz:g} Hz, and {limited} above {lower_hz / 2:g} Hz. A {better} "
                "recorded at a higher rate gives clearer consonants."
            )

    def _again(self) -> Generator[Floats, None, None]:
        self._round = self._blocks()
        return self._round

    def _blocks(self) -> Generator[Floats, None, None]:
        frames = 0
        with open_audio(self._path) as audio:
            blocks: Iterable[Floats] = map(self._narrowed, audio.blocks())
            if audio.rate_hz != self._rate_hz:
                channels = 2 if audio.channels == 2 and not self._channel else 1
                blocks = through(Resampler(audio.rate_hz, self._rate_hz, channels), blocks)
            for block in blocks:
                frames += len(block)
                yield block
        if not frames:
            raise InputError(f"The carrier {self._path} holds no sound; choose another.")

    def _narrowed(self, block: Floats) -> Floats:
        if self._channel:
            return block[:, [self._channel - 1]]
        return block if block.shape[1] <= 2 else block.mean(axis=1, keepdims=True)
