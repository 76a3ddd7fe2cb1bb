"""A client connection to PipeWire: tracks the graph's nodes and ports, and creates links.

What a connection makes, the server removes when it ends, however it ends.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_char_p, c_int, c_uint32, c_void_p
from typing import NamedTuple, Self

from audiofx.soundcard.server.library import Events, library, method, properties, read_dictionary
from audiofx.soundcard.server.pulse import ServerGone

_ANSWER_S = 8.0
_VERSION, _PREFIX = 3, "PipeWire:Interface:"
# Places in the tables of methods and of events.
_LISTEN, _SYNC, _GET_REGISTRY, _CREATE, _BIND, _SET_PROPERTY = 1, 3, 6, 7, 2, 2
_DONE, _ERROR, _GLOBAL, _GLOBAL_REMOVE, _PROPERTY = 2, 4, 1, 2, 1
_BROKEN_PIPE = -32
_ON_DONE = CFUNCTYPE(None, c_void_p, c_uint32, c_int)
_ON_ERROR = CFUNCTYPE(None, c_void_p, c_uint32, c_int, c_int, c_char_p)
_ON_GLOBAL = CFUNCTYPE(None, c_void_p, c_uint32, c_uint32, c_char_p, c_uint32, c_void_p)
_ON_REMOVE = CFUNCTYPE(None, c_void_p, c_uint32)
_ON_PROPERTY = CFUNCTYPE(c_int, c_void_p, c_uint32, c_char_p, c_char_p, c_char_p)


class GraphPort(NamedTuple):
    """A PipeWire port. The server reuses an `id`, but never a `serial`. `position` is FL, say."""

    id: int
    serial: str
    position: str


Link = tuple[GraphPort, GraphPort]


class Graph:
    """A connection to PipeWire, with a live copy of its nodes, ports and links.

    `settings` has the server's clock and default devices. `on_change` must not block.

    shared: find out the connection's `descriptor`, with which another process can keep it open.
    """

    def __init__(self, on_change: Callable[[], None] = lambda: None, shared: bool = False) -> None:
        self.descriptor = -1
        self.settings: dict[str, str] = {}
        self.alive, self._on_change = True, on_change
        self._objects: dict[int, tuple[str, dict[str, str]]] = {}
        self._links: dict[Link, int] = {}
        self._events: list[Events] = []
        self._defaults: tuple[int, int] | None = None  # the id and proxy of that metadata
        self._answered, self._done = threading.Condition(), -1
        try:
            self._library = library()
        except OSError:
            raise ServerGone from None
        self._loop = self._library.pw_thread_loop_new(b"audiofx-graph", None)
        self._context = self.core = self._registry = 0
        try:
            self._connect(shared)
        except BaseException:
            self.close()
            raise

    def _connect(self, shared: bool) -> None:
        loop = self._loop and self._library.pw_thread_loop_get_loop(self._loop)
        for name in ("client-rt.conf", "client.conf") if loop else ():  # one file from 1.4 on
            described = properties({"config.name": name, "application.name": "audiofx"})
            if context := self._library.pw_context_new(loop, described, 0):
                self._context = context
                break
        self.core = self._context and self._library.pw_context_connect(self._context, None, 0)
        # The library gives the descriptor only by giving up the connection.
        if self.core and shared:
            self.descriptor = self._library.pw_core_steal_fd(self.core)
            self._library.pw_core_disconnect(self.core)
            self.core = self._library.pw_context_connect_fd(self._context, self.descriptor, None, 0)
        if not self.core:
            raise ServerGone
        self._listen(self.core, {_DONE: _ON_DONE(self._synced), _ERROR: _ON_ERROR(self._failed)})
        self._registry = method(self.core, _GET_REGISTRY, c_void_p, _VERSION, 0)
        events = {_GLOBAL: _ON_GLOBAL(self._added), _GLOBAL_REMOVE: _ON_REMOVE(self._removed)}
        self._listen(self._registry, events)
        self._library.pw_thread_loop_start(self._loop)
        self.sync()
        self.sync()  # for the metadata, which the first has bound

    def _listen(self, proxy: int, callbacks: Mapping[int, object]) -> None:
        self._events.append(events := Events(callbacks))
        method(proxy, _LISTEN, c_int, events.hook, events.table, None)

    def _synced(self, _: int, id: int, sequence: int) -> None:
        with self._answered:
            self._done = sequence
            self._answered.notify_all()

    def _failed(self, _: int, id: int, sequence: int, code: int, message: bytes) -> None:
        if id == 0 and code == _BROKEN_PIPE:
            self.alive = False
            self._synced(0, 0, -1)
            self._on_change()

    def _added(self, _: int, id: int, rights: int, kind: bytes, version: int, given: int) -> None:
        short, found = kind.decode().removeprefix(_PREFIX), read_dictionary(given)
        if short in ("Node", "Port", "Link"):
            self._objects[id] = short, found
            self._on_change()
        elif short == "Metadata" and found.get("metadata.name") in ("settings", "default"):
            proxy = method(self._registry, _BIND, c_void_p, id, kind, _VERSION, 0)
            self._listen(proxy, {_PROPERTY: _ON_PROPERTY(self._set)})
            if found["metadata.name"] == "default":
                self._defaults = id, proxy

    def _removed(self, _: int, id: int) -> None:
        self._objects.pop(id, None)
        if self._defaults and self._defaults[0] == id:
            self._defaults = None
        self._on_change()

    def _set(self, _: int, subject: int, key: bytes | None, kind: bytes, value: bytes) -> int:
        if subject == 0 and key:
            self.settings[key.decode(errors="replace")] = (value or b"").decode(errors="replace")
            self._on_change()
        return 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the library's event loop thread. Every call into the library needs this."""
        self._library.pw_thread_loop_lock(self._loop)
        try:
            yield
        finally:
            self._library.pw_thread_loop_unlock(self._loop)

    def sync(self, timeout_s: float = _ANSWER_S) -> None:
        """Return once the server has dealt with all that was asked of it."""
        with self.locked():
            sequence = method(self.core, _SYNC, c_int, 0, 0)
        with self._answered:
            done = self._answered.wait_for(
                lambda: self._done == sequence or not self.alive, timeout_s
            )
        if not (done and self.alive):
            raise ServerGone

    @property
    def forced_rate_hz(self) -> int:
        """The sample rate that the user has forced on the graph, or 0."""
        forced = self.settings.get("clock.force-rate", "")
        return int(forced) if forced.isdecimal() else 0

    @property
    def rate_hz(self) -> int:
        return self.forced_rate_hz or int(self.settings.get("clock.rate") or 48_000)

    def _all(self, wanted: str) -> list[tuple[int, dict[str, str]]]:
        return [(id, found) for id, (kind, found) in self._objects.copy().items() if kind == wanted]

    def nodes(self, name: str) -> list[int]:
        return [id for id, found in self._all("Node") if found.get("node.name") == name]

    def node(self, name: str) -> int | None:
        return next(iter(self.nodes(name)), None)

    def ports(self, node: int | None, direction: str) -> list[GraphPort]:
        """Return a node's ports for sound, "in" or "out", in the order of its channels."""
        found = [
            (int(each.get("port.id", id)), id, each)
            for id, each in self._all("Port")
            if (each.get("node.id"), each.get("port.direction")) == (str(node), direction)
            and each.get("format.dsp", "").endswith("audio")
        ]
        return [
            GraphPort(id, each.get("object.serial", ""), each.get("audio.channel", ""))
            for _, id, each in sorted(found)
        ]

    def has(self, port: GraphPort) -> bool:
        return self._objects.get(port.id, ("", {}))[1].get("object.serial") == port.serial

    def leads(self, start: int | None, end: int | None) -> bool:
        """Say whether links carry the sound of one node to another."""
        links = [(e["link.output.node"], e["link.input.node"]) for _, e in self._all("Link")]
        reached = {str(start)}
        while further := {to for source, to in links if source in reached} - reached:
            reached |= further
        return start is not None and str(end) in reached

    def create(self, factory: str, kind: str, values: Mapping[str, object]) -> int:
        """Have the server make an object, and return its proxy."""
        described = properties({**values, "object.linger": False})
        names = factory.encode(), f"{_PREFIX}{kind}".encode()
        with self.locked():
            proxy = method(self.core, _CREATE, c_void_p, *names, _VERSION, described, 0)
        self._library.pw_properties_free(described)
        return int(proxy or 0)

    def destroy(self, proxy: int) -> None:
        """Have the server remove what `create` has made."""
        if proxy:
            with self.locked():
                self._library.pw_proxy_destroy(proxy)

    def link(self, wanted: Iterable[Link], passive: bool = False) -> None:
        """Make these the only links of this connection. Passive links let the graph suspend."""
        there = {(e["link.output.port"], e["link.input.port"]) for _, e in self._all("Link")}
        wanted = list(wanted)
        missing = [(a, b) for a, b in wanted if (str(a.id), str(b.id)) not in there]
        stale = [each for each in self._links if each not in wanted or each in missing]
        for each in stale:
            self.destroy(self._links.pop(each))
        for a, b in missing:
            ends = {"link.output.port": a.id, "link.input.port": b.id, "link.passive": passive}
            self._links[a, b] = self.create("link-factory", "Link", ends)
        if stale or missing:
            self.sync()

    def set_default(self, key: str, json: str) -> None:
        """Tell the session manager, if there is one, of a default device."""
        with self.locked():
            if self._defaults:
                words = key.encode(), b"Spa:String:JSON", json.encode()
                method(self._defaults[1], _SET_PROPERTY, c_int, 0, *words)

    def close(self) -> None:
        self.alive, self._on_change = False, lambda: None
        loop, self._loop = self._loop, None
        if loop:
            self._library.pw_thread_loop_stop(loop)
            if self._context:
                self._library.pw_context_destroy(self._context)
            self._library.pw_thread_loop_destroy(loop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
