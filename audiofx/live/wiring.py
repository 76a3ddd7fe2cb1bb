"""Chooses a live run's devices, sample rate and channel routing from its settings and defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import collect_notices, notice
from audiofx.files.reader import AudioReader
from audiofx.live.checks import refuse_cable
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.routing import spread
from audiofx.soundcard.devices import Device, find, refuse_loop
from audiofx.soundcard.routing import checked, picking
from audiofx.soundcard.streams import Port, check_rate

Maker: TypeAlias = Callable[[float, int], Pipeline]


class Wiring(NamedTuple):
    """A pipeline with its devices and routing. The gains and `voices` are those of `Engine`."""

    pipeline: Pipeline
    source: Port | None
    sink: Port | None
    inputs: Floats
    outputs: Floats
    voices: int

    @property
    def width(self) -> int:
        """The channels of the result."""
        return int(self.outputs.shape[1])


@dataclass(frozen=True)
class StreamSettings:
    """The device settings of `Live`. `sidechain_channel` feeds the pipeline's second input."""

    input: int | str | Device | None
    output: int | str | Device | None
    rate_hz: float | None
    channels: int | None
    input_channels: Sequence[int] | None
    output_channels: Sequence[int] | None
    sidechain_channel: int | None
    played: AudioReader | None = None
    feedback_guard: bool = True


class _Shape(NamedTuple):
    rate_hz: float
    channels: int
    picked: list[int]  # the source's channels, without the sidechain


def wire(make: Pipeline | Maker, requested: StreamSettings) -> Wiring:
    """Choose the devices, and make the pipeline to suit them."""
    source = requested.played or find(requested.input, "input")
    needs_output = requested.played or requested.output is not None or requested.output_channels
    missing, sink = None, None
    try:
        sink = find(requested.output, "output")
    except AudiofxError as error:
        if needs_output:
            raise
        missing = error
    shape = _shape(make, requested, source, sink, metering=False)
    with collect_notices() as notices:
        pipeline = _made(make, shape)
    # An analyzer, whose rate and channels must not depend on the output.
    if not pipeline.out_channels:
        sink = sink if needs_output else None
        first, shape = shape, _shape(make, requested, source, sink, metering=True)
        if shape != first:
            pipeline, notices = _made(make, shape), []
    elif missing:
        raise missing
    sink = sink and sink.at(pipeline.rate_hz)
    reached = source.at(pipeline.rate_hz) if isinstance(source, Device) else source
    wiring = _connect(pipeline, shape, requested, reached, sink)
    if sink and isinstance(source, Device) and requested.feedback_guard:
        refuse_loop(source, sink)
        if set(shape.picked) & set(np.flatnonzero(wiring.outputs.any(axis=1)) + 1):
            refuse_cable(source.name, sink.name)
    bridged = sink and isinstance(source, Device) and not source.shares_clock(sink)
    ports = [wiring.sink] if bridged else [wiring.source, wiring.sink]
    check_rate([port for port in ports if port], pipeline.rate_hz)
    for message in notices:
        notice(message)
    if isinstance(source, Device) and sink and source.default and sink.default:
        notice(
            "The default microphone feeds the default speakers, which can howl with feedback: "
            "use headphones, or turn the volume down first."
        )
    return wiring


def _shape(
    make: Pipeline | Maker,
    requested: StreamSettings,
    source: Device | AudioReader,
    sink: Device | None,
    metering: bool,
) -> _Shape:
    rate_hz, channels = requested.rate_hz, requested.channels
    extra = int(requested.sidechain_channel is not None)
    if isinstance(make, Pipeline):
        rate_hz, channels = rate_hz or make.rate_hz, channels or make.channels - extra
    room = 0 if metering or not sink else len(_outputs(requested, sink, sink.channels))
    if requested.input_channels is not None:
        picked = checked(requested.input_channels, source.channels, _name(source))
    elif not isinstance(source, Device):
        picked = list(range(1, source.channels + 1))
    else:
        usual = min(source.usual_channels, max(room, 2)) if room else source.usual_channels
        count = 1 if source.channels == 1 else max(channels or usual, 2)
        picked = checked(range(1, count + 1), source.channels, _name(source))
    if requested.sidechain_channel is not None:
        checked(requested.sidechain_channel, source.channels, _name(source))
        picked = [number for number in picked if number != requested.sidechain_channel]
        if not picked:
            raise SettingError(
                f"Channel {requested.sidechain_channel} of {_name(source)} cannot be both "
                "the sound and its second input; choose another."
            )
    # A mono source is doubled before the pipeline, so that settings for one side apply.
    channels = 1 if extra else channels or (min(max(len(picked), 2), room) or len(picked))
    return _Shape(rate_hz or (sink or source).rate_hz, channels + extra, picked)


def _made(make: Pipeline | Maker, shape: _Shape) -> Pipeline:
    pipeline = make(shape.rate_hz, shape.channels) if callable(make) else make
    if not isinstance(pipeline, Pipeline):
        raise SettingError(
            "Live takes a Chain, Equalizer, Analyzer, Vocoder or Filter, or a function that makes "
            f"one from a rate and a number of channels; not {type(pipeline).__name__}."
        )
    if pipeline.rate_hz != shape.rate_hz:
        raise SettingError(
            f"The pipeline is made for {pipeline.rate_hz:g} Hz, not {shape.rate_hz:g} Hz; make "
            "it for that rate."
        )
    return pipeline


def _connect(
    pipeline: Pipeline,
    shape: _Shape,
    requested: StreamSettings,
    source: Device | AudioReader,
    sink: Device | None,
) -> Wiring:
    sidechain = [] if requested.sidechain_channel is None else [requested.sidechain_channel]
    voices = pipeline.channels - len(sidechain)
    if sidechain and pipeline.channels != shape.channels:
        raise SettingError(
            f"The sound and its second input are {shape.channels} channels, but the pipeline takes "
            f"{pipeline.channels}; give a Vocoder with carrier_channels=1."
        )
    picked, count = shape.picked, source.channels
    if isinstance(source, Device):
        picked, sidechain = source.places(picked), source.places(sidechain)
        count = source.opening(max(picked + sidechain))
    if len(shape.picked) > max(voices, 2):
        notice(f"{len(shape.picked)} channels of {_name(source)} are mixed down to {voices}.")
    inputs = np.zeros((pipeline.channels, count))
    inputs[:voices] = spread(len(shape.picked), voices) @ picking(picked, count)
    inputs[voices : voices + len(sidechain)] = picking(sidechain, count)
    width = pipeline.out_channels or pipeline.channels
    outputs, port = np.zeros((0, width)), None
    if sink:
        numbers = sink.places(_outputs(requested, sink, max(width, 2)))
        port = Port(sink, sink.opening(max(numbers)))
        outputs = picking(numbers, port.channels).T @ spread(width, len(numbers))
    heard = Port(source, count) if isinstance(source, Device) else None
    return Wiring(pipeline, heard, port, inputs, outputs, voices)


def _outputs(requested: StreamSettings, sink: Device, most: int) -> list[int]:
    if requested.output_channels is None:
        return list(range(1, min(most, sink.channels) + 1))
    return list(dict.fromkeys(checked(requested.output_channels, sink.channels, _name(sink))))


def _name(owner: Device | AudioReader) -> str:
    return f"the {owner.kind} {owner.name!r}" if isinstance(owner, Device) else owner.name
