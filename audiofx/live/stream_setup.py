"""The set-up of a live run: builds, opens and closes its engine, streams, player and recorder."""

from contextlib import ExitStack
from dataclasses import replace

from audiofx.files.reader import PathName, open_audio
from audiofx.live.checks import refuse_recording_over
from audiofx.live.disk import Player, ReadAhead, Recorder, blocks_of
from audiofx.live.engine import Engine
from audiofx.live.warm_up import warm_up
from audiofx.live.wiring import Maker, StreamSettings, wire
from audiofx.pipelines.base import Pipeline, attend
from audiofx.pipelines.inspecting import files_read_by
from audiofx.soundcard.devices import Device
from audiofx.soundcard.streams import Streams

_PLAYER_WAIT_S = 0.25


class StreamSetup:
    """The engine, streams, player and recorder of one live run. The arguments are those of `Live`.

    Everything is compiled here, before any stream opens.
    """

    def __init__(
        self,
        make: Pipeline | Maker,
        requested: StreamSettings,
        *,
        play: PathName | None,
        loop: bool,
        record: PathName | None,
        force: bool,
    ) -> None:
        self._record, self._force, self._requested = record, force, requested
        self.player = self.recorder = None
        self._read_ahead = ReadAhead(lambda: attend(self.wiring.pipeline))
        with ExitStack() as files:
            played = None if play is None else files.enter_context(open_audio(play))
            self.wiring = wiring = wire(make, replace(requested, played=played))
            pipeline, rate_hz = wiring.pipeline, wiring.pipeline.rate_hz
            if played:
                self.player = Player(blocks_of(played, rate_hz, loop), rate_hz, played.channels)
            if record is not None:
                refuse_recording_over(record, files_read_by(pipeline))
                self.recorder = Recorder(rate_hz, wiring.width, pipeline.delay_frames)
            workers = self.player, self.recorder
            rings = (each.ring if each else None for each in workers)
            # A desktop's input is its programs' sound, which no output can reach.
            can_loop = wiring.source and wiring.sink and not wiring.source.device.opener
            gains, guarded = (wiring.inputs, wiring.outputs), can_loop and requested.feedback_guard
            self.engine = Engine(pipeline, *gains, wiring.voices, *rings, guarded=bool(guarded))
            self.streams = Streams(wiring.source, wiring.sink, rate_hz, self.engine.kernel)
            warm_up(pipeline)
            self._files = files.pop_all()

    def open(self, blocksize: int | None, latency_s: float | None) -> None:
        """Open the devices and the recording's file, and start the streams."""
        self._read_ahead.start()
        if self.player:
            self.player.start()
        self.streams.open(blocksize, latency_s)
        if self.recorder and self._record is not None:
            from audiofx.files.recording import Recording

            shape = self.wiring.pipeline.rate_hz, self.wiring.width
            self.recorder.start(Recording(self._record, *shape, None, self._force))
        self.streams.start()

    def rebuild(self, make: Maker, input: Device, output: Device) -> None:
        """Make the pipeline and the engine anew, for a desktop whose rate or channels have changed.

        Its stream stays open, and must run nothing until it has taken up `streams.main`.
        """
        wiring = wire(make, replace(self._requested, input=input, output=output, rate_hz=None))
        pipeline, ring = wiring.pipeline, None
        warm_up(pipeline)
        attend(pipeline)
        if self.recorder:
            ring = self.recorder.follow(pipeline.rate_hz, wiring.width, pipeline.delay_frames)
        engine = Engine(pipeline, wiring.inputs, wiring.outputs, wiring.voices, recorder=ring)
        ports = [port for port in (wiring.source, wiring.sink) if port]
        self.streams.rebind(ports, pipeline.rate_hz, engine.kernel)
        engine.bypass.set(self.engine.bypass.is_on)
        engine.volume.move(up=self.engine.volume.up)
        self.wiring, self.engine = wiring, engine

    def played_out(self) -> bool:
        """Return whether a played file has reached its end. If reading failed, raise the error."""
        if self._read_ahead.error:
            raise self._read_ahead.error
        if not (self.player and self.player.finished):
            return False
        if self.player.error:
            raise self.player.error
        return self.engine.drained

    def close(self, drain: bool) -> None:
        """Close everything; with `drain`, after the devices have played their buffered audio."""
        self.streams.close(drain)
        if self.recorder:
            self.recorder.stop()
        self._read_ahead.stop(_PLAYER_WAIT_S)
        # A player that is blocked on an idle pipe still needs its file, so that stays open.
        if not self.player or self.player.stop(_PLAYER_WAIT_S):
            self._files.close()
