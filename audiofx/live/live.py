"""`Live`, the public class that runs any pipeline in real time on a sound card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, Unpack

from audiofx.analyzer import Analyzer
from audiofx.analyzer.bank import BandChoice
from audiofx.analyzer.keywords import AnalyzerKeywords
from audiofx.common.arguments import explaining
from audiofx.common.notices import collect_notices
from audiofx.files.reader import PathName
from audiofx.kernels.callback import Callback
from audiofx.live.checks import check_files, check_numbers
from audiofx.live.engine import Engine
from audiofx.live.stream_setup import StreamSetup
from audiofx.live.supervisor import Supervisor
from audiofx.live.wiring import Maker, StreamSettings
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.sidechain import WithFile
from audiofx.soundcard.devices import Device


@dataclass(frozen=True)
class Status:
    """How a live run is going.

    time_s: the sound processed so far. latency_s: from input to output: what drivers report, and
        `delay_s`, which the effects add.
    load: the share of each block's time that processing takes; `peak_load` is its recent worst.
    limiting_db: how far the safety limiter turns the sound down just now.
    fault: why the run, or its recording, failed.
    muted: whether the output is silenced, by `mute` or by the guard. feedback: the guard's reason.
    """

    running: bool
    time_s: float
    latency_s: float
    load: float
    peak_load: float
    dropouts: int
    limiting_db: float
    fault: str | None
    delay_s: float = 0.0
    muted: bool = False
    feedback: str | None = None


class Live:
    """Runs a pipeline from a sound card's input, or a file, to a card's output. It runs once.

    pipeline: a Chain, Equalizer, Analyzer, Vocoder or Filter, or a function that makes one from
        the device's rate and number of channels. Change it while it runs through `.pipeline`.
    input, output: a device's number or part of its name. An analyzer needs no output.
    blocksize, latency_ms: what to ask of the driver, the latter for each direction.
    channels: how many to process. input_channels, output_channels: which, counted from 1.
    play: a file, in place of the input. The run ends with it, unless `loop`.
    record: a WAV or FLAC file that keeps the output; `force` overwrites one.
    carrier: a vocoder's carrier file. carrier_channel: of that file, or else of the input.
    feedback_guard: refuse an input that is the output's monitor, and mute a howl until `resume`.
    """

    @explaining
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
        feedback_guard: bool = True,
    ) -> None:
        check_numbers(rate_hz, blocksize, latency_ms, channels)
        check_files(input, play, loop, record, force, carrier)
        if carrier is not None:
            from audiofx.files.carrier import with_carrier

            pipeline = with_carrier(pipeline, carrier, carrier_channel)
            channels, carrier_channel = 1, None
        chosen = channels, input_channels, output_channels, carrier_channel
        requested = StreamSettings(input, output, rate_hz, *chosen, feedback_guard=feedback_guard)
        setup = StreamSetup(pipeline, requested, play=play, loop=loop, record=record, force=force)
        self._run = Supervisor(
            setup, blocksize and int(blocksize), latency_ms and latency_ms / 1000
        )
        self._setup, self._streams, wiring = setup, setup.streams, setup.wiring
        self.pipeline, self.rate_hz = wiring.pipeline, wiring.pipeline.rate_hz
        if carrier is not None and isinstance(self.pipeline, WithFile):
            self.pipeline = self.pipeline.inner
        self.input, self.output = (
            port.device.name if port else None for port in (wiring.source, wiring.sink)
        )
        self.before: Analyzer | None = None
        self.after: Analyzer | None = None
        self._retired: list[tuple[int, object]] = []
        self._metering: dict[str, Any] = {}

    @property
    def _engine(self) -> Engine:
        return self._setup.engine

    def _rebuild(self, make: Maker, input: Device, output: Device) -> None:
        self._setup.rebuild(make, input, output)
        self.pipeline = self._setup.wiring.pipeline
        self.rate_hz = self.pipeline.rate_hz
        if self._metering:
            self.set_meters(**self._metering)

    def start(self) -> None:
        """Open the devices, and return once sound flows."""
        self._run.start()

    def stop(self) -> None:
        """Fade out, close the devices and finish the recording. It neither raises nor hangs."""
        self._run.stop()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for the run to end, and return whether it has. If it failed, raise the fault."""
        return self._run.wait(timeout_s)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._run.stop(abandoned=kind is not None and issubclass(kind, Exception))
        if kind is None:
            self.wait()

    @property
    def bypass(self) -> bool:
        """Set this to crossfade to the unprocessed sound, and back."""
        return self._engine.bypass.is_on

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._engine.bypass.set(bypass)

    @property
    def mute(self) -> bool:
        """Set this to fade the output to silence, and back. Meters and the recording go on."""
        return not (self._engine.volume.up or self._run.stopping)

    @mute.setter
    def mute(self, mute: bool) -> None:
        if not self._run.stopping:
            self._engine.volume.move(up=not mute)

    def resume(self) -> None:
        """Let the sound through again, after feedback or `mute`."""
        self.mute = False
        if self._engine.guard:
            self._engine.guard.resume()

    def set_meters(self, bands: BandChoice = "third", **settings: Unpack[AnalyzerKeywords]) -> None:
        """Attach two analyzers: `before` to the pipeline's input, and `after` to the output."""
        with collect_notices():  # both would give the same notices
            before = Analyzer(self.rate_hz, self._setup.wiring.pipeline.channels, bands, **settings)
        width = self.pipeline.out_channels or self.pipeline.channels
        after = Analyzer(self.rate_hz, width, bands, **settings)
        self._metering = dict(bands=bands, **settings)
        old, self.before, self.after = (self.before, self.after), before, after
        self._engine.taps[:] = kernel_of(before).handle, kernel_of(after).handle
        # Keep the old analyzers alive: the block in progress may still be using them.
        now = int(self._streams.main.tally["blocks"])
        self._retired = [each for each in self._retired if each[0] + 2 > now] + [(now, old)]

    def status(self) -> Status:
        """Return the state of this moment. Any thread may ask."""
        tally, fault = self._streams.main.tally, self._run.fault
        delay_s = self.pipeline.delay_frames / self.rate_hz
        feedback = self._engine.guard.reason if self._engine.guard else None
        return Status(
            running=self._run.running,
            time_s=float(tally["frames"] / tally["rate_hz"]),
            latency_s=self._streams.latency_s + delay_s,
            load=float(tally["load"]),
            peak_load=float(tally["peak_load"]),
            dropouts=self._streams.dropouts + self._engine.starved,
            limiting_db=self._engine.limiter.reduction_db,
            fault=str(fault) if fault else None,
            delay_s=delay_s,
            muted=bool(feedback) or self.mute,
            feedback=feedback,
        )


def rebuild(live: Live, make: Maker, devices: Mapping[str, Device]) -> None:
    """Give a desktop's run a new pipeline, for these `devices`. If that fails, the old one stays.

    The mute, the bypass, the meters, the recording and the counts carry on.
    """
    live._rebuild(make, devices["input"], devices["output"])


def callback_of(live: Live) -> Callback:
    """Return the callback in which the pipeline runs."""
    return live._streams.main
