"""The desktop's stream on PipeWire.

    programs -> the sink "audiofx" -> audiofx's node -> the real output

The sink and the links belong to audiofx's connection, so they end with it, and no session manager
moves them. The sink's volume is only a knob: it is passed on to the real output, which therefore
has the right level whenever audiofx ends.
"""

import threading
import time
from contextlib import ExitStack, suppress
from typing import Protocol

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice, status
from audiofx.io.card.desktop.default import CHOSEN, IN_USE, SINK, Tenure, choose_default, named_in
from audiofx.io.card.desktop.following import Chooser, Mirror, alike
from audiofx.io.card.server.graph import Graph, GraphPort, Link
from audiofx.io.card.server.node import Node
from audiofx.io.card.server.pulse import Endpoint, Pulse, ServerGone
from audiofx.io.card.server.stream import rate_problem
from audiofx.kernels.callback import Callback
from audiofx.pipelines.routing import spread

_BUSY_S, _RESTING_S, _RETRY_S = 0.05, 0.5, 0.25
_SETTLE_S = 1.0  # longer than any crossfade, with one more waiting behind it
_WAKING_S, _START_S, _FIRST_RUN_S, _HAND_BACK_S = 5.0, 7.0, 3.0, 0.5
_FALLING_S = 4.0  # for which meters go on falling once all is silent
_LONGEST_DROPOUT_S = 0.25


class Owner(Protocol):
    @property
    def memory_s(self) -> float:
        """For how long the effects may sound after their input has ended."""

    def is_tied(self, output: Endpoint) -> bool: ...

    def arrive(self, output: Endpoint) -> None:
        """Change to the preset for this output, before any sound reaches it."""

    def refresh(self) -> None:
        """Look for changes to the presets' files."""


