"""Streams an audio file as a vocoder's carrier: mono or stereo, resampled and looped."""

import os
from collections.abc import Callable

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.files.formats import is_stream
from audiofx.files.sidechain import StreamedFile
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.sidechain import WithFile

_FULL_RANGE_HZ = 22_000  # from this rate on, the bands cover all of speech


class FileCarrier(StreamedFile):
    """A looped carrier file. `channel`, from 1, picks one channel; over two are mixed to mono."""

    def __init__(
        self, path: str | os.PathLike[str], rate_hz: float, channel: int | None = None
    ) -> None:
        if is_stream(os.fspath(path)):
            raise SettingError(f"The carrier {path} is a stream, which cannot loop; give a file.")
        super().__init__(path, rate_hz, loop=True)
        if channel and channel > self.channels:
            raise SettingError(
                f"The carrier {path} has no channel {channel}; it has {self.channels}."
            )
        if self.channels > 2 and not channel:
            notice(
                f"The {self.channels} channels of the carrier {path} are mixed to mono; "
                f"{named('carrier_channel')} picks one."
            )
        self._channel, self.channels = channel, 2 if self.channels == 2 and not channel else 1
        _tell_of_resampling(self.file_rate_hz, rate_hz)

    def _select(self, block: Floats) -> Floats:
        if self._channel:
            return block[:, [self._channel - 1]]
        return block if block.shape[1] <= 2 else block.mean(axis=1, keepdims=True)


def with_carrier(
    vocoder: Pipeline | Callable[[float, int], Pipeline],
    path: str | os.PathLike[str],
    channel: int | None,
) -> Pipeline | Callable[[float, int], Pipeline]:
    """Give a vocoder, or a function that makes one, this carrier. It then takes only the voice."""

    def make(rate_hz: float, channels: int = 1) -> Pipeline:
        file = FileCarrier(path, rate_hz, channel)
        made = vocoder(rate_hz, 1 + file.channels) if callable(vocoder) else vocoder
        if not isinstance(made, Pipeline) or made.rate_hz != rate_hz:
            return made  # which the caller refuses
        if made.channels != 1 + file.channels:
            raise SettingError(
                f"A voice and this carrier are {1 + file.channels} channels, but the pipeline "
                f"takes {made.channels}; give a Vocoder with carrier_channels={file.channels}."
            )
        return WithFile(made, file)

    return make(vocoder.rate_hz) if isinstance(vocoder, Pipeline) else make


def _tell_of_resampling(carrier_hz: float, voice_hz: float) -> None:
    lower_hz = min(carrier_hz, voice_hz)
    if carrier_hz != voice_hz and lower_hz < _FULL_RANGE_HZ:
        limited, better = (
            ("the result has no sound", "voice")
            if carrier_hz > voice_hz
            else ("it has no sound of its own", "carrier")
        )
        notice(
            f"The carrier is resampled from {carrier_hz:g} Hz to the voice's rate of "
            f"{voice_hz:g} Hz, and {limited} above {lower_hz / 2:g} Hz. A {better} "
            "recorded at a higher rate gives clearer consonants."
        )
