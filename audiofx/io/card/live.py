"""Runs any pipeline on a sound card."""

import atexit
import itertools
import os
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import collect_notices, notice
from audiofx.common.output import check_output
from audiofx.common.quantities import check_range
from audiofx.io.card.disk import PIECE_FRAMES, Player, Recorder, blocks_of
from audiofx.io.card.engine import Engine
from audiofx.io.card.streams import Streams
from audiofx.io.card.wiring import Maker, Wiring, Wishes, wire
from audiofx.io.files.carrier import FileCarrier
from audiofx.io.files.reader import AudioReader, PathName, open_audio
from audiofx.io.files.recording import Recording
from audiofx.pipelines.analyzer import Analyzer
from audiofx.pipelines.analyzer.bank import BandChoice
from audiofx.pipelines.base import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, Pipeline, kernel_of

_POLL_S = 0.02
_LONGEST_POLL_S = 0.25  # after Ctrl-Z or a laptop's sleep, the card has not been silent so long
_FADE_WAIT_S = 0.25


@dataclass(frozen=True)
class Status:
    """How a live run is going.

    time_s: the sound processed so far. latency_s: from input to output, as drivers report it.
    load: the share of each block's time that processing takes; `peak_load` is its recent worst.
    limiting_db: how far the safety limiter turns the sound down just now.
    fault: why the run, or its recording, failed.
    """

    running: bool
    time_s: float
    latency_s: float
    load: float
    peak_load: float
    dropouts: int
    limiting_db: float
    fault: str | None