class Takeover:
    """It has the members of `GraphStream`. Its own thread does all talking to the server."""

    latency, active = 0.0, True

    def __init__(
        self, owner: Owner, first: Endpoint, positions: list[str], callback: Callback, frames: int
    ) -> None:
        self._owner, self._positions, self._frames = owner, positions, frames
        self._node = Node(callback, _LONGEST_DROPOUT_S)
        self._chooser = Chooser(first.name, owner.is_tied)
        self._picked: str | None = None
        self._problem: Exception | None = None
        self._ready, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="audiofx-desktop", daemon=True)
        self._cycles, self._awake_s = 0, time.monotonic()
        self._waking = threading.Lock()
        self._listening: Pulse | None = None
        self._tenure = Tenure()

    def start(self) -> None:
        self._thread.start()
        if not self._ready.wait(_START_S):
            raise AudiofxError(
                "PipeWire does not make audiofx the default output; check that its session "
                "manager, WirePlumber, is running."
            )
        if self._problem:
            raise self._problem

    def move_to(self, name: str) -> None:
        self._picked = name
        self._wake()

    def _wake(self) -> None:
        with self._waking:
            if self._listening:
                self._listening.wake()

    def _listen_to(self, pulse: Pulse | None) -> None:
        with self._waking:
            self._listening = pulse

    def problem(self) -> str | None:
        if self._problem:
            raise self._problem
        return None

    def stop(self) -> None:
        self._stopping.set()
        self._wake()
        if self._thread.is_alive():
            self._thread.join()

    def close(self) -> None:
        self.stop()
        self._tenure.close()

    def _run(self) -> None:
        lost = False
        try:
            while not self._stopping.is_set():
                try:
                    with ExitStack() as stack:
                        self._connect(stack)
                        if lost:
                            status("The sound server is back.")
                        lost = False
                        self._serve()
                except ServerGone:
                    if not self._ready.is_set():
                        raise
                    if not lost:
                        notice("The sound server has ended; audiofx goes on when it is back.")
                    lost = True
                    self._stopping.wait(_RETRY_S)
        except Exception as error:
            self._problem = error
        finally:
            self._ready.set()

    def _connect(self, stack: ExitStack) -> None:
        self._pulse = stack.enter_context(Pulse())
        self._pulse.subscribe()
        self._listen_to(self._pulse)
        stack.callback(self._listen_to, None)
        self._graph = graph = stack.enter_context(Graph(self._pulse.wake))
        stack.callback(self._node.leave)
        sink = {
            "factory.name": "support.null-audio-sink",
            "media.class": "Audio/Sink",
            "node.name": SINK,
            "node.description": "audiofx equalizer",
            "audio.position": ",".join(self._positions),
            "audio.channels": len(self._positions),
            "audio.rate": self._node.rate_hz,
            "monitor.channel-volumes": False,
            "priority.driver": 0,
            "priority.session": 0,
            "state.restore-props": False,  # an old volume would be passed on to the output
            "device.routes": 1,  # the same, for WirePlumber 0.4
        }
        graph.create("adapter", "Node", sink)
        self._run_once()
        latency = {"node.latency": f"{self._frames}/{self._node.rate_hz}"} if self._frames else {}
        self._node.join(graph, {"node.name": f"{SINK}-out", "node.passive": True, **latency})
        self._output: Endpoint | None = None
        self._chosen, self._had_sink = named_in(graph, CHOSEN), False
        self._aside, self._woken_s = False, time.monotonic() + _WAKING_S * self._ready.is_set()
        self._volume, self._mute = Mirror(), Mirror()
        stack.callback(self._hand_back)

    def _run_once(self) -> None:
        """PipeWire 1.4 tells of no change to a sink's volume until that sink has run."""
        graph, node, deadline = self._graph, self._node, time.monotonic() + _FIRST_RUN_S
        node.join(graph, {"node.name": f"{SINK}-out"})
        cycles = node.cycles
        while node.cycles == cycles and time.monotonic() < deadline:
            graph.link(zip(graph.ports(graph.node(SINK), "out"), node.ports("in"), strict=False))
            if self._stopping.wait(0.01):
                break
        graph.link([])
        node.leave()

    def _serve(self) -> None:
        settled = falling = False
        while not self._stopping.is_set():
            if self._pulse.wait(_RESTING_S if settled and not falling else _BUSY_S) or not settled:
                settled = self._follow()
                if settled:
                    self._ready.set()
            self._owner.refresh()
            self._node.rest_after(_FALLING_S + self._owner.memory_s)
            falling = self._keep_time()

    def _keep_time(self) -> bool:
        """Asleep, the graph runs nothing; but fades must end, and meters fall."""
        now_s, cycles = time.monotonic(), self._node.cycles
        if cycles != self._cycles:
            self._cycles, self._awake_s = cycles, now_s
        elif _LONGEST_DROPOUT_S < now_s - self._awake_s < _FALLING_S:
            with self._node.held():
                self._node.run_silence(_BUSY_S)
            return True
        return False

    def _follow(self) -> bool:
        """Take a step toward how things should be, and return whether they are so."""
        graph, found = self._graph, self._pulse.endpoints("output")
        if problem := rate_problem(graph, self._node.rate_hz):
            raise AudiofxError(problem)
        knob = next((each for each in found if each.name == SINK), None)
        if not graph.alive or (self._had_sink and not knob):
            raise ServerGone
        self._had_sink = bool(knob)
        real = [each for each in found if each.name != SINK and not each.is_filter]
        output = self._chooser.choose(real, self._pick(found), time.monotonic() < self._woken_s)
        if _place(output) != _place(self._output):
            self._move(output)
        if not (knob and output):
            return bool(knob)
        level = self._follow_volume(knob, output)
        if not self._link(output) or self._aside:
            return self._aside
        if named_in(graph, CHOSEN) != SINK and level:
            choose_default(graph, SINK)
            graph.sync()
        return named_in(graph, IN_USE) == SINK

    def _pick(self, found: list[Endpoint]) -> str | None:
        """Return the output that the user has asked for since the last call."""
        picked, self._picked = self._picked, None
        chosen, before = named_in(self._graph, CHOSEN), self._chosen
        self._chosen = chosen
        other = next((each for each in found if each.name == chosen and each.is_filter), None)
        if other and chosen != before:
            notice(f"{other.label!r} is another filter, so audiofx leaves the sound to it.")
        self._aside = bool(other) and not picked and (self._aside or chosen != before)
        return picked or (chosen if chosen != before else None)

    def _move(self, output: Endpoint | None) -> None:
        self._output = output
        self._volume, self._mute = Mirror(), Mirror()
        with self._node.held():
            self._graph.link([])
            if output:
                self._tenure.bequeath(output.name)
                self._owner.arrive(output)
                self._node.run_silence(_SETTLE_S)
            else:
                notice("No output is left; the sound goes on when one is connected.")

    def _follow_volume(self, knob: Endpoint, output: Endpoint) -> bool:
        """Return whether they agree."""
        ends = knob, output
        for end, volume in zip(ends, self._volume.follow(knob.volume, output.volume), strict=True):
            if volume:
                self._pulse.set_volume(end, volume)
        for end, muted in zip(ends, self._mute.follow((knob.muted,), (output.muted,)), strict=True):
            if muted:
                self._pulse.set_muted(end, bool(muted[0]))
        return alike(output.volume, knob.volume) and knob.muted == output.muted

    def _link(self, output: Endpoint) -> bool:
        graph, count = self._graph, len(self._positions)
        played, theirs = (
            graph.ports(graph.node(SINK), "out"),
            graph.ports(graph.node(output.name), "in"),
        )
        ins, outs = self._node.ports("in"), self._node.ports("out")
        if not len(played) == len(ins) == len(outs) == count or len(theirs) < output.channels:
            return False
        gains, targets = _mix(self._positions, theirs)
        self._node.gains[:] = gains.max(axis=0)
        links: list[Link] = list(zip(played, ins, strict=True))
        graph.link(links + [(outs[c], targets[to]) for to, c in np.argwhere(gains)], passive=True)
        return True

    def _hand_back(self) -> None:
        graph, deadline = self._graph, time.monotonic() + _HAND_BACK_S
        with suppress(ServerGone):
            if graph.alive and self._output and named_in(graph, CHOSEN) == SINK:
                choose_default(graph, self._output.name)
                graph.sync(_HAND_BACK_S)
                while named_in(graph, IN_USE) == SINK and time.monotonic() < deadline:
                    time.sleep(0.01)


def _place(output: Endpoint | None) -> tuple[int, str, str] | None:
    return (output.index, output.name, output.socket) if output else None


def _mix(positions: list[str], theirs: list[GraphPort]) -> tuple[Floats, list[GraphPort]]:
    """Return gains as (to, from), and the ports that they go to. A column has one gain only."""
    by_position = {port.position: port for port in theirs}
    if set(positions) <= set(by_position):
        theirs = [by_position[each] for each in positions]
    count = len(positions) if len(theirs) >= len(positions) else min(len(theirs), 2)
    return spread(len(positions), count), theirs[:count]
