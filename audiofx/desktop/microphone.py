"""The virtual microphone: offers the processed input as a device that other programs can record.

    the real microphone -> audiofx's node -> the source "audiofx microphone" -> a calling program

On PipeWire that source belongs to audiofx's connection, so the server removes it when the process
ends, however it ends. On Windows and macOS a loopback driver (a virtual cable) is used instead.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import status
from audiofx.desktop import places
from audiofx.soundcard.devices import PIPEWIRE, Device, find
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.pulse import Endpoint, ServerGone

NAME, LABEL = "audiofx-mic", "audiofx microphone"

_PATIENCE_S, _POLL_S = 5.0, 0.01
_PROPERTIES = {
    "factory.name": "support.null-audio-sink",
    "media.class": "Audio/Source/Virtual",
    "node.name": NAME,
    "node.description": LABEL,
    "priority.driver": 0,
    "priority.session": 0,  # it becomes the default only if the user picks it
}


def real_microphone(wanted: int | str | None) -> Device:
    """Return the input to process. Choose it before the virtual one exists."""
    source = find(wanted, "input")
    if (cable := places.cable()) and places.is_named(source, cable.heard):
        raise SettingError(
            f"The input {source.name!r} is the virtual microphone itself; give {named('input')} "
            "the real one."
        )
    if wanted is None and source.endpoint and source.endpoint.monitors:
        raise AudiofxError(
            f"There is no microphone, only {source.name!r}; connect one, or name it with "
            f"{named('input')}."
        )
    return replace(source, default=False)


def check_server() -> None:
    """Refuse a system that cannot provide a virtual microphone."""
    if cable := places.cable():
        places.cable_end(cable, "output", "A virtual microphone")
    else:
        _connect().close()


@contextmanager
def virtual_microphone(channels: int) -> Iterator[Device]:
    """Yield an output of one channel or two, whose sound other programs can record."""
    if cable := places.cable():
        output = places.cable_end(cable, "output", "A virtual microphone")
        status(f"Choose {cable.heard!r} as the microphone in the calling program.")
        yield output
        return
    with _connect() as graph:
        if graph.node(NAME) is not None:
            raise AudiofxError(
                "audiofx already offers a virtual microphone; stop that one first, with Ctrl-C or "
                "`audiofx desktop disable --virtual-mic`."
            )
        shape = {"audio.position": "MONO" if channels == 1 else "FL,FR", "audio.channels": channels}
        graph.create("adapter", "Node", _PROPERTIES | shape)
        _await_ports(graph, channels)
        status(f"Choose {LABEL!r} as the microphone in the calling program.")
        end = Endpoint("output", NAME, LABEL, channels=channels, rate_hz=graph.rate_hz)
        yield Device(-1, LABEL, PIPEWIRE, "output", channels, graph.rate_hz, 0.0, False, end, True)


def _connect() -> Graph:
    try:
        return Graph()
    except ServerGone:
        raise AudiofxError(
            "A virtual microphone needs PipeWire, which does not answer; install and start "
            "pipewire, pipewire-pulse and wireplumber."
        ) from None


def _await_ports(graph: Graph, channels: int) -> None:
    """Wait until the session manager has given the new node its ports."""
    deadline = time.monotonic() + _PATIENCE_S
    while len(graph.ports(graph.node(NAME), "in")) < channels:
        if time.monotonic() > deadline:
            raise AudiofxError(
                "PipeWire does not set up the virtual microphone; check that its session manager, "
                "WirePlumber, is running."
            )
        time.sleep(_POLL_S)
