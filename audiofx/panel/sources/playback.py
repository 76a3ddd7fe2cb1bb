"""Plays a file to the browser: reads it and runs the chain, a block at a time, on request."""

import threading
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import collect_notices
from audiofx.files import progress
from audiofx.files.formats import BY_EXTENSION, extension_of
from audiofx.files.metadata.transfer import read_metadata, speakers_of
from audiofx.files.reader import open_audio
from audiofx.live.engine import Engine
from audiofx.panel.library import LibraryFile
from audiofx.panel.sources.source import MakeMonitor, PanelSource
from audiofx.pipelines.base import attend
from audiofx.pipelines.routing import spread
from audiofx.presets.channels import layout

_SPLICE_S = 0.005
_WAVEFORM_POINTS = 600


class FileSource(PanelSource):
    """A file as the source. It plays while it has a `listener`, the tab that gets the sound."""

    def __init__(self, entry: LibraryFile, make_monitor: MakeMonitor, loop: bool = False) -> None:
        self.entry, self.name, self.loop = entry, entry.name, loop
        self.listener: object | None = None
        self._fault = ""
        with ExitStack() as stack:
            self._audio = audio = stack.enter_context(open_audio(entry.path))
            self._channels = speakers_of(read_metadata(audio), audio.channels)
            audio.read(1)  # refuses a header with nothing after it
            audio.seek(0)
            self.monitor = monitor = make_monitor(audio.rate_hz, self._channels)
            # The sound card's engine gives the browser the same downmix and safety limiter.
            same = monitor.out_channels == audio.channels
            stereo = spread(self._channels if same else monitor.out_channels, 2)
            self._engine = Engine(monitor, np.eye(monitor.channels), stereo, monitor.channels)
            self._closing = stack.pop_all()
        self._reading = threading.Lock()
        self._frames: int = audio.expected_frames or 0
        self._wanted: list[int] = []
        self._splice: Floats = np.empty((0, audio.channels))
        self._waveform: list[float] = []
        self._scanning = progress.Progress(entry.name)
        self._scanner = threading.Thread(target=self._scan, daemon=True)
        self._scanner.start()

    @property
    def playing(self) -> bool:
        return self.listener is not None

    @property
    def speakers(self) -> list[str]:
        return layout(self._channels)

    @property
    def fault(self) -> str:
        return self._fault

    def describe(self) -> dict[str, Any]:
        container = BY_EXTENSION.get(extension_of(self.name), BY_EXTENSION["flac"])
        return super().describe() | dict(
            kind="file",
            id=self.entry.id,
            loop=self.loop,
            extension=container.extensions[0],
            duration_s=self._frames / self.monitor.rate_hz,
            waveform=self._waveform,
        )

    def progress(self) -> dict[str, Any]:
        frame = (self._wanted[-1:] or [self._audio.position])[0]
        return dict(position_s=round(frame / self.monitor.rate_hz, 1))

    def mute(self, on: bool) -> None:
        self._engine.volume.move(up=not on)

    def seek(self, position_s: float) -> None:
        """Ask for a position. The next `render` seeks, which in some formats is slow."""
        self._wanted.append(round(min(max(position_s * self.monitor.rate_hz, 0), self._frames)))

    def render(self, frames: int, listener: object) -> bytes:
        """Return the next stereo frames as float32, or nothing if another tab has taken over."""
        with self._reading, collect_notices():  # `_scan` has reported the file's flaws
            if listener is not self.listener:
                return b""
            try:
                block = self._read(frames)
                attend(self.monitor)
            except AudiofxError as error:
                self._fault, self.listener = str(error), None
                return b""
            out = np.empty((len(block), 2), np.float32)
            self._engine.kernel(block.astype(np.float32), out)
            return out.tobytes()

    def _read(self, frames: int) -> Floats:
        audio = self._audio
        if count := len(self._wanted):
            self._splice = audio.read(round(_SPLICE_S * audio.rate_hz))
            audio.seek(self._wanted[count - 1])
            del self._wanted[:count]
        block = audio.read(frames)
        while len(block) < frames:
            audio.seek(0)
            if not self.loop:
                self.listener = None
                block = np.pad(block, ((0, self.monitor.delay_frames), (0, 0)))  # its end is late
                break
            block = np.concatenate([block, audio.read(frames - len(block))])
        # A jump fades from what would have followed, so that it does not click.
        old, self._splice = self._splice[: len(block)], self._splice[:0]
        block[: len(old)] += (old - block[: len(old)]) * np.linspace(1, 0, len(old))[:, None]
        return block

    def _scan(self) -> None:
        """Read the whole file once, for its waveform, its true length and any damage."""
        with suppress(progress.Stopped), progress.watching(self._scanning):
            try:
                with collect_notices() as flaws, open_audio(self.entry.path) as audio:
                    size = max(1, (self._frames or 60 * audio.rate_hz) // (4 * _WAVEFORM_POINTS))
                    peaks = [abs(block).max() for block in audio.blocks(min(size, 1 << 16))]
            except AudiofxError as error:
                self._fault = str(error)
                return
            parts = np.array_split(peaks, min(len(peaks), _WAVEFORM_POINTS))
            outline = np.array([part.mean() for part in parts])
            self._waveform = (outline / (outline.max() or 1)).round(2).tolist()
            self._frames, self._fault = audio.position, " ".join(flaws)

    def close(self) -> None:
        self.listener = None
        self._scanning.stop.set()
        self._scanner.join()
        with self._reading:
            self._closing.close()