class Live:
    """Runs a pipeline from a sound card's input, or a file, to a card's output. It runs once.

    pipeline: an Equalizer, Analyzer, Vocoder or Filter, or a function that makes one from the
        device's rate and number of channels. Change it while it runs through `.pipeline`.
    input, output: a device's number or part of its name. An analyzer needs no output.
    blocksize, latency_ms: what to ask of the driver, the latter for each direction.
    channels: how many to process. input_channels, output_channels: which, counted from 1.
    play: a file, in place of the input. The run ends with it, unless `loop`.
    record: a WAV or FLAC file that keeps the output; `force` overwrites one.
    carrier: a vocoder's carrier file. carrier_channel: of that file, or else of the input.
    """

    def __init__(
        self,
        pipeline: Pipeline | Maker,
        *,
        input: int | str | None = None,
        output: int | str | None = None,
        rate_hz: float | None = None,
        blocksize: int | None = None,
        latency_ms: float | None = None,
        channels: int | None = None,
        input_channels: Sequence[int] | None = None,
        output_channels: Sequence[int] | None = None,
        play: PathName | None = None,
        loop: bool = False,
        record: PathName | None = None,
        force: bool = False,
        carrier: PathName | None = None,
        carrier_channel: int | None = None,
    ) -> None:
        _check_numbers(rate_hz, blocksize, latency_ms, channels)
        _check_files(input, play, loop, record, force, carrier)
        self._buffering = blocksize and int(blocksize), latency_ms and latency_ms / 1000
        self._record, self._force = record, force
        with ExitStack() as files:
            played = None if play is None else files.enter_context(open_audio(play))
            sides = 0 if carrier is None else _sides_of(carrier, carrier_channel)
            chosen = channels, input_channels, output_channels, None if sides else carrier_channel
            wiring = wire(pipeline, Wishes(input, output, rate_hz, *chosen, sides, played))
            self.pipeline, self.rate_hz = wiring.pipeline, wiring.pipeline.rate_hz
            looped = None
            if carrier is not None:
                looped = files.enter_context(FileCarrier(carrier, self.rate_hz, carrier_channel))
            self._assemble(wiring, played, loop, looped)
            self._files = files.pop_all()
        self.before: Analyzer | None = None
        self.after: Analyzer | None = None
        self._retired: list[tuple[int, object]] = []
        self._fault: Exception | None = None
        self._starting = threading.Lock()
        self._begun, self._flowing, self._stopping, self._ended = (
            threading.Event() for _ in range(4)
        )

    def _assemble(
        self, wiring: Wiring, played: AudioReader | None, loop: bool, carrier: FileCarrier | None
    ) -> None:
        """Compile everything, before any stream opens."""
        rate_hz, source, sink = self.rate_hz, wiring.source, wiring.sink
        self.input, self.output = (port.device.name if port else None for port in (source, sink))
        self._width = wiring.outputs.shape[1]
        self._player = self._carrier = None
        if played:
            self._player = Player(blocks_of(played, rate_hz, loop), rate_hz, played.channels)
        if carrier:
            blocks = map(carrier.read, itertools.repeat(PIECE_FRAMES))
            self._carrier = Player(blocks, rate_hz, carrier.channels)
        self._players = [each for each in (self._player, self._carrier) if each]
        self._recorder = None if self._record is None else Recorder(rate_hz, self._width)
        workers = self._player, self._carrier, self._recorder
        rings = (each.ring if each else None for each in workers)
        self._engine = Engine(self.pipeline, wiring.inputs, wiring.outputs, wiring.voices, *rings)
        self._streams = Streams(source, sink, rate_hz, self._engine.kernel)
        if source and sink and source.device.default and sink.device.default:
            notice(
                "The default microphone feeds the default speakers, which can howl with feedback: "
                "use headphones, or turn the volume down first."
            )

    def start(self) -> None:
        """Open the devices, and return once sound flows."""
        with self._starting:
            if self._begun.is_set():
                raise AudiofxError("A Live runs only once; make another.")
            self._begun.set()
            try:
                self._open()
            except BaseException:
                self._close(drain=False)
                raise
            threading.Thread(target=self._supervise, name="audiofx-live", daemon=True).start()
        try:
            while not self._flowing.wait(_POLL_S) and not self.wait(0):
                pass
        except BaseException:
            self.stop()
            raise

    def _open(self) -> None:
        for player in self._players:
            player.start()
        self._streams.open(*self._buffering)
        if self._recorder and self._record is not None:
            self._recorder.start(
                Recording(self._record, self.rate_hz, self._width, None, self._force)
            )
        atexit.register(self.stop)
        self._streams.start()

    def stop(self) -> None:
        """Fade out, let the devices go and finish the recording. It neither raises nor hangs."""
        with self._starting:
            self._stopping.set()
            if not self._begun.is_set():
                self._begun.set()
                self._close(drain=False)
        self._ended.wait()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for the run to end, and return whether it has. If it failed, raise the fault."""
        while timeout_s is None and not self._ended.wait(_LONGEST_POLL_S):
            pass  # on Windows, Ctrl-C cannot interrupt an endless wait
        if self._ended.wait(timeout_s) and self._fault:
            raise self._fault
        return self._ended.is_set()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self.stop()
        if kind is None:
            self.wait()

    @property
    def bypass(self) -> bool:
        """Set this to crossfade to the unprocessed sound, and back."""
        return bool(self.pipeline.out_channels and not self._engine.wet.up)

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._engine.wet.move(up=bool(self.pipeline.out_channels and not bypass))

    def set_meters(self, bands: BandChoice = "third", **settings: Any) -> None:
        """Let two analyzers, `before` and `after`, hear the pipeline's input and the output."""
        with collect_notices():  # both would say the same
            before = Analyzer(self.rate_hz, self.pipeline.channels, bands, **settings)
        after = Analyzer(self.rate_hz, self._width, bands, **settings)
        old, self.before, self.after = (self.before, self.after), before, after
        self._engine.taps[:] = kernel_of(before).handle, kernel_of(after).handle
        # The block in progress may still be inside the old ones.
        now = int(self._streams.main.tally["blocks"])
        self._retired = [each for each in self._retired if each[0] + 2 > now] + [(now, old)]

    def status(self) -> Status:
        """Return the state of this moment. Any thread may ask."""
        tally = self._streams.main.tally
        fault = self._fault or (self._recorder and self._recorder.error)
        return Status(
            running=self._flowing.is_set() and not self._ended.is_set(),
            time_s=float(tally["frames"] / self.rate_hz),
            latency_s=self._streams.latency_s,
            load=float(tally["load"]),
            peak_load=float(tally["peak_load"]),
            dropouts=self._streams.dropouts + self._engine.starved,
            limiting_db=self._engine.limiter.reduction_db,
            fault=str(fault) if fault else None,
        )

    def _supervise(self) -> None:
        try:
            self._watch()
            self._fade_out()
        except Exception as error:
            self._fault = error
        finally:
            self._close(drain=not self._fault)

    def _watch(self) -> None:
        then = time.monotonic()
        while not self._stopping.wait(_POLL_S):
            now = time.monotonic()
            self._streams.check(min(now - then, _LONGEST_POLL_S))
            then = now
            if self._streams.flowing and not self._engine.volume.moving:
                self._flowing.set()
            for player in self._players:
                if player.finished and player.error:
                    raise player.error
                if player.finished:
                    return

    def _fade_out(self) -> None:
        self._engine.volume.move(up=False)
        deadline = time.monotonic() + _FADE_WAIT_S
        while self._engine.volume.moving and time.monotonic() < deadline:
            if self._player and self._player.finished:
                return
            time.sleep(_POLL_S / 4)

    def _close(self, drain: bool) -> None:
        try:
            self._streams.close(drain)
            if self._recorder:
                self._recorder.stop()
                self._fault = self._fault or self._recorder.error
            # A player that waits on a silent pipe keeps its file.
            if all([player.stop(_LONGEST_POLL_S) for player in self._players]):  # noqa: C419
                self._files.close()
        finally:
            atexit.unregister(self.stop)
            self._ended.set()


def _check_numbers(
    rate_hz: float | None, blocksize: int | None, latency_ms: float | None, channels: int | None
) -> None:
    for name, value, low, high, unit in (
        ("The sample rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, "Hz"),
        ("The block size", blocksize or None, 16, 16_384, "frames"),
        ("The latency", latency_ms, 0.1, 1000, "ms"),
        ("The number of channels", channels, 1, MAX_CHANNELS, ""),
    ):
        if value is not None:
            check_range(name, value, low, high, unit)


def _check_files(
    input: int | str | None,
    play: PathName | None,
    loop: bool,
    record: PathName | None,
    force: bool,
    carrier: PathName | None,
) -> None:
    if loop and play is None:
        raise SettingError("--loop repeats a file; name one with --play.")
    if play is not None and input is not None:
        notice(f"The input {input!r} is not used: --play takes its place.")
    if record is not None:
        for path in play, carrier:
            if path and all(map(os.path.exists, (path, record))) and os.path.samefile(path, record):
                raise SettingError(f"Recording to {record} would destroy it; name another file.")
        check_output(record, force)


def _sides_of(carrier: PathName, channel: int | None) -> int:
    """The pipeline must be made before the rate is certain, and for these channels."""
    with collect_notices(), FileCarrier(carrier, MIN_RATE_HZ, channel) as probe:
        return probe.channels
