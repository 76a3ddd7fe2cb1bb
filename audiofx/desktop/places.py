"""Finds the real outputs and the loopback driver that system-wide processing can use."""

import sys
from dataclasses import replace
from typing import NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.desktop.default_output import CHOSEN, RUNNING, SINK, named_in
from audiofx.soundcard.devices import PIPEWIRE, Device, Kind, choose, devices, served
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.pulse import SURROUND, Endpoint, ServerGone


class Cable(NamedTuple):
    """A loopback driver: words in the names of its recording end, `heard`, and its playback end."""

    heard: str
    fed: str
    remedy: str


_CABLES = dict(
    win32=Cable("CABLE Output", "CABLE In", "install VB-CABLE (vb-audio.com/Cable)"),
    darwin=Cable("BlackHole", "BlackHole", "install BlackHole (`brew install blackhole-2ch`)"),
)


def cable() -> Cable | None:
    return _CABLES.get(sys.platform)


def outputs() -> list[Device]:
    """Return the outputs that a desktop's sound can go to."""
    if loop := cable():
        return [each for each in devices("output") if not is_named(each, loop.fed)]
    try:
        found = served("output")
    except ServerGone:
        raise AudiofxError(
            "A whole desktop needs PipeWire with pipewire-pulse, and no sound server answers; "
            f"start them, or name devices with {named('input')} and {named('output')}."
        ) from None
    return [e for e in found if e.endpoint and e.endpoint.name != SINK and not e.endpoint.is_filter]


def endpoint_of(device: Device) -> Endpoint:
    return device.endpoint or Endpoint("output", device.name, device.name)


def output_named(wanted: int | str | None) -> Device:
    """Return the output with this name or number, or else the one that is in use."""
    offered = outputs()
    if wanted is None and not any(each.default for each in offered):
        wanted = _in_use(offered)
    elif str(wanted).isdecimal() and not cable():  # the numbers of `audiofx devices`
        numbered = choose(wanted, "output", devices("output"))
        wanted = endpoint_of(numbered).name
    return choose(wanted, "output", offered)


def _in_use(offered: list[Device]) -> str | int | None:
    """Find the real output in use when the default is a filter or a loopback driver."""
    if not offered:
        return None
    if offered[0].in_graph:
        with Graph() as graph:
            start = graph.node(SINK)
            names = [endpoint_of(each).name for each in offered]
            if fed := [name for name in names if graph.leads(start, graph.node(name))]:
                return fed[0]
            chosen = named_in(graph, CHOSEN)
        if len(offered) == 1 or chosen in (SINK, None):
            return max(map(endpoint_of, offered), key=lambda each: each.priority).name
    elif len(names := [e.name for e in offered if e.system == _system_of(offered)]) == 1:
        return names[0]
    choices = ", ".join(dict.fromkeys(repr(each.name) for each in offered))
    raise SettingError(
        f"The default output is not a real one, so give {named('output')} the one to listen on: "
        f"{choices}."
    )


def _system_of(offered: list[Device]) -> str:
    return next((e.system for e in offered if "WASAPI" in e.system), offered[0].system)


def cable_end(loop: Cable, kind: Kind, purpose: str) -> Device:
    """Return the loopback driver's input or output. `purpose` starts the error if there is none."""
    words = loop.heard if kind == "input" else loop.fed
    found = [each for each in devices(kind) if is_named(each, words)]
    if not found:
        raise AudiofxError(
            f"{purpose} needs a loopback driver here, and none was found; {loop.remedy}, "
            "then start again."
        )
    best = [each for each in found if each.system == _system_of(found)]
    return replace(min(best, key=lambda each: each.channels), default=False)


def is_named(device: Device, words: str) -> bool:
    return words.casefold() in device.name.casefold()


def check_server(output: Device) -> None:
    if not output.in_graph:
        why = "audiofx cannot reach PipeWire itself, as in a sandbox"
        why = why if output.system == PIPEWIRE else "This desktop runs PulseAudio"
        raise AudiofxError(
            f"{why}, where a crash would leave it silent and unplugging could make a loop; use "
            f"PipeWire for {named('desktop')}, or name devices with {named('input')} and "
            f"{named('output')}."
        )


def check_free(output: Device) -> None:
    """Refuse a desktop that cannot be taken over safely."""
    check_server(output)
    with Graph() as graph:
        if graph.node(f"{SINK}-out") is not None:
            raise AudiofxError(RUNNING)
        if graph.node(SINK) is not None:
            raise AudiofxError(
                f"Another output is already named {SINK}; remove it, with `pactl unload-module "
                "module-null-sink` or by logging out."
            )


def positions_for(output: Endpoint) -> list[str]:
    """Return the channels to offer to programs: the output's surround channels, or else stereo."""
    surround = [each for each in SURROUND.values() if each in output.positions]
    return surround if len(surround) == output.channels > 2 else ["FL", "FR"]
