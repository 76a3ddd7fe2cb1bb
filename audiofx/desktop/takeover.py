"""Routes all desktop sound through audiofx on PipeWire, and follows output and volume changes.

    programs -> the sink "audiofx" -> audiofx's node -> the real output

The sink and the links belong to audiofx's connection, so they end with it, and no session manager
moves them. The sink does not apply its own volume: that is passed on to the real output, which
therefore has the right level whenever audiofx ends. The sink and the node are made anew when the
output has other channels, or the server another rate.
"""

import threading
import time
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice, status
from audiofx.desktop import default_output
from audiofx.desktop.default_output import CHOSEN, IN_USE, SINK, choose_default, named_in
from audiofx.desktop.guardian import Guardian
from audiofx.desktop.output_rules import OutputChooser, VolumeLink, alike, mix_for
from audiofx.desktop.places import positions_for
from audiofx.desktop.sink import Sink
from audiofx.kernels.callback import Callback
from audiofx.soundcard.server.graph import Graph, Link
from audiofx.soundcard.server.node import Node
from audiofx.soundcard.server.pulse import Endpoint, Pulse, ServerGone

_BUSY_S, _RESTING_S, _RETRY_S = 0.05, 0.5, 0.25
_SETTLE_S = 1.0  # longer than two crossfades in a row
_WAKING_S, _START_S = 5.0, 7.0
_FALLING_S = 4.0  # how long meters keep falling after the sound ends
_LONGEST_DROPOUT_S = 0.25


class Owner(Protocol):
    @property
    def memory_s(self) -> float:
        """For how long the effects may sound after their input has ended."""

    @property
    def attenuation_db(self) -> float:
        """How far the preamp turns the sound down just now."""

    def is_tied(self, output: Endpoint) -> bool: ...

    def arrive(self, output: Endpoint, rate_hz: int) -> Callback | None:
        """Change to this output's preset and channels, before any sound reaches it.

        For other channels or another rate, return the callback that replaces the old one.
        """

    def refresh(self) -> None:
        """Look for changes to the presets' files."""


