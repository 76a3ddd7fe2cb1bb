"""File playback and recording in a live run, on threads so that the disk cannot stall audio."""

import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.files.blocks import Resampler, resampled
from audiofx.files.reader import AudioReader
from audiofx.kernels.ring import ENDED, LOST, Ring
from audiofx.pipelines.routing import spread

if TYPE_CHECKING:
    from audiofx.files.recording import Recording

PIECE_FRAMES = 4096

_AHEAD_S, _BEHIND_S = 2, 10
_POLL_S, _READ_AHEAD_POLL_S = 0.05, 0.25

_Shape: TypeAlias = tuple[float, int]  # a rate and a number of channels


class Worker:
    """A disk thread that fills or empties `ring` until `stop`. A failure is left in `error`."""

    def __init__(self, seconds: float, rate_hz: float, channels: int) -> None:
        self.ring = Ring(round(seconds * rate_hz), channels)
        self.error: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._guarded, name="audiofx-disk", daemon=True)

    def _guarded(self) -> None:
        try:
            self._work()
        except Exception as error:
            self.error = error
        self.ring.marks[ENDED] = 1

    def _work(self) -> None:
        raise NotImplementedError

    def stop(self, timeout_s: float | None = None) -> bool:
        """End the thread, and return whether it ended in time."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not self._thread.is_alive()


class ReadAhead(Worker):
    """The thread that reads a pipeline's sidechain files ahead, by calling `attend`."""

    def __init__(self, attend: Callable[[], None]) -> None:
        super().__init__(0, 0, 0)
        self._attend = attend

    def start(self) -> None:
        """Start the thread, and return once enough is buffered to begin playing."""
        self._attend()
        self._thread.start()

    def _work(self) -> None:
        while not self._stopping.wait(_READ_AHEAD_POLL_S):
            self._attend()


class Player(Worker):
    """The thread that keeps a ring buffer filled from a file's `blocks`, and marks their end."""

    def __init__(self, blocks: Iterator[Floats], rate_hz: float, channels: int) -> None:
        super().__init__(_AHEAD_S, rate_hz, channels)
        self._blocks = blocks

    def start(self) -> None:
        """Start the thread, and return once enough is buffered to begin playing."""
        self._thread.start()
        while self._thread.is_alive() and self.ring.waiting < len(self.ring.data) // 8:
            self._thread.join(0.005)
        if self.error:
            raise self.error

    @property
    def finished(self) -> bool:
        """Whether the card has taken the last frame."""
        return bool(self.ring.marks[ENDED]) and not self.ring.waiting

    def _work(self) -> None:
        for block in self._blocks:
            while len(block):
                room = self.ring.room
                self.ring.write(block[:room])
                block = block[room:]
                if self._stopping.wait(_POLL_S if len(block) else 0):
                    return


class _Take:
    """One engine's part of a recording, converted to the recording's rate and channels.

    The latency, `delay_frames`, is cut from its start, as from any file that audiofx writes.
    """

    def __init__(self, ring: Ring, rate_hz: float, delay_frames: int, shape: _Shape) -> None:
        self.ring, self.rate_hz, self._early = ring, rate_hz, delay_frames
        (file_hz, channels), own = shape, ring.data.shape[1]
        self._gains = None if own == channels else spread(own, channels).T
        self._resampler = None if rate_hz == file_hz else Resampler(rate_hz, file_hz, channels)

    def read(self, last: bool) -> Floats:
        block, early = self.ring.read(), self._early
        self._early = max(early - len(block), 0)
        block = block[early:] if self._gains is None else block[early:] @ self._gains
        if self._resampler:
            block = self._resampler.process(block.astype(np.float64))
            block = np.concatenate([block, self._resampler.finish()]) if last else block
        return block


class Recorder(Worker):
    """The thread that writes a ring buffer to a file. If the disk fails, the sound carries on."""

    def __init__(self, rate_hz: float, channels: int, delay_frames: int) -> None:
        super().__init__(_BEHIND_S, rate_hz, channels)
        self._shape, self._lost_s = (rate_hz, channels), 0.0
        self._takes = [_Take(self.ring, rate_hz, delay_frames, self._shape)]

    def start(self, recording: "Recording") -> None:
        self._recording = recording
        self._thread.start()

    def follow(self, rate_hz: float, channels: int, delay_frames: int) -> Ring:
        """Return a new `ring` for a rebuilt engine. Nothing more may be written to the old one."""
        self.ring = Ring(round(_BEHIND_S * rate_hz), channels)
        self._takes.append(_Take(self.ring, rate_hz, delay_frames, self._shape))
        if (rate_hz, channels) != self._shape:
            file_hz, kept = self._shape
            notice(f"The recording is converted to its own {kept} channels at {file_hz:g} Hz.")
        return self.ring

    def _write(self, recording: "Recording", last: bool) -> None:
        while len(self._takes) > 1 or (last and self._takes):
            take = self._takes.pop(0)
            recording.write(take.read(last=True))
            self._lost_s += take.ring.marks[LOST] / take.rate_hz
        if self._takes:
            recording.write(self._takes[0].read(last=False))

    def _work(self) -> None:
        try:
            with self._recording as recording:
                while not self._stopping.wait(_POLL_S):
                    self._write(recording, last=False)
                self._write(recording, last=True)
        except AudiofxError as error:
            notice(f"The recording has stopped, but the sound carries on. {error}")
            raise
        if self._lost_s:
            raise AudiofxError(
                f"{recording.path} lacks {self._lost_s:.2f} s of sound, because the disk was too "
                "slow; record to a faster one."
            )


def blocks_of(audio: AudioReader, rate_hz: float, loop: bool) -> Iterator[Floats]:
    """Return a file's blocks at the card's rate: once, or for ever."""

    def once() -> Iterator[Floats]:
        audio.seek(0)
        return resampled(audio.blocks(PIECE_FRAMES), audio.rate_hz, rate_hz, audio.channels)

    def forever() -> Iterator[Floats]:
        from audiofx.pipelines.looping import Loop

        looped = Loop(once, rate_hz)
        while True:
            yield looped.read(PIECE_FRAMES)

    if loop and not audio.seekable:
        raise SettingError(
            f"Cannot loop {audio.name}; save it to a file, or leave out {named('loop')}."
        )
    return forever() if loop else once()