class Takeover:
    """The stream of a system-wide run, with the same interface as `GraphStream`.

    All communication with the sound server is done on its own thread.
    """

    latency, active = 0.0, True

    def __init__(self, owner: Owner, first: Endpoint, callback: Callback, frames: int) -> None:
        self._owner, self._positions, self._frames = owner, positions_for(first), frames
        self._node = Node(callback, _LONGEST_DROPOUT_S)
        self._chooser = OutputChooser(first.name, owner.is_tied)
        self._picked: str | None = None
        self._problem: Exception | None = None
        self._ready, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="audiofx-desktop", daemon=True)
        self._cycles, self._awake_s = 0, time.monotonic()
        self._waking = threading.Lock()
        self._listening: Pulse | None = None
        self._stop_was_wanted = self._has_sound = False
        self._claim = default_output.claim_desktop()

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
        """Stop at the user's request. After a fault, only `close` is called."""
        self._stop_was_wanted = True
        self.close()

    def close(self) -> None:
        self._stopping.set()
        self._wake()
        if self._thread.is_alive():
            self._thread.join()
        self._claim.close()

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
        self._graph = graph = stack.enter_context(Graph(self._pulse.wake, shared=True))
        stack.callback(lambda: self._node.leave())
        self._guardian = Guardian(graph.descriptor)
        stack.callback(self._guardian.close)
        self._sink = Sink(graph, self._pulse, self._stopping)
        self._join()
        self._output: Endpoint | None = None
        self._sink_id: int | None = None
        self._chosen = named_in(graph, CHOSEN)
        self._aside, self._woken_s = (
            False,
            time.monotonic() + (_WAKING_S if self._ready.is_set() else 0.0),
        )
        self._volume, self._mute = VolumeLink(), VolumeLink()
        self._lower_db = 0.0
        stack.push(self._give_back)

    def _join(self) -> None:
        """Give the node a sink of its own rate and channels, and put it into the graph."""
        node = self._node
        self._sink.make(self._positions, node)
        latency = {"node.latency": f"{self._frames}/{node.rate_hz}"} if self._frames else {}
        node.join(self._graph, {"node.name": f"{SINK}-out", "node.passive": True, **latency})

    def _serve(self) -> None:
        settled = falling = False
        while not self._stopping.is_set():
            if self._pulse.wait(_RESTING_S if settled and not falling else _BUSY_S) or not settled:
                settled = self._follow()
                if settled:
                    self._has_sound = True
                    self._brief_guardian()
                    self._ready.set()
            self._owner.refresh()
            self._brief_guardian()
            self._node.rest_after(_FALLING_S + self._owner.memory_s)
            falling = self._keep_time()

    def _keep_time(self) -> bool:
        """While the graph is suspended, process silence so that fades end and meters fall.

        Return whether any was processed.
        """
        now_s, cycles = time.monotonic(), self._node.cycles
        if cycles != self._cycles:
            self._cycles, self._awake_s = cycles, now_s
        elif _LONGEST_DROPOUT_S < now_s - self._awake_s < _FALLING_S:
            with self._node.held():
                self._node.run_silence(_BUSY_S)
            return True
        return False

    def _follow(self) -> bool:
        """Update the output, volume, links and default by one step. Return whether all are set."""
        graph, found = self._graph, self._pulse.endpoints("output")
        sink = max((e for e in found if e.name == SINK), key=lambda e: e.index, default=None)
        if not graph.alive or (self._sink_id is not None and not sink):
            raise ServerGone
        # A new sink starts at full volume, which must not be copied to the output.
        if sink and sink.index != self._sink_id:
            self._sink_id, self._volume, self._mute = sink.index, VolumeLink(), VolumeLink()
        real = [each for each in found if each.name != SINK and not each.is_filter]
        output = self._chooser.choose(real, self._pick(found), time.monotonic() < self._woken_s)
        new_rate = output and graph.rate_hz != self._node.rate_hz
        if new_rate or _place(output) != _place(self._output):
            self._move(output)
            self._pulse.wake()  # what was found is out of date by now
            return False
        if not (sink and output):
            return bool(sink)
        level = self._follow_volume(sink, output)
        if not self._link(output) or self._aside:
            return self._aside
        # The user chose an output since `_pick`; do not overwrite that.
        if named_in(graph, CHOSEN) != self._chosen:
            return False
        if self._chosen != SINK and level:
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
        self._volume, self._mute = VolumeLink(), VolumeLink()
        with self._node.held():
            self._graph.link([])
            if not output:
                notice("No output is left; the sound goes on when one is connected.")
                return
            self._brief_guardian()
            if callback := self._owner.arrive(output, self._graph.rate_hz):
                self._node.leave()
                self._node = Node(callback, _LONGEST_DROPOUT_S)
            self._positions, self._cycles = positions_for(output), self._node.cycles
            self._brief_guardian()
            self._node.run_silence(_SETTLE_S)
        if callback:
            self._join()

    def _follow_volume(self, sink: Endpoint, output: Endpoint) -> bool:
        """Synchronize the volume and mute of the sink and the real output. Return if they agree."""
        ends = sink, output
        for end, volume in zip(ends, self._volume.follow(sink.volume, output.volume), strict=True):
            if volume:
                self._pulse.set_volume(end, volume)
        for end, muted in zip(ends, self._mute.follow((sink.muted,), (output.muted,)), strict=True):
            if muted:
                self._pulse.set_muted(end, bool(muted[0]))
        return alike(output.volume, sink.volume) and sink.muted == output.muted

    def _link(self, output: Endpoint) -> bool:
        graph, count = self._graph, len(self._positions)
        played, theirs = (
            graph.ports(graph.node(SINK), "out"),
            graph.ports(graph.node(output.name), "in"),
        )
        ins, outs = self._node.ports("in"), self._node.ports("out")
        if not len(played) == len(ins) == len(outs) == count or len(theirs) < output.channels:
            return False
        gains, targets = mix_for(self._positions, theirs)
        self._node.gains[:] = gains.max(axis=0)
        links: list[Link] = list(zip(played, ins, strict=True))
        graph.link(links + [(outs[c], targets[to]) for to, c in np.argwhere(gains)], passive=True)
        return True

    def _brief_guardian(self) -> None:
        if self._output:
            is_heard = self._has_sound and not self._aside
            self._lower_db = self._owner.attenuation_db if is_heard else 0.0
            self._guardian.prepare(self._output.name, self._lower_db)

    def _give_back(self, kind: type[BaseException] | None, *_: object) -> None:
        """Restore the default output. An unexpected end is left to the guardian, as a KILL is."""
        if self._stop_was_wanted or kind is ServerGone or not self._output:
            self._guardian.cancel()
            if self._output:
                default_output.hand_back(self._graph, self._output.name)
        elif self._lower_db:
            notice(
                f"The volume of {self._output.label!r} goes down by {self._lower_db:.3g} dB, in "
                "place of the preamp."
            )


def _place(output: Endpoint | None) -> tuple[object, ...] | None:
    return (output.index, output.name, output.socket, output.positions) if output else None
